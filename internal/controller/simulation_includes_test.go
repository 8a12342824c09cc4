package controller

import (
	"slices"
	"time"

	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// This file has what a history does with roles that include others, and what the model makes of them.

// includedRoles are never bound. They can include each other, which makes a cycle.
var includedRoles = []string{"base", "extra"}

func includingManifest(namespace, name string, permissions []string, includes ...string) *v1.OrgRole {
	role := roleManifest(namespace, name, permissions...)
	role.Spec.Includes = includes
	return role
}

func withIncludes(t *rapid.T, c *choices) []action {
	// Each namespace has one role that is bound, and includes others.
	bound := map[string]string{firstConnection: customRoles[0], tenants[0]: tenantRoles[tenants[0]]}
	namespaces := []string{firstConnection}
	if slices.Contains(c.connections, sharedConnection) {
		namespaces = append(namespaces, tenants[0])
	}
	if c.can(backend.HoldCustomRoles) {
		c.roles = append(slices.Repeat(customRoles[:1], 2), c.roles...)
	}
	including := func(t *rapid.T) action {
		namespace := pick(t, namespaces...)
		return applyManifest(includingManifest(namespace, bound[namespace], pick(t, nil, c.somePermissions(t)), pick(t, includedRoles[:1], includedRoles)...))
	}
	included := func(t *rapid.T) action {
		i := pick(t, 0, 0, 1)
		return applyManifest(includingManifest(pick(t, namespaces...), includedRoles[i], c.somePermissions(t), pick(t, nil, includedRoles[1-i:][:1])...))
	}
	c.add(including, included, included)
	return []action{applyManifest(roleManifest(firstConnection, includedRoles[0], c.somePermissions(t)...)), including(t)}
}

// statedPermissions are the role's with those that it includes. If a role is missing or on a cycle, they are
// not all known.
func (w *world) statedPermissions(role *v1.OrgRole, includedBy ...string) (permissions []string, known bool) {
	permissions, known = slices.Clone(role.Spec.Permissions), true
	includedBy = append(slices.Clone(includedBy), role.Name)
	for _, name := range role.Spec.Includes {
		other, exists := w.objects[plan.ObjectKey{Kind: v1.KindOrgRole, Namespace: role.Namespace, Name: name}].(*v1.OrgRole)
		if !exists || other.DeletionTimestamp != nil || slices.Contains(includedBy, name) {
			known = false
			continue
		}
		theirs, allKnown := w.statedPermissions(other, includedBy...)
		permissions, known = append(permissions, theirs...), known && allKnown
	}
	slices.Sort(permissions)
	return slices.Compact(permissions), known
}

// statedFact is never true of the backend while the permissions are not all known.
func (w *world) statedFact(role *v1.OrgRole) fact {
	permissions, known := w.statedPermissions(role)
	if !known {
		return fact{role.Spec.RoleName, "(not known)"}
	}
	return permissionsFact(role.Spec.RoleName, permissions)
}

// noteStated returns statedFact, and keeps when that last changed.
func (w *world) noteStated(role *v1.OrgRole) fact {
	stated, record := w.statedFact(role), w.recordOf(role)
	if stated != record.stated {
		record.stated, record.statedSince = stated, time.Now()
	}
	return stated
}

// includedJustChanged reports whether a status may not have followed an edit of an included role yet. Such an
// edit leaves the generation as it is.
func (w *world) includedJustChanged(role *v1.OrgRole) bool {
	return len(role.Spec.Includes) > 0 && time.Since(w.recordOf(role).statedSince) < toReport+delay
}

var includesHistories = []fixedHistory{
	{"an included role that is edited, deleted and brought back", having(backend.HoldCustomRoles), func(v vendor) []action {
		base := func(permissions ...string) action {
			return applyManifest(roleManifest(firstConnection, "base", permissions...)).wait(settled)
		}
		return []action{
			base(v.permissions[1:]...), applyManifest(includingManifest(firstConnection, "alpha", v.permissions[:1], "base")),
			bind(firstConnection, "a", "ann", "alpha", 0).wait(settled), base(v.permissions[1]),
			objectNamed(firstConnection, "base").delete().wait(2 * interval), expectRoles("ann", "alpha"), base(v.permissions[2]),
		}
	}},
}
