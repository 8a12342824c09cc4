package plan

import (
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Expiry is when a binding ends; zero for a standing one, and for an object of another kind.
func Expiry(object Dependant) time.Time {
	if binding, is := object.(*v1.UserRoleBinding); is && binding.Spec.ExpiresAt != nil {
		return binding.Spec.ExpiresAt.Time
	}
	return time.Time{}
}

// Expired reports whether the object is a binding whose time is up.
func Expired(object Dependant, now time.Time) bool {
	binding, is := object.(*v1.UserRoleBinding)
	return is && binding.Spec.ExpiresAt != nil && !now.Before(binding.Spec.ExpiresAt.Time)
}

// Ended returns the verdict of a binding that has expired and withdrawn its grant. Nothing at the
// backend changes it, so that a role granted by hand later is not taken for the binding's own.
func Ended(binding *v1.UserRoleBinding, now time.Time) (Verdict, bool) {
	ready := meta.FindStatusCondition(binding.Status.Conditions, v1.ConditionReady)
	policy := PolicyOf(binding)
	ended := Expired(binding, now) && policy.ClaimScope == "" && !policy.Observe && ready != nil && ready.Reason == v1.ReasonExpired
	if !ended {
		return Verdict{}, false
	}
	return expiredVerdict(binding), true
}

func expiredVerdict(binding *v1.UserRoleBinding) Verdict {
	return verdict(v1.ReasonExpired, "the binding expired at %s and grants nothing", Expiry(binding).UTC().Format(time.RFC3339))
}

// earliest treats the zero time as never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
