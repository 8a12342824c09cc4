package plan

import (
	"cmp"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// withdraw takes a binding's access away, and drops its claim once a direct read shows the access gone.
func (in Input) withdraw(c grantCase, status *v1.UserRoleBindingStatus) Decision {
	c.user = in.withRolesPossiblyHeld(c.user, c.claimedRoles)
	if status.User == "" {
		// The account is now outside the tenant's ceiling, so messages use only the name that the
		// binding gave.
		c.user.Alias = Key(status.Claim.Selector).Value()
	}
	others := in.successors(in.competitorsOf(c))
	toRevoke, successor := in.rolesToRevoke(c, others)
	toRevoke = append(toRevoke, keepIf(c.claimedRoles, func(role string) bool { return in.mustRevokeUnseen(c, others, status.Claim, role) })...)
	scopes := in.endingScopes(c, others)
	if len(toRevoke)+len(scopes.toRemove) > 0 {
		if decision, waits := in.awaitGroups(c, toRevoke); waits {
			return decision
		}
	}

	next := in.Connection.Traits.BaseRole
	if successor != nil {
		next = successor.role.name
	}
	widens := len(toRevoke) > 0 && c.user.Holds(toRevoke[0]) && !c.blocked() && in.widensInScopes(toRevoke[0], next)
	// An expiry that takes something away waits neither for a sweep nor for a scope that cannot be removed.
	mayWait := widens && (!c.phase.PastExpiry() || successor == nil && in.revokingOnlyWidens(toRevoke[0]))

	var decision Decision
	switch delayEnd := in.withdrawalDelayedUntil(c, others, successor); {
	case len(toRevoke) > 0 && !delayEnd.IsZero():
		decision = delayed(stillHolds(c.user, toRevoke[0]), delayEnd)
	case len(scopes.toRemove) > 0 && scopes.keeper == nil && !delayEnd.IsZero():
		decision = delayed(stillHoldsScopes(c.user, scopes.toRemove), delayEnd)
	case mayWait && len(scopes.toRemove) > 0:
		decision = in.requiringScopes(in.removeScopesFor(c, scopes.toRemove, status), c.user)
	case mayWait && successor == nil:
		decision = in.revokeUnlessWider(c, toRevoke[0], status)
	case len(scopes.toRemove) > 0 && (len(toRevoke) == 0 || widens && !in.ScopeWriteFailed):
		decision = in.removeScopesFor(c, scopes.toRemove, status)
	case len(toRevoke) > 0:
		decision = withOrphanHint(c, in.revokeFor(c, toRevoke[0], successor, status))
	case successor != nil || scopes.awaitsKeeper:
		decision = in.waitingFor(*cmp.Or(successor, scopes.keeper))
		// Nothing announces that the successor's connection has failed meanwhile.
		decision.RecheckAt = in.Now.Add(successorRecheck)
	default:
		decision = in.finishWithdrawal(c, others, status)
	}
	decision.RecheckAt = earliest(decision.RecheckAt, others.nextExpiry)
	return decision
}

const successorRecheck = 5 * time.Second

// mustRevokeUnseen leaves alone a role that another binding wants, and a user whose one role another
// binding is responsible for.
func (in Input) mustRevokeUnseen(c grantCase, others competitors, claim v1.GrantClaim, role string) bool {
	if c.user.Holds(role) || !in.sentButUnseen(claim, role) || c.cannotGrant.Reason == v1.ReasonProtected || c.user.SSO.Role {
		return false
	}
	return !slices.ContainsFunc(others.active, func(other grantCase) bool {
		return slices.Contains(other.claimedRoles, role) || !in.can(backend.SeveralRoles) && other.inSync && other.claim != ""
	})
}

// rolesToRevoke returns the roles that the user is to lose. If there are any, successor can replace
// them in one write. Otherwise successor is a binding that keeps the role and has yet to save its claim.
func (in Input) rolesToRevoke(c grantCase, others competitors) (roles []string, successor *grantCase) {
	held := in.Connection.Grants(c.user)
	roles = keepIf(held, func(role string) bool { return slices.Contains(c.claimedRoles, role) })

	if in.can(backend.SeveralRoles) {
		roles = keepIf(roles, func(role string) bool {
			keeper, wanted := others.wantingRole(role)
			if wanted && !others.claimed(role) {
				successor = &keeper
			}
			return !wanted
		})
		if len(roles) > 0 {
			return roles, nil
		}
		return nil, successor
	}

	// A binding that was entitled to set the user's only role revokes whatever the user holds now. An
	// expired or disallowed binding revokes only the role that it claimed.
	if c.user.SSO.Role {
		roles = in.keptBySSO(c)
	} else if !c.phase.PastExpiry() && c.allowed() && in.can(backend.GrantRoles) {
		roles = held
	}
	switch successor = in.winner(winnersOf(others.active)); {
	case successor == nil || len(roles) == 0 || c.blocked():
		return roles, nil
	case successor.inSync && successor.claim != "":
		return nil, nil
	case successor.priority() > c.priority() && successor.holdsClaimedRole() && !c.holdsClaimedRole():
		// The user's role is the earlier one of a binding that overrides this one.
		return nil, nil
	case successor.inSync:
		return nil, successor
	case in.willGrant(*successor) && !in.SuccessorOverdue:
		return roles, successor
	default:
		return roles, nil
	}
}

// revokeFor decides on a role that the user is to lose. The brake is asked also if a successor will
// make the write.
func (in Input) revokeFor(c grantCase, role string, successor *grantCase, status *v1.UserRoleBindingStatus) (decision Decision) {
	switch {
	case c.withdrawalPaused(in.Connection):
		decision = noWrite(v1.ReasonNotRevoked, "%s, and writes are paused", stillHolds(c.user, role))
	case c.user.Holds(role):
		decision = in.revoke(c.user, role)
	default:
		decision = in.revokeUnseen(c.user, role)
	}
	possible := decision.Step != nil
	if successor != nil {
		decision = in.waitingFor(*successor)
		decision.AwaitsSuccessor = true
	}
	possible = possible || status.Claim.Revocation == v1.RevocationHeld && successor != nil
	if decision = in.throughBrake(c, decision, possible, stillHolds(c.user, role), status); decision.Step != nil {
		status.PreviousRole = role
	}
	return decision
}

// withdrawalPaused is false for an expiry while only the binding is paused.
func (c grantCase) withdrawalPaused(connection *Connection) bool {
	return connection.Paused() || c.policy.Paused && !c.phase.PastExpiry()
}

// throughBrake has the brake count a loss of access, if the loss is possible and of a kind that the brake counts.
func (in Input) throughBrake(c grantCase, decision Decision, possible bool, remains string, status *v1.UserRoleBindingStatus) Decision {
	switch claim := &status.Claim; {
	case !endsByChange(c.binding, c.phase, in.Now) || c.blocked():
		claim.Revocation, claim.HeldUnder = "", ""
	case possible:
		loss := Loss{UserID: c.user.ID, remains: remains}
		decision = in.Connection.passBrake(decision, loss, brakeAnswer{&claim.Revocation, &claim.HeldUnder})
		if claim.ExpiresAt != nil && claim.ExpiresAt.After(in.Now) {
			// The brake does not hold a grant past the time at which it would have run out.
			decision.RecheckAt = claim.ExpiresAt.Time
		}
	}
	return decision
}

// finishWithdrawal decides on a binding that has no role or scope left to take away.
func (in Input) finishWithdrawal(c grantCase, others competitors, status *v1.UserRoleBindingStatus) Decision {
	// A listing can be older than it seems, so only a direct read is proof.
	requiredRead := AccessTarget(c.user.ID)
	unclaimedScopes := keepIf(c.claimedScopes, func(scope string) bool {
		return !slices.ContainsFunc(others.active, func(other grantCase) bool { return other.claimedScopes.has(scope) })
	})
	// A competitor that claims the role deals with its late grant, so this binding need not wait for it.
	in.LateGrants = slices.DeleteFunc(slices.Clone(in.LateGrants), func(late SentGrant) bool {
		return slices.ContainsFunc(others.active, func(other grantCase) bool { return slices.Contains(other.claimedRoles, late.Name) })
	})
	if settleAt := earliest(in.scopesSettleAt(unclaimedScopes),
		in.grantsSettleAt(keepIf(c.claimedRoles, func(role string) bool { return !others.claimed(role) })...)); !settleAt.IsZero() {
		decision := noWrite(v1.ReasonProgressing, "waiting a few seconds, in case a recent grant to %q has yet to show", c.user.Label())
		decision.RereadAt = settleAt
		return decision
	}
	for _, role := range c.claimedRoles {
		if !in.can(backend.SeveralRoles) || others.claimed(role) {
			continue
		}
		if sources := in.inheritedSources(c.user, role); len(sources) > 0 {
			decision := noWrite(v1.ReasonNotRevoked, "%q keeps the access of role %q through %s; remove that by hand",
				c.user.Label(), role, strings.Join(sources, " and ")).requiring(requiredRead)
			decision.RereadEvery = 1
			return decision
		}
	}

	if !in.responsibleForScopes(c, others) {
		return dropClaim(c, status).requiring(requiredRead)
	}
	decision, refused := in.scopesNotEnded(c, others, status)
	if !refused {
		decision = dropClaim(c, status)
		decision.AccessRemains = in.scopesLeft(c, others)
	}
	return in.requiringScopes(decision.requiring(requiredRead), c.user)
}

func dropClaim(c grantCase, status *v1.UserRoleBindingStatus) Decision {
	if c.policy.Deleted {
		return release()
	}
	status.Claim = v1.GrantClaim{}
	if c.phase.PastExpiry() && !c.binding.Status.Claim.ExtensionRefused {
		// An expired binding is never updated again, so status.role would go stale.
		status.Role = ""
		return Decision{Condition: expiredCondition(c.binding)}
	}
	*status = v1.UserRoleBindingStatus{Progress: status.Progress}
	return noWrite(v1.ReasonProgressing, "the earlier grant has ended; looking at the spec again")
}
