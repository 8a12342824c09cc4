// Package sandbox is what the vendors' stand-ins have in common: a way to edit them by hand, and a
// record of their traffic that can also inject faults. Nothing here or below shares a type with the
// clients, so that one mistake cannot hide on both sides.
package sandbox

import "net/http"

// Server is one vendor's stand-in, and the organization that its credential belongs to.
type Server interface {
	http.Handler
	Dashboard

	// Traffic records the requests to the vendor's routes, and injects faults into them.
	Traffic() *Traffic
	// BasePath is what a connection's url has after the host, if anything.
	BasePath() string
	// Secret is the data of a Secret whose credential may manage the organization.
	Secret() map[string]string
}

// Dashboard is what a person at the vendor's dashboard could see and do in one organization. Its
// methods bypass the API's checks and are not counted as traffic.
type Dashboard interface {
	// Users and Roles return copies, sorted by name.
	Users() []User
	Roles() []Role
	// AddUser makes an account that holds nothing, and returns its ID.
	AddUser(username, email string) string
	RemoveUser(username string)
	// SetRoles makes these the user's roles; none leaves what a revocation would.
	SetRoles(username string, roles ...string)
	// PutRole makes a custom role, or edits the one of that name.
	PutRole(role Role)
	// RemoveRole deletes a custom role and takes it from its holders.
	RemoveRole(name string)
}

// Parent is a stand-in whose credential also manages sub-organizations.
type Parent interface {
	Server

	// SubOrganizations are sorted by name.
	SubOrganizations() []SubOrganization
	// AddSubOrganization makes one that has only an owner. Its ID depends on nothing but the name.
	AddSubOrganization(name string)
}

// SubOrganization is an organization below a Parent.
type SubOrganization struct {
	Dashboard `json:"-"`

	Name string `json:"name"`
	// ID is a connection's organizationID.
	ID string `json:"id"`
}

// Scoped is a stand-in in which a role applies only in its holder's scopes. A scope is "account:NAME",
// for a group of zones, or "zone:NAME".
type Scoped interface {
	Server

	// Zones returns copies, sorted by name.
	Zones() []Zone
	// PutZone makes a zone or moves it. The account is made if it is new; "" is none.
	PutZone(name, account string)
	// SetScopes makes these the user's scopes, and makes the accounts and zones that are new.
	SetScopes(username string, scopes ...string)
	// CanEditZone reports whether the user could write any record of the zone now.
	CanEditZone(username, zone string) bool
}

// Zone is a DNS zone as the dashboard shows it.
type Zone struct {
	Name    string `json:"name"`
	Account string `json:"account,omitempty"`
}

// User is an account as the dashboard shows it.
type User struct {
	ID       string   `json:"id"`
	Username string   `json:"username"`
	Email    string   `json:"email"`
	Roles    []string `json:"roles"`
	// Scopes are sorted, and spelled as Scoped takes them.
	Scopes []string `json:"scopes,omitempty"`
}

// Role is a role as the dashboard shows it.
type Role struct {
	Name        string `json:"name"`
	DisplayName string `json:"displayName,omitempty"`
	// Description is the stored text, with any ownership mark in it.
	Description string            `json:"description,omitempty"`
	Permissions []string          `json:"permissions"`
	Metadata    map[string]string `json:"metadata,omitempty"`
	BuiltIn     bool              `json:"builtIn,omitempty"`
}
