package cli

import (
	"maps"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// connectionsOf returns the connections that the objects are or name, in order.
func connectionsOf(objects []plan.Object) []plan.ConnectionKey {
	found := map[plan.ConnectionKey]bool{}
	for _, object := range objects {
		if key, has := dryrun.NamedConnection(object); has {
			found[key] = true
		}
	}
	return slices.SortedFunc(maps.Keys(found), dryrun.CompareConnections)
}

// usesSharedConnection reports whether a tenant's ceiling may apply to the object.
func usesSharedConnection(object plan.Object) bool {
	if parent := plan.NewParent(object); parent != nil {
		return parent.ConnectionKind() == v1.KindClusterOrgConnection
	}
	key, has := dryrun.NamedConnection(object)
	return has && key.Namespace == "" && object.GetNamespace() != ""
}

// reachedBy returns the connections on which applying or deleting the objects can change something, other than
// by naming them.
func (o *organizations) reachedBy(changed []plan.Object) (reached []plan.ConnectionKey) {
	all := slices.Concat(o.cluster.List(), o.proposed.Objects())
	e := newEffects(changed, all, o.proposed.Namespaces)
	for _, object := range all {
		if !e.touch(object) {
			continue
		}
		if key, has := dryrun.NamedConnection(object); has {
			reached = append(reached, key)
		}
		if parent := plan.NewParent(object); parent != nil {
			// A connection that the change relabels is among the changed objects itself.
			selected, _ := parent.Connections(o.cluster)
			for _, connection := range selected {
				reached = append(reached, connection.Key)
			}
			for _, child := range o.cluster.Children(parent.Key) {
				reached = append(reached, plan.PolicyOf(child).Connection)
			}
		}
	}
	return distinctConnections(reached)
}

// effects are the parts of a change that can alter what other objects do.
type effects struct {
	blocks []*plan.Block
	// keys are the changed parents and groups, and the groups that contain those.
	keys map[plan.ObjectKey]bool
	// withRoles are the namespaces in which a role changes, and namespaces those whose labels are stated.
	withRoles  map[string]bool
	namespaces map[string]map[string]string
}

func groupKey(namespace, name string) plan.ObjectKey {
	return plan.ObjectKey{Kind: v1.KindOrgGroup, Namespace: namespace, Name: name}
}

// newEffects is given all objects, in their versions before and after the change.
func newEffects(changed, all []plan.Object, namespaces map[string]map[string]string) effects {
	e := effects{keys: map[plan.ObjectKey]bool{}, withRoles: map[string]bool{}, namespaces: namespaces}
	for _, object := range changed {
		key := plan.KeyOf(object)
		e.keys[key] = isGroupOrParent(object)
		e.withRoles[key.Namespace] = e.withRoles[key.Namespace] || key.Kind == v1.KindOrgRole || key.Kind == v1.KindOrgRoleSet
		if block := plan.NewBlock(object); block != nil {
			e.blocks = append(e.blocks, block)
		}
	}
	for grew := true; grew; {
		grew = false
		for _, object := range all {
			if group, is := object.(*v1.OrgGroup); is && !e.keys[plan.KeyOf(group)] &&
				slices.ContainsFunc(group.Spec.Groups, func(nested string) bool { return e.keys[groupKey(group.Namespace, nested)] }) {
				e.keys[plan.KeyOf(group)], grew = true, true
			}
		}
	}
	return e
}

func isGroupOrParent(object plan.Object) bool {
	return slices.Contains(groupKinds, plan.KeyOf(object).Kind)
}

// touch reports whether the change can alter what the object does.
func (e effects) touch(object plan.Object) bool {
	// A namespace's labels choose its ceilings.
	if _, stated := e.namespaces[object.GetNamespace()]; stated && usesSharedConnection(object) {
		return true
	}
	switch typed := object.(type) {
	case *v1.OrgRole:
		// An included role may be on another connection.
		return len(typed.Spec.Includes) > 0 && e.withRoles[typed.Namespace]
	case *v1.OrgRoleSet:
		return e.keys[plan.KeyOf(typed)] || len(typed.Spec.Template.Includes) > 0 && e.withRoles[typed.Namespace]
	case *v1.GroupRoleBinding:
		return e.keys[plan.KeyOf(typed)] || e.keys[groupKey(typed.Namespace, typed.Spec.GroupRef.Name)]
	default:
		key, isConnection := plan.ConnectionOf(object)
		return isConnection && slices.ContainsFunc(e.blocks, func(block *plan.Block) bool { return block.Reaches(key) })
	}
}
