package plan

import (
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// ceiling is one entry of a ClusterOrgConnection's tenants.
type ceiling struct {
	*v1.Tenant
	connection *Connection
}

// ceilings are the entries that select one namespace. They do not add up: a single entry must allow
// everything that an object asks for.
type ceilings []ceiling

func ceilingsOf(cluster References, connection *Connection, namespace string) (selected ceilings) {
	for i := range connection.Tenants {
		if entry := (ceiling{&connection.Tenants[i], connection}); entry.selects(cluster, namespace) {
			selected = append(selected, entry)
		}
	}
	return selected
}

func (c ceiling) selects(cluster References, namespace string) bool {
	namespaceLabels, known := cluster.NamespaceLabels(namespace)
	selector, err := metav1.LabelSelectorAsSelector(c.NamespaceSelector)
	return known && err == nil && selector.Matches(labels.Set(namespaceLabels))
}

func (c ceilings) where(allows func(ceiling) bool) ceilings {
	return slices.DeleteFunc(slices.Clone(c), func(entry ceiling) bool { return !allows(entry) })
}

// admit reports whether any entry's patterns match the person. A tenant may not learn of anyone else.
func (c ceilings) admit(person backend.Profile) bool {
	return slices.ContainsFunc(c, func(entry ceiling) bool { return entry.admits(person) })
}

// allowRole reports whether any entry allows the role.
func (c ceilings) allowRole(role backend.Role) bool {
	return slices.ContainsFunc(c, func(entry ceiling) bool { return entry.allowsRole(role) })
}

// allowScopes reports whether any entry allows all the scopes.
func (c ceilings) allowScopes(scopes []string) bool {
	return slices.ContainsFunc(c, func(entry ceiling) bool { return entry.allowsScopes(scopes) })
}

func (c ceiling) allowsScopes(scopes []string) bool {
	patterns := scopeSetOf(c.Scopes)
	return !slices.ContainsFunc(scopes, func(scope string) bool { return !matchesAny(patterns, normalizeScope(scope)) })
}

func scopesAboveCeiling(entries ceilings, scopes []string) Condition {
	// Where each scope fits some entry, the fault is that no one entry fits them all.
	if above := keepIf(scopes, func(scope string) bool { return !entries.allowScopes([]string{scope}) }); len(above) > 0 {
		scopes = above
	}
	return condition(v1.ReasonNotAllowed,
		"this namespace's ceiling for this user does not allow %s; ask the connection's administrator to widen its scopes", describeScopes(scopes))
}

func (c ceiling) admits(person backend.Profile) bool {
	return c.namesPeople() &&
		(len(c.Usernames) == 0 || matchesAny(c.Usernames, person.Username)) &&
		(len(c.Emails) == 0 || matchesAny(c.Emails, person.Email))
}

// mayAdmit is admits for a person whose username or email is not known yet.
func (c ceiling) mayAdmit(username, email string) bool {
	return c.namesPeople() &&
		(len(c.Usernames) == 0 || username == "" || matchesAny(c.Usernames, username)) &&
		(len(c.Emails) == 0 || email == "" || matchesAny(c.Emails, email))
}

// admitsAllMatching reports whether every account that the selector could find is admitted. Only then
// does "no such user" reveal nothing to the tenant.
func (c ceiling) admitsAllMatching(selector v1.UserSelector) bool {
	return c.admits(backend.Profile{Username: selector.Username, Email: selector.Email})
}

func (c ceiling) namesPeople() bool { return len(c.Usernames)+len(c.Emails) > 0 }

func (c ceiling) allowsRole(role backend.Role) bool {
	if role.BuiltIn {
		return slices.ContainsFunc(c.BuiltInRoles, func(name string) bool { return canonicalName(name) == canonicalName(role.Name) })
	}
	return !role.PermissionsUnknown && len(c.excess(role.Permissions)) == 0
}

// excess returns the permissions, implied ones included, that are above the ceiling.
func (c ceiling) excess(permissions []string) []string {
	return slices.DeleteFunc(c.connection.Effective(permissions), func(permission string) bool {
		return matchesAny(c.MaxPermissions, permission)
	})
}

// allowsHeld reports whether the tenant may replace or revoke all these roles.
func (in Input) allowsHeld(entry ceiling, roles []string) bool {
	return !slices.ContainsFunc(roles, func(name string) bool {
		role, known := in.Backend.Role(name)
		return !known || !entry.allowsRole(role)
	})
}

func (in Input) ceilings(object metav1.Object) ceilings {
	return ceilingsOf(in.Cluster, in.Connection, object.GetNamespace())
}

func notATenant(connection *Connection, namespace string) Condition {
	return condition(v1.ReasonNotAllowed,
		"no entry in the tenants of %s selects namespace %q; ask its administrator to add one", connection.Key, namespace)
}

func matchesAny(patterns []string, text string) bool {
	text = normalize(text)
	return text != "" && slices.ContainsFunc(patterns, func(pattern string) bool { return matches(normalize(pattern), text) })
}

// matches treats * as any run of characters. Unlike in path.Match nothing else is special, since
// usernames may hold brackets, slashes and question marks.
func matches(pattern, text string) bool {
	parts := strings.Split(pattern, "*")
	if len(parts) == 1 {
		return pattern == text
	}
	rest, found := strings.CutPrefix(text, parts[0])
	for _, part := range parts[1 : len(parts)-1] {
		if !found {
			break
		}
		_, rest, found = strings.Cut(rest, part)
	}
	return found && strings.HasSuffix(rest, parts[len(parts)-1])
}
