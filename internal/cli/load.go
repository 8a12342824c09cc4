package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// load takes in the current objects. It reads no backend.
func (f *orgFlags) load(ctx context.Context, namespace string, current, proposed *manifest.Set) (*organizations, error) {
	o := &organizations{orgFlags: f, cluster: dryrun.NewCluster(f.Drivers), current: current, proposed: proposed}
	o.cluster.StoreNamespaces(proposed.Namespaces)
	if f.withoutCluster() {
		o.cluster.StoreNamespaces(current.Namespaces)
		for _, object := range current.Objects() {
			o.cluster.Put(object)
		}
	} else if err := o.loadCluster(ctx, namespace); err != nil {
		return nil, err
	}
	o.assumeNamespaces(slices.Concat(o.manifests(), o.cluster.Objects()))
	return o, nil
}

func (o *organizations) manifests() []plan.Object {
	return slices.Concat(o.current.Objects(), o.proposed.Objects())
}

// namespacesOf returns the namespaces of the objects, or the given one if they have none.
func namespacesOf(objects []plan.Object, otherwise string) []string {
	found := map[string]bool{}
	for _, object := range objects {
		found[object.GetNamespace()] = true
	}
	if delete(found, ""); len(found) == 0 {
		return []string{otherwise}
	}
	return slices.Sorted(maps.Keys(found))
}

func (o *organizations) loadCluster(ctx context.Context, namespace string) (err error) {
	if i := slices.IndexFunc(flagsWithoutCluster, o.command.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s needs --backend; a connection in the cluster is used only as it is", flagsWithoutCluster[i])
	}
	if o.server, err = o.apiServer(); err != nil {
		return err
	}
	var needed []string
	if !o.allNamespaces {
		needed = namespacesOf(o.manifests(), namespace)
	}
	if o.listed, err = o.server.listWidely(ctx, needed); err != nil {
		return err
	}
	o.warnings = append(o.warnings, o.listed.warnings()...)
	dryrun.Sort(o.listed.objects)
	for _, object := range o.listed.objects {
		o.cluster.Put(object)
	}
	for _, stored := range o.server.namespaces(ctx) {
		labels := stored.Labels
		if stated, applied := o.proposed.Namespaces[stored.Name]; applied {
			labels = dryrun.MergedLabels(&stored, stated)
		}
		o.cluster.StoreNamespaces(map[string]map[string]string{stored.Name: labels})
	}
	return nil
}

func (o *organizations) assumeNamespaces(objects []plan.Object) {
	for _, object := range objects {
		if usesSharedConnection(object) && o.cluster.AssumeNamespace(object.GetNamespace()) {
			o.warn("the labels of namespace %q are not known, so a ceiling that selects by them does not apply; add its manifest", object.GetNamespace())
		}
	}
}

// inNamespace returns the connections that the namespace has or uses, or with -A those of all namespaces. Without
// a cluster, it returns all those of the manifests.
func (o *organizations) inNamespace(namespace string) []plan.ConnectionKey {
	if o.withoutCluster() {
		return connectionsOf(o.manifests())
	}
	return connectionsOf(slices.DeleteFunc(slices.Clone(o.listed.objects), func(object plan.Object) bool {
		return !o.allNamespaces && object.GetNamespace() != namespace
	}))
}

// withoutMissing leaves out the connections that the cluster is known not to have. They lead nowhere, so nothing
// is written through them.
func (o *organizations) withoutMissing(keys []plan.ConnectionKey) []plan.ConnectionKey {
	return slices.DeleteFunc(keys, func(key plan.ConnectionKey) bool {
		missing := !o.withoutCluster() && !o.listed.has(key.ObjectKey()) && o.listed.forbidden[key.Kind()] == nil
		if missing && len(o.connections) == 0 {
			o.warn("objects use %s, which does not exist, so its organization is not read", key.ObjectKey())
		}
		return missing
	})
}
