package plan

import (
	"iter"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// References resolves what a spec names. What it returns is shared and must not be changed.
type References interface {
	// Connection, Role, Group and Parent return nil if the object does not exist.
	Connection(key ConnectionKey) *Connection
	Role(namespace, name string) *v1.OrgRole
	Group(namespace, name string) *Group
	Parent(key ObjectKey) *Parent
	// ConnectionsIn returns a new slice of a namespace's OrgConnections by name, or for "" of the
	// ClusterOrgConnections.
	ConnectionsIn(namespace string) []*Connection
	// NamespaceLabels reports false for a namespace whose labels are not known.
	NamespaceLabels(namespace string) (map[string]string, bool)
	// Names returns a new list of the namespace's OrgRoles, OrgRoleSets or OrgGroups, in no order. It is
	// only for suggestions: a change in it triggers no reconcile.
	Names(kind, namespace string) []string
}

// Cluster is the desired state: the objects, with their defaults applied.
type Cluster interface {
	References

	// Connections returns the connections that are pinned to the organization.
	Connections(organization OrganizationKey) []*Connection
	// Unpinned returns the connections that have yet to learn their organization, in no order.
	Unpinned() []*Connection
	// Find returns the objects of a kind, in any organization, whose LookupKeys hold the key.
	Find(kind string, key Key) []ManagedObject
	// Competitors is Find for UserRoleBindings, in no order. Of bindings that differ only in name and age, it may
	// return just the oldest two.
	Competitors(key Key) []ManagedObject
	// Blocks returns the blocks that reach the connection.
	Blocks(connection ConnectionKey) []*Block
	// FindBlocks returns the blocks, of any reach, whose LookupKeys hold the key.
	FindBlocks(key Key) []*Block
	// Child returns the object that has a child's name, whoever owns it, or nil.
	Child(key ObjectKey) ManagedObject
	// Children returns the objects that a parent owns, in no order.
	Children(parent ObjectKey) []ManagedObject
	// GroupBindingsFor returns the GroupRoleBindings that are not being deleted, and whose members include
	// one of a user's keys or are not known.
	GroupBindingsFor(user []Key) []*Parent
}

// Observed is what the backend last showed. What it returns is shared and must not be changed.
type Observed interface {
	Identity() backend.Identity

	Role(name string) (backend.Role, bool)
	// RolesLike returns the roles whose names have this RoleKey.
	RolesLike(key Key) []backend.Role
	// Holders yields the users who hold the role, in no order.
	Holders(role string) iter.Seq[backend.User]
	// Users returns the users whose UserKeys hold the key.
	Users(key Key) []backend.User
	// UsersNear yields a few users whose username or address may be like the key's, some perhaps twice.
	// It is only for suggestions: a change in it triggers no reconcile.
	UsersNear(key Key) iter.Seq[backend.User]
	// Details reports false until the account's mark and attributes have been read.
	Details(userID string) (backend.Details, bool)
	// ScopesLike returns the scopes whose names have this ScopeKey.
	ScopesLike(key Key) []backend.Scope
	// ScopeFailure is why the last sweep of scopes failed, or nil. While it is not nil, a user may hold
	// more than their Scopes show.
	ScopeFailure() *backend.Error

	AllRoles() iter.Seq[backend.Role]
	AllUsers() iter.Seq[backend.User]

	// Settled reports false from the start of a write to the target until it has been read again.
	Settled(target Target) bool
}

// Input is everything that a decision rests on.
type Input struct {
	Cluster Cluster
	// Connection is the object's connection, through which Backend was read.
	Connection *Connection
	Backend    Observed
	Now        time.Time
	// Memory is about the object being decided, and not about its competitors.
	Memory
}

// Memory is what the running operator knows about an object beyond its status.
type Memory struct {
	// MayHaveCreated says that a create for the object may have reached the backend. Where an account
	// has no place for a mark, this decides whether the object owns the account.
	MayHaveCreated bool
	// SentGrants are the binding's grants that reads may not show yet.
	SentGrants []SentGrant
	// LateGrants are the roles and scopes that any object's unanswered write may still give to the binding's user.
	LateGrants []SentGrant
	// SuccessorOverdue says that an ending binding has waited long enough for another binding's write.
	SuccessorOverdue bool
	// ScopeWriteFailed says that a write to a scope has failed or had no effect since the object last changed.
	ScopeWriteFailed bool
	// LastArrival is when an object was last created or edited; more of the same apply may follow.
	LastArrival time.Time
	// LastGroupEdit is the same for the groups and parents of the object's namespace.
	LastGroupEdit time.Time
}

// SentGrant is a grant that may have reached the backend.
type SentGrant struct {
	// Name is that of the role or the scope.
	Name string
	// SettlesAt is when reads can be trusted to show the grant, if it took effect. Before that, a read
	// may lag behind, or the backend may still carry out a request that timed out.
	SettlesAt time.Time
	// MayArriveLate says that a request got no clear answer, so seeing the role does not settle it.
	MayArriveLate bool
	// Revoked says that the backend has since accepted a revocation of the role.
	Revoked bool
}

// withConnection returns the Input for an object that uses the given connection. It returns false if
// that connection is missing or leads to a different organization.
func (in Input) withConnection(key ConnectionKey) (Input, bool) {
	in.Memory = Memory{}
	if key == in.Connection.Key {
		return in, true
	}
	other := in.Cluster.Connection(key)
	if other == nil || other.Organization() != in.Connection.Organization() {
		return Input{}, false
	}
	in.Connection = other
	return in, true
}

func (in Input) can(capability backend.Capability) bool {
	return in.Connection.Capabilities.Has(capability)
}

func (in Input) user(id string) (backend.User, bool) {
	if found := in.Backend.Users(IDKey(id)); len(found) > 0 {
		return found[0], true
	}
	return backend.User{}, false
}
