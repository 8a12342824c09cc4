package plan

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"strconv"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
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

// OrganizationKey identifies an organization. It is zero for a connection that is not yet pinned.
type OrganizationKey struct {
	Backend  v1.Backend
	Endpoint string
	ID       string
}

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

// Pinned reports whether the connection has ever reached its organization.
func (c *Connection) Pinned() bool { return c.Status.Endpoint != "" }

// Organization is the organization that the connection is pinned to.
func (c *Connection) Organization() OrganizationKey {
	if !c.Pinned() {
		return OrganizationKey{}
	}
	return OrganizationKey{Backend: c.Settings.Backend, Endpoint: c.Status.Endpoint, ID: c.Status.Organization}
}

// MayShareOrganization reports whether another connection leads to this one's organization, or could turn
// out to: it has yet to be created (nil), or to reach the same server.
func (c *Connection) MayShareOrganization(other *Connection) bool {
	if other == nil || other.Pinned() {
		return other == nil || other.Organization() == c.Organization()
	}
	endpoint, err := other.Endpoint()
	return err == nil && other.Settings.Backend == c.Settings.Backend && endpoint == c.Status.Endpoint
}

// Scope names the organization in a claim. In any other organization, the claim's user ID would mean
// nobody or somebody else.
func (c *Connection) Scope() string { return cmp.Or(c.Status.Organization, c.Status.Endpoint) }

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

func annotatedPaused(object metav1.Object) bool {
	value, present := object.GetAnnotations()[v1.AnnotationPaused]
	return present && normalize(value) != "false"
}
