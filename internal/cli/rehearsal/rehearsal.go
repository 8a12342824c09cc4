// Package rehearsal plays the controllers' part in memory: it asks plan about each object until
// nothing changes, and makes the writes to a copy of the organization.
package rehearsal

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxRounds is far more than the longest chain of objects that wait for each other.
const maxRounds = 100

var errUnsettled = errors.New("the objects would keep undoing each other's changes; look for two that name the same role or account")

// Rehearsal is the objects of all connections that lead to one organization.
type Rehearsal struct {
	Cluster      Cluster
	Organization *Organization
	// Connection is any of those connections.
	Connection plan.ConnectionKey
	Now        time.Time
}

// Write is a step and the object that takes it.
type Write struct {
	*plan.Step
	By plan.ObjectKey
	// Grace is how long the step waits for an unmanaged grant's grace period, at most.
	Grace time.Duration
}

// Outcome is what the controllers would come to.
type Outcome struct {
	Writes []Write
	// Verdicts has every dependant that remains, and each connection that is held up.
	Verdicts map[plan.ObjectKey]plan.Verdict
}

// Run lets the controllers work until all is done.
func (r Rehearsal) Run(ctx context.Context) (Outcome, error) {
	return (&run{Rehearsal: r, writing: true}).finish(ctx)
}

// Recall gives objects that come from manifests the claims that they would hold if they had been
// applied earlier. It leaves the organization as it is.
func (r Rehearsal) Recall(ctx context.Context) error {
	scope := r.Cluster.Connection(r.Connection).Scope()
	for _, object := range r.dependants() {
		// Where accounts carry no mark, only the lost status could say who made one.
		if account, is := clone(object).(*v1.OrgUser); is {
			account.Status.Claim = v1.Claim{Organization: scope, State: v1.ClaimPending}
			r.Cluster.Put(account)
		}
	}
	_, err := (&run{Rehearsal: r}).finish(ctx)
	return err
}

// Reaches reports whether the connection leads to the organization.
func (r Rehearsal) Reaches(key plan.ConnectionKey) bool {
	connection := r.Cluster.Connection(key)
	return connection != nil && connection.Organization() == r.Cluster.Connection(r.Connection).Organization()
}

// World is what a decision through the connection rests on.
func (r Rehearsal) World(key plan.ConnectionKey) plan.World {
	return plan.World{Cluster: r.Cluster, Connection: r.Cluster.Connection(key), Backend: r.Organization, Now: r.Now}
}

func (r Rehearsal) dependants() []manifest.Object {
	return slices.DeleteFunc(r.Cluster.Objects(), func(object manifest.Object) bool {
		key, isConnection := manifest.ConnectionOf(object)
		return isConnection || !r.Reaches(key)
	})
}

type run struct {
	Rehearsal
	Outcome
	writing bool
	// changed says that this round has changed an object or the organization.
	changed bool
}

func (r *run) finish(ctx context.Context) (Outcome, error) {
	r.Verdicts = map[plan.ObjectKey]plan.Verdict{}
	objects := r.dependants()
	for range maxRounds {
		r.changed = false
		if err := r.eachConnection(ctx, r.block); err != nil {
			return Outcome{}, err
		}
		for _, object := range objects {
			if err := r.reconcile(ctx, plan.KeyOf(object)); err != nil {
				return Outcome{}, err
			}
		}
		// A grace period outlasts all other work.
		if !r.changed {
			if err := r.eachConnection(ctx, r.revokeUnmanaged); err != nil || !r.changed {
				return r.Outcome, err
			}
		}
	}
	return Outcome{}, errUnsettled
}

// decide asks again after each direct read that the decision rests on. A user is also read before
// a write to them, which a later read would undo.
func (r *run) decide(ctx context.Context, ask func() plan.Decision) (plan.Decision, error) {
	for ctx.Err() == nil {
		decision, again := ask(), false
		targets := decision.Basis
		if decision.Step != nil && r.writing {
			targets = append(targets, plan.Target{Kind: plan.TargetAccess, Name: decision.Step.User.ID})
		}
		for _, target := range targets {
			fresh, err := r.Organization.fetch(ctx, target, decision.Attributes)
			if err != nil {
				return decision, err
			}
			again = again || fresh
		}
		if !again {
			return decision, nil
		}
	}
	return plan.Decision{}, ctx.Err()
}

func (r *run) reconcile(ctx context.Context, key plan.ObjectKey) error {
	object := r.Cluster.Dependant(key)
	if object == nil {
		return nil
	}
	policy := plan.PolicyOf(object)
	world := r.World(policy.Connection)
	world.MayHaveCreated = !r.writing || meantToCreate(object)
	var decided plan.Dependant
	decision, err := r.decide(ctx, func() (decision plan.Decision) {
		decision, decided = decideOn(world, object)
		return decision
	})
	if err != nil {
		return err
	}
	if binding, is := decided.(*v1.UserRoleBinding); is && decision.AskBrake {
		decision = askBrake(world, binding, decision)
	}

	// An orphaning deletion goes even if its mark cannot be removed.
	if decision.Release || policy.Deleted && policy.Orphan && decision.Reason != v1.ReasonProgressing {
		r.Cluster.Remove(key)
		delete(r.Verdicts, key)
		r.changed = true
		return nil
	}
	r.Verdicts[key] = decision.Verdict
	decided.Progress().Conditions = []metav1.Condition{
		{Type: v1.ConditionReady, Reason: decision.Reason, ObservedGeneration: object.GetGeneration()},
	}
	if !reflect.DeepEqual(object, decided) {
		r.Cluster.Put(decided)
		r.changed = true
	}
	r.write(world, Write{Step: decision.Step, By: key})
	return nil
}

// meantToCreate reports whether an OrgUser has saved that it would create its account.
func meantToCreate(object plan.Dependant) bool {
	account, is := object.(*v1.OrgUser)
	return is && account.Status.Claim.State == v1.ClaimPending
}

func decideOn(world plan.World, object plan.Dependant) (decision plan.Decision, decided plan.Dependant) {
	switch typed := object.(type) {
	case *v1.OrgRole:
		role := new(*typed)
		decision, role.Status = world.Role(typed)
		decided = role
	case *v1.UserRoleBinding:
		binding := new(*typed)
		decision, binding.Status = world.Binding(typed)
		decided = binding
	case *v1.OrgUser:
		account := new(*typed)
		decision, account.Status = world.Account(typed)
		decided = account
	}
	return decision, decided
}

func askBrake(world plan.World, binding *v1.UserRoleBinding, decision plan.Decision) plan.Decision {
	connection, claim := world.Connection, &binding.Status.Claim
	ledger, allowed := connection.CountRevocation(world.Now)
	if !allowed {
		return connection.Hold(decision.Step, claim)
	}
	connection.Status.Revocations, claim.Revocation = ledger, v1.RevocationAllowed
	return decision
}

func (r *run) write(world plan.World, write Write) {
	if write.Step != nil && r.writing {
		r.Organization.apply(write.Step, world.Connection.Traits.BaseRole)
		r.Writes, r.changed = append(r.Writes, write), true
	}
}

// HeldUp returns the keys of the objects that would not be Ready, in order.
func (o Outcome) HeldUp() []plan.ObjectKey {
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(o.Verdicts)), func(key plan.ObjectKey) bool { return o.Verdicts[key].Ready() })
	slices.SortFunc(keys, CompareKeys)
	return keys
}
