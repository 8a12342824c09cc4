package grant

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// DefaultPriority outranks an on-call shift, which would conflict with another temporary binding of priority 0.
const DefaultPriority = 100

// priority is the one that was given, or else one that overrides the user's other bindings.
func (r Request) priority(target Target, binding *v1.UserRoleBinding) (priority int32, warnings []string) {
	priority = *cmp.Or(r.Priority, new(int32(DefaultPriority)))
	others := target.competitors(binding)
	if len(others) == 0 {
		return priority, nil
	}
	// Of two with one priority, the temporary one is harder to override.
	top := slices.MaxFunc(others, func(a, b *v1.UserRoleBinding) int {
		return cmp.Or(cmp.Compare(a.Spec.Priority, b.Spec.Priority), plan.Expiry(a).Compare(plan.Expiry(b)))
	})
	switch theirs := top.Spec.Priority; {
	case theirs < priority, theirs == priority && top.Spec.ExpiresAt == nil:
		return priority, nil
	case r.Priority == nil && theirs < math.MaxInt32:
		return theirs + 1, []string{fmt.Sprintf("the priority is %d, to override %s", theirs+1, plan.KeyOf(top))}
	default:
		return priority, []string{fmt.Sprintf("%s has priority %d, so this binding may grant nothing while that one lasts", plan.KeyOf(top), theirs)}
	}
}

// competitors are the user's bindings for another role or other scopes whose time overlaps the binding's.
func (t Target) competitors(binding *v1.UserRoleBinding) []*v1.UserRoleBinding {
	if connection := t.Cluster.Connection(t.Connection); connection == nil || connection.Capabilities.Has(backend.SeveralRoles) {
		return nil
	}
	var all []*v1.UserRoleBinding
	user, accounts := plan.SelectorKey(binding.Spec.User), map[string]bool{}
	named := func(other *v1.UserRoleBinding) bool {
		return slices.Contains(append(plan.PersonKeys(other.Status.User), plan.SelectorKey(other.Spec.User), plan.IDKey(other.Status.UserID)), user)
	}
	for _, object := range t.Cluster.Objects() {
		if other, is := object.(*v1.UserRoleBinding); is && other.Namespace == t.Namespace && plan.PolicyOf(other).Connection == t.Connection {
			if all = append(all, other); named(other) && other.Status.UserID != "" {
				accounts[other.Status.UserID] = true
			}
		}
	}
	return slices.DeleteFunc(all, func(other *v1.UserRoleBinding) bool {
		policy, end := plan.PolicyOf(other), plan.Expiry(other)
		overlaps := (end.IsZero() || end.After(binding.Spec.NotBefore.Time)) && (other.Spec.NotBefore == nil || other.Spec.NotBefore.Before(binding.Spec.ExpiresAt))
		same := other.Spec.RoleRef == binding.Spec.RoleRef && slices.Equal(other.Spec.Scopes, binding.Spec.Scopes)
		return policy.Deleted || policy.Observe || !overlaps || same || !named(other) && !accounts[other.Status.UserID]
	})
}
