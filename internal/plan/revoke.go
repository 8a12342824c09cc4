package plan

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// What bindings, blocks and unmanaged grants share about taking a role away.

// revoke decides on taking one role from a user.
func (in Input) revoke(user backend.User, role string) Decision {
	if !in.can(backend.GrantRoles) {
		return noWrite(v1.ReasonUnsupported, "%s cannot revoke roles, so %s; change that by hand",
			in.Connection.Traits.Name, stillHolds(user, role))
	}
	held := slices.Concat(user.Roles, user.ManagerRoles)
	decision := in.guardedWrite(Step{
		Action: Revoke, User: user, Role: backend.Role{Name: role}, Leaves: in.Connection.Traits.BaseRole, Priority: PriorityRevocation,
		Before: describeRoles(held), After: describeRoles(in.Connection.rolesWithout(held, role)),
	}, []string{role})
	if decision.Step == nil {
		decision.Message = stillHolds(user, role) + ": " + decision.Message
	}
	return decision
}

// rolesWithout is what a user holds after the role is revoked.
func (c *Connection) rolesWithout(held []string, role string) []string {
	if c.Traits.BaseRole != "" {
		return []string{c.Traits.BaseRole}
	}
	return keepIf(held, func(other string) bool { return other != role })
}

func stillHolds(user backend.User, role string) string {
	return fmt.Sprintf("%q still holds role %q", user.Label(), role)
}

// RemainingAccess names the other roles that still give the user all the access that a step has
// revoked.
func (in Input) RemainingAccess(step *Step) []string {
	if step.Action != Revoke {
		return nil
	}
	role := step.Role.Name
	user, _ := in.user(step.User.ID)
	sources := in.inheritedSources(user, role)
	for _, held := range in.Connection.Grants(user) {
		if in.covers(held, role) {
			sources = append(sources, fmt.Sprintf("role %q", held))
		}
	}
	return sources
}

// inheritedSources describes the user's inherited roles that give all the access of role.
func (in Input) inheritedSources(user backend.User, role string) []string {
	unrelated := func(inherited backend.InheritedRole) bool { return !in.covers(inherited.Role, role) }
	return describeInherited(slices.DeleteFunc(slices.Clone(user.Inherited), unrelated))
}

func describeInherited(roles []backend.InheritedRole) (sources []string) {
	for _, inherited := range roles {
		sources = append(sources, fmt.Sprintf("role %q from %s", inherited.Role, inherited.Source))
	}
	return sources
}
