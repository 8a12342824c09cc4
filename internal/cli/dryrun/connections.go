package dryrun

import (
	"cmp"

	"github.com/rolesync/rolesync/internal/plan"
)

// NamedConnection returns the one connection that the object is or names. It returns false for a block, a group,
// and a parent that has a selector.
func NamedConnection(object plan.Object) (plan.ConnectionKey, bool) {
	if parent := plan.NewParent(object); parent != nil {
		if key, named := parent.NamedConnection(); named {
			return key, true
		}
	}
	key, _ := plan.ConnectionOf(object)
	return key, key != plan.ConnectionKey{}
}

// CompareConnections puts ClusterOrgConnections first, as Sort does.
func CompareConnections(a, b plan.ConnectionKey) int {
	return cmp.Or(cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
}
