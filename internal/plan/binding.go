package plan

import (
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// maxShownRoles bounds the role fields of a binding's status.
const maxShownRoles = 1024

// Binding decides on a UserRoleBinding and returns its status, conditions aside.
func (w World) Binding(binding *v1.UserRoleBinding) (Decision, v1.UserRoleBindingStatus) {
	status := v1.UserRoleBindingStatus{Progress: binding.Status.Progress, PreviousRole: binding.Status.PreviousRole}
	policy := w.policy(binding)
	if policy.Deleted {
		if decision, decided := w.deletedElsewhere(policy); decided {
			return decision, binding.Status
		}
	}

	var decision Decision
	if w.claims(binding) && !policy.Observe {
		decision = w.pinnedBinding(binding, &status)
	} else {
		decision = w.unpinnedBinding(binding, &status)
	}
	if !Expired(binding, w.Now) {
		decision.RecheckAt = earliest(decision.RecheckAt, Expiry(binding))
	}
	return decision, status
}

// pinnedBinding decides on a binding that has a claim on an account.
func (w World) pinnedBinding(binding *v1.UserRoleBinding, status *v1.UserRoleBindingStatus) Decision {
	id, deleted := binding.Status.UserID, PolicyOf(binding).Deleted
	user, exists := w.user(id)
	if !exists {
		if deleted {
			return release(accessTarget(id))
		}
		return report(v1.ReasonProgressing, "the account is gone; looking for spec.user again").restingOn(accessTarget(id))
	}

	c := w.grantCase(binding, user)
	w.showUser(c, status)
	status.UserID, status.Claim = id, binding.Status.Claim
	selector := SelectorKey(binding.Spec.User)
	found := w.Backend.Users(selector)
	switch {
	case Expired(binding, w.Now):
		return w.withdraw(c, endByExpiry, status)
	case deleted:
		return w.withdraw(c, endByDeletion, status)
	case !w.wants(binding, user):
		// What the new selector means must be certain before the old account loses anything.
		return w.withdraw(c, endByMove, status).restingOn(Listing)
	case Key(status.Claim.Selector) != selector && len(found) > 1:
		return Decision{Verdict: ambiguous(selector)}
	case len(found) > 0:
		status.Claim.Selector = string(selector)
	}
	return w.keepGrant(c, status)
}

// unpinnedBinding decides on a binding that has yet to find its account, or only observes.
func (w World) unpinnedBinding(binding *v1.UserRoleBinding, status *v1.UserRoleBindingStatus) Decision {
	if ended, is := Ended(binding, w.Now); is {
		*status = binding.Status
		return Decision{Verdict: ended}
	}
	selector := SelectorKey(binding.Spec.User)
	found := w.Backend.Users(selector)
	if len(found) != 1 {
		return w.noSingleUser(binding, len(found))
	}

	c := w.grantCase(binding, found[0])
	w.showUser(c, status)
	switch {
	case c.policy.Observe:
		return w.observeGrant(c)
	case !Expired(binding, w.Now):
		// The account is pinned for good, so it is not chosen from a listing older than the spec.
		return w.keepGrant(c, status).restingOn(Listing)
	case c.allowed() && c.matches:
		// The grant outlived the cluster that made it, and is still the binding's to end.
		c.own = []string{c.role.name}
		w.claimGrant(c, status, c.own)
		return w.withdraw(c, endByExpiry, status)
	case c.allowed() && w.mayBeLeftOver(c):
		return Decision{Verdict: c.role.problem}
	default:
		return Decision{Verdict: expiredVerdict(binding)}.restingOn(userTarget(c.user.ID))
	}
}

// mayBeLeftOver reports whether the user has a grant that may turn out to be the expired binding's,
// once its OrgRole is there.
func (w World) mayBeLeftOver(c grantCase) bool {
	return c.role.problem.Reason == v1.ReasonRoleNotReady && slices.ContainsFunc(w.Connection.Grants(c.user), func(role string) bool {
		return (c.role.name == "" || c.role.name == role) && len(w.BindingsNaming(c.user, role)) == 0
	})
}

func (w World) noSingleUser(binding *v1.UserRoleBinding, found int) Decision {
	if faults := bindingFaults(w.Connection, binding); len(faults) > 0 {
		return Decision{Verdict: faults.Verdict()}
	}
	selector := SelectorKey(binding.Spec.User)
	refusal := verdict(v1.ReasonUserNotFound, "the organization has no account with %s; check the spelling, or create the account",
		describeKey(selector))
	if found > 1 {
		refusal = ambiguous(selector)
	}
	over := Expired(binding, w.Now)
	if over {
		refusal = expiredVerdict(binding)
	}
	// A tenant gets the answer that it would get for an outsider who does exist.
	if w.Connection.Shared() && (!over || w.policy(binding).Observe) {
		entries := w.ceilings(binding)
		if len(entries) == 0 {
			refusal = notATenant(w.Connection, binding.Namespace)
		} else if !slices.ContainsFunc(entries, func(entry ceiling) bool { return entry.vouchesFor(binding.Spec.User) }) {
			refusal = outsiderUser()
		}
	}
	return Decision{Verdict: refusal}.restingOn(Listing)
}

func ambiguous(selector Key) Verdict {
	return verdict(v1.ReasonConflict, "several accounts have %s, so none is chosen; name the user another way", describeKey(selector))
}

func describeKey(key Key) string {
	field, value, _ := strings.Cut(string(key), ":")
	return field + " " + named([]string{value})
}

// showUser fills in status, unless the account is one that a tenant may not know of.
func (w World) showUser(c grantCase, status *v1.UserRoleBindingStatus) {
	if !w.Connection.Shared() || w.ceilings(c.binding).admit(c.user.Profile) {
		status.User, status.UserID, status.Role = c.user.Label(), c.user.ID, joinRoles(c.user.Roles)
	}
}

func joinRoles(roles []string) string { return Clip(strings.Join(roles, ","), maxShownRoles) }

func (w World) claimGrant(c grantCase, status *v1.UserRoleBindingStatus, roles []string) {
	status.UserID, status.Claim.Organization, status.Claim.Roles = c.user.ID, w.Connection.Scope(), roles
	if status.Claim.Selector == "" {
		status.Claim.Selector = string(SelectorKey(c.binding.Spec.User))
	}
}

func (w World) observeGrant(c grantCase) Decision {
	who, holds := c.user.Label(), holding(c.user.Roles)
	var decision Decision
	switch {
	case !c.allowed():
		return Decision{Verdict: c.notAllowed}
	case c.role.name == "":
		return Decision{Verdict: c.role.problem}
	case Expired(c.binding, w.Now) && c.user.Holds(c.role.name):
		decision = report(v1.ReasonDrifted, "the binding has expired but is only observed, and %q still holds %s", who, holds)
	case Expired(c.binding, w.Now):
		decision.Verdict = expiredVerdict(c.binding)
	case c.obstacle.Reason == v1.ReasonBlocked:
		decision.Verdict = c.obstacle
	case c.user.Holds(c.role.name):
		decision = report(v1.ReasonObserved, "%q holds role %q; the grant is only observed", who, c.role.name)
	default:
		decision = report(v1.ReasonDrifted, "%q holds %s, not %q; the grant is only observed", who, holds, c.role.name)
	}
	return decision.restingOn(w.grantsOf(c.user))
}

// grantsOf is what shows a user's own grants for certain. Where roles can be inherited, a listing
// may not tell those apart.
func (w World) grantsOf(user backend.User) Target {
	if w.can(backend.SeveralRoles) {
		return accessTarget(user.ID)
	}
	return userTarget(user.ID)
}
