package controller

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// reconciler is the controller of one kind of dependant.
type reconciler[T dependant] struct {
	*operator
	kind[T]
	memos memos[*memo]
}

func newReconciler[T dependant](o *operator, of kind[T]) *reconciler[T] {
	return &reconciler[T]{operator: o, kind: of}
}

// round is one reconcile of one object.
type round[T dependant] struct {
	*reconciler[T]
	object T
	memo   *memo
	pass   *pass
	now    time.Time
	// connection and view are nil while there is none.
	connection *plan.Connection
	view       *org.View
	policy     plan.Policy
}

// Reconcile implements reconcile.Reconciler.
func (r *reconciler[T]) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	key := plan.ObjectKey{Kind: r.name, Namespace: request.Namespace, Name: request.Name}
	object, exists := r.index.Dependant(key).(T)
	if !exists || object.GetDeletionTimestamp() != nil && !controllerutil.ContainsFinalizer(object, v1.Finalizer) {
		r.forget(key)
		return reconcile.Result{}, nil
	}
	this := r.begin(key, object)
	defer this.pass.end()

	if this.policy.Deleted {
		if goes, err := this.goesAtOnce(ctx); err != nil {
			return reconcile.Result{}, err
		} else if goes {
			return afterWrite(r.setFinalizer(ctx, object, false))
		}
	}
	found, err := this.assess(ctx)
	if err != nil {
		return afterWrite(err)
	}
	if found.release {
		return afterWrite(r.setFinalizer(ctx, object, false))
	}
	if err := this.report(ctx, &found); err != nil {
		return afterWrite(err)
	}
	if this.view != nil {
		this.memo.hand(this.view, found.job)
	}
	return found.schedule.result(), nil
}

func (r *reconciler[T]) begin(key plan.ObjectKey, object T) *round[T] {
	this := &round[T]{reconciler: r, object: object, memo: r.remember(key, object), now: time.Now()}
	this.memo.sleeper.urgent.Store(priorityOf(object, priorityNew) == priorityUrgent)
	this.memo.sleeper.newcomer.Store(isNewcomer(object))
	this.pass = r.alarms.begin(this.memo.sleeper)
	this.connection = watchedCluster{r.index, this.pass}.Connection(this.memo.connection)
	this.view = r.views.View(this.memo.connection)
	this.policy = plan.PolicyOf(object).Under(this.connection)

	changed, asked := this.memo.note(object)
	if changed {
		this.memo.restart()
		this.memo.drift = drift{}
	}
	if asked && this.view != nil {
		this.view.ListNow()
	}
	return this
}

func (r *reconciler[T]) remember(key plan.ObjectKey, object T) *memo {
	if known, current := r.memos.recall(nameOf(key), object.GetUID()); current {
		return known
	}
	r.forget(key)

	policy := plan.PolicyOf(object)
	fresh := &memo{version: firstVersion(object), sleeper: r.alarms.newSleeper(key), connection: policy.Connection}
	fresh.owner, fresh.sinceTime = org.Owner(object.GetUID()), time.Now()
	fresh.drift.armed = plan.Reported(object).Reason == v1.ReasonSynced
	// A claim from before this run may have been followed by its create.
	fresh.mayHaveCreated.Store(policy.ClaimScope != "")
	r.memos.put(nameOf(key), fresh)
	return fresh
}

func (r *reconciler[T]) forget(key plan.ObjectKey) {
	known, found := r.memos.take(nameOf(key))
	if !found {
		return
	}
	r.alarms.dismiss(known.sleeper)
	r.uninstall.forget(key)
	if view := r.views.View(known.connection); view != nil {
		view.Withdraw(known.owner)
	}
}

// goesAtOnce reports whether a deleted object leaves the backend as it is.
func (r *round[T]) goesAtOnce(ctx context.Context) (bool, error) {
	if r.policy.OwesNothing() {
		return true, nil
	}
	r.uninstall.wakeOn(r.policy.Kind, r.memo.sleeper.key)
	return r.uninstall.going(ctx, r.policy.Kind, r.memo.deletedAt)
}

// report saves the finalizer and the status, if they differ from what is saved.
func (r *round[T]) report(ctx context.Context, found *finding[T]) error {
	if found.verdict == (plan.Verdict{}) {
		return nil
	}
	decided := found.decided
	found.schedule.at(setConditions(decided, found.verdict, r.policy.Paused, r.now), priorityNew)
	if found.answered {
		decided.Progress().LastHandledReconcileAt = r.memo.reconcileAt
	}
	if plan.PolicyOf(decided).ClaimScope != "" && !r.policy.Deleted && !controllerutil.ContainsFinalizer(r.object, v1.Finalizer) {
		saved, err := r.patchFinalizer(ctx, r.object, true)
		if err != nil {
			return err
		}
		decided.SetResourceVersion(saved.GetResourceVersion())
	} else if equality.Semantic.DeepEqual(r.object, decided) {
		return nil
	}
	if r.onlyCounts != nil && r.onlyCounts(r.object, decided) && r.view != nil && r.view.Busy() {
		// A count waits for an import to pause.
		found.schedule.at(r.now.Add(r.alarms.countsLag(r.memo.connection)), priorityNew)
		return nil
	}
	r.memo.sleeper.newcomer.Store(false)
	return r.saveStatus(ctx, r.object, decided)
}
