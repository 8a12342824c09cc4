package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// roleErrors validates an OrgRole. With a nil connection it runs only the checks that hold on every
// backend. Of the roles that it includes, it checks those that are known.
func roleErrors(cluster References, connection *Connection, role *v1.OrgRole, stated StatedPermissions) FieldErrors {
	var errs FieldErrors
	errs.checkPermissionCount(stated)
	if strings.Contains(role.Spec.Description, backend.MarkPrefix) {
		errs.add("spec.description", v1.ReasonRejected,
			"holds %q, which begins an ownership mark; remove it, as the operator adds the mark itself", backend.MarkPrefix)
	}
	if role.Spec.OrgStack != nil {
		errs.checkKeys("spec.orgStack.metadata", role.Spec.OrgStack.Metadata)
	}
	if connection == nil {
		return errs
	}

	wanted := connection.wantedRole(role, stated)
	if wanted.Name == "" {
		errs.add("spec.roleName", v1.ReasonRejected, "%q has no letter or digit to make a name of; set another", typedRoleName(role))
	}
	// Ignore the connection's management here, so that the spec stays valid when the connection starts
	// to manage.
	if role.Spec.Management != v1.ManagementObserve {
		errs.checkCustomRole(connection, role, stated, wanted)
	}
	if connection.Shared() {
		errs.checkRoleCeiling(errs.tenantCeilings(cluster, connection, role.Namespace), role, stated, wanted)
	}
	return errs
}

func (e *FieldErrors) checkPermissionCount(stated StatedPermissions) {
	all := stated.All()
	if len(all) <= maxPermissions {
		return
	}
	distinct := map[string]bool{}
	for _, typed := range all {
		distinct[normalize(typed)] = true
	}
	if len(distinct) > maxPermissions {
		e.add("spec.includes", v1.ReasonInvalidPermissions,
			"the role would have %d permissions, and the limit is %d; include fewer roles", len(distinct), maxPermissions)
	}
}

func (e *FieldErrors) checkCustomRole(connection *Connection, role *v1.OrgRole, stated StatedPermissions, wanted backend.Role) {
	vendor, can := connection.Traits.Name, connection.Capabilities.Has
	if wanted.BuiltIn {
		e.add("spec.roleName", v1.ReasonBuiltInRole,
			"%q is the built-in role %q of %s, which is never written; choose another name, or set management: Observe",
			typedRoleName(role), wanted.Name, vendor)
	}
	if builtIn, found := connection.BuiltIn(wanted.DisplayName); found {
		e.add("spec.displayName", v1.ReasonBuiltInRole,
			"%q would pass for the built-in role %q of %s; choose another display name", wanted.DisplayName, builtIn, vendor)
	}
	if !can(backend.CreateRoles) {
		e.add("spec.management", v1.ReasonUnsupported,
			"this %s offers the connection no custom roles; bind one of its built-in roles, or observe one with management: Observe", vendor)
		return
	}
	if wanted.DisplayName != "" && !can(backend.RoleDisplayNames) {
		e.add("spec.displayName", v1.ReasonUnsupported, "roles on %s have no display name; remove it", vendor)
		wanted.DisplayName = ""
	}
	if role.Spec.OrgStack != nil && !can(backend.RoleMetadata) {
		e.add("spec.orgStack", v1.ReasonUnsupported, "roles on %s have no such settings; remove them", vendor)
		wanted.IsDefault, wanted.Metadata = false, nil
	}
	for i, typed := range stated.own {
		if problem := connection.permissionProblem(typed); problem != "" {
			e.add(fmt.Sprintf("spec.permissions[%d]", i), v1.ReasonInvalidPermissions, "%s", problem)
		}
	}
	for i, permissions := range stated.included {
		for _, typed := range permissions {
			if problem := connection.permissionProblem(typed); problem != "" {
				// One is enough: a role of another backend would fail in all of its permissions.
				e.add(includesField(i), v1.ReasonInvalidPermissions, "through OrgRole %q, %s", role.Spec.Includes[i], problem)
				break
			}
		}
	}
	if wanted.Name != "" && !wanted.BuiltIn {
		e.addFromBackend(slices.DeleteFunc(connection.Driver.CheckRole(wanted), func(fault backend.FieldError) bool {
			// A set that is not known in full is not empty.
			return fault.Field == "permissions" && len(stated.unresolved) > 0
		}))
	}
}

func (c *Connection) permissionProblem(typed string) string {
	permission, catalogue := c.Driver.Permission(normalize(typed)), c.Catalogue()
	if len(catalogue) == 0 {
		return c.Driver.CheckPermission(permission)
	}
	if slices.ContainsFunc(catalogue, func(known string) bool { return strings.EqualFold(known, permission) }) {
		return ""
	}
	problem := fmt.Sprintf("%q is not a permission that a custom role on %s can grant", typed, c.Traits.Name)
	if nearest, found := Nearest(permission, catalogue); found {
		return fmt.Sprintf("%s: did you mean %q?", problem, nearest)
	}
	return fmt.Sprintf("%s; choose from status.permissions of %s", problem, c.Key)
}

func (e *FieldErrors) checkRoleCeiling(entries ceilings, role *v1.OrgRole, stated StatedPermissions, wanted backend.Role) {
	e.refuseTenantAdoption(role.Spec.Adoption)
	if wanted.IsDefault {
		e.add("spec.orgStack.isDefault", v1.ReasonNotAllowed,
			"a default role goes to every new member, so a tenant cannot make one; remove isDefault")
	}
	if len(entries) == 0 || entries.allowRole(wanted) {
		return
	}
	if wanted.BuiltIn {
		e.add("spec.roleName", v1.ReasonNotAllowed, "%s", builtInNotAllowed(wanted.Name))
		return
	}
	nearest := slices.MinFunc(entries, func(a, b ceiling) int {
		return len(a.excess(wanted.Permissions)) - len(b.excess(wanted.Permissions))
	})
	field := "spec.permissions"
	if len(nearest.excess(stated.own)) == 0 {
		field = "spec.includes"
	}
	e.add(field, v1.ReasonNotAllowed,
		"this namespace's ceiling %s does not cover %s; remove them, or ask the connection's administrator to raise it",
		bracketed(nearest.MaxPermissions), QuoteNames(nearest.excess(wanted.Permissions)))
}

func builtInNotAllowed(name string) string {
	return fmt.Sprintf("the built-in role %q is not in this namespace's builtInRoles; ask the connection's administrator to add it", name)
}
