package cli

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// namedConnections are the keys that --connection gives in a namespace.
func (f *orgFlags) namedConnections(namespace string) (keys []plan.ConnectionKey, _ error) {
	for _, typed := range f.connections {
		switch kind, name, qualified := strings.Cut(typed, "/"); {
		case !qualified && kind != "":
			keys = append(keys, plan.ConnectionKey{Namespace: namespace, Name: kind})
		case name != "" && strings.EqualFold(kind, v1.KindOrgConnection):
			keys = append(keys, plan.ConnectionKey{Namespace: namespace, Name: name})
		case name != "" && strings.EqualFold(kind, v1.KindClusterOrgConnection):
			keys = append(keys, plan.ConnectionKey{Name: name})
		default:
			return nil, fmt.Errorf("--connection %q is not NAME or ClusterOrgConnection/NAME; give a namespace with -n", typed)
		}
	}
	return keys, nil
}

func defaultConnection(namespace string) plan.ConnectionKey {
	return plan.ConnectionKey{Namespace: namespace, Name: manifest.DefaultConnection}
}

func sameName(a, b plan.ConnectionKey) bool { return a.Name == b.Name && a.Kind() == b.Kind() }

// choose narrows the candidates to those that --connection names. A name means that connection in every
// namespace, unless -n gives one. With no candidate and no name, the choice is the OrgConnection "default".
func (f *orgFlags) choose(namespace string, candidates []plan.ConnectionKey) ([]plan.ConnectionKey, error) {
	named, err := f.namedConnections(namespace)
	switch {
	case err != nil:
		return nil, err
	case f.asksOnlyDefault(namespace, candidates):
		if len(distinctConnections(candidates)) > 1 {
			f.warn([]string{`only the connection "default" was asked; for the others, pass --connection or --all-namespaces`})
		}
		return []plan.ConnectionKey{defaultConnection(namespace)}, nil
	case len(named) == 0 && len(candidates) > 0:
		return distinctConnections(candidates), nil
	case len(named) == 0:
		return []plan.ConnectionKey{defaultConnection(namespace)}, nil
	}
	var chosen []plan.ConnectionKey
	for _, name := range named {
		fitting := slices.DeleteFunc(slices.Clone(candidates), func(key plan.ConnectionKey) bool {
			return !sameName(key, name) || key != name && *f.kube.Namespace != "" && !f.allNamespaces
		})
		if chosen = append(chosen, fitting...); len(fitting) == 0 {
			chosen = append(chosen, name)
		}
	}
	return distinctConnections(chosen), nil
}

func (f *orgFlags) asksOnlyDefault(namespace string, candidates []plan.ConnectionKey) bool {
	return f.prefersDefault && len(f.connections) == 0 && !f.allNamespaces && slices.Contains(candidates, defaultConnection(namespace))
}

// distinctConnections sorts the keys, and drops repeats.
func distinctConnections(keys []plan.ConnectionKey) []plan.ConnectionKey {
	return slices.Compact(slices.SortedFunc(slices.Values(keys), dryrun.CompareConnections))
}
