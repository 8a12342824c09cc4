package access

import (
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// Reach is what someone can do.
type Reach struct {
	// Permissions are sorted, and include the implied ones.
	Permissions []string
	// Unknown are the roles whose permissions the backend does not show.
	Unknown []string
}

// ReachOf adds up all the roles that a user holds, directly or not.
func ReachOf(connection *plan.Connection, organization plan.Observed, user backend.User) Reach {
	names := slices.Clone(user.Roles)
	for _, inherited := range user.Inherited {
		names = append(names, inherited.Role)
	}
	var reach Reach
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if role, exists := organization.Role(name); exists && !role.PermissionsUnknown {
			reach.Permissions = append(reach.Permissions, role.Permissions...)
		} else {
			reach.Unknown = append(reach.Unknown, name)
		}
	}
	reach.Permissions = connection.Effective(reach.Permissions)
	return reach
}
