package plan

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// CheckGrantRules is the part of a binding's validation that Validate leaves out for a child.
func (a Admission) CheckGrantRules(binding *v1.UserRoleBinding) (validation Validation) {
	if connection := a.References.Connection(PolicyOf(binding).Connection); connection != nil {
		validation.checkGrantRules(a, connection, binding)
	}
	return validation
}

// checkGrantRules refuses a binding that breaks a rule, but only warns if the edit makes its grant end sooner.
func (v *Validation) checkGrantRules(a Admission, connection *Connection, binding *v1.UserRoleBinding) {
	if len(connection.Settings.GrantRules) == 0 {
		return
	}
	errs, mayApply := connection.grantRuleErrors(binding, contentsOfRoleRef(a.References, connection, binding), a.Now)
	for _, err := range mayApply {
		v.warn("%s: if the role has a listed permission, which only the backend can tell, %s", err.Field, err.Message)
	}
	claim, expiresAt := binding.Status.Claim, binding.Spec.ExpiresAt
	if shortens := claim.Organization != "" && expiresAt != nil && (claim.ExpiresAt == nil || expiresAt.Before(claim.ExpiresAt)); !shortens {
		v.Errors = append(v.Errors, errs...)
	} else if len(errs) > 0 {
		v.warn("%s", errs.Condition().Message)
	}
}

// warnIfRuleStartsToApply cannot refuse, because one apply may bring the role before its corrected bindings.
func (v *Validation) warnIfRuleStartsToApply(cluster References, connection *Connection, object *v1.OrgRole) {
	if len(connection.Settings.GrantRules) == 0 || object.Status.Holders == nil || *object.Status.Holders == 0 {
		return
	}
	role, before := contentsOfOrgRole(cluster, connection, object), roleContents{permissions: connection.Effective(object.Status.Permissions)}
	for i, rule := range connection.Settings.GrantRules {
		if rule.Roles = nil; connection.appliesTo(rule, role) && !connection.appliesTo(rule, before) {
			v.warn("spec.permissions: this brings the role under grantRules[%d] of %s; the role is not updated while a holder's binding breaks that rule",
				i, connection.Key)
		}
	}
}

// warnOfRuleTypos matters because a rule that matches nothing guards nothing.
func (v *Validation) warnOfRuleTypos(cluster References, connection *Connection) {
	if len(connection.Settings.GrantRules) == 0 {
		return
	}
	catalogue, namespace := connection.Catalogue(), connection.Key.Namespace
	roles := slices.Concat(connection.Traits.BuiltInRoles, connection.Status.BuiltInRoles,
		cluster.Names(v1.KindOrgRole, namespace), cluster.Names(v1.KindOrgRoleSet, namespace))
	for i, rule := range connection.Settings.GrantRules {
		field := fmt.Sprintf("spec.grantRules[%d]", i)
		for j, name := range rule.Roles {
			known := slices.ContainsFunc(roles, func(role string) bool { return canonicalName(role) == canonicalName(name) })
			if nearest, near := Nearest(name, roles); !known && near {
				v.warn("%s.roles[%d]: no role is known as %q; did you mean %q?", field, j, name, nearest)
			}
		}
		for j, pattern := range rule.Permissions {
			if len(catalogue) > 0 && !connection.appliesTo(v1.GrantRule{Permissions: []string{pattern}}, roleContents{permissions: catalogue}) {
				v.warn("%s.permissions[%d]: %q matches no permission that a custom role can grant; check the spelling", field, j, pattern)
			}
		}
	}
}
