package controller

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// conflictWait gives the informer time to deliver the version that a write ran into.
const conflictWait = 50 * time.Millisecond

var errNoObject = errors.New("not a Kubernetes object")

func deepCopy(object client.Object) (client.Object, error) {
	copied, is := object.DeepCopyObject().(client.Object)
	if !is {
		return nil, errNoObject
	}
	return copied, nil
}

// saveStatus fails if the object has changed since it was read, so no status rests on an old spec.
func (o *operator) saveStatus(ctx context.Context, saved, decided dependant) error {
	answer, err := deepCopy(decided)
	if err != nil {
		return err
	}
	if err := o.client.Status().Update(ctx, answer); err != nil {
		return fmt.Errorf("save the status: %w", err)
	}
	o.feed.written(answer)

	if now := plan.Reported(decided); now.Reason != plan.Reported(saved).Reason &&
		meta.IsStatusConditionTrue(decided.Progress().Conditions, v1.ConditionStalled) {
		o.events.record(decided, event{severity: corev1.EventTypeWarning, reason: now.Reason, action: "Reconcile", note: now.Message})
	}
	return nil
}

// patchFinalizer writes nothing but the finalizers, and only to the version that was read. It asks
// for no more than the metadata back, which is far cheaper to encode and decode.
func (o *operator) patchFinalizer(ctx context.Context, object dependant, present bool) (client.Object, error) {
	saved, err := deepCopy(object)
	if err != nil {
		return nil, err
	}
	if present {
		controllerutil.AddFinalizer(saved, v1.Finalizer)
	} else {
		controllerutil.RemoveFinalizer(saved, v1.Finalizer)
	}
	var change finalizerPatch
	change.Metadata.ResourceVersion, change.Metadata.Finalizers = saved.GetResourceVersion(), saved.GetFinalizers()
	patch, err := json.Marshal(change)
	if err != nil {
		return nil, err
	}
	answer := &metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Namespace: object.GetNamespace(), Name: object.GetName()}}
	answer.SetGroupVersionKind(v1.GroupVersion.WithKind(kindOf(object)))
	if err := o.client.Patch(ctx, answer, client.RawPatch(types.MergePatchType, patch)); err != nil {
		return nil, fmt.Errorf("save the finalizers: %w", err)
	}
	// If an admission plugin has changed more, nothing may build on our copy.
	if answer.Generation == saved.GetGeneration() && slices.Equal(answer.Finalizers, saved.GetFinalizers()) {
		saved.SetResourceVersion(answer.ResourceVersion)
		o.feed.written(saved)
	}
	return saved, nil
}

type finalizerPatch struct {
	Metadata struct {
		ResourceVersion string   `json:"resourceVersion"`
		Finalizers      []string `json:"finalizers"`
	} `json:"metadata"`
}

func (o *operator) setFinalizer(ctx context.Context, object dependant, present bool) error {
	_, err := o.patchFinalizer(ctx, object, present)
	return err
}

// afterWrite is the result of a reconcile that ended with a write to the API server.
func afterWrite(err error) (reconcile.Result, error) {
	switch {
	case apierrors.IsNotFound(err):
		return reconcile.Result{}, nil
	case apierrors.IsConflict(err):
		return reconcile.Result{RequeueAfter: conflictWait}, nil
	default:
		return reconcile.Result{}, err
	}
}

// schedule is when an object must be looked at again although nothing has changed.
type schedule struct {
	next     time.Time
	priority int
}

// at keeps the earliest time, and passes over the zero one.
func (s *schedule) at(when time.Time, priority int) {
	if !when.IsZero() && (s.next.IsZero() || when.Before(s.next)) {
		s.next, s.priority = when, priority
	}
}

func (s *schedule) result() reconcile.Result {
	if s.next.IsZero() {
		return reconcile.Result{}
	}
	return reconcile.Result{RequeueAfter: max(time.Until(s.next), time.Millisecond), Priority: &s.priority}
}
