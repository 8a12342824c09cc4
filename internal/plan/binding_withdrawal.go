package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// withdraw takes a binding's access away, and drops its claim once a read shows the access gone.
func (in Input) withdraw(c grantCase, status *v1.UserRoleBindingStatus) Decision {
	if status.User == "" {
		// The account is now outside the tenant's ceiling, so messages use only the name that the
		// binding gave.
		_, c.user.Alias, _ = strings.Cut(status.Claim.Selector, ":")
	}
	others := in.competitorsOf(c)
	toRevoke, decision := in.rolesToRevoke(c, others)
	switch {
	case len(toRevoke) > 0:
		decision = in.revokeFor(c, toRevoke[0], status)
	case decision.Reason == "":
		decision = in.withdrawn(c, others, status)
	}
	decision.RecheckAt = others.nextExpiry
	return decision
}

// rolesToRevoke returns the roles to revoke now or, if there are none, what to wait for first.
func (in Input) rolesToRevoke(c grantCase, others competitors) ([]string, Decision) {
	held := in.Connection.Grants(c.user)
	own := slices.DeleteFunc(slices.Clone(held), func(role string) bool { return !slices.Contains(c.claimedRoles, role) })

	if in.can(backend.SeveralRoles) {
		var waiting Decision
		toRevoke := slices.DeleteFunc(own, func(role string) bool {
			successor, wanted := others.wantingRole(role)
			if wanted && !others.claimed(role) {
				waiting = in.waitingFor(successor)
			}
			return wanted
		})
		return toRevoke, waiting
	}

	// A binding that was entitled to set the user's only role revokes whatever the user holds now. An
	// expired or disallowed binding revokes only the role that it claimed.
	toRevoke := own
	if !c.phase.PastExpiry() && c.allowed() && in.can(backend.GrantRoles) {
		toRevoke = held
	}
	successor := in.winner(winnersOf(others.active))
	switch {
	case successor == nil || len(toRevoke) == 0 || c.cannotGrant.Reason == v1.ReasonBlocked:
		return toRevoke, Decision{}
	case successor.inSync && successor.claim != "":
		return nil, Decision{}
	case successor.inSync || in.willGrant(*successor):
		return nil, in.waitingFor(*successor)
	default:
		return toRevoke, Decision{}
	}
}

// wantingRole returns a competitor that wants the user to keep the role.
func (c competitors) wantingRole(role string) (grantCase, bool) {
	i := slices.IndexFunc(c.active, func(competitor grantCase) bool { return competitor.inSync && competitor.role.name == role })
	if i < 0 {
		return grantCase{}, false
	}
	return c.active[i], true
}

// claimed reports whether a competitor wants the user to keep the role, and has saved a claim on it.
func (c competitors) claimed(role string) bool {
	return slices.ContainsFunc(c.active, func(competitor grantCase) bool {
		return competitor.inSync && competitor.role.name == role && slices.Contains(competitor.claimedRoles, role)
	})
}

func (in Input) revokeFor(c grantCase, role string, status *v1.UserRoleBindingStatus) Decision {
	if in.Connection.Paused() || c.policy.Paused && !c.phase.PastExpiry() {
		return noWrite(v1.ReasonNotRevoked, "%s, and writes are paused", stillHolds(c.user, role))
	}
	decision := in.revoke(c.user, role)
	if decision.Step == nil {
		return decision
	}
	status.PreviousRole = role
	if c.phase != BindingDeleting || c.cannotGrant.Reason == v1.ReasonBlocked {
		return decision
	}

	switch allowance := in.Connection.Allowance(); {
	case status.Claim.Revocation == "":
		decision.AskBrake = true
	case status.Claim.Revocation == v1.RevocationHeld && (allowance == "" || allowance == status.Claim.HeldUnder):
		status.PreviousRole = c.binding.Status.PreviousRole
		return in.Connection.hold(decision.Step, &status.Claim)
	default:
		status.Claim.Revocation, status.Claim.HeldUnder = v1.RevocationAllowed, ""
	}
	return decision
}

