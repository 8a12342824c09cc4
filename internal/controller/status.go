package controller

import (
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// conflictWait gives the informer time to deliver the version that a write conflicted with.
const conflictWait = 50 * time.Millisecond

// fieldManager lets config/webhook/patch.yaml tell the manager's removal of a finalizer from a person's.
const fieldManager = client.FieldOwner("manager")

// saveStatus fails if the object has changed since it was read, so no status describes an old spec.
func (o *operator) saveStatus(ctx context.Context, saved, decided plan.Object) error {
	answer := decided.DeepCopyObject().(plan.Object)
	if err := o.client.Status().Update(ctx, answer); err != nil {
		return fmt.Errorf("save the status: %w", err)
	}
	o.cache.onWrite(answer)

	o.announceExpiry(ctx, saved, decided)
	o.noteStalled(saved, decided)
	if ready := plan.ReadyOf(decided); ready.Reason != plan.ReadyOf(saved).Reason &&
		meta.IsStatusConditionTrue(decided.Progress().Conditions, v1.ConditionStalled) {
		o.events.record(eventSubjectOf(ctx, decided), event{
			severity: corev1.EventTypeWarning, reason: ready.Reason, action: "Reconcile", note: ready.Message,
		})
	}
	return nil
}

// patchFinalizers writes nothing but the finalizers, and only to the version that was read. It asks
// for only the metadata back, which is far cheaper to encode and decode.
func (o *operator) patchFinalizers(ctx context.Context, object plan.Object, change func(client.Object, string) bool) (plan.Object, error) {
	saved := object.DeepCopyObject().(plan.Object)
	change(saved, v1.Finalizer)

	before := &metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{
		Namespace: object.GetNamespace(), Name: object.GetName(), ResourceVersion: object.GetResourceVersion(), Finalizers: object.GetFinalizers(),
	}}
	before.SetGroupVersionKind(v1.GroupVersion.WithKind(plan.KeyOf(object).Kind))
	answer := before.DeepCopy()
	answer.Finalizers = slices.Clone(saved.GetFinalizers())
	patch := client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{})
	if err := o.client.Patch(ctx, answer, patch, fieldManager); err != nil {
		return nil, fmt.Errorf("save the finalizers: %w", err)
	}
	// If an admission plugin has changed more than the finalizers, our copy must not be cached.
	if answer.Generation == saved.GetGeneration() && slices.Equal(answer.Finalizers, saved.GetFinalizers()) {
		saved.SetResourceVersion(answer.ResourceVersion)
		o.cache.onWrite(saved)
	}
	return saved, nil
}

func (o *operator) removeFinalizer(ctx context.Context, object plan.Object) (err error) {
	if controllerutil.ContainsFinalizer(object, v1.Finalizer) {
		_, err = o.patchFinalizers(ctx, object, controllerutil.RemoveFinalizer)
	}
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

func requeue(when engine.Requeue) reconcile.Result {
	if when.At.IsZero() {
		return reconcile.Result{}
	}
	return reconcile.Result{RequeueAfter: max(time.Until(when.At), time.Millisecond), Priority: new(int(when.Priority))}
}
