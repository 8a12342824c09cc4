package plan

import (
	"maps"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// referableKinds are the kinds whose names are suggested for a mistyped reference.
var referableKinds = []string{v1.KindOrgRole, v1.KindOrgRoleSet, v1.KindOrgGroup}

// objectNames has the names of the referable objects, under a key with only their kind and namespace.
type objectNames map[ObjectKey]map[string]struct{}

func (n objectNames) add(key ObjectKey) {
	if !slices.Contains(referableKinds, key.Kind) {
		return
	}
	place := ObjectKey{Kind: key.Kind, Namespace: key.Namespace}
	if n[place] == nil {
		n[place] = map[string]struct{}{}
	}
	n[place][key.Name] = struct{}{}
}

func (n objectNames) remove(key ObjectKey) {
	place := ObjectKey{Kind: key.Kind, Namespace: key.Namespace}
	if delete(n[place], key.Name); len(n[place]) == 0 {
		delete(n, place)
	}
}

// Names implements References.
func (x *Index) Names(kind, namespace string) []string {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Collect(maps.Keys(x.names[ObjectKey{Kind: kind, Namespace: namespace}]))
}
