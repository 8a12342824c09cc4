package tracker

import (
	"iter"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Neither wrapper embeds what it wraps, so a new method does not compile until its key is chosen here.

// Cluster returns the index, with every read added to the set.
func (r *ReadSet) Cluster() plan.Cluster { return cluster{r.tracker.index, r} }

type cluster struct {
	index *plan.Index
	reads *ReadSet
}

func (c cluster) Connection(key plan.ConnectionKey) *plan.Connection {
	c.reads.Add(ObjectKey(key.ObjectKey()))
	return c.index.Connection(key)
}

func (c cluster) Connections(organization plan.OrganizationKey) []*plan.Connection {
	c.reads.Add(OrganizationKey(organization))
	return c.index.Connections(organization)
}

// Unpinned tracks no read: a decision that waits for an unpinned connection also calls Connection, which does.
func (c cluster) Unpinned() []*plan.Connection { return c.index.Unpinned() }

func (c cluster) NamespaceLabels(namespace string) (map[string]string, bool) {
	c.reads.Add(NamespaceKey(namespace))
	return c.index.NamespaceLabels(namespace)
}

func (c cluster) Role(namespace, name string) *v1.OrgRole {
	c.reads.Add(ObjectKey(plan.ObjectKey{Kind: v1.KindOrgRole, Namespace: namespace, Name: name}))
	return c.index.Role(namespace, name)
}

// A suggestion is not worth a reconcile, or a write to status, for every object that comes or goes.
func (c cluster) Names(kind, namespace string) []string { return c.index.Names(kind, namespace) }

func (c cluster) Find(kind string, key plan.Key) []plan.ManagedObject {
	c.reads.Add(LookupKey(kind, key))
	return c.index.Find(kind, key)
}

func (c cluster) Competitors(key plan.Key) []plan.ManagedObject {
	c.reads.Add(LookupKey(v1.KindUserRoleBinding, key))
	return c.index.Competitors(key)
}

// Only connections read this, and they are enqueued for every change in a block that reaches them.
func (c cluster) Blocks(connection plan.ConnectionKey) []*plan.Block {
	return c.index.Blocks(connection)
}

func (c cluster) FindBlocks(key plan.Key) []*plan.Block {
	c.reads.Add(BlockKey(key))
	return c.index.FindBlocks(key)
}

func (c cluster) Group(namespace, name string) *plan.Group {
	c.reads.Add(ObjectKey(plan.ObjectKey{Kind: v1.KindOrgGroup, Namespace: namespace, Name: name}))
	return c.index.Group(namespace, name)
}

func (c cluster) Parent(key plan.ObjectKey) *plan.Parent {
	c.reads.Add(ObjectKey(key))
	return c.index.Parent(key)
}

func (c cluster) ConnectionsIn(namespace string) []*plan.Connection {
	c.reads.Add(ConnectionsKey(namespace))
	return c.index.ConnectionsIn(namespace)
}

func (c cluster) GroupBindingsFor(user []plan.Key) []*plan.Parent {
	c.reads.Add(GroupBindingsKey)
	return c.index.GroupBindingsFor(user)
}

// These two need no key: a parent is enqueued for every change in its children, and a binding that waits
// for a child has also looked up its user's bindings.
func (c cluster) Child(key plan.ObjectKey) plan.ManagedObject { return c.index.Child(key) }
func (c cluster) Children(parent plan.ObjectKey) []plan.ManagedObject {
	return c.index.Children(parent)
}

// Snapshot returns a connection's snapshot, with every read added to the set.
func (r *ReadSet) Snapshot(connection plan.ConnectionKey, of engine.Snapshot) engine.Snapshot {
	return snapshot{of, connection, r}
}

type snapshot struct {
	inner      engine.Snapshot
	connection plan.ConnectionKey
	reads      *ReadSet
}

func (s snapshot) add(key plan.Key) { s.reads.Add(snapshotKey(s.connection, key)) }

// These two are copied into the connection's status, whose change enqueues every object.
func (s snapshot) Identity() backend.Identity { return s.inner.Identity() }
func (s snapshot) Catalogue() []string        { return s.inner.Catalogue() }

// Only connections decide on these two, and they are enqueued for every change in their snapshot.
func (s snapshot) AllRoles() iter.Seq[backend.Role] { return s.inner.AllRoles() }
func (s snapshot) AllUsers() iter.Seq[backend.User] { return s.inner.AllUsers() }

func (s snapshot) Role(name string) (backend.Role, bool) {
	s.add(plan.RoleKey(name))
	return s.inner.Role(name)
}

func (s snapshot) RolesLike(key plan.Key) []backend.Role {
	s.add(key)
	return s.inner.RolesLike(key)
}

func (s snapshot) Holders(role string) iter.Seq[backend.User] {
	s.add(plan.HoldersKey(role))
	return s.inner.Holders(role)
}

func (s snapshot) Users(key plan.Key) []backend.User {
	s.add(key)
	users := s.inner.Users(key)
	for _, user := range users {
		s.add(plan.IDKey(user.ID))
	}
	return users
}

// A suggestion is not worth a reconcile, or a write to status, for every account that comes or goes.
func (s snapshot) UsersNear(key plan.Key) iter.Seq[backend.User] { return s.inner.UsersNear(key) }

func (s snapshot) Details(userID string) (backend.Details, bool) {
	s.add(plan.IDKey(userID))
	return s.inner.Details(userID)
}

func (s snapshot) ScopesLike(key plan.Key) []backend.Scope {
	s.add(plan.ScopesKey)
	return s.inner.ScopesLike(key)
}

func (s snapshot) ScopeFailure() *backend.Error {
	s.add(plan.ScopesKey)
	return s.inner.ScopeFailure()
}

func (s snapshot) Settled(target plan.Target) bool {
	s.add(target.Key())
	return s.inner.Settled(target)
}

// Fresh subscribes only while the answer is no; otherwise every listing would enqueue the object.
func (s snapshot) Fresh(target plan.Target, since engine.Seq) bool {
	fresh := s.inner.Fresh(target, since)
	if !fresh {
		s.add(target.Key())
	}
	return fresh
}
