package check

import (
	"context"
	"maps"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// batchSize is how many different bindings of one person go into a dry run, whose cost is the square of that.
const batchSize = 8

// addBindingConflicts follows a person's bindings through time, and makes a dry run now and at each start or end that
// may bring a Conflict. A binding that has lost once is left out from then on.
func (o organization) addBindingConflicts(ctx context.Context, messages map[plan.ObjectKey]string, p *person, now time.Time) error {
	// With several OrgUsers, even one binding can be ambiguous.
	ambiguous := len(p.accounts) > 1
	if !ambiguous && (len(p.bindings) < 2 || o.connection().Traits.Capabilities.Has(backend.SeveralRoles)) {
		return nil
	}
	active, changes := newActiveBindings(plan.Admission{References: o.cluster, Now: now}), phaseChanges(p.bindings, now)
	for _, at := range slices.SortedFunc(maps.Keys(changes), time.Time.Compare) {
		if changed := active.update(changes[at], at); !changed || !ambiguous && !active.mayConflict() {
			continue
		}
		losers, err := o.losersAmong(ctx, p, active.oldestOfEachVariant(), at)
		if err != nil {
			return err
		}
		for loser, message := range losers {
			if at.After(now) {
				message = "from " + plan.Timestamp(at) + ": " + message
			}
			for _, binding := range active.removeVariantOf(loser) {
				messages[plan.KeyOf(binding)] = message
			}
		}
	}
	return nil
}

// phaseChanges has every binding at the present time, and each again at its start and its end. An end matters
// because it can uncover a conflict between the bindings that it overrode.
func phaseChanges(bindings []*v1.UserRoleBinding, now time.Time) map[time.Time][]*v1.UserRoleBinding {
	changes := map[time.Time][]*v1.UserRoleBinding{}
	for _, binding := range bindings {
		if plan.PhaseOf(binding, now) == plan.BindingScheduled {
			// The first to start is the oldest, and so wins as it would in a cluster.
			binding = binding.DeepCopy()
			binding.CreationTimestamp = *binding.Spec.NotBefore
		}
		changes[now.UTC()] = append(changes[now.UTC()], binding)
		for at := plan.NextPhaseChange(binding, now); !at.IsZero(); at = plan.NextPhaseChange(binding, at) {
			changes[at.UTC()] = append(changes[at.UTC()], binding)
		}
	}
	return changes
}

// losersAmong returns the Conflict message of each binding that has one. The bindings that can override others must
// come first, so that each batch need meet only the leaders of those before it.
func (o organization) losersAmong(ctx context.Context, p *person, bindings []*v1.UserRoleBinding, at time.Time) (map[*v1.UserRoleBinding]string, error) {
	losers := map[*v1.UserRoleBinding]string{}
	var leaders []*v1.UserRoleBinding
	for batch := range slices.Chunk(bindings, batchSize) {
		batch = slices.Concat(leaders, batch)
		run := o.syntheticDryRun(o.withDependencies(p, batch), at)
		found, err := conflictsIn(ctx, run)
		if err != nil {
			return nil, err
		}
		for _, binding := range batch {
			if message, lost := found[plan.KeyOf(binding)]; lost {
				losers[binding] = message
			}
		}
		leaders = leadersOf(batch, run.Cluster)
	}
	return losers, nil
}

// leadersOf returns the bindings that a later one can lose to: the first that claims the user and the first that
// claims their scopes, both overall and among the equals of the last binding.
func leadersOf(bindings []*v1.UserRoleBinding, decided dryrun.Cluster) (leaders []*v1.UserRoleBinding) {
	type lead struct{ amongEquals, inScopes bool }
	taken, last := map[lead]bool{}, bindings[len(bindings)-1]
	for _, binding := range bindings {
		claim := decided.Get(plan.KeyOf(binding)).(*v1.UserRoleBinding).Status.Claim
		l := lead{amongEquals: binding.Namespace == last.Namespace && precedenceOf(binding) == precedenceOf(last), inScopes: claim.ManagesScopes}
		if claim.Organization != "" && !taken[l] {
			taken[l], leaders = true, append(leaders, binding)
		}
	}
	return leaders
}

// withDependencies adds the objects that decide whether the person's bindings can grant their roles.
func (o organization) withDependencies(p *person, bindings []*v1.UserRoleBinding) []plan.Object {
	objects := slices.Clone(p.accounts)
	for _, binding := range bindings {
		objects = append(objects, binding)
		if role := o.cluster.Role(binding.Namespace, binding.Spec.RoleRef.Name); role != nil {
			for _, rival := range o.cluster.Find(v1.KindOrgRole, plan.LookupKeys(role)[0]) {
				if slices.Contains(o.connections, plan.PolicyOf(rival).Connection) {
					objects = append(objects, rival)
				}
			}
		}
	}
	return objects
}
