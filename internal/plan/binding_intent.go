package plan

import (
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Intent sorts the roles of a binding's claim by what it means to do with them, whether or not
// writes are paused. Kept are those in place and those that it is in line to grant.
func (in Input) Intent(binding *v1.UserRoleBinding) (kept, ending []string) {
	user, exists := in.user(binding.Status.UserID)
	if !exists || !in.claims(binding) || in.policy(binding).Observe {
		return nil, nil
	}
	c := in.grantCase(binding, user)
	if c.phase != BindingActive {
		return nil, slices.Clone(c.own)
	}
	for _, role := range c.own {
		switch {
		case !c.allowed() || c.role.name == "":
			// It changes nothing, but what is in place still ends with it.
			if user.Holds(role) {
				kept = append(kept, role)
			}
		case role == c.role.name:
			kept = append(kept, role)
		default:
			ending = append(ending, role)
		}
	}
	return kept, ending
}
