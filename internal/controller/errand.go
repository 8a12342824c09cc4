package controller

import (
	"context"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

func (r *round[T]) errand(s sighting) errand {
	// The job may wait long, so it keeps nothing of this round.
	owner, m, view, asked := r.reconciler, r.memo, r.view, org.Now()
	e := errand{
		view: view, connection: r.connection, urgency: plan.Routine,
		decide:   func(ctx context.Context) (*plan.Step, error) { return owner.decideAgain(ctx, m, view, asked) },
		finished: func() { owner.alarms.wakeSleeper(m.sleeper) },
		recorded: func(made *attempt) {
			if made.sent && made.step.Action == plan.CreateAccount {
				m.mayHaveCreated.Store(made.mayHaveLanded())
			}
		},
	}
	switch {
	case m.sleeper.urgent.Load():
		e.urgency = plan.Immediate
	case s.Step == nil && plan.Reported(r.object).Ready():
		e.urgency = plan.Background
	}
	return e
}

// decideAgain returns the write to make this instant. It makes none that the saved status does not
// announce, so that a restart finds every write's claim.
func (r *reconciler[T]) decideAgain(ctx context.Context, m *memo, view *org.View, asked org.Moment) (*plan.Step, error) {
	object, exists := r.index.Dependant(m.sleeper.key).(T)
	connection := r.index.Connection(m.connection)
	if !exists || org.Owner(object.GetUID()) != m.owner || connection == nil || !controllerutil.ContainsFinalizer(object, v1.Finalizer) {
		return nil, nil //nolint:nilnil // Nothing to do.
	}
	deleted := object.GetDeletionTimestamp() != nil
	var step *plan.Step
	view.Look(func(snapshot *org.Snapshot, state org.State) {
		// A spec that status does not describe yet has not had the reads that it may need.
		if state.Organization != connection.Organization() || object.Progress().ObservedGeneration != object.GetGeneration() {
			return
		}
		decided := r.clone(object)
		decision := r.decide(plan.World{
			Cluster: r.index, Connection: connection, Backend: snapshot, Now: time.Now(), MayHaveCreated: m.mayHaveCreated.Load(),
		}, object, decided)
		if usable(state, deleted, decision.Step) && !decision.AskBrake && sameClaim(object, decided) {
			step = decision.Step
		}
	})
	if step == nil || step.Urgency == plan.Routine && !deleted {
		return step, nil
	}
	// While a CRD is deleted its objects go one by one, and the next in line must not take over.
	// That goes for the roles' CRD too: without its OrgRole, a binding stops outranking others.
	if step.Action == plan.Grant {
		return step, r.uninstall.refuse(ctx, asked, r.name, v1.KindOrgRole)
	}
	return step, r.uninstall.refuse(ctx, asked, r.name)
}
