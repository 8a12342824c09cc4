package plan

import (
	"maps"
	"path"
	"slices"
	"sync"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// ObjectKey names an object of any kind.
type ObjectKey struct {
	Kind      string
	Namespace string
	Name      string
}

// KeyOf returns an object's key.
func KeyOf(object Object) ObjectKey {
	kind, _ := kindOf(object)
	return ObjectKey{Kind: kind, Namespace: object.GetNamespace(), Name: object.GetName()}
}

func (k ObjectKey) String() string { return k.Kind + " " + path.Join(k.Namespace, k.Name) }

// Index is a Cluster held in memory. It is safe for concurrent use, and keeps the objects that it
// is given, which must not change afterwards.
type Index struct {
	drivers backend.Drivers

	mu          sync.RWMutex
	connections map[ConnectionKey]*Connection
	// The slices in peers are replaced and never changed, so callers can hold them without the lock.
	peers      map[OrganizationKey][]*Connection
	namespaces map[string]map[string]string
	objects    map[ObjectKey]Object
	byKind     map[string]*MultiIndex[ManagedObject]
	duplicates map[Key]duplicateBindings
	blocks     map[ObjectKey]*Block
	blocksBy   *MultiIndex[*Block]
	groups     map[ObjectKey]*Group
	parents    map[ObjectKey]*Parent
	children   map[ObjectKey]map[ManagedObject]struct{}
	using      map[ConnectionKey]int
	held       map[ConnectionKey]int
	names      objectNames
}

// NewIndex returns an empty Index.
func NewIndex(drivers backend.Drivers) *Index {
	byKind := map[string]*MultiIndex[ManagedObject]{}
	for _, kind := range Kinds {
		byKind[kind.Name] = NewMultiIndex(LookupKeys, byName[ManagedObject])
	}
	return &Index{
		drivers: drivers, connections: map[ConnectionKey]*Connection{}, peers: map[OrganizationKey][]*Connection{},
		namespaces: map[string]map[string]string{}, objects: map[ObjectKey]Object{}, names: objectNames{},
		byKind: byKind, duplicates: map[Key]duplicateBindings{}, using: map[ConnectionKey]int{}, held: map[ConnectionKey]int{},
		blocks: map[ObjectKey]*Block{}, blocksBy: NewMultiIndex((*Block).LookupKeys, blocksByName),
		groups: map[ObjectKey]*Group{}, parents: map[ObjectKey]*Parent{}, children: map[ObjectKey]map[ManagedObject]struct{}{},
	}
}

func blocksByName(a, b *Block) int { return byName(a.Object, b.Object) }

// Put adds or replaces an object. It leaves out a connection whose backend has no driver.
func (x *Index) Put(object Object) {
	key, connection := KeyOf(object), NewConnection(object, x.drivers)
	x.mu.Lock()
	defer x.mu.Unlock()
	x.remove(key)
	x.names.add(key)
	if managed, is := object.(ManagedObject); is {
		x.objects[key] = object
		x.count(managed, 1)
		x.updateDuplicates(managed, x.byKind[key.Kind].Add(managed), duplicateBindings.add)
		x.addChild(managed)
	} else if group, is := object.(*v1.OrgGroup); is {
		x.objects[key], x.groups[key] = object, NewGroup(group)
	} else if parent := NewParent(object); parent != nil {
		x.objects[key], x.parents[key] = object, parent
	} else if block := NewBlock(object); block != nil {
		x.objects[key], x.blocks[key] = object, block
		x.blocksBy.Add(block)
	} else if connection != nil {
		x.objects[key], x.connections[connection.Key] = object, connection
		x.updatePeers(connection.Organization())
	}
}

// updatePeers rebuilds the list of an organization's connections. It is sorted so that messages are
// stable.
func (x *Index) updatePeers(organization OrganizationKey) {
	var peers []*Connection
	for _, connection := range x.connections {
		if connection.Pinned() && connection.Organization() == organization {
			peers = append(peers, connection)
		}
	}
	slices.SortFunc(peers, func(a, b *Connection) int { return byName(a.Object, b.Object) })
	if x.peers[organization] = peers; len(peers) == 0 {
		delete(x.peers, organization)
	}
}

// Remove forgets an object.
func (x *Index) Remove(key ObjectKey) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.remove(key)
}

func (x *Index) count(object ManagedObject, change int) {
	connection, _ := ConnectionOf(object)
	if HeldByBrake(object) {
		x.held[connection] += change
	}
	if x.using[connection] += change; x.using[connection] == 0 {
		delete(x.using, connection)
		delete(x.held, connection)
	}
}

func (x *Index) remove(key ObjectKey) {
	old := x.objects[key]
	if old == nil {
		return
	}
	delete(x.objects, key)
	x.names.remove(key)
	delete(x.groups, key)
	delete(x.parents, key)
	if block := x.blocks[key]; block != nil {
		delete(x.blocks, key)
		x.blocksBy.Remove(block)
	} else if managed, is := old.(ManagedObject); is {
		x.updateDuplicates(managed, x.byKind[key.Kind].Remove(managed), duplicateBindings.remove)
		x.count(managed, -1)
		x.removeChild(managed)
	} else if connection, itself := ConnectionOf(old); itself {
		organization := x.connections[connection].Organization()
		delete(x.connections, connection)
		x.updatePeers(organization)
	}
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

// Get returns an object, or nil.
func (x *Index) Get(key ObjectKey) Object {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.objects[key]
}

// List returns every object, in no order.
func (x *Index) List() []Object {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Collect(maps.Values(x.objects))
}

// CountUsing is the number of objects that go through a connection.
func (x *Index) CountUsing(key ConnectionKey) int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.using[key]
}

// CountHeld is the number of objects that a connection's brake holds.
func (x *Index) CountHeld(key ConnectionKey) int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.held[key]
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

// Unpinned implements Cluster.
func (x *Index) Unpinned() (found []*Connection) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	for _, connection := range x.connections {
		if !connection.Pinned() {
			found = append(found, connection)
		}
	}
	return found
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
	role, _ := x.Get(ObjectKey{Kind: v1.KindOrgRole, Namespace: namespace, Name: name}).(*v1.OrgRole)
	return role
}

// Find implements Cluster.
func (x *Index) Find(kind string, key Key) []ManagedObject {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.byKind[kind].Find(key)
}

// Blocks implements Cluster.
func (x *Index) Blocks(connection ConnectionKey) []*Block {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.DeleteFunc(slices.SortedFunc(maps.Values(x.blocks), blocksByName), func(block *Block) bool { return !block.Reaches(connection) })
}

// FindBlocks implements Cluster.
func (x *Index) FindBlocks(key Key) []*Block {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.blocksBy.Find(key)
}

// ReachedBy returns the connections that a block reaches, in no order.
func (x *Index) ReachedBy(block *Block) []ConnectionKey {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.DeleteFunc(slices.Collect(maps.Keys(x.connections)), func(key ConnectionKey) bool { return !block.Reaches(key) })
}
