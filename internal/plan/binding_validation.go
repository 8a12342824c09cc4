package plan

import (
	"cmp"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// ownerRole is refused even before the backend is known, because no backend allows granting it.
const ownerRole = "owner"

func (b bindingRules) validate(a Admission) (validation Validation) {
	cluster, binding := a.References, b.UserRoleBinding
	connection := validation.connectionOf(cluster, binding)
	validation.Errors = bindingErrors(connection, binding)
	validation.Errors.checkWindow("spec", binding.Spec.NotBefore, binding.Spec.ExpiresAt, a.Now)
	if expiresAt := binding.Spec.ExpiresAt; expiresAt != nil && !a.Now.Before(expiresAt.Time) {
		validation.warnOfPastExpiry(binding.Spec.Management)
	}

	role, known := backend.Role{}, false
	if ref := binding.Spec.RoleRef; ref.Kind == v1.RoleKindBuiltIn {
		if connection != nil {
			role.Name, known = connection.BuiltIn(ref.Name)
			role.BuiltIn = true
			if known && role.Name != connection.Traits.BaseRole && binding.Spec.Scopes != nil && connection.Capabilities.Has(backend.Scopes) {
				validation.warn("spec.scopes: role %q applies in every zone, so these scopes do not limit it", role.Name)
			}
		}
	} else if object := cluster.Role(binding.Namespace, ref.Name); object == nil {
		validation.warn("spec.roleRef: %s", missingRole(cluster, connection, binding.Namespace, ref.Name))
	} else if validation.Errors.checkRoleObject(connection, binding, object) && connection != nil {
		role, known = connection.wantedRole(object, PermissionsOf(cluster, object)), true
		if object.Spec.Management == v1.ManagementObserve {
			role.Permissions = slices.Concat(role.Permissions, object.Status.Permissions)
		}
	}

	// Refusing to update a child could keep its access from ending sooner. Its own controller enforces grantRules.
	if _, isChild := ParentOf(binding); connection != nil && !isChild {
		validation.checkGrantRules(a, connection, binding)
	}
	if connection != nil && connection.Shared() {
		validation.Errors.checkBindingCeiling(validation.Errors.tenantCeilings(cluster, connection, binding.Namespace), binding, role, known)
	}
	return validation
}

// checkWindow refuses dates in the wrong order, unless expiresAt has passed: that is how a grant is called off.
func (e *FieldErrors) checkWindow(field string, notBefore, expiresAt *metav1.Time, now time.Time) {
	if notBefore != nil && expiresAt != nil && !notBefore.Before(expiresAt) && now.Before(expiresAt.Time) {
		e.add(field+".expiresAt", v1.ReasonRejected, "%s is not after notBefore, %s, so the access would never start; correct one of the two",
			Timestamp(expiresAt.Time), Timestamp(notBefore.Time))
	}
}

// warnOfPastExpiry is for the author who expects an old date to do nothing.
func (v *Validation) warnOfPastExpiry(management v1.Management) {
	effect := "grants nothing, and may revoke the role from whoever it names; to leave their access alone, set a later time"
	if management == v1.ManagementObserve {
		effect = "only reports whether the role is gone"
	}
	v.warn("spec.expiresAt: this time has passed, so the binding %s", effect)
}

func missingRole(cluster References, connection *Connection, namespace, name string) string {
	suggestion, builtInHint := cmp.Or(suggestObject(cluster, v1.KindOrgRole, namespace, name), suggestRoleSet(cluster, namespace, name)), ""
	if connection != nil {
		if _, builtIn := connection.BuiltIn(name); builtIn {
			builtInHint = " (for the built-in role, set roleRef.kind: BuiltInRole)"
		} else if nearest, near := Nearest(name, grantableBuiltIns(connection)); near && suggestion == "" {
			suggestion = " (did you mean " + QuoteNames([]string{nearest}) + ", with kind: BuiltInRole?)"
		}
	}
	return "OrgRole " + QuoteNames([]string{name}) + " does not exist in this namespace" + suggestion + "; the binding waits for it" + builtInHint
}

func grantableBuiltIns(connection *Connection) []string {
	return slices.DeleteFunc(slices.Clone(connection.Traits.BuiltInRoles), func(name string) bool { return isOwnerRole(connection, name) })
}

// bindingErrors validates the binding without looking at its OrgRole. The connection may be nil.
func bindingErrors(connection *Connection, binding *v1.UserRoleBinding) FieldErrors {
	var errs FieldErrors
	user, ref := binding.Spec.User, binding.Spec.RoleRef
	switch {
	case normalize(user.Username+user.Email+user.ID) == "":
		errs.add("spec.user", v1.ReasonRejected, "is blank; give a username, an email or an id")
	case user.Email != "" && !strings.Contains(user.Email, "@"):
		errs.add("spec.user.email", v1.ReasonRejected, "%q is not an e-mail address; for a login name, use username", user.Email)
	case user.Username != "" && connection != nil && connection.Traits.NoUsernames:
		errs.add("spec.user.username", v1.ReasonUnsupported, "accounts on %s have no username; name the user by email or id",
			connection.Traits.Name)
	}
	errs.checkScopes(connection, binding.Spec.Scopes)
	if ref.Kind != v1.RoleKindBuiltIn {
		return errs
	}

	if isOwnerRole(connection, ref.Name) {
		errs.refuseOwner()
	} else if connection != nil {
		if _, found := connection.BuiltIn(ref.Name); !found {
			grantable := grantableBuiltIns(connection)
			fix := "choose from " + bracketed(grantable) + ", or name an OrgRole with kind: OrgRole"
			if nearest, near := Nearest(ref.Name, grantable); near {
				fix = "did you mean " + QuoteNames([]string{nearest}) + "?"
			}
			errs.add("spec.roleRef.name", v1.ReasonNotFound, "%s has no built-in role %q: %s", connection.Traits.Name, ref.Name, fix)
		}
	}
	return errs
}

func isOwnerRole(connection *Connection, name string) bool {
	if connection == nil {
		return canonicalName(name) == ownerRole
	}
	return canonicalName(name) == canonicalName(cmp.Or(connection.Traits.OwnerRole, ownerRole))
}

func (e *FieldErrors) refuseOwner() {
	e.add("spec.roleRef.name", v1.ReasonBuiltInRole, "the owner's role is never granted or revoked; choose another role")
}

// checkRoleObject reports whether the binding can refer to the OrgRole at all.
func (e *FieldErrors) checkRoleObject(connection *Connection, binding *v1.UserRoleBinding, role *v1.OrgRole) bool {
	if role.Spec.ConnectionRef != binding.Spec.ConnectionRef {
		e.add("spec.roleRef.name", v1.ReasonRoleNotReady, "OrgRole %q goes through %s and this binding through %s; use one connection for both",
			role.Name, PolicyOf(role).Connection, PolicyOf(binding).Connection)
		return false
	}
	if connection == nil {
		return true
	}
	switch name, builtIn := connection.BuiltIn(typedRoleName(role)); {
	case builtIn && isOwnerRole(connection, name):
		e.refuseOwner()
		return false
	case !builtIn && !connection.Capabilities.Has(backend.HoldCustomRoles):
		e.add("spec.roleRef", v1.ReasonUnsupported,
			"users of this %s hold built-in roles only; name one with kind: BuiltInRole", connection.Traits.Name)
		return false
	default:
		return true
	}
}

// checkBindingCeiling refuses a binding that is above the ceiling for every account that it could
// match.
func (e *FieldErrors) checkBindingCeiling(entries ceilings, binding *v1.UserRoleBinding, role backend.Role, known bool) {
	if len(entries) == 0 {
		return
	}
	user := binding.Spec.User
	if admitting := entries.where(func(entry ceiling) bool { return entry.mayAdmit(user.Username, user.Email) }); len(admitting) > 0 {
		entries = admitting
	} else {
		e.add("spec.user", v1.ReasonNotAllowed, "%s", unknownToTenant().Message)
	}
	if known && !entries.allowRole(role) {
		e.add("spec.roleRef", v1.ReasonNotAllowed, "%s", roleAboveCeiling(role).Message)
	} else if known {
		entries = entries.where(func(entry ceiling) bool { return entry.allowsRole(role) })
	}
	if scopes := scopeSetOf(binding.Spec.Scopes); !entries.allowScopes(scopes) {
		e.add("spec.scopes", v1.ReasonNotAllowed, "%s", scopesAboveCeiling(entries, scopes).Message)
	}
}

// unknownToTenant is the same whether or not the person exists, so that it reveals nothing.
func unknownToTenant() Condition {
	return condition(v1.ReasonNotAllowed,
		"names no account within this namespace's usernames and emails; check the spelling, or ask the connection's administrator")
}

func roleAboveCeiling(role backend.Role) Condition {
	if role.BuiltIn {
		return condition(v1.ReasonNotAllowed, "%s", builtInNotAllowed(role.Name))
	}
	return condition(v1.ReasonNotAllowed,
		"role %q is above this namespace's ceiling for this user; narrow the role, or ask the connection's administrator", role.Name)
}
