package plan

import (
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// BindingPhase is where a binding is in its life.
type BindingPhase string

const (
	// BindingScheduled is before its notBefore. It has a grant to end only if an edit has moved that time.
	BindingScheduled BindingPhase = "Scheduled"
	// BindingActive wants its user to hold its role.
	BindingActive BindingPhase = "Active"
	// BindingMoving has a spec.user that no longer means the claimed account. Only the snapshot can
	// tell this phase from BindingActive, so PhaseOf never returns it.
	BindingMoving BindingPhase = "Moving"
	// BindingDeleting is being deleted before its expiry, if it has one.
	BindingDeleting BindingPhase = "Deleting"
	// BindingExpiring is past its expiresAt, and its grant may still be live. A binding that only
	// observes stays in this phase.
	BindingExpiring BindingPhase = "Expiring"
	// BindingExpired has seen its grant gone. It ignores the backend from then on, so that it does
	// not revoke the same role when someone later grants it by hand.
	BindingExpired BindingPhase = "Expired"
)

// PhaseOf is the one place that compares a binding's dates with the time.
func PhaseOf(binding *v1.UserRoleBinding, now time.Time) BindingPhase {
	policy, expiresAt := PolicyOf(binding), effectiveExpiry(binding)
	pastExpiry := expiresAt != nil && !now.Before(expiresAt.Time)
	switch {
	case pastExpiry && policy.ClaimOrganization == "" && !policy.Observe && expiryConfirmed(binding):
		return BindingExpired
	case pastExpiry:
		return BindingExpiring
	case policy.Deleted:
		return BindingDeleting
	case binding.Spec.NotBefore != nil && now.Before(binding.Spec.NotBefore.Time):
		return BindingScheduled
	default:
		return BindingActive
	}
}

// phaseFor is PhaseOf, but returns BindingMoving for an active binding that does not want this user.
func (in Input) phaseFor(binding *v1.UserRoleBinding, user backend.User) BindingPhase {
	phase := PhaseOf(binding, in.Now)
	if phase == BindingActive && !in.wants(binding, user) {
		return BindingMoving
	}
	return phase
}

// PastExpiry reports whether the binding's expiresAt has passed.
func (p BindingPhase) PastExpiry() bool { return p == BindingExpiring || p == BindingExpired }

// endsByChange reports whether a binding that is not active ends because objects changed, and not
// because its time ran out. That includes a binding that was first seen after its expiry.
func endsByChange(binding *v1.UserRoleBinding, phase BindingPhase, now time.Time) bool {
	known := knownExpiry(binding, phase)
	return phase == BindingDeleting || phase == BindingActive || known == nil || now.Before(known.Time)
}

// knownExpiry is the value for the claim's expiresAt: the last one that was seen before it passed.
func knownExpiry(binding *v1.UserRoleBinding, phase BindingPhase) *metav1.Time {
	if phase == BindingMoving || phase == BindingScheduled || binding.Status.Claim.ExtensionRefused {
		// The spec's date is not about the grant that is in place.
		return binding.Status.Claim.ExpiresAt
	}
	// The first release did not record it. A binding that is still Synced at this generation was
	// reconciled with this expiresAt before it passed.
	reason := ReadyOf(binding).Reason
	if !phase.PastExpiry() || reason == v1.ReasonSynced || reason == v1.ReasonOverridden {
		return storedTime(binding.Spec.ExpiresAt)
	}
	return binding.Status.Claim.ExpiresAt
}

// expiryConfirmed also accepts a status from the first release, which had no expiredAt and kept the
// same fact in Ready's reason. The next decision on such a binding fills in expiredAt.
func expiryConfirmed(binding *v1.UserRoleBinding) bool {
	ready := meta.FindStatusCondition(binding.Status.Conditions, v1.ConditionReady)
	return binding.Status.ExpiredAt != nil || ready != nil && ready.Reason == v1.ReasonExpired
}

// EndingAccess reports whether a deleted, expired or postponed object still has something to take away.
func EndingAccess(object ManagedObject, now time.Time) bool {
	policy := PolicyOf(object)
	binding, isBinding := object.(*v1.UserRoleBinding)
	return policy.ClaimOrganization != "" && (policy.Deleted || isBinding && PhaseOf(binding, now) != BindingActive)
}

// CurrentReady is ReadyOf, but zero for a binding that still says Scheduled after its start.
func CurrentReady(object Object, now time.Time) Condition {
	ready := ReadyOf(object)
	if binding, is := object.(*v1.UserRoleBinding); is && ready.Reason == v1.ReasonScheduled && PhaseOf(binding, now) != BindingScheduled {
		return Condition{}
	}
	return ready
}

// FinalCondition returns the condition of an object that no longer depends on the backend: an expired
// binding.
func FinalCondition(object ManagedObject, now time.Time) (Condition, bool) {
	if binding, is := object.(*v1.UserRoleBinding); is && PhaseOf(binding, now) == BindingExpired {
		return expiredCondition(binding), true
	}
	return Condition{}, false
}

// NextPhaseChange is when the passing of time next changes the object's phase; zero for never.
func NextPhaseChange(object ManagedObject, now time.Time) time.Time {
	binding, is := object.(*v1.UserRoleBinding)
	if !is {
		return time.Time{}
	}
	switch phase := PhaseOf(binding, now); {
	case phase.PastExpiry():
		return time.Time{}
	case phase == BindingScheduled:
		return earliest(binding.Spec.NotBefore.Time, Expiry(binding))
	default:
		return Expiry(binding)
	}
}

// effectiveExpiry is spec.expiresAt, unless a grant rule has refused to extend the grant that far.
func effectiveExpiry(binding *v1.UserRoleBinding) *metav1.Time {
	if claim := &binding.Status.Claim; claim.ExtensionRefused && extendsGrant(binding) {
		return claim.ExpiresAt
	}
	return binding.Spec.ExpiresAt
}

// extendsGrant reports whether the spec ends later than the grant in the binding's claim was to end.
func extendsGrant(binding *v1.UserRoleBinding) bool {
	known, wanted := binding.Status.Claim.ExpiresAt, storedTime(binding.Spec.ExpiresAt)
	return known != nil && (wanted == nil || known.Before(wanted))
}

// Expiry is when a binding ends; zero for a standing binding.
func Expiry(binding *v1.UserRoleBinding) time.Time { return timeOrZero(effectiveExpiry(binding)) }

func expiredCondition(binding *v1.UserRoleBinding) Condition {
	return condition(v1.ReasonExpired, "the binding expired at %s and grants nothing", Timestamp(Expiry(binding)))
}
