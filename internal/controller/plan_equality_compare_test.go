package controller

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// planState has a line for each account, each custom role, each role's mark and each object.
type planState map[string]string

func (c planCluster) stateOf(organization *dryrun.Organization, objects []plan.Object, ready func(plan.Object) plan.Condition) planState {
	state := planState{}
	for _, listed := range slices.Collect(organization.AllUsers()) {
		user := planMust(organization.WithInherited(c.ctx, listed.ID))
		state["account "+user.Label()] = fmt.Sprintf("%s %s <%s> with %v", user.FirstName, user.LastName, user.Email, slices.Sorted(slices.Values(user.Roles)))
	}
	for role := range organization.AllRoles() {
		if !role.BuiltIn {
			state["role "+role.Name], state["mark of "+role.Name] = fmt.Sprint(slices.Sorted(slices.Values(role.Permissions))), string(role.Mark)
		}
	}
	for _, object := range objects {
		reason := "Ready"
		if condition := ready(object); !condition.Ready() {
			reason = cmp.Or(condition.Reason, "no status")
		}
		state[plan.KeyOf(object).String()] = reason
	}
	return state
}

func (c planCluster) differences(planned planResult, happened planState) (lines []string) {
	wanted := c.stateOf(planned.Organization, planned.Cluster.Objects(), func(object plan.Object) plan.Condition {
		condition, has := planned.Conditions[plan.KeyOf(object)]
		if !has && isConnection(object) {
			// A plan names a connection only if it would not be Ready.
			condition.Reason = v1.ReasonConnected
		}
		return condition
	})
	for _, subject := range slices.Concat(slices.Collect(maps.Keys(wanted)), slices.Collect(maps.Keys(happened))) {
		if wanted[subject] != happened[subject] {
			lines = append(lines, fmt.Sprintf("%s: planned %s; got %s", subject, cmp.Or(wanted[subject], "none"), cmp.Or(happened[subject], "none")))
		}
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

// awaitAndCompare lets the operator work, and returns how the result differs from the plan. Three
// things are true races. If the result differs, each is checked for what is determined about it, and
// the plan is made again with the operator's choices as given; that plan must hold in everything.
func (c planCluster) awaitAndCompare(in planInput, planned planResult, features map[string]bool) []string {
	c.waitUntil(in.now.Add(2 * time.Second))
	soonAfter := c.world.server.Users()
	c.waitUntil(in.now.Add(planSettleTime))
	end := c.objects()
	happened := c.stateOf(c.read().Copy(), end, plan.ReadyOf)
	differences := c.differences(planned, happened)
	if brake := planBrakeDifferences(in, planned.Cluster.Objects(), end); len(brake) > 0 || len(differences) == 0 {
		return append(differences, brake...)
	}

	features[planRace] = true
	given := in.withBrakeChoices(end).withRivalChoices(planned.Cluster.Objects(), end).withOverdueRevoked(soonAfter)
	return c.differences(c.plan(given), happened)
}

func planBindingsOf(objects []plan.Object) map[string]*v1.UserRoleBinding {
	bindings := map[string]*v1.UserRoleBinding{}
	for _, object := range objects {
		if binding, is := object.(*v1.UserRoleBinding); is {
			bindings[binding.Name] = binding
		}
	}
	return bindings
}

// planBrakeCounts returns how many people the brake has let through, and how many it holds.
func planBrakeCounts(objects []plan.Object) (allowed int32, held int) {
	people := map[string]bool{}
	for _, object := range objects {
		isHeld := plan.ReadyOf(object).Reason == v1.ReasonRevocationHeld
		switch o := object.(type) {
		case *v1.OrgConnection:
			for _, minute := range o.Status.Revocations.Recent {
				allowed += minute.Count
			}
		case *v1.UserRoleBinding:
			if isHeld {
				people[o.Status.UserID] = true
			}
		case *v1.OrgUser:
			if isHeld {
				people[o.Status.UserID] = true
			}
		}
	}
	return allowed, len(people)
}

// planBrakeDifferences: which deletions the brake lets through is a race, but how many is not. Nor is how
// many stay held, unless another object ends the access of a held one, which then goes.
func planBrakeDifferences(in planInput, planned, end []plan.Object) []string {
	plannedAllowed, plannedHeld := planBrakeCounts(planned)
	allowed, held := planBrakeCounts(end)
	objectsOf, shared := map[string]int{}, false
	for _, object := range in.stored {
		switch o := object.(type) {
		case *v1.OrgUser:
			objectsOf[o.Status.UserID]++
		case *v1.UserRoleBinding:
			objectsOf[o.Status.UserID]++
		}
	}
	for _, binding := range planBindingsOf(in.stored) {
		shared = shared || (slices.Contains(in.pruned, plan.KeyOf(binding)) || isChild(binding)) && objectsOf[binding.Status.UserID] > 1
	}
	if allowed == plannedAllowed && (held == plannedHeld || shared) {
		return nil
	}
	return []string{fmt.Sprintf("the brake: planned %d let through and %d held; got %d and %d", plannedAllowed, plannedHeld, allowed, held)}
}

// withBrakeChoices returns the input as if the brake had already answered each pruned binding and account,
// each child that its parent deletes, and each binding that is edited so that it ends now or starts later.
func (in planInput) withBrakeChoices(end []plan.Object) planInput {
	left := map[plan.ObjectKey]plan.Object{}
	for _, object := range end {
		left[plan.KeyOf(object)] = object
	}
	in.stored = slices.Clone(in.stored)
	for i, object := range in.stored {
		key, answered := plan.KeyOf(object), copyOf(object)
		binding, stays := left[key].(*v1.UserRoleBinding)
		ends := slices.Contains(in.pruned, key) || stays && plan.PhaseOf(binding, in.now) != plan.BindingActive ||
			isChild(object) && (!stays || binding.DeletionTimestamp != nil)
		if state, heldUnder := planBrakeAnswer(answered); state != nil && ends {
			*state = v1.RevocationAllowed
			if stateNow, heldUnderNow := planBrakeAnswer(left[key]); stateNow != nil {
				*state, *heldUnder = *stateNow, *heldUnderNow
			}
			in.stored[i] = answered
		}
	}
	// A binding that is first seen expired takes its claim only then, so a held one is given with that claim.
	before := planBindingsOf(in.stored)
	for name, binding := range planBindingsOf(end) {
		if old := before[name]; plan.ReadyOf(binding).Reason == v1.ReasonRevocationHeld && (old == nil || old.Status.Claim.Organization == "") {
			in.stored = append(slices.DeleteFunc(in.stored, func(object plan.Object) bool { return plan.KeyOf(object) == plan.KeyOf(binding) }), copyOf(binding))
		}
	}
	return in
}

// planBrakeAnswer points into the claim of a binding or an account. It returns nil if there is no claim.
func planBrakeAnswer(object plan.Object) (state *v1.RevocationState, heldUnder *string) {
	if o, is := object.(*v1.UserRoleBinding); is && o.Status.Claim.Organization != "" {
		return &o.Status.Claim.Revocation, &o.Status.Claim.HeldUnder
	}
	if o, is := object.(*v1.OrgUser); is && o.Status.Claim.Organization != "" {
		return &o.Status.Claim.Revocation, &o.Status.Claim.HeldUnder
	}
	return nil, nil
}

// withRivalChoices: where a user holds one role, which of several bindings is first to save a new claim
// on them is a race. The input is returned with those that were planned to win, and lost, coming late.
func (in planInput) withRivalChoices(planned, end []plan.Object) planInput {
	before, after := planBindingsOf(in.stored), planBindingsOf(end)
	for name, binding := range planBindingsOf(planned) {
		old := before[name]
		newClaim := binding.Status.Claim.Organization != "" &&
			(old == nil || old.Status.Claim.Organization == "" || old.Status.UserID != binding.Status.UserID)
		if newClaim && after[name] != nil && plan.ReadyOf(after[name]).Reason == v1.ReasonConflict {
			in.late = append(in.late, plan.KeyOf(binding))
		}
	}
	return in
}

// withOverdueRevoked: a plan takes every grace period to outlast the change. Unmanaged grants that the
// limit holds can be overdue, though, and then their revocation races with the rest of the change. The
// input is returned without those that went at once, if the limit allows so many.
func (in planInput) withOverdueRevoked(soonAfter []sandbox.User) planInput {
	before, after := in.stored[0].(*v1.OrgConnection), in.applied[0].(*v1.OrgConnection)
	if plan.ReadyOf(before).Reason != v1.ReasonRevocationHeld || after.Spec.UnmanagedGrants != v1.UnmanagedGrantsRevoke {
		return in
	}
	var gone []v1.Grant
	for _, user := range soonAfter {
		for _, grant := range before.Status.UnmanagedGrants.Items {
			if grant.User == user.Username && !slices.Contains(user.Roles, grant.Role) && !slices.Contains(after.Spec.BlockedUsers, user.Email) {
				gone = append(gone, grant)
			}
		}
	}
	if len(gone) <= int(*after.Spec.MaxUnmanagedRevocations) {
		in.revoked = gone
	}
	return in
}

// replayRaces brings a dry run to where the races were decided.
func (in planInput) replayRaces(ctx context.Context, d dryrun.DryRun) {
	for _, grant := range in.revoked {
		user := planMust(d.Organization.WithInherited(ctx, d.Organization.Users(plan.UsernameKey(grant.User))[0].ID))
		user.Roles = plan.Without(user.Roles, []string{grant.Role})
		if base := d.Cluster.Connection(planConnection).Traits.BaseRole; base != "" {
			user.Roles = []string{base}
		}
		d.Organization.RecordUser(user.ID, &user, org.NextSeq())
	}
	// A paused binding takes no claim on a user who lacks its role, and still names its grants.
	suspend := func(suspended bool) {
		for _, key := range in.late {
			binding := copyOf(d.Cluster.Get(key)).(*v1.UserRoleBinding)
			binding.Spec.Suspend = suspended
			d.Cluster.Put(binding)
		}
	}
	if len(in.late) > 0 {
		suspend(true)
		planMust(d.Run(ctx))
		suspend(false)
	}
}
