package controller

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// endWithin is how long access may outlast its end while nothing is wrong: a listing to see a
	// blocked user's new role, a late watch, and a successor's chance to take over.
	endWithin = interval + 5*time.Second
	// recoverWithin is how long it may outlast a fault: a backoff, and the wait for a write that may still land.
	recoverWithin = 3 * interval
)

// deadlines times the access that has to end.
type deadlines struct {
	endWithin time.Duration
	dueSince  map[fact]time.Time
}

// checkAccessEnds: a deletion, an expiry or a block takes effect within a bound once the backend answers.
func (w *world) checkAccessEnds() {
	before := w.dueSince
	w.dueSince = map[fact]time.Time{}
	for _, person := range slices.DeleteFunc(slices.Clone(w.people), w.hasSSO) {
		for _, role := range w.rolesBeyond(w.users[person].Roles, nil) {
			grant, cause := fact{person, role}, "its binding ended"
			if slices.ContainsFunc(w.blockedOn(person), w.canWrite) {
				cause = "a block"
			} else if !w.granted[grant] || w.anyBinding(func(b *v1.UserRoleBinding) bool { return w.keeps(b, grant) }) {
				continue
			}
			since := before[grant]
			track(&since, true)
			w.dueSince[grant] = since
			if time.Since(since) > w.endWithin && w.held.trueFor(grant) > w.endWithin && w.calmFor(recoverWithin) {
				w.violatef("access did not end in time: %s still holds %s after %s at %s", person, role, cause, since.Format("04:05"))
			}
		}
	}
}

// keeps reports whether the binding is a reason for the grant to go on.
func (w *world) keeps(binding *v1.UserRoleBinding, grant fact) bool {
	if isInForce(binding) && personOf(binding) == grant.subject && !w.isOverextended(binding) {
		// After a change of roleRef the earlier role stays until the new one can be granted.
		return grantOf(binding) == grant && w.isAllowed(binding) && !w.surelyBreaksRule(binding) || slices.Contains(w.claimedGrants(binding), grant)
	}
	if !w.answersFor(binding, grant) {
		return false
	}
	return !w.canWrite(connectionName(binding)) || w.mayKeepForScopes(binding) || w.isDelayed(binding) ||
		!w.surelyRanOut(binding) && (w.isPaused(binding) || !w.recordOf(binding).heldSince.IsZero())
}

// mayHaveRunOut reports whether an expiresAt has passed that was applied before its time. An earlier
// one counts until the operator has taken in the extension.
func (w *world) mayHaveRunOut(binding *v1.UserRoleBinding) bool {
	deadline, claimed := w.recordOf(binding).deadline, binding.Status.Claim.ExpiresAt
	return !deadline.IsZero() && !time.Now().Before(deadline) || binding.CreationTimestamp.Before(claimed) && !time.Now().Before(claimed.Time)
}

// surelyRanOut also requires that the operator saw that date in time, and that it still stands.
func (w *world) surelyRanOut(binding *v1.UserRoleBinding) bool {
	return isPastExpiry(binding) && binding.Spec.ExpiresAt.Time.Equal(w.recordOf(binding).syncedUntil) && w.claimedPerson(binding) == personOf(binding)
}

// checkRelease: no finalizer leaves while its access is live, unless another object answers for it.
func (w *world) checkRelease(object plan.Object) {
	deletedAt := w.changedAt[object.GetUID()]
	if isParent(object) {
		w.checkParentRelease(object)
	}
	if w.isObserved(object) {
		return
	}
	switch o := object.(type) {
	case *v1.UserRoleBinding:
		w.checkWithdrawn(o, "went", w.recordOf(o).overSince)
	case *v1.OrgRole:
		name := o.Spec.RoleName
		role, exists := w.roles[name]
		remade := slices.Contains(role.Permissions, w.vendor.excess)
		if exists && !remade && o.Status.Claim.State == v1.ClaimHeld && !w.edited(name, deletedAt) && !w.namedByAnother(o) {
			w.violatef("%s went while role %s exists", plan.KeyOf(o), name)
		}
	case *v1.OrgUser:
		if deletesAccount(o) && o.Status.Claim.State == v1.ClaimHeld && w.users[personOf(o)].ID == o.Status.UserID && !w.namedByAnother(o) {
			w.violatef("%s went while the account of %s exists", plan.KeyOf(o), personOf(o))
		}
	}
}

// checkWithdrawn judges a binding that lets go of its claim, having been over since the given time.
func (w *world) checkWithdrawn(binding *v1.UserRoleBinding, how string, over time.Time) {
	w.checkScopesEnded(binding, how, over)
	lately := time.Now().Add(-inFlight)
	for _, grant := range w.claimedGrants(binding) {
		// A stale read can hide a hand edit, of which the operator has no other way to know.
		unwanted := w.held.now[grant] && !w.edited(grant.subject, w.oldestShownSince(over)) && !w.desired.since(grant, lately)
		named := w.anyBinding(func(b *v1.UserRoleBinding) bool { return b.UID != binding.UID && grantOf(b) == grant && w.isAllowed(b) })
		answered := w.anyBinding(func(b *v1.UserRoleBinding) bool { return b.UID != binding.UID && w.answersFor(b, grant) })
		if (unwanted || w.granted[grant] && !named) && !answered && !w.abandoned.since(grant, lately) {
			w.violatef("%s %s while %s holds %s", plan.KeyOf(binding), how, grant.subject, grant.value)
		}
	}
}

// namedByAnother reports whether another object is about the same role or account.
func (w *world) namedByAnother(but plan.Object) bool {
	subject := func(object plan.Object) string {
		if role, is := object.(*v1.OrgRole); is {
			return role.Spec.RoleName
		}
		return personOf(object)
	}
	for key, other := range w.objects {
		if key.Kind == plan.KeyOf(but).Kind && other.GetUID() != but.GetUID() && subject(other) == subject(but) {
			return true
		}
	}
	return false
}
