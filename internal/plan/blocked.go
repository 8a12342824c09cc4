package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// RevokeBlocked decides on one blocked account. The condition is Ready once the account holds no role and no
// scope. The role goes first, because finding the scopes takes a sweep, unless that would only widen access.
func (in Input) RevokeBlocked(userID string) Decision {
	user, exists := in.user(userID)
	if !exists {
		return noWrite(v1.ReasonSynced, "the account is gone").requiring(AccessTarget(userID))
	}
	if !in.blocks(in.Connection, user) {
		return noWrite(v1.ReasonProgressing, "the account is not blocked until status remembers it")
	}
	user = in.withRolesPossiblyHeld(user, nil)
	held := slices.Concat(in.Connection.Grants(user), user.ManagerRoles)
	switch {
	case len(held) == 0 && !user.Owner:
		return in.blockedWithoutGrants(user)
	case user.Owner:
		refusal, _ := in.protection(user)
		return Decision{Condition: refusal}
	case in.Connection.Observing():
		return rereadIfManager(user, noWrite(v1.ReasonNotRevoked, "%s, and the connection only observes", stillHolds(user, held[0])))
	case in.Connection.Paused():
		return rereadIfManager(user, noWrite(v1.ReasonNotRevoked, "%s, and writes are paused", stillHolds(user, held[0])))
	case in.revokingOnlyWidens(held[0]) && (len(user.Scopes) > 0 || in.Backend.ScopeFailure() != nil):
		return in.removeBlockedScopes(user)
	case in.revokingOnlyWidens(held[0]):
		return in.requiringScopes(in.revoke(user, held[0]), user)
	default:
		return rereadIfManager(user, in.revoke(user, held[0]))
	}
}

// OtherBlockedParts returns the roles and scopes that a blocked user holds, other than the step's.
func (in Input) OtherBlockedParts(step *Step) []string {
	user, _ := in.user(step.User.ID)
	return keepIf(slices.Concat(in.Connection.Grants(user), user.ManagerRoles, user.Scopes),
		func(part string) bool { return part != step.Role.Name && part != step.Scope })
}

// RevokeBlockedPart decides on one role or scope of a blocked account. It writes only if RevokeBlocked would.
func (in Input) RevokeBlockedPart(userID, part string) Decision {
	switch user, _ := in.user(userID); {
	case in.RevokeBlocked(userID).Step == nil:
		return Decision{}
	case slices.Contains(user.Scopes, part):
		return in.removeScope(user, []string{part}, PriorityRevocation)
	case user.Holds(part) && !in.revokingOnlyWidens(part) || slices.Contains(user.ManagerRoles, part):
		return in.revoke(user, part)
	default:
		return Decision{}
	}
}

// NotCovered lists the ways in which a blocked person may keep access that no read shows.
func (in Input) NotCovered() []string {
	traits := in.Connection.Traits
	if traits.BaseRole == "" || in.ReachOf(traits.BaseRole) != ReachUnknown {
		return traits.NotCovered
	}
	return append(slices.Clone(traits.NotCovered), fmt.Sprintf("what role %q allows without a scope, which the credential may not read", traits.BaseRole))
}

// rereadIfManager reads a manager who gets no write again each interval, because no listing would show
// that someone has removed the role by hand.
func rereadIfManager(user backend.User, decision Decision) Decision {
	if decision.Step != nil || len(user.ManagerRoles) == 0 {
		return decision
	}
	decision.RereadEvery = 1
	return decision.requiring(AccessTarget(user.ID))
}

func (in Input) blockedWithoutGrants(user backend.User) Decision {
	if in.can(backend.Scopes) {
		return in.removeBlockedScopes(user)
	}
	decision := noWrite(v1.ReasonSynced, "%q holds no role", user.Label())
	if !in.can(backend.SeveralRoles) {
		return decision.requiring(AccessTarget(user.ID))
	}
	decision.RereadEvery = detailsRereadIntervals
	if sources := describeInherited(user.Inherited); len(sources) > 0 {
		decision = noWrite(v1.ReasonNotRevoked, "%q keeps %s; remove that by hand", user.Label(), strings.Join(sources, " and "))
		decision.RereadEvery = 1
	}
	return decision.requiring(AccessTarget(user.ID))
}

// removeBlockedScopes removes each scope as soon as any read has shown it.
func (in Input) removeBlockedScopes(user backend.User) (decision Decision) {
	switch failure := in.Backend.ScopeFailure(); {
	case len(user.Scopes) == 0 && failure == nil && in.HasAccess(user):
		decision = noWrite(v1.ReasonNotRevoked, "%q falls back to %s, which has been edited to give access without a scope; "+
			"take that out of the role, or delete the account", user.Label(), describeRoles(user.Roles))
	case len(user.Scopes) == 0 && failure == nil:
		decision = noWrite(v1.ReasonSynced, "%q holds no role and no scope", user.Label()).requiring(AccessTarget(user.ID))
	case len(user.Scopes) == 0:
		decision = scopesUnknown(v1.ReasonNotRevoked, user, failure)
	case in.Connection.Observing():
		decision = noWrite(v1.ReasonNotRevoked, "%s, and the connection only observes", stillHoldsScopes(user, user.Scopes))
	case in.Connection.Paused():
		decision = noWrite(v1.ReasonNotRevoked, "%s, and writes are paused", stillHoldsScopes(user, user.Scopes))
	default:
		return in.removeScope(user, user.Scopes, PriorityRevocation)
	}
	return in.requiringScopes(decision, user)
}
