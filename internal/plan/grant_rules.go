package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// roleContents are the names and permissions that grantRules are matched against.
type roleContents struct {
	// names are those of the role and of the roles that it includes, as canonicalName gives them.
	names       []string
	permissions []string
	// incomplete says that the role may have more permissions.
	incomplete bool
}

// contentsOfRoleRef goes by the manifests alone, so admission can use it.
func contentsOfRoleRef(cluster References, connection *Connection, binding *v1.UserRoleBinding) roleContents {
	ref := binding.Spec.RoleRef
	if ref.Kind == v1.RoleKindBuiltIn {
		return roleContents{names: []string{canonicalName(ref.Name)}, incomplete: true}
	}
	if object := cluster.Role(binding.Namespace, ref.Name); object != nil {
		return contentsOfOrgRole(cluster, connection, object)
	}
	return roleContents{names: []string{canonicalName(ref.Name)}}
}

func contentsOfOrgRole(cluster References, connection *Connection, object *v1.OrgRole) roleContents {
	stated := PermissionsOf(cluster, object)
	role := roleContents{permissions: connection.Effective(stated.All()), incomplete: !statesPermissions(object)}
	for _, each := range append([]*v1.OrgRole{object}, stated.roles...) {
		role.names = append(role.names, canonicalName(each.Name), canonicalName(typedRoleName(each)))
	}
	return role
}

// appliesTo is true also if the role's own permission is a pattern that covers the rule's.
func (c *Connection) appliesTo(rule v1.GrantRule, role roleContents) bool {
	patterns := c.Permissions(rule.Permissions)
	return slices.ContainsFunc(rule.Roles, func(name string) bool { return slices.Contains(role.names, canonicalName(name)) }) ||
		slices.ContainsFunc(role.permissions, func(permission string) bool { return matchesAny(patterns, permission) }) ||
		slices.ContainsFunc(patterns, func(listed string) bool { return matchesAny(role.permissions, listed) })
}

// grantRuleErrors returns what the binding breaks. mayApply are the errors of the rules that apply only if the
// role has permissions which are not known.
func (c *Connection) grantRuleErrors(binding *v1.UserRoleBinding, role roleContents, now time.Time) (errs, mayApply FieldErrors) {
	if expiresAt := binding.Spec.ExpiresAt; binding.Spec.Management == v1.ManagementObserve || expiresAt != nil && !now.Before(expiresAt.Time) {
		return nil, nil
	}
	for i, rule := range c.Settings.GrantRules {
		name := fmt.Sprintf("grantRules[%d] of %s", i, c.Key)
		if c.appliesTo(rule, role) {
			errs.checkGrantRule(name, rule, binding, now)
		} else if role.incomplete && len(rule.Permissions) > 0 {
			mayApply.checkGrantRule(name, rule, binding, now)
		}
	}
	return errs, mayApply
}

func (e *FieldErrors) checkGrantRule(name string, rule v1.GrantRule, binding *v1.UserRoleBinding, now time.Time) {
	if rule.RequireReason && strings.TrimSpace(binding.Spec.Reason) == "" {
		e.add("spec.reason", v1.ReasonNotAllowed, "%s requires a reason for this role; say why it is needed", name)
	}
	if rule.MaxDuration == nil {
		return
	}
	limit, start := shortDuration(rule.MaxDuration.Duration), grantStart(binding, now)
	latest := start.Add(rule.MaxDuration.Duration)
	switch expiresAt := storedTime(binding.Spec.ExpiresAt); {
	case expiresAt == nil:
		e.add("spec.expiresAt", v1.ReasonNotAllowed, "%s allows this role for at most %s; set a time", name, limit)
	case expiresAt.After(latest):
		e.add("spec.expiresAt", v1.ReasonNotAllowed, "%s allows this role for at most %s from the start at %s; set %s or earlier, "+
			"or make a new binding for a later window", name, limit, Timestamp(start), Timestamp(latest))
	}
}

// grantStart is what maxDuration counts from. Moving notBefore along with expiresAt does not restart a grant
// that is in place, or a grant that ended because its extension was refused.
func grantStart(binding *v1.UserRoleBinding, now time.Time) time.Time {
	start := startOr(binding.Spec.NotBefore, binding, now)
	switch ended := binding.Status.UnextendedGrant; {
	case extendsGrant(binding) && !now.Before(start):
		return earliest(start, startOr(binding.Status.Claim.NotBefore, binding, now))
	case start.Before(timeOrZero(ended.End)):
		return earliest(start, timeOrZero(ended.Start))
	default:
		return start
	}
}

// startOr falls back to the binding's creation, which is now for a manifest that has yet to be applied.
func startOr(notBefore *metav1.Time, binding *v1.UserRoleBinding, now time.Time) time.Time {
	return cmp.Or(timeOrZero(notBefore), binding.CreationTimestamp.Time, now).Truncate(time.Second)
}

// BrokenGrantRule says which of the connection's grantRules the binding breaks; it is zero if none.
func (in Input) BrokenGrantRule(binding *v1.UserRoleBinding) Condition {
	if len(in.Connection.Settings.GrantRules) == 0 {
		return Condition{}
	}
	broken := in.ruleBrokenWith(binding, in.contentsOfBackendRole(binding, in.RoleNameOf(binding)))
	if broken.Reason != "" && binding.Status.Claim.ExtensionRefused {
		broken.Message += "; meanwhile the grant ends at " + Timestamp(Expiry(binding))
	}
	return broken
}

// BrokenGrantRules returns the active bindings that give the user the role against a grant rule, each with what it
// breaks. It includes those that have no claim.
func (in Input) BrokenGrantRules(user backend.User, role string) map[*v1.UserRoleBinding]Condition {
	broken := map[*v1.UserRoleBinding]Condition{}
	for _, binding := range lookUp[*v1.UserRoleBinding](in.Cluster, UserKeys(user)...) {
		theirs, same := in.withConnection(PolicyOf(binding).Connection)
		if same && theirs.phaseFor(binding, user) == BindingActive && theirs.RoleNameOf(binding) == role {
			if rule := theirs.BrokenGrantRule(binding); rule.Reason != "" {
				broken[binding] = rule
			}
		}
	}
	return broken
}

// ruleBrokenWith assumes that a role whose permissions cannot be read has those that a rule lists.
func (in Input) ruleBrokenWith(binding *v1.UserRoleBinding, role roleContents) Condition {
	errs, mayApply := in.Connection.grantRuleErrors(binding, role, in.Now)
	if errs = append(errs, mayApply...); len(errs) == 0 {
		return Condition{}
	}
	return errs.Condition()
}

// contentsOfBackendRole adds what the backend shows of the named role to what the manifests say. The name is that
// of the binding's role, or of an earlier one in its claim.
func (in Input) contentsOfBackendRole(binding *v1.UserRoleBinding, name string) (role roleContents) {
	if name == in.RoleNameOf(binding) {
		role = contentsOfRoleRef(in.Cluster, in.Connection, binding)
	} else {
		for _, object := range lookUp[*v1.OrgRole](in.Cluster, RoleKey(name)) {
			if PolicyOf(object).Connection == in.Connection.Key {
				role.names = append(role.names, contentsOfOrgRole(in.Cluster, in.Connection, object).names...)
			}
		}
	}
	stored, exists := in.Backend.Role(name)
	if exists {
		role.names = append(role.names, canonicalName(name))
	}
	role.permissions, role.incomplete = append(role.permissions, in.Connection.Effective(stored.Permissions)...), stored.PermissionsUnknown
	return role
}
