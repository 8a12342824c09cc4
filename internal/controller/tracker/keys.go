package tracker

import (
	"hash/maphash"
	"math"

	"k8s.io/apimachinery/pkg/types"

	"github.com/rolesync/rolesync/internal/plan"
)

// Key is the hash of something that a reconcile can read. A collision only causes a needless reconcile.
type Key uint32

var seed = maphash.MakeSeed()

func keyOf[T comparable](what string, name T) Key {
	return Key((maphash.String(seed, what) ^ maphash.Comparable(seed, name)) & math.MaxUint32)
}

// ObjectKey is the key of one object. For a connection it also covers the health of its view.
func ObjectKey(object plan.ObjectKey) Key { return keyOf("object", object) }

// LookupKey is the key of all objects of a kind that the index finds under the name.
func LookupKey(kind string, name plan.Key) Key { return keyOf(kind, name) }

// BlockKey is the key of all blocks that the index finds under the name.
func BlockKey(name plan.Key) Key { return keyOf("block", name) }

// ConnectionsKey is the key of the labels and specs of all connections of a namespace, or for "" of the cluster.
func ConnectionsKey(namespace string) Key { return keyOf("connections", namespace) }

// GroupBindingsKey is the key of all groups and parents.
var GroupBindingsKey = keyOf("groups", "")

// NamespaceKey is the key of a namespace's labels.
func NamespaceKey(name string) Key { return keyOf("namespace", name) }

// SecretKey is the key of a Secret.
func SecretKey(name types.NamespacedName) Key { return keyOf("secret", name) }

// OrganizationKey is the key of all connections to an organization.
func OrganizationKey(organization plan.OrganizationKey) Key {
	return keyOf("organization", organization)
}

func snapshotKey(connection plan.ConnectionKey, name plan.Key) Key {
	return keyOf("snapshot", [...]string{connection.Namespace, connection.Name, string(name)})
}
