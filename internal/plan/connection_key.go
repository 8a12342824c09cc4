package plan

import (
	"path"
	"strconv"

	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// ConnectionKey names a connection. The namespace is empty for a ClusterOrgConnection.
type ConnectionKey types.NamespacedName

// ConnectionKeyOf resolves the reference of an object in a namespace.
func ConnectionKeyOf(namespace string, ref v1.ConnectionReference) ConnectionKey {
	if ref.Kind == v1.KindClusterOrgConnection {
		namespace = ""
	}
	return ConnectionKey{Namespace: namespace, Name: ref.Name}
}

// Kind is the kind of connection that the key names.
func (k ConnectionKey) Kind() string {
	if k.Namespace == "" {
		return v1.KindClusterOrgConnection
	}
	return v1.KindOrgConnection
}

// ObjectKey names the connection among objects of all kinds.
func (k ConnectionKey) ObjectKey() ObjectKey {
	return ObjectKey{Kind: k.Kind(), Namespace: k.Namespace, Name: k.Name}
}

// ConnectionOf returns the connection that the object goes through, or that it is itself. The key is zero
// for a block, a group and a parent, which are not tied to one connection.
func ConnectionOf(object Object) (key ConnectionKey, itself bool) {
	if managed, is := object.(ManagedObject); is {
		return ConnectionKeyOf(object.GetNamespace(), managed.GetConnectionRef()), false
	}
	switch object.(type) {
	case *v1.OrgConnection, *v1.ClusterOrgConnection:
		return ConnectionKey{Namespace: object.GetNamespace(), Name: object.GetName()}, true
	default:
		return ConnectionKey{}, false
	}
}

// Path is NAMESPACE/NAME, or NAME for a ClusterOrgConnection.
func (k ConnectionKey) Path() string { return path.Join(k.Namespace, k.Name) }

func (k ConnectionKey) String() string { return k.Kind() + " " + strconv.Quote(k.Name) }

// Missing says that the connection does not exist, and where, since the usual cause is the wrong namespace.
func (k ConnectionKey) Missing() string {
	if k.Namespace == "" {
		return k.String() + " does not exist"
	}
	return k.String() + " does not exist in namespace " + strconv.Quote(k.Namespace)
}