// revoke decides on taking one role from a user.
func (in Input) revoke(user backend.User, role string) Decision {
	if !in.can(backend.GrantRoles) {
		return noWrite(v1.ReasonUnsupported, "%s cannot revoke roles, so %s; change that by hand",
			in.Connection.Traits.Name, stillHolds(user, role))
	}
	left := slices.DeleteFunc(slices.Clone(user.Roles), func(held string) bool { return held == role })
	if base := in.Connection.Traits.BaseRole; base != "" {
		left = []string{base}
	}
	decision := in.guardedWrite(Step{
		Action: Revoke, User: user, Role: backend.Role{Name: role}, Priority: PriorityRevocation,
		Before: describeRoles(user.Roles), After: describeRoles(left),
	}, []string{role})
	if decision.Step == nil {
		decision.Message = stillHolds(user, role) + ": " + decision.Message
	}
	return decision
}

func stillHolds(user backend.User, role string) string {
	return fmt.Sprintf("%q still holds role %q", user.Label(), role)
}

// withdrawn decides on a binding that has no role left to revoke.
func (in Input) withdrawn(c grantCase, others competitors, status *v1.UserRoleBindingStatus) Decision {
	requiredRead := userTarget(c.user.ID)
	for _, role := range c.claimedRoles {
		if !in.can(backend.SeveralRoles) || others.claimed(role) {
			continue
		}
		requiredRead = accessTarget(c.user.ID)
		if sources := in.inheritedSources(c.user, role); len(sources) > 0 {
			decision := noWrite(v1.ReasonNotRevoked, "%q keeps the access of role %q through %s; remove that by hand",
				c.user.Label(), role, strings.Join(sources, " and ")).requiring(requiredRead)
			decision.RereadEvery = 1
			return decision
		}
	}

	if c.policy.Deleted {
		return release(requiredRead)
	}
	status.Claim = v1.GrantClaim{}
	if c.phase.PastExpiry() {
		// An expired binding is never updated again, so status.role would go stale.
		status.Role = ""
		return Decision{Condition: expiredCondition(c.binding)}.requiring(requiredRead)
	}
	*status = v1.UserRoleBindingStatus{Progress: status.Progress}
	return noWrite(v1.ReasonProgressing, "the earlier account is done with; looking for spec.user").requiring(requiredRead)
}

// RemainingAccess names the other roles that still give the user all the access that a step has
// revoked.
func (in Input) RemainingAccess(step *Step) []string {
	if step.Action != Revoke {
		return nil
	}
	role := step.Role.Name
	user, _ := in.user(step.User.ID)
	sources := in.inheritedSources(user, role)
	for _, held := range in.Connection.Grants(user) {
		if in.covers(held, role) {
			sources = append(sources, fmt.Sprintf("role %q", held))
		}
	}
	return sources
}

// inheritedSources describes the user's inherited roles that give all the access of role.
func (in Input) inheritedSources(user backend.User, role string) []string {
	unrelated := func(inherited backend.InheritedRole) bool { return !in.covers(inherited.Role, role) }
	return describeInherited(slices.DeleteFunc(slices.Clone(user.Inherited), unrelated))
}

func describeInherited(roles []backend.InheritedRole) (sources []string) {
	for _, inherited := range roles {
		sources = append(sources, fmt.Sprintf("role %q from %s", inherited.Role, inherited.Source))
	}
	return sources
}

// covers reports whether wider gives every permission that role gives.
func (in Input) covers(wider, role string) bool {
	a, knownA := in.Backend.Role(wider)
	b, knownB := in.Backend.Role(role)
	return wider == role || knownA && knownB && !a.PermissionsUnknown && !b.PermissionsUnknown &&
		len(Without(in.Connection.Effective(b.Permissions), in.Connection.Effective(a.Permissions))) == 0
}
