package plan

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// endingScopes is what becomes of a user's scopes when a binding ends.
type endingScopes struct {
	toRemove []string
	// keeper is another binding that sets the user's scopes, or nil.
	keeper *grantCase
	// awaitsKeeper says that the keeper takes some over, and has yet to save its claim.
	awaitsKeeper bool
}

func (in Input) endingScopes(c grantCase, others competitors) (ending endingScopes) {
	if !in.can(backend.Scopes) {
		return ending
	}
	// Scopes that are kept for a role which the user will not get would apply to the base role.
	inPlace := slices.ContainsFunc(others.active, func(other grantCase) bool { return other.inSync })
	if owner := in.scopeOwner(scopeWinnersOf(others.active)); owner != nil && !c.blocked() && (inPlace || owner.canGrant()) &&
		(owner.managesScopes || !in.otherConnectionDown(*owner)) {
		ending.keeper = owner
	}
	own := keepIf(c.user.Scopes, c.claimedScopes.has)
	if c.managesScopes {
		own = in.withinCeiling(c, c.user.Scopes)
	}
	ending.toRemove = keepIf(own, func(scope string) bool { return ending.keeper == nil || ending.keeper.wantedScopes.lacks(scope) })
	ending.awaitsKeeper = len(ending.toRemove) < len(own) && !ending.keeper.managesScopes
	return ending
}

// removeScopesFor decides on scopes that the user is to lose because the binding ends.
func (in Input) removeScopesFor(c grantCase, scopes []string, status *v1.UserRoleBindingStatus) (decision Decision) {
	if c.withdrawalPaused(in.Connection) {
		decision = in.requiringScopes(noWrite(v1.ReasonNotRevoked, "%s, and writes are paused", stillHoldsScopes(c.user, scopes)), c.user)
	} else {
		decision = in.removeScope(c.user, scopes, PriorityRevocation)
	}
	if decision = in.throughBrake(c, decision, decision.Step != nil, stillHoldsScopes(c.user, scopes), status); decision.Step == nil {
		return in.requiringScopes(decision, c.user)
	}
	return decision
}

// revokeUnlessWider decides on a role that allows less in the user's zones than the base role, which a
// revocation leaves them with.
func (in Input) revokeUnlessWider(c grantCase, role string, status *v1.UserRoleBindingStatus) (decision Decision) {
	base := in.Connection.Traits.BaseRole
	switch failure := in.Backend.ScopeFailure(); {
	case len(in.zonesOf(c.user.Scopes)) > 0:
		decision = noWrite(v1.ReasonNotRevoked,
			"%s, because revoking it leaves role %q, which would allow them more in %s; remove those by hand, or block the user",
			stillHolds(c.user, role), base, in.describeScopesFor(c, c.user.Scopes))
	case failure != nil && in.revokingOnlyWidens(role):
		decision = noWrite(v1.ReasonNotRevoked, "%s, because revoking it leaves role %q, which would allow them more in any zone they have: %s",
			stillHolds(c.user, role), base, failure.Message)
	default:
		decision = in.revokeFor(c, role, nil, status)
	}
	return in.requiringScopes(decision, c.user)
}

// responsibleForScopes reports whether a binding that ends has to look at the user's scopes: it has set
// them, or it is the last to give the user a role.
func (in Input) responsibleForScopes(c grantCase, others competitors) bool {
	return in.can(backend.Scopes) && (c.managesScopes || len(c.claimedScopes) > 0 || c.claim != "" && len(others.active) == 0 && !c.blocked())
}

// scopesNotEnded returns a refusal if a binding with nothing left to remove cannot be done with yet.
func (in Input) scopesNotEnded(c grantCase, others competitors, status *v1.UserRoleBindingStatus) (Decision, bool) {
	base, revoked, failure := in.Connection.Traits.BaseRole, status.PreviousRole, in.Backend.ScopeFailure()
	_, known := in.Backend.Role(revoked)
	// The role is revoked although the base role is wider at an expiry, or if the sweep before that failed.
	widened := !c.blocked() && len(others.active) == 0 && c.user.Holds(base) &&
		known && slices.Contains(c.claimedRoles, revoked) && in.widensInScopes(revoked, base)
	switch {
	case failure != nil && (c.managesScopes || len(c.claimedScopes) > 0 || widened):
		return scopesUnknown(v1.ReasonNotRevoked, c.user, failure), true
	case widened && len(in.zonesOf(c.user.Scopes)) > 0:
		return noWrite(v1.ReasonNotRevoked, "%q now holds role %q, which allows them more than role %q did in %s; remove those by hand, or block the user",
			c.user.Label(), base, revoked, in.describeScopesFor(c, c.user.Scopes)), true
	default:
		return Decision{}, false
	}
}

// scopesLeft is the warning about the scopes that no binding is responsible for once this one has gone, or "".
func (in Input) scopesLeft(c grantCase, others competitors) string {
	switch failure := in.Backend.ScopeFailure(); {
	case !in.can(backend.Scopes), c.blocked(), in.scopeOwner(scopeWinnersOf(others.active)) != nil:
		return ""
	case len(c.user.Scopes) > 0:
		return fmt.Sprintf("%q keeps %s with %s; remove those by hand, or block the user",
			c.user.Label(), in.describeScopesFor(c, c.user.Scopes), describeRoles(c.user.Roles))
	case failure != nil:
		return scopesUnknown("", c.user, failure).Message
	default:
		return ""
	}
}

// removingScopes reports whether an ending binding has yet to take one of its scopes from the user.
func removingScopes(binding *v1.UserRoleBinding, user backend.User) bool {
	policy := PolicyOf(binding)
	return (!policy.Deleted || !policy.Orphan) && slices.ContainsFunc(user.Scopes, scopeSetOf(binding.Status.Claim.Scopes).has)
}

// waitingForScopesToEnd decides on a grant that would apply in the scopes of a binding which is ending.
func waitingForScopesToEnd(c grantCase, ending *v1.UserRoleBinding) Decision {
	reason := v1.ReasonProgressing
	if theirs := ReadyOf(ending); theirs.NotReady() && theirs.Reason != v1.ReasonProgressing {
		reason = v1.ReasonConflict
	}
	return noWrite(reason, "%q gets role %q once %s has removed its scopes; see its status", c.user.Label(), c.role.name, nameOf(ending))
}
