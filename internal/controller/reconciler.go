package controller

import (
	"context"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// historyWait is how often a deleted object looks whether its last change has been recorded.
const historyWait = 100 * time.Millisecond

// managedKind is all that differs between the controllers of the managed kinds. Only name is required.
type managedKind struct {
	name string
	// onlyCountsDiffer reports whether a new status differs in nothing but a count, which can wait.
	onlyCountsDiffer func(saved, decided plan.ManagedObject) bool
	// grantsNeedCRDs are other kinds; while the CRD of one is being deleted, no role is granted.
	grantsNeedCRDs []string
	// internStrings saves memory by sharing the strings that most cached objects repeat.
	internStrings func(plan.Object)
}

// reconciler is the controller of one managed kind.
type reconciler struct {
	*entries[objectState]
	kind managedKind
}

type objectState struct {
	engine.State
	connection plan.ConnectionKey
}

func newReconciler(o *operator, kind managedKind) *reconciler {
	return &reconciler{kind: kind, entries: newEntries(o, func(object plan.Object) objectState {
		managed := object.(plan.ManagedObject)
		return objectState{engine.Resume(managed, time.Now()), plan.PolicyOf(managed).Connection}
	}, func(gone *entry[objectState]) {
		if view := o.views.View(gone.state.connection); view != nil {
			view.Forget(org.Owner(gone.uid))
		}
	})}
}

// scope is one reconcile of one object.
type scope struct {
	*reconciler
	object plan.ManagedObject
	entry  *entry[objectState]
	reads  *tracker.ReadSet
	// view is nil while the connection does not exist or has not started.
	view  *org.View
	input engine.Input
}

// Reconcile implements reconcile.Reconciler.
func (r *reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	key := plan.ObjectKey{Kind: r.kind.name, Namespace: request.Namespace, Name: request.Name}
	object, exists := r.index.Get(key).(plan.ManagedObject)
	if !exists || object.GetDeletionTimestamp() != nil && !controllerutil.ContainsFinalizer(object, v1.Finalizer) {
		r.forget(key)
		return reconcile.Result{}, nil
	}
	s := &scope{reconciler: r, object: object, entry: r.entryOf(object)}
	s.reads = r.tracker.StartReads(s.entry.Subscriber)
	defer s.reads.Finish()

	if err := s.fetch(ctx); err != nil {
		return reconcile.Result{}, err
	}
	result, err := s.decide(ctx)
	if err != nil {
		return afterWrite(err)
	}
	if s.entry.logPhase(ctx, result.Summary); result.Phase == engine.Released {
		if history := r.histories.of(s.entry.state.connection); history != nil && history.HasUnsavedChange(key) {
			return requeue(engine.Requeue{At: s.input.Now.Add(historyWait), Priority: plan.PriorityUpdate}), nil
		}
		if err = r.removeFinalizer(ctx, object); err == nil {
			r.warnOfScopes(eventSubjectOf(ctx, object), result.AccessRemains)
		}
		return afterWrite(err)
	}
	s.requestReads(result)
	if err := s.save(ctx, &result); err != nil {
		return afterWrite(err)
	}
	r.warnOfScopes(eventSubjectOf(ctx, object), result.AccessRemains)
	s.submit(ctx, result)
	return requeue(result.Requeue), nil
}

// fetch gathers the facts that need no lock, and takes in the outcome of the object's last job.
func (s *scope) fetch(ctx context.Context) (err error) {
	s.input = engine.Input{Now: time.Now(), Seq: org.NextSeq()}
	s.entry.Urgent.Store(plan.EndingAccess(s.object, s.input.Now))
	s.entry.New.Store(len(s.object.Progress().Conditions) == 0)

	// This read comes first, so that the object is enqueued if the view starts a moment later.
	connection := s.reads.Cluster().Connection(s.entry.state.connection)
	if s.view = s.views.View(s.entry.state.connection); s.view != nil {
		var outcome *engine.Outcome
		if outcome, s.input.Running = s.view.TakeOutcome(org.Owner(s.entry.uid)); outcome != nil {
			s.entry.state.State = engine.Record(s.entry.state.State, *outcome)
		}
		s.input.Importing = s.view.Importing()
		if binding, is := s.object.(*v1.UserRoleBinding); is {
			s.input.LateGrants = s.view.LateGrants(binding.Status.UserID)
		}
	}
	if policy := plan.EffectivePolicy(s.reads.Cluster(), connection, s.object); policy.Deleted && !policy.NeedsNoCleanup() {
		s.input.Uninstalling, err = s.uninstall.explainsDeletion(ctx, s.entry.Object)
	}
	return err
}

// decide runs the engine. A revocation that the brake counts is saved on the connection before it is
// made, and one at a time, so that neither a race nor a restart lets one too many through.
func (s *scope) decide(ctx context.Context) (engine.Result, error) {
	state, result := s.next()
	if result.Revocations != nil {
		s.brake.Lock()
		defer s.brake.Unlock()
		// Another binding may have been counted while this one waited for the lock.
		if state, result = s.next(); result.Revocations != nil {
			counted, status := s.input.Connection.Edit()
			status.Revocations = *result.Revocations
			if err := s.saveStatus(ctx, s.input.Connection.Object, counted); err != nil {
				return result, err
			}
		}
	}
	s.entry.state.State = state
	return result, nil
}

func (s *scope) next() (state engine.State, result engine.Result) {
	key := s.entry.state.connection
	s.input.Cluster, s.input.Connection = s.reads.Cluster(), s.index.Connection(key)
	// Use the same version of the connection as the decision: an older one may not be pinned, and would miss arrivals.
	s.input.LastGroupEdit = s.cache.lastGroupEdit(s.object.GetNamespace())
	s.input.LastArrival = slices.MaxFunc([]time.Time{s.cache.lastArrival(s.input.Connection), s.input.LastGroupEdit}, time.Time.Compare)
	withSnapshot(s.view, s.input, func(in engine.Input) {
		if in.Snapshot != nil {
			in.Snapshot = s.reads.Snapshot(key, in.Snapshot)
		}
		state, result = engine.Next(s.entry.state.State, in, s.object)
		s.entry.Urgent.Store(result.Urgent)
	})
	return state, result
}

// withSnapshot calls use with the view's snapshot and health added to the input. Neither changes
// until use returns. The view may be nil.
func withSnapshot(view *org.View, in engine.Input, use func(engine.Input)) {
	if view == nil {
		use(in)
		return
	}
	view.Inspect(func(snapshot *org.Snapshot, health engine.Health) {
		if in.Health = health; snapshot != nil {
			in.Snapshot = snapshot
		}
		use(in)
	})
}

// requestReads comes before the save, so that the reads need not wait for the API server.
func (s *scope) requestReads(result engine.Result) {
	if s.view != nil {
		if result.ListNow {
			s.view.ListSoon()
		}
		s.view.RequestReads(result.SharedReads, result.ReadPriority)
	}
}

// save adds the finalizer before the first claim, and writes the status if that has changed.
func (s *scope) save(ctx context.Context, result *engine.Result) error {
	decided := result.Object
	if decided == nil {
		return nil
	}
	if policy := plan.PolicyOf(decided); policy.ClaimOrganization != "" && !policy.Deleted && !controllerutil.ContainsFinalizer(s.object, v1.Finalizer) {
		saved, err := s.patchFinalizers(ctx, s.object, controllerutil.AddFinalizer)
		if err != nil {
			return err
		}
		decided.SetResourceVersion(saved.GetResourceVersion())
	} else if equality.Semantic.DeepEqual(s.object, decided) {
		return nil
	}
	if s.kind.onlyCountsDiffer != nil && s.kind.onlyCountsDiffer(s.object, decided) && s.view != nil && s.view.Busy() {
		// During an import a count would otherwise be saved again for every grant.
		result.Requeue.NoLaterThan(s.input.Now.Add(s.tracker.CountsDelay(s.entry.state.connection)), plan.PriorityBackground)
		return nil
	}
	s.entry.New.Store(false)
	return s.saveStatus(ctx, s.object, decided)
}
