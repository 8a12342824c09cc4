package cli

import (
	"maps"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// connectionOf returns the one connection that the object is or names.
func connectionOf(object plan.Object) (key plan.ConnectionKey, has bool) {
	key, _ = plan.ConnectionOf(object)
	return key, key != plan.ConnectionKey{}
}

// connectionsOf returns the connections that the objects are or name, in order.
func connectionsOf(objects []plan.Object) []plan.ConnectionKey {
	found := map[plan.ConnectionKey]bool{}
	for _, object := range objects {
		if key, has := connectionOf(object); has {
			found[key] = true
		}
	}
	return slices.SortedFunc(maps.Keys(found), dryrun.CompareConnections)
}

// usesSharedConnection reports whether a tenant's ceiling may apply to the object.
func usesSharedConnection(object plan.Object) bool {
	key, has := connectionOf(object)
	return has && key.Namespace == "" && object.GetNamespace() != ""
}

// reachedBy returns the connections on which applying or deleting the objects can change something, though the
// objects do not name them.
func (o *organizations) reachedBy(changed []plan.Object) (reached []plan.ConnectionKey) {
	all := slices.Concat(o.cluster.List(), o.proposed.Objects())
	connections := connectionsOf(slices.DeleteFunc(slices.Clone(all), func(object plan.Object) bool {
		_, itself := plan.ConnectionOf(object)
		return !itself
	}))
	for _, object := range changed {
		if block := plan.NewBlock(object); block != nil {
			reached = append(reached, slices.DeleteFunc(slices.Clone(connections), func(key plan.ConnectionKey) bool { return !block.Reaches(key) })...)
		}
	}
	withRoles := namespacesWith(changed, v1.KindOrgRole, v1.KindOrgRoleSet)
	return distinctConnections(append(reached, connectionsOf(slices.DeleteFunc(all, func(object plan.Object) bool {
		// A role may include one of another connection, and a namespace's labels choose its ceilings.
		role, isRole := object.(*v1.OrgRole)
		_, relabelled := o.proposed.Namespaces[object.GetNamespace()]
		affected := isRole && len(role.Spec.Includes) > 0 && withRoles[role.Namespace] || relabelled && usesSharedConnection(object)
		return !affected
	}))...))
}

// namespacesWith returns the namespaces that have an object of one of the kinds.
func namespacesWith(objects []plan.Object, kinds ...string) map[string]bool {
	namespaces := map[string]bool{}
	for _, object := range objects {
		if slices.Contains(kinds, plan.KeyOf(object).Kind) {
			namespaces[object.GetNamespace()] = true
		}
	}
	return namespaces
}
