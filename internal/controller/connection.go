package controller

import (
	"context"
	"errors"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=orgconnections;clusterorgconnections,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=rolesync.dev,resources=orgconnections/status;clusterorgconnections/status,verbs=update
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=orgconnections.rolesync.dev;clusterorgconnections.rolesync.dev

// connectionReconciler is the controller of both kinds of connection. It starts and stops their views.
type connectionReconciler struct {
	*entries[connectionState]
}

type connectionState struct {
	engine.ConnectionState
	secret cachedSecret
	meter  meter
	// receiverSecrets are those of spec.notifications.
	receiverSecrets map[types.NamespacedName]receiverSecret
	// revocations are those that may have a job in the view.
	revocations map[engine.Revocation]bool
}

func newConnectionReconciler(o *operator) connectionReconciler {
	return connectionReconciler{newEntries(o, func(object plan.Object) connectionState {
		key, _ := plan.ConnectionOf(object)
		return connectionState{ConnectionState: engine.NewConnectionState(object), meter: o.metrics.of(key)}
	}, func(gone *entry[connectionState]) {
		key := plan.ConnectionKey{Namespace: gone.Object.Namespace, Name: gone.Object.Name}
		o.views.Remove(key)
		o.histories.remove(key)
		o.metrics.forget(key)
		o.blockReports.replace(key, nil)
	})}
}

// connectionScope is one reconcile of one connection.
type connectionScope struct {
	*operator
	connection *plan.Connection
	entry      *entry[connectionState]
	reads      *tracker.ReadSet
	view       *org.View
	input      engine.ConnectionInput
}

// Reconcile implements reconcile.Reconciler.
func (r connectionReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	key := plan.ConnectionKey(request.NamespacedName)
	connection := r.index.Connection(key)
	if connection == nil {
		r.forget(key.ObjectKey())
		return reconcile.Result{}, nil
	}
	object := connection.Object
	if object.GetDeletionTimestamp() == nil && !controllerutil.ContainsFinalizer(object, v1.Finalizer) {
		defer r.tracker.Listed(key)
		_, err := r.patchFinalizers(ctx, object, controllerutil.AddFinalizer)
		return afterWrite(err)
	}
	s := &connectionScope{operator: r.operator, connection: connection, entry: r.entryOf(object)}
	s.reads = r.tracker.StartReads(s.entry.Subscriber)
	defer s.reads.Finish()

	if released, err := s.releaseIfUnused(ctx); released || err != nil {
		return afterWrite(err)
	}
	if err := s.fetch(ctx); err != nil {
		return reconcile.Result{}, err
	}
	result := s.decide()
	s.entry.logPhase(ctx, result.Summary)
	// These revocations have no claim to save first, so they need not wait for the API server.
	s.submit(ctx, result)
	r.blockReports.replace(key, result.Blocks)
	if !equality.Semantic.DeepEqual(object, result.Object) {
		if err := r.saveStatus(ctx, object, result.Object); err != nil {
			return afterWrite(err)
		}
	}
	if s.entry.state.secret.forbidden || s.entry.state.hasUnreadReceiverSecret() {
		// No event says when the manager is given the right to read it.
		result.Requeue.NoLaterThan(s.input.Now.Add(connection.Interval()), plan.PriorityBackground)
	}
	return requeue(result.Requeue), nil
}

// releaseIfUnused lets a deleted connection go once no object uses it, or once its CRD goes.
func (s *connectionScope) releaseIfUnused(ctx context.Context) (released bool, err error) {
	if s.connection.Object.GetDeletionTimestamp() == nil {
		return false, nil
	}
	for _, object := range s.index.List() {
		if through, itself := plan.ConnectionOf(object); !itself && through == s.connection.Key {
			if key := plan.KeyOf(object); s.input.UsedBy == 0 || key.String() < s.input.FirstUsedBy.String() {
				s.input.FirstUsedBy = key
			}
			s.input.UsedBy++
		}
	}
	if s.input.UsedBy > 0 {
		if uninstalling, err := s.uninstall.explainsDeletion(ctx, s.entry.Object); !uninstalling {
			return false, err
		}
	}
	return true, s.removeFinalizer(ctx, s.connection.Object)
}

// fetch configures the view, and gathers the facts that need no lock.
func (s *connectionScope) fetch(ctx context.Context) error {
	settings, err := s.settings(ctx)
	if err != nil {
		return err
	}
	// The sequence number is taken first, so that a listing which the new settings start counts.
	in := &s.input
	in.Input = engine.Input{Cluster: s.reads.Cluster(), Connection: s.connection, Now: time.Now(), Seq: org.NextSeq()}
	in.Held = s.index.CountHeld(s.connection.Key)
	history := s.recorderFor(s.connection)
	settings.Observer = history
	s.configureReceivers(ctx)
	s.view = s.views.Configure(s.connection.Key, settings)
	s.histories.run(s.connection.Key, s.view)
	in.HistoryProblem = history.Status().Problem

	if unmanaged := s.connection.Status.UnmanagedGrants; s.connection.RevokesUnmanaged() && unmanaged != nil && unmanaged.Total > 0 {
		err := s.uninstall.requireCRDs(ctx, in.Seq, allKinds()...)
		in.CRDsPresent, in.Uninstalling = err == nil, errors.Is(err, errUninstalling)
	}
	in.Outcomes, in.RunningJobs = map[engine.Revocation]*engine.Outcome{}, map[engine.Revocation]*engine.Job{}
	for revocation := range s.entry.state.revocations {
		in.Outcomes[revocation], in.RunningJobs[revocation] = s.view.TakeOutcome(ownerOf(revocation))
	}
	return nil
}

func (s *connectionScope) decide() (result engine.ConnectionResult) {
	withSnapshot(s.view, s.input.Input, func(in engine.Input) {
		input := s.input
		input.Input, input.Audit = in, plan.Input{Cluster: s.index, Connection: s.connection, Backend: in.Snapshot, Now: in.Now}
		if in.Snapshot != nil {
			input.Snapshot = s.reads.Snapshot(s.connection.Key, in.Snapshot)
		}
		s.entry.state.ConnectionState, result = engine.NextConnection(s.entry.state.ConnectionState, input)
	})
	return result
}

func ownerOf(revocation engine.Revocation) org.Owner {
	return org.Owner(revocation.UserID + "\x00" + revocation.Role + "\x00" + revocation.Part)
}

// submit hands the reads and the jobs to the view, and withdraws the jobs that are no longer wanted.
func (s *connectionScope) submit(ctx context.Context, result engine.ConnectionResult) {
	if result.ListNow {
		s.view.ListSoon()
	}
	s.view.RequestReads(result.SharedReads, plan.PriorityRevocation)

	wanted := map[engine.Revocation]bool{}
	for _, work := range result.Revocations {
		wanted[work.Revocation] = true
		s.view.RequestReads(work.SharedReads, work.ReadPriority)
		if work.Job == nil {
			s.view.Withdraw(ownerOf(work.Revocation))
		} else {
			s.view.Submit(s.job(ctx, work))
		}
	}
	for revocation := range s.entry.state.revocations {
		if !wanted[revocation] {
			s.view.Forget(ownerOf(revocation))
		}
	}
	s.entry.state.revocations = wanted
}

func (s *connectionScope) job(ctx context.Context, work engine.RevocationWork) *org.Job {
	o, view, key, submitted, by := s.operator, s.view, s.connection.Key, s.input.Seq, eventSubjectOf(ctx, work.By)
	if plan.IsBlock(work.By) {
		by.connection = key.Path()
	}
	// While any CRD is missing, its objects' grants look unmanaged. A block needs only its own.
	kinds, cause := []string{key.Kind()}, v1.CauseBlocked
	if work.Role != "" {
		kinds, cause = allKinds(), v1.CauseUnmanaged
	}
	attribution := plan.AttributeTo(s.index, work.By, cause)
	return &org.Job{
		Job: work.Job, Owner: ownerOf(work.Revocation), Connection: s.connection,
		Decide: func(ctx context.Context) (step *plan.Step, _ error) {
			if withSnapshot(view, o.currentInput(key), func(in engine.Input) { step = work.StepNow(in) }); step == nil {
				return nil, nil
			}
			step.Attribution = &attribution
			return step, o.uninstall.requireCRDs(ctx, submitted, kinds...)
		},
		Finished:  func() { o.tracker.Listed(key) },
		Confirmed: func(change org.Change) { o.announce(by, change) },
	}
}
