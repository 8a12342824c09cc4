package plan

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Connection is either kind of connection with its vendor's rules. It points into the object that
// it was made from.
type Connection struct {
	Key      ConnectionKey
	Object   Object
	Settings *v1.ConnectionSettings
	Status   *v1.ConnectionStatus
	Secret   types.NamespacedName
	Tenants  []v1.Tenant
	// BlockedNames has one name for each entry of blockedUsers.
	BlockedNames []BlockedName

	Driver backend.Driver
	Traits backend.Traits
	// Capabilities are the installation's once known, and the most that the vendor offers before.
	Capabilities backend.Capabilities

	protected map[Key]bool
	blocked   map[Key]bool
	// builtIn maps the canonical name of each built-in role to the backend's spelling.
	builtIn map[string]string
}

// NewConnection wraps an OrgConnection or a ClusterOrgConnection. It returns nil for any other
// object, and for a backend that has no driver.
func NewConnection(object Object, drivers backend.Drivers) *Connection {
	var c Connection
	switch typed := object.(type) {
	case *v1.OrgConnection:
		c = Connection{
			Settings: &typed.Spec.ConnectionSettings, Status: &typed.Status,
			Key:    ConnectionKey{Namespace: typed.Namespace, Name: typed.Name},
			Secret: types.NamespacedName{Namespace: typed.Namespace, Name: typed.Spec.SecretRef.Name},
		}
	case *v1.ClusterOrgConnection:
		c = Connection{
			Settings: &typed.Spec.ConnectionSettings, Status: &typed.Status,
			Key:     ConnectionKey{Name: typed.Name},
			Secret:  types.NamespacedName{Namespace: typed.Spec.SecretRef.Namespace, Name: typed.Spec.SecretRef.Name},
			Tenants: typed.Spec.Tenants,
		}
	default:
		return nil
	}

	driver, known := drivers.Named(string(c.Settings.Backend))
	if !known {
		return nil
	}
	c.Object, c.Driver, c.Traits = object, driver, driver.Traits()
	c.Capabilities = c.Traits.Capabilities
	if c.Pinned() {
		c.Capabilities = nil
		for _, capability := range c.Status.Capabilities {
			c.Capabilities = append(c.Capabilities, backend.Capability(capability))
		}
	}
	c.protected, c.blocked = personKeySet(c.Settings.ProtectedUsers), map[Key]bool{}
	for _, entry := range c.Settings.BlockedUsers {
		name := newBlockedName(entry, PersonKeys(entry), c.Status.BlockedAccounts)
		c.BlockedNames = append(c.BlockedNames, name)
		for _, key := range name.keysOn(&c) {
			c.blocked[key] = true
		}
	}
	c.builtIn = byCanonicalName(slices.Concat(c.Traits.BuiltInRoles, c.Status.BuiltInRoles, []string{c.Traits.OwnerRole}))
	return &c
}

// byCanonicalName indexes names by canonicalName. If two names collide, the first is kept.
func byCanonicalName(names []string) map[string]string {
	found := map[string]string{}
	for _, name := range slices.Backward(names) {
		if name != "" {
			found[canonicalName(name)] = name
		}
	}
	return found
}

func personKeySet(names []string) map[Key]bool {
	keys := map[Key]bool{}
	for _, name := range names {
		for _, key := range PersonKeys(name) {
			keys[key] = true
		}
	}
	return keys
}

// Endpoint is the normalised URL that the spec asks for. The error's text is worded to follow the
// field's name.
func (c *Connection) Endpoint() (string, error) {
	url := cmp.Or(c.Settings.URL, c.Traits.DefaultURL)
	if url == "" {
		return "", errors.New("is needed, because " + c.Traits.Name + " has no address of its own; give your server's")
	}
	return backend.NormalizeURL(url, c.Settings.AllowHTTP)
}

// Edit returns a shallow copy of the connection's object, and a pointer to the copy's status.
func (c *Connection) Edit() (Object, *v1.ConnectionStatus) {
	if shared, is := c.Object.(*v1.ClusterOrgConnection); is {
		copied := *shared
		return &copied, &copied.Status
	}
	copied := *c.Object.(*v1.OrgConnection)
	return &copied, &copied.Status
}

// Interval is how often the organization is listed.
func (c *Connection) Interval() time.Duration { return c.Settings.Interval.Duration }

// defaultRetention covers a yearly audit and the month that it takes.
const defaultRetention = 400 * 24 * time.Hour

// Retention is how long the connection's history is kept; zero for not at all.
func (c *Connection) Retention() time.Duration {
	if history := c.Settings.History; history != nil && history.Retention != nil {
		return history.Retention.Duration
	}
	return defaultRetention
}

// Paused reports whether all writes through the connection are stopped.
func (c *Connection) Paused() bool { return c.Settings.Suspend || annotatedPaused(c.Object) }

// unusable reports whether the connection's status says that it cannot reach its backend, and that
// this is not a short outage.
func (c *Connection) unusable() bool {
	switch ready := ReadyOf(c.Object); ready.Reason {
	case v1.ReasonProgressing, v1.ReasonNotRevoked, v1.ReasonContested, v1.ReasonRevocationHeld, v1.ReasonConnectionInUse:
		return false
	case v1.ReasonBackendUnavailable:
		return meta.IsStatusConditionTrue(c.Status.Conditions, v1.ConditionStalled)
	default:
		return ready.NotReady()
	}
}

// Observing reports whether the connection is read-only.
func (c *Connection) Observing() bool { return c.Settings.Management == v1.ManagementObserve }

// RevokesUnmanaged reports whether grants that no binding names are to be taken away.
func (c *Connection) RevokesUnmanaged() bool {
	return c.Settings.UnmanagedGrants == v1.UnmanagedGrantsRevoke
}

// Shared reports whether this is a ClusterOrgConnection, whose objects belong to tenants.
func (c *Connection) Shared() bool { return c.Key.Namespace == "" }

// Mark is the ownership mark of a namespace's objects.
func (c *Connection) Mark(namespace string) backend.Mark {
	return backend.NewMark(c.Settings.OwnerID, namespace)
}

// Catalogue lists the permissions that a role may grant. It is empty if the backend has no fixed list,
// or the list has not been read yet.
func (c *Connection) Catalogue() []string {
	if len(c.Status.Permissions) > 0 {
		return c.Status.Permissions
	}
	return c.Traits.Permissions
}

// BuiltIn returns the backend's spelling of a built-in role, however the name was typed.
func (c *Connection) BuiltIn(typed string) (string, bool) {
	name, found := c.builtIn[canonicalName(typed)]
	return name, found
}

// RoleName is the name that an OrgRole asks for, in the backend's spelling.
func (c *Connection) RoleName(role *v1.OrgRole) string {
	typed := typedRoleName(role)
	if builtIn, found := c.BuiltIn(typed); found {
		return builtIn
	}
	return c.Driver.RoleName(typed)
}

func typedRoleName(role *v1.OrgRole) string { return cmp.Or(role.Spec.RoleName, role.Name) }

// Grants are the user's roles that a revocation can take away.
func (c *Connection) Grants(user backend.User) []string {
	return slices.DeleteFunc(slices.Clone(user.Roles), func(role string) bool { return role == c.Traits.BaseRole })
}
