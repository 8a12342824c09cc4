package plan

import (
	"fmt"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// deleteRole decides on an OrgRole that is being deleted.
func (in Input) deleteRole(c roleCase) Decision {
	if decision, decided := in.deleteWithoutClaim(c.policy); decided {
		return decision
	}
	name := c.wanted.Name
	ownership, self := in.roleOwnership(c)
	if c.have.BuiltIn {
		return release()
	}
	if decision, decided := ownership.handover(self); decided {
		return decision.requiring(RoleTarget(name))
	}

	refusal, protected := in.roleProtection(name)
	if c.policy.Orphan {
		if c.have.Mark == "" || protected || c.policy.Paused || c.have.PermissionsUnknown || !in.can(backend.UpdateRoles) {
			return release(RoleTarget(name))
		}
		unmarked := c.have
		unmarked.Mark = ""
		return writeStep(in.roleUpdate(unmarked, in.Connection.RoleChanges(c.have, unmarked)))
	}

	switch holders := in.describeHolders(c); {
	case holders != "" && !in.can(backend.DeleteRoles):
		return noWrite(v1.ReasonRoleInUse, "role %q is still held by %s, and %s cannot delete roles; take it from them and delete it by hand",
			name, holders, in.Connection.Traits.Name).requiring(Listing)
	case holders != "":
		return noWrite(v1.ReasonRoleInUse, "role %q is still held by %s; it is deleted once nobody holds it", name, holders).
			requiring(Listing)
	case protected:
		return Decision{Condition: refusal}
	case !in.can(backend.DeleteRoles):
		return noWrite(v1.ReasonUnsupported, "%s cannot delete roles, so role %q is left behind; delete it by hand",
			in.Connection.Traits.Name, name)
	case c.policy.Paused:
		return noWrite(v1.ReasonNotDeleted, "role %q is not deleted while writes are paused", name)
	}
	return writeStep(Step{
		Action: DeleteRole, Role: backend.Role{Name: name}, Priority: PriorityUpdate, Rereads: []Target{RoleTarget(name)},
		Before: "permissions " + bracketed(in.Connection.Permissions(c.have.Permissions)), After: "no such role",
	}).requiring(Listing)
}

// DeletionWarnings tell whoever deletes an OrgRole or an OrgRoleSet that the deletion will wait. It goes by
// the status of those among the roles that are the object or its children.
func DeletionWarnings(deleted Object, roles ...*v1.OrgRole) []string {
	holders, name := 0, ""
	for _, role := range roles {
		parent, _ := ParentOf(role)
		policy := PolicyOf(role)
		if (KeyOf(role) == KeyOf(deleted) || parent == KeyOf(deleted)) && !policy.NeedsNoCleanup() && !policy.Orphan && role.Status.Holders != nil {
			holders, name = holders+int(*role.Status.Holders), role.Status.RoleName
		}
	}
	if set := NewParent(deleted); holders == 0 || set != nil && set.Orphan {
		return nil
	}
	users := fmt.Sprintf("%d users", holders)
	if holders == 1 {
		users = "1 user"
	}
	return []string{
		fmt.Sprintf("role %q is held by %s, so %s %q stays as RoleInUse until nobody holds it, or another object takes it over; "+
			"nobody loses it, and nobody new gets it", name, users, KeyOf(deleted).Kind, deleted.GetName()),
		"to take the deletion back, pause its connections, set suspend: true and deletionPolicy: Orphan on the object, " +
			"apply its manifest again once it has gone, and resume",
	}
}
