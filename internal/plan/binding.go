package plan

import (
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// maxShownRoles bounds the role fields of a binding's status.
const maxShownRoles = 1024

// Binding decides on a UserRoleBinding and returns its status, apart from the conditions.
func (in Input) Binding(binding *v1.UserRoleBinding) (Decision, v1.UserRoleBindingStatus) {
	status := v1.UserRoleBindingStatus{Progress: binding.Status.Progress, PreviousRole: binding.Status.PreviousRole}
	policy := in.policy(binding)
	if decision, decided := in.deleteWithoutClaim(policy); decided {
		return decision, binding.Status
	}

	var decision Decision
	if in.claims(binding) && !policy.Observe {
		if refused := in.refusesExtension(binding); refused != binding.Status.Claim.ExtensionRefused {
			// The binding's phase depends on this, for its competitors too, so it is saved first.
			status, decision = binding.Status, noWrite(v1.ReasonProgressing, "checking spec.expiresAt against the connection's grantRules")
			status.Claim.ExtensionRefused = refused
			return decision, status
		}
		decision = in.claimedBinding(binding, &status)
	} else {
		decision = in.unclaimedBinding(binding, &status)
	}
	if !policy.Deleted {
		decision.DependencyFingerprint = in.RoleNameOf(binding)
	}
	if decision.Reason == v1.ReasonExpired {
		status.ExpiredAt = storedTime(binding.Spec.ExpiresAt)
	}
	if status.Claim.Organization == "" {
		status.UnextendedGrant = in.unextendedGrant(binding)
	} else if Key(status.Claim.Selector) == SelectorKey(binding.Spec.User) {
		// The grant on an earlier account keeps its own date.
		status.Claim.ExpiresAt = knownExpiry(binding, PhaseOf(binding, in.Now))
	}
	return decision, status
}

// claimedBinding decides on a binding that has a claim on an account.
func (in Input) claimedBinding(binding *v1.UserRoleBinding, status *v1.UserRoleBindingStatus) Decision {
	id, deleted := binding.Status.UserID, PolicyOf(binding).Deleted
	user, exists := in.user(id)
	if !exists {
		if deleted {
			return release(AccessTarget(id))
		}
		return noWrite(v1.ReasonProgressing, "the account is gone; looking for spec.user again").requiring(AccessTarget(id))
	}

	c := in.grantCase(binding, user)
	in.showUser(c, status)
	status.UserID, status.Claim = id, binding.Status.Claim
	status.Claim.UnconfirmedRoles = keepIf(status.Claim.UnconfirmedRoles, func(role string) bool { return !user.Holds(role) })
	switch {
	case c.phase == BindingMoving && in.arriving(quietBeforeRevoking) && len(in.accountObjects(user)) > 0:
		// The OrgUser may be about to get the same new name, and then the binding stays.
		return in.awaitArrivals(quietBeforeRevoking)
	case c.phase == BindingMoving:
		// Revoke from the old account only after a fresh listing confirms that spec.user means someone
		// else.
		return in.withdraw(c, status).requiring(Listing)
	case c.phase != BindingActive:
		return in.withdraw(c, status)
	}

	// An edit that ended the grant has been undone, if there was one.
	status.Claim.Revocation, status.Claim.HeldUnder = "", ""
	if selector := SelectorKey(binding.Spec.User); Key(status.Claim.Selector) != selector {
		if found, _ := in.matchingUsers(binding); len(found) > 1 {
			return Decision{Condition: ambiguous(selector)}
		} else if len(found) == 1 && found[0].ID == id {
			status.Claim.Selector = string(selector)
		}
	}
	return in.keepGrant(c, status)
}

// unclaimedBinding decides on a binding that has yet to find its account, or only observes.
func (in Input) unclaimedBinding(binding *v1.UserRoleBinding, status *v1.UserRoleBindingStatus) Decision {
	if ended, is := FinalCondition(binding, in.Now); is {
		*status = binding.Status
		return Decision{Condition: ended}
	}
	found, passedOver := in.matchingUsers(binding)
	if PhaseOf(binding, in.Now) == BindingScheduled {
		return in.scheduledBinding(binding, found, passedOver, status)
	}
	if len(found) != 1 {
		return in.noSingleUser(binding, len(found), passedOver)
	}

	c := in.grantCase(binding, found[0])
	if c.phase.PastExpiry() {
		c = in.grantCase(binding, in.withRolesPossiblyHeld(c.user, []string{c.role.name}))
	}
	in.showUser(c, status)
	switch {
	case c.policy.Observe:
		return in.observeGrant(c, status)
	case !c.phase.PastExpiry():
		if decision, waits := in.awaitRestOfApply(c); waits {
			return decision
		}
		// The binding stays with the account that it picks, so pick from a listing newer than the spec.
		return in.keepGrant(c, status).requiring(Listing)
	case c.allowed() && c.inSync:
		// The user holds the role but there is no claim, as after a restore from backup. Claim the grant
		// in order to revoke it, with the scopes that the spec names and no others.
		claimed := *status
		c.claimedRoles, c.claimedScopes, claimed.Claim.Scopes = []string{c.role.name}, c.wantedScopes, c.wantedScopes
		in.claimGrant(c, &claimed, c.claimedRoles)
		decision := in.withdraw(c, &claimed)
		if quiet := in.quietBeforeRevokingUnclaimed(c); decision.Reason != v1.ReasonExpired && in.arriving(quiet) {
			return in.awaitArrivals(quiet)
		}
		*status = claimed
		return decision
	case c.allowed() && in.mayHoldExpiredGrant(c):
		return Decision{Condition: c.role.problem}
	default:
		return Decision{Condition: expiredCondition(binding)}.requiring(AccessTarget(c.user.ID))
	}
}

// mayHoldExpiredGrant reports whether the user has a grant that may turn out to be the expired
// binding's, once its OrgRole is ready.
func (in Input) mayHoldExpiredGrant(c grantCase) bool {
	return c.role.problem.Reason == v1.ReasonRoleNotReady && slices.ContainsFunc(in.Connection.Grants(c.user), func(role string) bool {
		return (c.role.name == "" || c.role.name == role) && len(in.BindingsNaming(c.user, role)) == 0
	})
}

func (in Input) noSingleUser(binding *v1.UserRoleBinding, found int, passedOver string) Decision {
	if errs := bindingErrors(in.Connection, binding); len(errs) > 0 {
		return Decision{Condition: errs.Condition()}
	}
	selector := SelectorKey(binding.Spec.User)
	var refusal Condition
	switch blocker := in.blockedBy(namedBy(binding.Spec.User)); {
	case found > 1:
		refusal = ambiguous(selector)
	case blocker != "":
		refusal = condition(v1.ReasonBlocked, "the user with %s is %s and gets no role; %s, or lift the block", selector.Describe(), blocker, howToRemove(binding))
	case passedOver != "":
		refusal = condition(v1.ReasonUserNotFound, "the account with %s does not count, because %s", selector.Describe(), passedOver)
	case in.skipsMissingUsers(binding):
		refusal = condition(v1.ReasonSkipped, "the organization has no account with %s%s; missingUsers is Skip, and the role is granted if one is made",
			selector.Describe(), in.suggestUser(binding, binding.Spec.User))
	default:
		refusal = condition(v1.ReasonUserNotFound, "the organization has no account with %s%s; check the spelling, or create the account",
			selector.Describe(), in.suggestUser(binding, binding.Spec.User))
	}
	// The binding may have granted on an earlier cluster, so it has not ended while a candidate holds its role.
	role := in.RoleNameOf(binding)
	ended := PhaseOf(binding, in.Now).PastExpiry() && !slices.ContainsFunc(in.Backend.Users(selector), func(user backend.User) bool {
		return slices.Contains(in.Connection.Grants(user), role) && len(in.BindingsNaming(user, role)) == 0
	})
	if ended {
		refusal = expiredCondition(binding)
	}
	// A tenant gets the same answer for a missing user as for a user outside its ceiling, so that it
	// cannot find out who exists.
	if in.Connection.Shared() && (!ended || in.policy(binding).Observe) {
		entries := in.ceilings(binding)
		if len(entries) == 0 {
			refusal = notATenant(in.Connection, binding.Namespace)
		} else if !slices.ContainsFunc(entries, func(entry ceiling) bool { return entry.admitsAllMatching(binding.Spec.User) }) {
			refusal = userUnknownToTenant()
		}
	}
	return Decision{Condition: refusal}.requiring(Listing)
}

// namedBy is a user of whom only that one name is known.
func namedBy(selector v1.UserSelector) backend.User {
	return backend.User{ID: selector.ID, Profile: backend.Profile{Username: selector.Username, Email: selector.Email}}
}

func ambiguous(selector Key) Condition {
	return condition(v1.ReasonConflict, "several accounts have %s, so none is chosen; name the user another way", selector.Describe())
}

// showUser puts the account into status, unless the account is outside a tenant's ceiling.
func (in Input) showUser(c grantCase, status *v1.UserRoleBindingStatus) {
	if !in.Connection.Shared() || in.ceilings(c.binding).admit(c.user.Profile) {
		status.User, status.UserID, status.Role = c.user.Label(), c.user.ID, joinRoles(c.user.Roles)
	}
}

func joinRoles(roles []string) string { return Clip(strings.Join(roles, ","), maxShownRoles) }

func (in Input) claimGrant(c grantCase, status *v1.UserRoleBindingStatus, roles []string) {
	status.UserID, status.Claim.Organization, status.Claim.Roles = c.user.ID, in.Connection.ClaimOrganization(), roles
	claimed := func(role string) bool { return slices.Contains(roles, role) }
	status.Claim.UnconfirmedRoles = keepIf(status.Claim.UnconfirmedRoles, claimed)
	status.Claim.TemporaryRoles = keepIf(status.Claim.TemporaryRoles, func(role string) bool { return c.temporary() && claimed(role) })
	if status.Claim.Selector == "" {
		status.Claim.Selector, status.Claim.NotBefore = string(SelectorKey(c.binding.Spec.User)), storedTime(c.binding.Spec.NotBefore)
	}
}

func (in Input) observeGrant(c grantCase, status *v1.UserRoleBindingStatus) Decision {
	who, holds := c.user.Label(), describeRoles(c.user.Roles)
	var decision Decision
	switch {
	case !c.allowed():
		return Decision{Condition: c.notAllowed}
	case c.role.name == "":
		return Decision{Condition: c.role.problem}
	case c.phase.PastExpiry() && c.user.Holds(c.role.name):
		decision = noWrite(v1.ReasonDrifted, "the binding has expired but is only observed, and %q still holds %s", who, holds)
	case c.phase.PastExpiry():
		decision.Condition = expiredCondition(c.binding)
	case c.blocked():
		decision.Condition = c.cannotGrant
	case c.user.Holds(c.role.name) && !c.role.asSpecified():
		decision.Condition = notAsSpecified(c)
	case c.user.Holds(c.role.name):
		decision = noWrite(v1.ReasonObserved, "%q holds role %q; the grant is only observed", who, c.role.name)
		decision = in.keepScopes(c, competitors{}, status, func() Decision { return decision })
	default:
		decision = noWrite(v1.ReasonDrifted, "%q holds %s, not %q; the grant is only observed", who, holds, c.role.name)
	}
	return decision.requiring(in.grantsTarget(c.user))
}

// grantsTarget is the read that shows a user's direct grants for certain. Where roles can be
// inherited, a listing may not tell direct grants from inherited roles.
func (in Input) grantsTarget(user backend.User) Target {
	if in.can(backend.SeveralRoles) {
		return AccessTarget(user.ID)
	}
	return UserTarget(user.ID)
}
