package plan

import (
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

// Reach is where a role applies.
type Reach int

const (
	// ReachesAllZones needs no scope. So it is with every role where there are no scopes.
	ReachesAllZones Reach = iota
	// ReachesScopes applies only in the zones that its holder's scopes give.
	ReachesScopes
	// ReachUnknown is a role whose permissions could not be read, and could reach all zones.
	ReachUnknown
)

// ReachOf says where the role applies.
func (in Input) ReachOf(name string) Reach {
	rules := in.Connection.Traits.Zones
	role, exists := in.Backend.Role(name)
	switch {
	case !in.can(backend.Scopes), slices.Contains(rules.AllZonesRoles, name), slices.Contains(role.Permissions, rules.AllZonesPermission):
		return ReachesAllZones
	case (!exists || role.PermissionsUnknown) && in.can(backend.HoldCustomRoles):
		// Without custom roles nobody can edit a role, so AllZonesRoles is the whole list.
		return ReachUnknown
	default:
		return ReachesScopes
	}
}

// NeedsZone reports whether the permission gives nothing to someone who reaches no zone.
func (c *Connection) NeedsZone(permission string) bool {
	return c.Capabilities.Has(backend.Scopes) && !slices.Contains(c.Traits.Zones.ServerPermissions, permission)
}

// HasAccess reports whether a user who has been read directly has any access that the backend shows.
// A disabled login does not count against it, because the roles come back with the login.
func (in Input) HasAccess(user backend.User) bool {
	if user.Owner || len(in.Connection.Grants(user))+len(user.Inherited)+len(user.ManagerRoles)+len(user.Scopes) > 0 {
		return true
	}
	// What is left is the base role, which may have been edited to give something without a zone.
	return slices.ContainsFunc(user.Roles, func(name string) bool {
		role, _ := in.Backend.Role(name)
		return slices.ContainsFunc(role.Permissions, func(permission string) bool {
			return in.ReachOf(name) == ReachesAllZones || !in.Connection.NeedsZone(permission)
		})
	})
}
