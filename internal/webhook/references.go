package webhook

import (
	"context"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// readers are the two ways to look up what an object names.
type readers struct {
	Options
	cached client.Client
	live   client.Reader
}

// references implements plan.References for one request. What cannot be read counts as missing,
// which leaves the check to the controller.
type references struct {
	readers
	ctx       context.Context
	skipCache bool
}

// get falls back on the API server, since one apply often brings an object with what it names.
func (r references) get(key client.ObjectKey, object client.Object) bool {
	return !r.skipCache && r.cached.Get(r.ctx, key, object) == nil || r.live.Get(r.ctx, key, object) == nil
}

func (r references) Connection(key plan.ConnectionKey) *plan.Connection {
	var object plan.Object = &v1.OrgConnection{}
	if key.Kind() == v1.KindClusterOrgConnection {
		if r.Namespaced {
			return nil
		}
		object = &v1.ClusterOrgConnection{}
	}
	if !r.get(client.ObjectKey(key), object) {
		return nil
	}
	return plan.NewConnection(object, r.Drivers)
}

func (r references) Role(namespace, name string) *v1.OrgRole {
	var role v1.OrgRole
	if !r.get(client.ObjectKey{Namespace: namespace, Name: name}, &role) {
		return nil
	}
	return &role
}

func (r references) Group(namespace, name string) *plan.Group {
	var group v1.OrgGroup
	if !r.get(client.ObjectKey{Namespace: namespace, Name: name}, &group) {
		return nil
	}
	return plan.NewGroup(&group)
}

func (r references) Parent(key plan.ObjectKey) *plan.Parent {
	var object plan.Object = &v1.OrgRoleSet{}
	if key.Kind == v1.KindGroupRoleBinding {
		object = &v1.GroupRoleBinding{}
	}
	if !r.get(client.ObjectKey{Namespace: key.Namespace, Name: key.Name}, object) {
		return nil
	}
	return plan.NewParent(object)
}

// ConnectionsIn always asks the API server, since a cache that lacks one connection cannot be told from a
// complete one.
func (r references) ConnectionsIn(namespace string) (connections []*plan.Connection) {
	var list client.ObjectList = &v1.OrgConnectionList{}
	if namespace == "" {
		list = &v1.ClusterOrgConnectionList{}
	}
	if namespace == "" && r.Namespaced || r.live.List(r.ctx, list, client.InNamespace(namespace)) != nil {
		return nil
	}
	_ = meta.EachListItem(list, func(item runtime.Object) error {
		if connection := plan.NewConnection(item.(plan.Object), r.Drivers); connection != nil {
			connections = append(connections, connection)
		}
		return nil
	})
	return connections
}

func (r references) NamespaceLabels(name string) (map[string]string, bool) {
	var namespace metav1.PartialObjectMetadata
	namespace.SetGroupVersionKind(corev1.SchemeGroupVersion.WithKind("Namespace"))
	found := r.get(client.ObjectKey{Name: name}, &namespace)
	return namespace.Labels, found
}

// Names reads only the cache, because a suggestion is not worth a request.
func (r references) Names(kind, namespace string) (names []string) {
	empty, _ := r.cached.Scheme().New(v1.GroupVersion.WithKind(kind + "List"))
	if list, is := empty.(client.ObjectList); is && r.cached.List(r.ctx, list, client.InNamespace(namespace), client.UnsafeDisableDeepCopy) == nil {
		items, _ := meta.ExtractList(list)
		for _, item := range items {
			names = append(names, item.(metav1.Object).GetName())
		}
	}
	return names
}
