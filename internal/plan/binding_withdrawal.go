package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// withdraw takes a binding's access away, and drops its claim once that is seen done.
func (in Input) withdraw(c grantCase, status *v1.UserRoleBindingStatus) Decision {
	if status.User == "" {
		// The account has left the tenant's patterns, so messages name it as the binding did.
		_, c.user.Alias, _ = strings.Cut(status.Claim.Selector, ":")
	}
	others := in.fieldOf(c)
	doomed, decision := in.doomedRoles(c, others)
	switch {
	case len(doomed) > 0:
		decision = in.revokeFor(c, doomed[0], status)
	case decision.Reason == "":
		decision = in.withdrawn(c, others, status)
	}
	decision.RecheckAt = others.changesAt
	return decision
}

// doomedRoles returns the roles to revoke now or, if there are none, what to wait for first.
func (in Input) doomedRoles(c grantCase, others field) ([]string, Decision) {
	held := in.Connection.Grants(c.user)
	own := slices.DeleteFunc(slices.Clone(held), func(role string) bool { return !slices.Contains(c.own, role) })

	if in.can(backend.SeveralRoles) {
		var waiting Decision
		doomed := slices.DeleteFunc(own, func(role string) bool {
			heir, wanted := others.wanting(role)
			if wanted && !others.claimed(role) {
				waiting = in.waitingFor(heir)
			}
			return wanted
		})
		return doomed, waiting
	}

	// A binding that was in charge clears whatever the user holds; any other only its own role.
	doomed := own
	if !c.phase.PastExpiry() && c.allowed() && in.can(backend.GrantRoles) {
		doomed = held
	}
	heir := in.leader(podiumOf(others.rivals))
	switch {
	case heir == nil || len(doomed) == 0 || c.obstacle.Reason == v1.ReasonBlocked:
		return doomed, Decision{}
	case heir.matches && heir.claim != "":
		return nil, Decision{}
	case heir.matches || in.willGrant(*heir):
		return nil, in.waitingFor(*heir)
	default:
		return doomed, Decision{}
	}
}

// wanting returns another binding that wants the role which the user holds.
func (f field) wanting(role string) (grantCase, bool) {
	i := slices.IndexFunc(f.rivals, func(rival grantCase) bool { return rival.matches && rival.role.name == role })
	if i < 0 {
		return grantCase{}, false
	}
	return f.rivals[i], true
}

// claimed reports whether another binding wants the role and has saved that it answers for it.
func (f field) claimed(role string) bool {
	return slices.ContainsFunc(f.rivals, func(rival grantCase) bool {
		return rival.matches && rival.role.name == role && slices.Contains(rival.own, role)
	})
}

func (in Input) revokeFor(c grantCase, role string, status *v1.UserRoleBindingStatus) Decision {
	if in.Connection.Paused() || c.policy.Paused && !c.phase.PastExpiry() {
		return report(v1.ReasonNotRevoked, "%s, and writes are paused", stillHolds(c.user, role))
	}
	decision := in.revoke(c.user, role)
	if decision.Step == nil {
		return decision
	}
	status.PreviousRole = role
	if c.phase != BindingDeleting || c.obstacle.Reason == v1.ReasonBlocked {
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
		return report(v1.ReasonUnsupported, "%s cannot revoke roles, so %s; change that by hand",
			in.Connection.Traits.Name, stillHolds(user, role))
	}
	left := slices.DeleteFunc(slices.Clone(user.Roles), func(held string) bool { return held == role })
	if base := in.Connection.Traits.BaseRole; base != "" {
		left = []string{base}
	}
	decision := in.takeAway(Step{
		Action: Revoke, User: user, Role: backend.Role{Name: role}, Priority: PriorityRevocation,
		Before: holding(user.Roles), After: holding(left),
	}, []string{role})
	if decision.Step == nil {
		decision.Message = stillHolds(user, role) + ": " + decision.Message
	}
	return decision
}

func stillHolds(user backend.User, role string) string {
	return fmt.Sprintf("%q still holds role %q", user.Label(), role)
}

// withdrawn decides for a binding whose user no longer holds anything of its own.
func (in Input) withdrawn(c grantCase, others field, status *v1.UserRoleBindingStatus) Decision {
	basis := userTarget(c.user.ID)
	for _, role := range c.own {
		if !in.can(backend.SeveralRoles) || others.claimed(role) {
			continue
		}
		basis = accessTarget(c.user.ID)
		if roads := in.inheritedRoads(c.user, role); len(roads) > 0 {
			decision := report(v1.ReasonNotRevoked, "%q keeps the access of role %q through %s; remove that by hand",
				c.user.Label(), role, strings.Join(roads, " and ")).requiring(basis)
			decision.RereadEvery = 1
			return decision
		}
	}

	if c.policy.Deleted {
		return release(basis)
	}
	status.Claim = v1.GrantClaim{}
	if c.phase.PastExpiry() {
		// An expired binding is never looked at again, so what it showed of the user would go stale.
		status.Role = ""
		return Decision{Condition: expiredCondition(c.binding)}.requiring(basis)
	}
	*status = v1.UserRoleBindingStatus{Progress: status.Progress}
	return report(v1.ReasonProgressing, "the earlier account is done with; looking for spec.user").requiring(basis)
}

// RemainingAccess names the other ways in which a user has all the access that a step has revoked.
func (in Input) RemainingAccess(step *Step) []string {
	if step.Action != Revoke {
		return nil
	}
	role := step.Role.Name
	user, _ := in.user(step.User.ID)
	roads := in.inheritedRoads(user, role)
	for _, held := range in.Connection.Grants(user) {
		if in.covers(held, role) {
			roads = append(roads, fmt.Sprintf("role %q", held))
		}
	}
	return roads
}

func (in Input) inheritedRoads(user backend.User, role string) []string {
	var roads []string
	for _, inherited := range user.Inherited {
		if in.covers(inherited.Role, role) {
			roads = append(roads, fmt.Sprintf("role %q from %s", inherited.Role, inherited.Source))
		}
	}
	return roads
}

// covers reports whether one role gives all that another does.
func (in Input) covers(wider, role string) bool {
	a, knownA := in.Backend.Role(wider)
	b, knownB := in.Backend.Role(role)
	return wider == role || knownA && knownB && !a.PermissionsUnknown && !b.PermissionsUnknown &&
		len(Without(in.Connection.Effective(b.Permissions), in.Connection.Effective(a.Permissions))) == 0
}
