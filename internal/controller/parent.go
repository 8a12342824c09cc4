package controller

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=grouprolebindings;orgrolesets,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=rolesync.dev,resources=grouprolebindings/status;orgrolesets/status,verbs=update
// +kubebuilder:rbac:groups=rolesync.dev,resources=userrolebindings;orgroles,verbs=create;update;delete
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=grouprolebindings.rolesync.dev;orgrolesets.rolesync.dev

const (
	// childBatch is how many children one reconcile writes, so that a large group does not keep a worker from
	// another's revocation.
	childBatch = 100
	// childWriters is how many children of one kind are created or updated at once, and how many are deleted.
	childWriters = 8
)

// parentReconciler is the controller of GroupRoleBindings, or that of OrgRoleSets. It writes their children,
// and never talks to a backend.
type parentReconciler struct {
	*entries[engine.ParentState]
	kind string
	// Deletions have slots of their own, so that they do not wait for an import.
	writeSlots, deleteSlots chan struct{}
}

func newParentReconciler(o *operator, kind string) *parentReconciler {
	return &parentReconciler{
		kind: kind, writeSlots: make(chan struct{}, childWriters), deleteSlots: make(chan struct{}, childWriters),
		entries: newEntries(o, func(plan.Object) (state engine.ParentState) { return state }, func(*entry[engine.ParentState]) {}),
	}
}

// Reconcile implements reconcile.Reconciler.
func (r *parentReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	key := plan.ObjectKey{Kind: r.kind, Namespace: request.Namespace, Name: request.Name}
	parent := r.index.Parent(key)
	if parent.Gone() {
		r.forget(key)
		return reconcile.Result{}, nil
	}
	if !controllerutil.ContainsFinalizer(parent.Object, v1.Finalizer) {
		_, err := r.patchFinalizers(ctx, parent.Object, controllerutil.AddFinalizer)
		return afterWrite(err)
	}
	entry := r.entryOf(parent.Object)
	reads := r.tracker.StartReads(entry.Subscriber)
	defer reads.Finish()

	in := engine.ParentInput{Cluster: reads.Cluster(), Now: time.Now()}
	if parent.Deleted() {
		var err error
		if in.Uninstalling, err = r.uninstall.explainsDeletion(ctx, key); err != nil {
			return reconcile.Result{}, err
		}
	}
	var result engine.ParentResult
	entry.state, result = engine.NextParent(entry.state, in, parent)
	if entry.logPhase(ctx, result.Summary); result.Phase == engine.Released {
		return afterWrite(r.removeFinalizer(ctx, parent.Object))
	}

	// The status goes first, so that it is not green meanwhile. If it cannot be saved, access must still end.
	var saveErr error
	if result.Object != nil {
		saveErr = r.saveStatus(ctx, parent.Object, result.Object)
	}
	if len(result.Writes) > 0 {
		r.writeChildren(ctx, parent, result.Writes[:min(len(result.Writes), childBatch)], &entry.state)
		priority := plan.PriorityBackground
		if len(result.Writes) > childBatch && result.Writes[childBatch].Action == plan.DeleteChild {
			priority = plan.PriorityRevocation
		}
		result.Requeue = engine.Requeue{At: in.Now, Priority: priority}
	}
	if saveErr != nil {
		return afterWrite(saveErr)
	}
	return requeue(result.Requeue), nil
}

func (r *parentReconciler) writeChildren(ctx context.Context, parent *plan.Parent, children []plan.Child, state *engine.ParentState) {
	decided := org.NextSeq()
	errs := make([]error, len(children))
	var writers sync.WaitGroup
	for i, child := range children {
		slots := r.writeSlots
		if child.Action == plan.DeleteChild {
			slots = r.deleteSlots
		}
		slots <- struct{}{}
		writers.Go(func() {
			defer func() { <-slots }()
			errs[i] = r.writeChild(ctx, parent, child, decided)
		})
	}
	writers.Wait()
	for i, child := range children {
		state.Record(child, childFailure(child, errs[i]), time.Now())
	}
}

func (r *parentReconciler) writeChild(ctx context.Context, parent *plan.Parent, child plan.Child, decided engine.Seq) error {
	// The client decodes the answer into the object, which shares memory with the cache.
	object := child.Object.DeepCopyObject().(plan.ManagedObject)
	switch child.Action {
	case plan.CreateChild:
		return r.client.Create(ctx, object, fieldManager)
	case plan.UpdateChild:
		return r.client.Update(ctx, object, fieldManager)
	default:
		// Connections also leave a selection when their CRD is deleted, and that must revoke nothing.
		if connection := r.index.Connection(child.Connection); !parent.Deleted() && (connection == nil || connection.Object.GetDeletionTimestamp() != nil) {
			if err := r.uninstall.requireCRDs(ctx, decided, child.Connection.Kind()); err != nil {
				return err
			}
		}
		return r.client.Delete(ctx, object, client.Preconditions{UID: new(object.GetUID()), ResourceVersion: new(object.GetResourceVersion())})
	}
}

// childFailure is zero if the write succeeded, or if it failed only because the cache is behind.
func childFailure(child plan.Child, err error) plan.Condition {
	if err == nil || apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) || apierrors.IsNotFound(err) && child.Existing != nil {
		return plan.Condition{}
	}
	reason := v1.ReasonProgressing
	refusals := []func(error) bool{apierrors.IsInvalid, apierrors.IsForbidden, apierrors.IsBadRequest, apierrors.IsNotFound, apierrors.IsMethodNotSupported}
	if errors.Is(err, errUninstalling) || slices.ContainsFunc(refusals, func(is func(error) bool) bool { return is(err) }) {
		reason = v1.ReasonRejected
	}
	return plan.Condition{Reason: reason, Message: fmt.Sprintf("cannot %s %s: %v", child.Action, plan.KeyOf(child.Object), err)}
}
