package dryrun

import (
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Groups maps a user's ID, and then a role, to the sorted groups that give it.
type Groups map[string]map[string][]string

// Groups reads the claims of the bindings that GroupRoleBindings have made. A role that a binding has yet to
// revoke counts too.
func (d DryRun) Groups() Groups {
	groups := Groups{}
	for binding := range d.bindings() {
		group, userID := GroupOf(binding), binding.Status.UserID
		if group == "" {
			continue
		}
		kept, ending := d.claimedRoles(binding)
		for _, role := range slices.Concat(kept, ending) {
			if groups[userID] == nil {
				groups[userID] = map[string][]string{}
			}
			groups[userID][role] = slices.Compact(slices.Sorted(slices.Values(append(groups[userID][role], group))))
		}
	}
	return groups
}

// GroupOf returns the group that a binding was made for, or "" if no GroupRoleBinding made it.
func GroupOf(binding *v1.UserRoleBinding) string {
	if _, isChild := plan.ParentOf(binding); !isChild {
		return ""
	}
	return binding.Annotations[v1.AnnotationGroup]
}
