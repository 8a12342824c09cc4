package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// maxPermissions bounds a role's whole set, as the schema bounds spec.permissions.
const maxPermissions = 512

// StatedPermissions is what Git says that an OrgRole grants: its own permissions and those of the roles
// that it includes, as they were typed.
type StatedPermissions struct {
	own []string
	// included has what each entry of spec.includes adds.
	included [][]string
	// roles are the included ones, at any depth.
	roles []*v1.OrgRole
	// unresolved says why a part is not known. That part is never taken to be empty.
	unresolved FieldErrors
}

// All returns the permissions that are known, perhaps with repeats.
func (s StatedPermissions) All() []string {
	if len(s.included) == 0 {
		return s.own
	}
	return append(slices.Concat(s.included...), s.own...)
}

// statesPermissions is false for a role that is observed with whatever permissions it has.
func statesPermissions(role *v1.OrgRole) bool {
	return role.Spec.Management != v1.ManagementObserve || role.Spec.Permissions != nil || len(role.Spec.Includes) > 0
}

// PermissionsOf follows spec.includes to the end. The role need not be in the cluster yet, or not in this version.
func PermissionsOf(cluster References, role *v1.OrgRole) StatedPermissions {
	stated := StatedPermissions{own: role.Spec.Permissions}
	if len(role.Spec.Includes) == 0 {
		return stated
	}
	walk := includeWalk{cluster: cluster, namespace: role.Namespace, visited: map[string]bool{}}
	for i, name := range role.Spec.Includes {
		walk.field, walk.permissions = includesField(i), nil
		walk.visit([]string{role.Name}, name)
		stated.included = append(stated.included, walk.permissions)
	}
	stated.roles, stated.unresolved = walk.roles, walk.unresolved
	return stated
}

func includesField(i int) string { return fmt.Sprintf("spec.includes[%d]", i) }

// includeWalk is a depth-first search that visits each role once.
type includeWalk struct {
	cluster   References
	namespace string
	visited   map[string]bool
	// field is the entry of spec.includes that is being followed, and permissions what it has added.
	field       string
	permissions []string
	roles       []*v1.OrgRole
	unresolved  FieldErrors
}

// visit takes the role that the last on the path includes.
func (w *includeWalk) visit(path []string, name string) {
	if slices.Contains(path, name) {
		w.unresolved.add(w.field, v1.ReasonCycle, "these OrgRoles include each other: %s; remove one of the includes",
			strings.Join(slices.Concat(path, []string{name}), " -> "))
		return
	}
	if w.visited[name] {
		return
	}
	w.visited[name] = true
	unknown := func(why string) {
		through := ""
		if len(path) > 1 {
			through = fmt.Sprintf(", which %q includes,", path[len(path)-1])
		}
		w.unresolved.add(w.field, v1.ReasonRoleNotReady, "OrgRole %q%s %s", name, through, why)
	}
	switch role := w.cluster.Role(w.namespace, name); {
	case role == nil:
		suggestion := cmp.Or(suggestObject(w.cluster, v1.KindOrgRole, w.namespace, name, path...), suggestRoleSet(w.cluster, w.namespace, name))
		unknown("does not exist in this namespace" + suggestion + "; create it, or take it out of includes")
	case role.DeletionTimestamp != nil:
		unknown("is being deleted; take it out of includes")
	case !statesPermissions(role):
		unknown("is only observed and lists no permissions; list them there")
	default:
		w.permissions, w.roles = append(w.permissions, role.Spec.Permissions...), append(w.roles, role)
		for _, next := range role.Spec.Includes {
			w.visit(append(path, name), next)
		}
	}
}
