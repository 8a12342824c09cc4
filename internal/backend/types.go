package backend

import (
	"slices"
	"time"
)

// Identity is who a credential is, and what its installation can do.
type Identity struct {
	// OrganizationID is empty where a server is one organization.
	OrganizationID string
	// CredentialID names the credential and is no part of its secret.
	CredentialID string
	// UserID is the account that the credential logs in as, if it is one.
	UserID string
	// Role is the role of this organization that the credential holds, if known.
	Role string
	// ExpiresAt is zero for a credential that does not expire.
	ExpiresAt    time.Time
	Capabilities Capabilities
}

// Role is a named set of permissions.
type Role struct {
	// Name is the role's identity, in the backend's spelling.
	Name        string
	DisplayName string
	// Description does not hold the mark.
	Description string
	Mark        Mark
	Permissions []string
	// IsDefault and Metadata need RoleMetadata. Metadata does not hold the mark.
	IsDefault bool
	Metadata  map[string]string

	// The rest is reported by the backend and never written.

	BuiltIn bool
	// PermissionsUnknown says that Permissions could not be read, not that there are none.
	PermissionsUnknown bool
	// Incarnation tells a role from an earlier one of the same name, where the backend allows:
	// its ID or its creation time. It is the same in every answer about one role.
	Incarnation string
	// KeyCount is how many API keys hold the role; zero where the backend does not say.
	KeyCount int
	// HolderCount is how many users hold the role, including any that ListUsers does not show; zero where
	// the backend does not say.
	HolderCount int
}

// Profile is the part of an account that a listing shows.
type Profile struct {
	// Username is empty where people are known by their e-mail address alone.
	Username  string
	Email     string
	FirstName string
	LastName  string
	Locale    string
	Phone     string
}

// User is a member of the organization.
type User struct {
	ID string
	Profile
	// Roles are the names of the roles granted directly, sorted, other products' left out.
	Roles []string
	Owner bool
	// Missing names a field that the vendor promises for every account and left out of this one.
	Missing string
	// Inherited are the roles that no Revoke can take away. Only ReadUser reports them.
	Inherited []InheritedRole
	// ManagerRoles are roles outside the product that let the user hand out roles. No binding grants
	// them, and a block takes them away with Revoke. Only ReadUser reports them.
	ManagerRoles []string
	// Scopes are the names of the scopes in which the user's role applies, sorted. No client sets it: it
	// is put together from ReadScopeHolders.
	Scopes []string
	Login  Login
	// SSO is what an identity provider sets, and the backend therefore refuses to change.
	SSO SSOManaged
	// DirectReadRoles are the roles from the last direct read, if a listing that overlapped with that read
	// showed others. No client sets it.
	DirectReadRoles []string
	// Alias stands in for the user's name in messages whose reader may not know it. No client sets it.
	Alias string
}

// Login is how an account signs in, as far as the backend says.
type Login struct {
	Disabled    bool
	MultiFactor MultiFactor
}

// MultiFactor is whether a login needs a second factor. It is empty where the backend does not say.
type MultiFactor string

// The states of multi-factor authentication.
const (
	MultiFactorOn  MultiFactor = "on"
	MultiFactorOff MultiFactor = "off"
)

// SSOManaged says which parts of an account come from a single sign-on identity provider.
type SSOManaged struct {
	Role, Username, Email, FirstName, LastName, Locale, Phone bool
}

// Equal reports whether two reads showed the same of a user.
func (u User) Equal(other User) bool {
	return u.ID == other.ID && u.Profile == other.Profile && u.Owner == other.Owner && u.Missing == other.Missing &&
		u.Login == other.Login && u.SSO == other.SSO &&
		slices.Equal(u.Roles, other.Roles) && slices.Equal(u.Inherited, other.Inherited) &&
		slices.Equal(u.ManagerRoles, other.ManagerRoles) && slices.Equal(u.Scopes, other.Scopes) &&
		(u.DirectReadRoles == nil) == (other.DirectReadRoles == nil) && slices.Equal(u.DirectReadRoles, other.DirectReadRoles)
}

// Holds reports whether the role is granted to the user directly.
func (u User) Holds(role string) bool {
	return slices.Contains(u.Roles, role)
}

// Label is how messages name the user.
func (u User) Label() string {
	switch {
	case u.Alias != "":
		return u.Alias
	case u.Username != "":
		return u.Username
	case u.Email != "":
		return u.Email
	default:
		return u.ID
	}
}

// InheritedRole is a role held in another way than by a direct grant.
type InheritedRole struct {
	Role string
	// Source completes "holds it through", as in `user group "42"`.
	Source string
}

// The kinds of scope, each as the start of a scope's name.
const (
	// AccountScope is membership of a group of zones.
	AccountScope = "account:"
	// ZoneScope is a direct grant of one zone.
	ZoneScope = "zone:"
)

// Scope is a part of an organization in which a role applies, where the backend has the capability Scopes.
type Scope struct {
	// Name is a kind and a name, as in "account:acme" or "zone:example.com".
	Name string
	// ID is for the client alone, and may be empty.
	ID string
	// Zones are the DNS zones that the scope reaches, sorted.
	Zones []string
}

// APIKey is a credential that belongs to no user, so no revocation ends it. It holds no secret.
type APIKey struct {
	ID          string
	Description string
	Role        string
	// Scopes are the names of the scopes that the key is limited to, sorted.
	Scopes []string
}

// Details is the part of an account that takes a request of its own.
type Details struct {
	Mark       Mark
	Attributes map[string]string
}

// Account is what is written to make or change a user.
type Account struct {
	Profile
	Details
}
