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
	// Unlisted are the roles from the last direct read, if a listing that overlapped with that read
	// showed others. No client sets it.
	Unlisted []string
	// Alias stands in for the user's name in messages whose reader may not know it. No client sets it.
	Alias string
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

// InheritedRole is a role held by some other road than a direct grant.
type InheritedRole struct {
	Role string
	// Source completes "holds it through", as in `user group "42"`.
	Source string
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
