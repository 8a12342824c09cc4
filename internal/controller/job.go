package controller

import (
	"context"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// objectJob is the part of a reconcile that its job keeps. The job runs later and on another
// goroutine, so it gets copies, and holds no object that the cache has since replaced.
type objectJob struct {
	*reconciler
	eventSubject
	view       *org.View
	connection plan.ConnectionKey
	subscriber *tracker.Subscriber
	// submitted is what a read of the CRDs must be newer than.
	submitted engine.Seq
	memory    plan.Memory
	prior     plan.PriorState
}

// submit hands the job to the connection's view, or withdraws one that is no longer wanted.
func (s *scope) submit(ctx context.Context, result engine.Result) {
	owner := org.Owner(s.entry.uid)
	switch {
	case s.view == nil:
	case result.Job == nil:
		s.view.Withdraw(owner)
	default:
		job := &objectJob{
			reconciler: s.reconciler, eventSubject: eventSubjectOf(ctx, s.object), view: s.view, connection: s.entry.state.connection,
			subscriber: s.entry.Subscriber, submitted: s.input.Seq, memory: result.Memory, prior: result.Prior,
		}
		s.view.Submit(&org.Job{
			Job: result.Job, Owner: owner, Namespace: s.object.GetNamespace(), Connection: s.input.Connection,
			Decide: job.decide, Finished: job.finished, Confirmed: job.confirmed,
		})
	}
}

// decide returns the write to make at this instant, or nil.
func (j *objectJob) decide(ctx context.Context) (step *plan.Step, _ error) {
	object, exists := j.index.Get(j.key).(plan.ManagedObject)
	if exists && object.GetUID() == j.uid && controllerutil.ContainsFinalizer(object, v1.Finalizer) {
		withSnapshot(j.view, j.currentInput(j.connection), func(in engine.Input) {
			if step = engine.StepNow(in, object, j.memory); step != nil {
				facts := plan.Input{Cluster: in.Cluster, Connection: in.Connection, Backend: in.Snapshot, Now: in.Now}
				step.Attribution = new(facts.Attribute(object, step, j.prior))
			}
		})
	}
	if step != nil && step.Priority != plan.PriorityRevocation {
		if err := j.uninstall.requireBlockCRDs(ctx, j.submitted); err != nil {
			return step, err
		}
	}
	// Only writes that give access are stopped; otherwise the namespace's roles could not be deleted, and it would never go.
	if step != nil && step.Priority != plan.PriorityRevocation && step.GivesAccess() {
		if err := j.liftedBlocks.requireNamespaceStays(ctx, j.key.Namespace); err != nil {
			return step, err
		}
	}
	if step == nil || step.Priority == plan.PriorityNormal && object.GetDeletionTimestamp() == nil {
		return step, nil
	}
	// While a CRD is being deleted its objects go one by one, and no remaining object may take over.
	kinds := []string{j.kind.name}
	if parent, isChild := plan.ParentOf(object); isChild {
		kinds = append(kinds, parent.Kind)
	}
	if step.Action == plan.Grant || step.Action == plan.RemoveScope && !plan.EndingAccess(object, time.Now()) {
		kinds = append(kinds, j.kind.grantsNeedCRDs...)
	}
	return step, j.uninstall.requireCRDs(ctx, j.submitted, kinds...)
}

// currentInput is for a job's decision, whose reads are not tracked.
func (o *operator) currentInput(connection plan.ConnectionKey) engine.Input {
	return engine.Input{Cluster: o.index, Connection: o.index.Connection(connection), Now: time.Now()}
}

func (j *objectJob) finished() {
	j.tracker.Enqueue(j.key, j.subscriber.Priority(plan.PriorityNormal), 0)
}

func (j *objectJob) confirmed(change org.Change) {
	j.announce(j.eventSubject, change)
	if j.prior == plan.WasSynced {
		j.metrics.repaired(j.connection, j.kind.name)
	}
}
