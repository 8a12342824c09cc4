package plan

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// ObjectKey names a dependant.
type ObjectKey struct {
	Kind      string
	Namespace string
	Name      string
}

// KeyOf returns a dependant's key.
func KeyOf(object Dependant) ObjectKey {
	return ObjectKey{Kind: PolicyOf(object).Kind, Namespace: object.GetNamespace(), Name: object.GetName()}
}

func (k ObjectKey) String() string { return k.Kind + " " + k.Namespace + "/" + k.Name }

// LookupKeys are the keys that a dependant is found by.
func LookupKeys(object Dependant) []Key {
	switch o := object.(type) {
	case *v1.OrgRole:
		return RoleKeys(o)
	case *v1.UserRoleBinding:
		return BindingKeys(o)
	case *v1.OrgUser:
		return AccountKeys(o)
	default:
		return nil
	}
}

// Index is a Cluster held in memory. It is safe for concurrent use, and keeps the objects that it
// is given, which must not change afterwards.
type Index struct {
	drivers backend.Drivers

	mu          sync.RWMutex
	connections map[ConnectionKey]*Connection
	// peers has slices that are replaced, never changed, so that they can be handed out.
	peers      map[OrganizationKey][]*Connection
	namespaces map[string]map[string]string
	dependants map[ObjectKey]Dependant
	byKind     map[string]*Keyed[Dependant]
	using      map[ConnectionKey]int
}

// NewIndex returns an empty Index.
func NewIndex(drivers backend.Drivers) *Index {
	byKind := map[string]*Keyed[Dependant]{}
	for _, kind := range []string{v1.KindOrgRole, v1.KindUserRoleBinding, v1.KindOrgUser} {
		byKind[kind] = NewKeyed(LookupKeys, byName[Dependant])
	}
	return &Index{
		drivers: drivers, connections: map[ConnectionKey]*Connection{}, peers: map[OrganizationKey][]*Connection{},
		namespaces: map[string]map[string]string{}, dependants: map[ObjectKey]Dependant{},
		byKind: byKind, using: map[ConnectionKey]int{},
	}
}

// PutConnection adds or replaces a connection of either kind. It returns nil for one whose backend
// has no driver.
func (x *Index) PutConnection(object metav1.Object) *Connection {
	connection := NewConnection(object, x.drivers)
	if connection == nil {
		return nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.removeConnection(connection.Key)
	x.connections[connection.Key] = connection
	if connection.Pinned() {
		organization := connection.Organization()
		// In order, so that a message which names one of them always names the same.
		x.peers[organization] = slices.SortedFunc(slices.Values(append(slices.Clone(x.peers[organization]), connection)),
			func(a, b *Connection) int {
				return cmp.Or(cmp.Compare(a.Key.Namespace, b.Key.Namespace), cmp.Compare(a.Key.Name, b.Key.Name))
			})
	}
	return connection
}

// RemoveConnection forgets a connection.
func (x *Index) RemoveConnection(key ConnectionKey) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.removeConnection(key)
}

func (x *Index) removeConnection(key ConnectionKey) {
	if old := x.connections[key]; old != nil {
		delete(x.connections, key)
		organization := old.Organization()
		x.peers[organization] = slices.DeleteFunc(slices.Clone(x.peers[organization]), func(peer *Connection) bool { return peer == old })
		if len(x.peers[organization]) == 0 {
			delete(x.peers, organization)
		}
	}
}

// Put adds or replaces a dependant.
func (x *Index) Put(object Dependant) {
	key := KeyOf(object)
	x.mu.Lock()
	defer x.mu.Unlock()
	x.remove(key)
	x.dependants[key] = object
	x.using[PolicyOf(object).Connection]++
	x.byKind[key.Kind].Add(object)
}

// Remove forgets a dependant.
func (x *Index) Remove(key ObjectKey) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.remove(key)
}

func (x *Index) remove(key ObjectKey) {
	old := x.dependants[key]
	if old == nil {
		return
	}
	delete(x.dependants, key)
	connection := PolicyOf(old).Connection
	if x.using[connection]--; x.using[connection] == 0 {
		delete(x.using, connection)
	}
	x.byKind[key.Kind].Remove(old)
}

// PutNamespace records a namespace's labels.
func (x *Index) PutNamespace(name string, labels map[string]string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.namespaces[name] = labels
}

// RemoveNamespace forgets a namespace.
func (x *Index) RemoveNamespace(name string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	delete(x.namespaces, name)
}

// Dependant returns an object, or nil.
func (x *Index) Dependant(key ObjectKey) Dependant {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.dependants[key]
}

// Dependants returns every dependant, in no order.
func (x *Index) Dependants() []Dependant {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Collect(maps.Values(x.dependants))
}

// AllConnections returns every connection, in no order.
func (x *Index) AllConnections() []*Connection {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Collect(maps.Values(x.connections))
}

// Using is the number of dependants that go through a connection.
func (x *Index) Using(key ConnectionKey) int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.using[key]
}

// Connection implements Cluster.
func (x *Index) Connection(key ConnectionKey) *Connection {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.connections[key]
}

// Connections implements Cluster.
func (x *Index) Connections(organization OrganizationKey) []*Connection {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.peers[organization]
}

// NamespaceLabels implements Cluster.
func (x *Index) NamespaceLabels(namespace string) (map[string]string, bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	labels, known := x.namespaces[namespace]
	return labels, known
}

// Role implements Cluster.
func (x *Index) Role(namespace, name string) *v1.OrgRole {
	role, _ := x.Dependant(ObjectKey{Kind: v1.KindOrgRole, Namespace: namespace, Name: name}).(*v1.OrgRole)
	return role
}

// Roles implements Cluster.
func (x *Index) Roles(key Key) []*v1.OrgRole { return find[*v1.OrgRole](x, v1.KindOrgRole, key) }

// Bindings implements Cluster.
func (x *Index) Bindings(key Key) []*v1.UserRoleBinding {
	return find[*v1.UserRoleBinding](x, v1.KindUserRoleBinding, key)
}

// Accounts implements Cluster.
func (x *Index) Accounts(key Key) []*v1.OrgUser { return find[*v1.OrgUser](x, v1.KindOrgUser, key) }

func find[T Dependant](x *Index, kind string, key Key) []T {
	x.mu.RLock()
	defer x.mu.RUnlock()
	var found []T
	for _, object := range x.byKind[kind].Find(key) {
		if typed, is := object.(T); is {
			found = append(found, typed)
		}
	}
	return found
}
