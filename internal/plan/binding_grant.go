package plan

import (
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// keepGrant decides on a binding that wants its user to hold its role.
func (in Input) keepGrant(c grantCase, status *v1.UserRoleBindingStatus) Decision {
	switch {
	case !c.allowed():
		// Keep the saved claim, so that deleting the binding can still revoke the grant. It wins nothing
		// meanwhile.
		if c.scoped() && len(c.user.Scopes) > 0 {
			// Only a sweep shows that a scope above the ceiling has gone.
			return in.requiringScopes(Decision{Condition: c.notAllowed}, c.user)
		}
		return Decision{Condition: c.notAllowed}
	case c.blocked():
		return Decision{Condition: c.cannotGrant}
	case c.role.name == "":
		return Decision{Condition: c.role.problem}
	}

	others := in.competitorsOf(c)
	decision, outranked := Decision{}, false
	if !in.can(backend.SeveralRoles) {
		decision, outranked = in.outranked(c, others)
	}
	inScopes, losesScopes := in.outrankedInScopes(c, others)
	if losesScopes && (!outranked || inScopes.Reason == v1.ReasonConflict) {
		decision, outranked = inScopes, true
	}
	// leaving are the claimed roles that the binding no longer means to keep.
	leaving := keepIf(c.claimedRoles, func(role string) bool { return role != c.role.name || decision.Reason == v1.ReasonConflict })
	settleAt := in.grantsSettleAt(leaving...)
	// The loser of a conflict keeps its claim while the user holds its earlier role. If the winner cannot replace that role,
	// nothing else would revoke it.
	holdsEarlierRole := slices.ContainsFunc(leaving, func(role string) bool {
		return role != c.role.name && (c.user.Holds(role) || slices.Contains(c.user.DirectReadRoles, role)) && !others.claimed(role)
	})
	switch {
	case decision.Reason != v1.ReasonConflict && c.competes():
		in.claimGrant(c, status, in.rolesToClaim(c, others, status.Claim))
		in.claimScopes(c, &status.Claim)
	case decision.Reason == v1.ReasonConflict && settleAt.IsZero() && !holdsEarlierRole:
		if status.Claim = (v1.GrantClaim{}); c.managesScopes {
			decision.AccessRemains = in.scopesLeft(c, others)
		}
	}
	switch {
	case decision.Reason == v1.ReasonConflict:
		decision = in.unlessOverridden(c, others, decision)
	case !outranked && in.roleGoesFirst(c):
		decision = in.syncGrant(c, others, status)
	case !outranked:
		decision = in.keepScopes(c, others, status, func() Decision { return in.syncGrant(c, others, status) })
	case decision.Reason == v1.ReasonOverridden && !losesScopes:
		// A winner that omits scopes applies in those of the binding that it overrides.
		decision = in.keepScopes(c, others, status, func() Decision { return decision })
	}
	if slices.ContainsFunc(leaving, func(role string) bool { return !slices.Contains(status.Claim.Roles, role) }) {
		// Once a role has left the claim nothing revokes it, so a listing is not proof enough.
		decision = decision.requiring(AccessTarget(c.user.ID))
	}
	if decision.Ready() && c.brokenRule.Reason != "" {
		decision.Condition = c.brokenRule
	}
	decision.RecheckAt, decision.RereadAt = others.nextExpiry, earliest(decision.RereadAt, settleAt)
	return decision
}

// rolesToClaim returns the role that the binding wants, and the earlier roles that it has yet to see
// gone.
func (in Input) rolesToClaim(c grantCase, others competitors, claim v1.GrantClaim) []string {
	own := keepIf(c.claimedRoles, func(role string) bool {
		mayBeHeld := c.user.Holds(role) || slices.Contains(c.user.DirectReadRoles, role) || !in.grantsSettleAt(role).IsZero() ||
			in.can(backend.SeveralRoles) && in.mustRevokeUnseen(c, others, claim, role)
		return role == c.role.name || mayBeHeld && !others.claimed(role)
	})
	if c.inSync || c.canGrant() {
		own = with(own, c.role.name)
	}
	return own
}

func (in Input) waitingFor(successor grantCase) Decision {
	return noWrite(v1.ReasonProgressing, "waiting for %s to take over the role of %q", nameOf(successor.binding), successor.user.Label())
}

// syncGrant decides on a binding that nothing outranks.
func (in Input) syncGrant(c grantCase, others competitors, status *v1.UserRoleBindingStatus) Decision {
	if !c.inSync {
		if !c.canGrant() {
			return Decision{Condition: c.cannotGrant}.requiring(UserTarget(c.user.ID))
		}
		if ending := others.removingScopes; ending != nil && !c.scoped() && in.widensInScopes(c.heldRole(), c.role.name) {
			return waitingForScopesToEnd(c, ending)
		}
		decision := in.grant(c, others, status)
		if claim := &status.Claim; decision.Step != nil {
			if claim.UnconfirmedRoles = with(claim.UnconfirmedRoles, c.role.name); c.temporary() {
				claim.TemporaryRoles = with(claim.TemporaryRoles, c.role.name)
			}
		}
		return decision
	}

	// Where a user can hold several roles, the new role is granted first and the old role revoked
	// afterwards.
	for _, old := range status.Claim.Roles {
		unseen := in.mustRevokeUnseen(c, others, status.Claim, old)
		if old == c.role.name || !in.can(backend.SeveralRoles) || !unseen && !in.withRolesPossiblyHeld(c.user, []string{old}).Holds(old) {
			continue
		}
		if successor, wanted := in.successors(others).wantingRole(old); wanted {
			return in.waitingFor(successor)
		}
		if c.policy.Paused {
			return noWrite(v1.ReasonDrifted, "%q still holds the earlier role %q, and writes are paused", c.user.Label(), old)
		}
		if status.PreviousRole = old; unseen {
			return in.revokeUnseen(c.user, old)
		}
		return in.revoke(in.withRolesPossiblyHeld(c.user, []string{old}), old)
	}
	if !c.role.asSpecified() {
		return Decision{Condition: notAsSpecified(c)}
	}
	return noWrite(v1.ReasonSynced, "%s", holdsRole(c.user, c.role.name)).requiring(in.grantsTarget(c.user))
}

func (in Input) grant(c grantCase, others competitors, status *v1.UserRoleBindingStatus) Decision {
	step := Step{
		Action: Grant, User: c.user, Role: backend.Role{Name: c.role.name}, Priority: PriorityNormal,
		Before: describeRoles(c.user.Roles), After: describeRoles([]string{c.role.name}),
	}
	if in.Connection.Shared() {
		// Read the roles again: a role that has gained permissions since the listing may be above the
		// ceiling.
		for _, name := range append(in.Connection.Grants(c.user), c.role.name) {
			if role, _ := in.Backend.Role(name); !role.BuiltIn {
				step.Rereads = append(step.Rereads, RoleTarget(name))
			}
		}
	}
	if in.can(backend.SeveralRoles) {
		step.After = describeRoles(append(slices.Clone(c.user.Roles), c.role.name))
		if len(c.claimedRoles) > 1 {
			step.Priority = PriorityUpdate
		}
		return writeStep(step)
	}

	replaced := in.Connection.Grants(c.user)
	if len(replaced) == 0 {
		if in.Connection.Shared() {
			// Read the user again: since the listing, someone may have granted a role that the tenant
			// must not replace.
			step.Rereads = append(step.Rereads, AccessTarget(c.user.ID))
		}
		return writeStep(step)
	}
	step.Replaces, step.Priority = true, PriorityUpdate
	if others.anyWithdrawing {
		step.Priority = PriorityRevocation
	}
	decision := in.guardedWrite(step, replaced)
	switch ending := others.awaitingBrake; {
	case decision.Step == nil:
	case ending == nil:
		status.PreviousRole = joinRoles(replaced)
	default:
		return waitingForBrake(c.user, describeRoles(replaced), ending)
	}
	return decision
}

// waitingForBrake decides on a write that would take away what an ending binding has yet to get past the
// brake.
func waitingForBrake(user backend.User, kept string, ending *v1.UserRoleBinding) Decision {
	if HeldByBrake(ending) {
		return noWrite(v1.ReasonRevocationHeld, "%q keeps %s while the brake holds %s; see its status", user.Label(), kept, nameOf(ending))
	}
	return noWrite(v1.ReasonProgressing, "waiting for %s to end; see its status", nameOf(ending))
}

// ClaimedRoles splits the roles of a binding's claim into those that it keeps or will grant, and those
// that it will revoke. It ignores whether writes are paused.
func (in Input) ClaimedRoles(binding *v1.UserRoleBinding) (kept, ending []string) {
	user, exists := in.user(binding.Status.UserID)
	if !exists || !in.claims(binding) || in.policy(binding).Observe {
		return nil, nil
	}
	c := in.grantCase(binding, user)
	if c.phase != BindingActive {
		return nil, slices.Clone(c.claimedRoles)
	}
	for _, role := range c.claimedRoles {
		switch {
		case !c.allowed() || c.role.name == "":
			// The binding writes nothing now, but a role that is in place still ends when the binding
			// does.
			if user.Holds(role) {
				kept = append(kept, role)
			}
		case role == c.role.name:
			if user.Holds(role) || !in.neverApplies(c) {
				kept = append(kept, role)
			}
		default:
			ending = append(ending, role)
		}
	}
	return kept, ending
}
