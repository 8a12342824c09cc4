package dryrun

import (
	"cmp"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// Cluster is the objects of a dry run.
type Cluster struct {
	*plan.Index
	drivers backend.Drivers
}

// NewCluster returns an empty Cluster.
func NewCluster(drivers backend.Drivers) Cluster {
	return Cluster{Index: plan.NewIndex(drivers), drivers: drivers}
}

// StoreNamespaces adds namespaces, with the label that the API server gives to each.
func (c Cluster) StoreNamespaces(labelsByName map[string]map[string]string) {
	for name, stated := range labelsByName {
		labels := map[string]string{}
		maps.Copy(labels, stated)
		labels[corev1.LabelMetadataName] = name
		c.PutNamespace(name, labels)
	}
}

// Objects returns all objects in the order in which they can be applied.
func (c Cluster) Objects() []plan.Object {
	objects := c.List()
	Sort(objects)
	return objects
}

// Sort puts each object after those that it can refer to.
func Sort(objects []plan.Object) {
	slices.SortFunc(objects, func(a, b plan.Object) int { return CompareKeys(plan.KeyOf(a), plan.KeyOf(b)) })
}

// CompareKeys is the order of Sort.
func CompareKeys(a, b plan.ObjectKey) int {
	position := func(key plan.ObjectKey) int {
		return slices.IndexFunc(plan.Kinds, func(kind plan.Kind) bool { return kind.Name == key.Kind })
	}
	return cmp.Or(cmp.Compare(position(a), position(b)), cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
}

// Validate runs the webhook's checks on the object.
func (c Cluster) Validate(object plan.Object, now time.Time) plan.Validation {
	return plan.Admission{References: c, Drivers: c.drivers, Now: now}.Validate(object)
}

// Pin records that a connection leads to the organization, as its controller would.
func (c Cluster) Pin(key plan.ConnectionKey, endpoint string, organization plan.Observed, catalogue []string) {
	pinned, status := c.Connection(key).Edit()
	plan.FillConnectionStatus(status, endpoint, organization, catalogue)
	c.Put(pinned)
}

// AssumeNamespace adds a namespace that is not known yet, with only the label for its name. It reports
// whether it added the namespace.
func (c Cluster) AssumeNamespace(name string) (assumed bool) {
	_, known := c.NamespaceLabels(name)
	if !known {
		c.StoreNamespaces(map[string]map[string]string{name: nil})
	}
	return !known
}
