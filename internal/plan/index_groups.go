package plan

import (
	"maps"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// The part of Index that finds groups, parents and children.

func (x *Index) addChild(object ManagedObject) {
	if parent, isChild := ParentOf(object); isChild {
		if x.children[parent] == nil {
			x.children[parent] = map[ManagedObject]struct{}{}
		}
		x.children[parent][object] = struct{}{}
	}
}

func (x *Index) removeChild(object ManagedObject) {
	if parent, isChild := ParentOf(object); isChild {
		if delete(x.children[parent], object); len(x.children[parent]) == 0 {
			delete(x.children, parent)
		}
	}
}

// Group implements Cluster.
func (x *Index) Group(namespace, name string) *Group {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.groups[ObjectKey{Kind: v1.KindOrgGroup, Namespace: namespace, Name: name}]
}

// Parent implements Cluster.
func (x *Index) Parent(key ObjectKey) *Parent {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.parents[key]
}

// Child implements Cluster.
func (x *Index) Child(key ObjectKey) ManagedObject {
	child, _ := x.Get(key).(ManagedObject)
	return child
}

// Children implements Cluster.
func (x *Index) Children(parent ObjectKey) []ManagedObject {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.AppendSeq(make([]ManagedObject, 0, len(x.children[parent])), maps.Keys(x.children[parent]))
}

// CountChildren is the number of a parent's children.
func (x *Index) CountChildren(parent ObjectKey) int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return len(x.children[parent])
}

// ConnectionsIn implements Cluster.
func (x *Index) ConnectionsIn(namespace string) (found []*Connection) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	for key, connection := range x.connections {
		if key.Namespace == namespace {
			found = append(found, connection)
		}
	}
	slices.SortFunc(found, func(a, b *Connection) int { return byName(a.Object, b.Object) })
	return found
}

// GroupBindingsFor implements Cluster.
func (x *Index) GroupBindingsFor(user []Key) []*Parent {
	x.mu.RLock()
	parents := slices.Collect(maps.Values(x.parents))
	x.mu.RUnlock()
	parents = slices.DeleteFunc(parents, func(parent *Parent) bool {
		rules, is := parent.rules.(groupBindingRules)
		if !is || parent.Deleted() {
			return true
		}
		membership := rules.membership(x)
		return membership.Problem.Reason == "" && !slices.ContainsFunc(user, membership.Has)
	})
	slices.SortFunc(parents, func(a, b *Parent) int { return byName(a.Object, b.Object) })
	return parents
}
