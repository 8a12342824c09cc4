package rehearsal

import (
	"cmp"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// Cluster is the objects of a rehearsal: a plan.Index that takes connections and dependants alike.
type Cluster struct {
	*plan.Index
	drivers backend.Drivers
}

// NewCluster returns an empty one.
func NewCluster(drivers backend.Drivers) Cluster {
	return Cluster{Index: plan.NewIndex(drivers), drivers: drivers}
}

// Store adds or replaces an object, which must not change afterwards.
func (c Cluster) Store(object manifest.Object) {
	if _, isConnection := manifest.ConnectionOf(object); isConnection {
		c.PutConnection(object)
	} else {
		c.Put(object)
	}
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

// Find returns the object with that key, or nil.
func (c Cluster) Find(key plan.ObjectKey) manifest.Object {
	object, _ := c.Dependant(key).(manifest.Object)
	if connection := c.Connection(plan.ConnectionKey{Namespace: key.Namespace, Name: key.Name}); connection != nil && connection.Key.Kind() == key.Kind {
		object, _ = connection.Object.(manifest.Object)
	}
	return object
}

// Objects returns all objects in the order in which they can be applied.
func (c Cluster) Objects() []manifest.Object {
	var objects []manifest.Object
	for _, connection := range c.AllConnections() {
		objects = append(objects, c.Find(ObjectKeyOf(connection.Key)))
	}
	for _, dependant := range c.Dependants() {
		object, _ := dependant.(manifest.Object)
		objects = append(objects, object)
	}
	Sort(objects)
	return objects
}

var kindOrder = []string{v1.KindClusterOrgConnection, v1.KindOrgConnection, v1.KindOrgRole, v1.KindOrgUser, v1.KindUserRoleBinding}

// Sort puts each object after those that it can refer to.
func Sort(objects []manifest.Object) {
	slices.SortFunc(objects, func(a, b manifest.Object) int { return CompareKeys(manifest.KeyOf(a), manifest.KeyOf(b)) })
}

// CompareKeys is the order of Sort.
func CompareKeys(a, b plan.ObjectKey) int {
	return cmp.Or(cmp.Compare(slices.Index(kindOrder, a.Kind), slices.Index(kindOrder, b.Kind)),
		cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
}

// ObjectKeyOf names a connection among the other objects.
func ObjectKeyOf(key plan.ConnectionKey) plan.ObjectKey {
	return plan.ObjectKey{Kind: key.Kind(), Namespace: key.Namespace, Name: key.Name}
}

// Review is what the webhook says of the object.
func (c Cluster) Review(object manifest.Object, now time.Time) plan.Review {
	switch typed := object.(type) {
	case *v1.OrgRole:
		return plan.ReviewRole(c, typed)
	case *v1.UserRoleBinding:
		return plan.ReviewBinding(c, typed, now)
	case *v1.OrgUser:
		return plan.ReviewAccount(c, typed)
	}
	connection := plan.NewConnection(object, c.drivers)
	if connection == nil {
		return plan.Review{Faults: plan.Faults{{Field: "spec.backend", Message: "this plugin does not know it; upgrade the plugin"}}}
	}
	return plan.ReviewConnection(connection, nil)
}

// Pin records that a connection leads to the organization, as its controller would.
func (c Cluster) Pin(key plan.ConnectionKey, endpoint string, organization plan.Observed, catalogue []string) {
	connection := c.Connection(key)
	plan.Describe(connection.Status, endpoint, organization, catalogue)
	c.PutConnection(connection.Object)
}

// AssumeNamespace gives a namespace whose labels are not known just the one with its name.
func (c Cluster) AssumeNamespace(name string) (assumed bool) {
	_, known := c.NamespaceLabels(name)
	if !known {
		c.StoreNamespaces(map[string]map[string]string{name: nil})
	}
	return !known
}
