// Package backend is what the rest of Rolesync knows about a roles service: plain types, typed
// errors, and the Driver and Client interfaces. Each vendor lives in a package below it.
package backend

import (
	"context"
	"time"
)

// Driver is one vendor: its static rules, which need no network, and the way to a Client.
type Driver interface {
	Traits() Traits

	// RoleName returns the backend's spelling of a name as a person typed it. A name that the
	// backend could hold comes back unchanged; one with nothing usable in it comes back empty.
	RoleName(typed string) string
	// Permission returns the backend's spelling of a permission that is already trimmed and in
	// lower case.
	Permission(lowerCase string) string
	// Implied returns the other permissions that one permission brings with it.
	Implied(permission string) []string

	// CheckPermission says what is wrong with a permission and how to fix it, or returns "".
	// It is asked only when no catalogue is at hand.
	CheckPermission(permission string) string
	// CheckRole lists what the backend would refuse in a custom role, single permissions aside.
	CheckRole(role Role) []FieldError
	// CheckAccount lists what the backend would refuse in an account, fields it lacks included.
	CheckAccount(account Account) []FieldError

	// Connect builds a client and makes no request. The credentials fit one of
	// Traits.CredentialForms.
	Connect(config Config) (Client, error)
}

// Reader is the part of a Client that changes nothing.
type Reader interface {
	// Identify proves the credential. With Config.OrganizationID it succeeds only if every later
	// call is known to act on that organization, and is WrongOrganization otherwise.
	Identify(ctx context.Context) (Identity, error)
	// ListPermissions returns what a custom role may grant, or nothing where the set is open.
	ListPermissions(ctx context.Context) ([]string, error)
	// ListRoles and ListUsers return everything or an error, never a part.
	ListRoles(ctx context.Context) ([]Role, error)
	ListUsers(ctx context.Context) ([]User, error)

	// ReadRole and ReadUser ask the backend now, and are NotFound only when absence is certain.
	// ReadUser is given the user as last seen, or only an ID, and keeps what it does not read.
	ReadRole(ctx context.Context, name string) (Role, error)
	ReadUser(ctx context.Context, known User) (User, error)
	// ReadAccount returns the account's mark and those of the named attributes that are set.
	ReadAccount(ctx context.Context, user User, attributes []string) (Details, error)

	// ListScopes returns every scope, sorted by name. It and the next two need the capability Scopes.
	ListScopes(ctx context.Context) ([]Scope, error)
	// ReadScopeHolders returns the usernames of those who are given the scope. It takes the scope as
	// just listed, or only its name, and is NotFound only when absence is certain.
	ReadScopeHolders(ctx context.Context, scope Scope) ([]string, error)
	ListAPIKeys(ctx context.Context) ([]APIKey, error)
}

// Client speaks to one organization with one credential. It is safe for concurrent use, returns
// failures as *Error, and never repeats a write whose outcome is unknown. A method whose
// Capability is missing fails as Unsupported without a request. Identify is called first.
type Client interface {
	Reader

	// CreateRole and UpdateRole return the role as the backend then showed it. An update leaves
	// the holders alone, and the display name too when that is empty.
	CreateRole(ctx context.Context, role Role) (Role, error)
	UpdateRole(ctx context.Context, role Role) (Role, error)
	DeleteRole(ctx context.Context, name string) error

	// Grant replaces the user's role, or adds to their roles with SeveralRoles. Revoke takes one
	// role away, which leaves Traits.BaseRole where there is one. Neither reads back.
	Grant(ctx context.Context, user User, role string) error
	Revoke(ctx context.Context, user User, role string) error

	// AddScope and RemoveScope change one scope of one user, and do not read back. They may resend the
	// scope's other holders, so no two writes to one scope may run at once.
	AddScope(ctx context.Context, user User, scope string) error
	RemoveScope(ctx context.Context, user User, scope string) error

	// CreateAccount never sends a password.
	CreateAccount(ctx context.Context, account Account) (User, error)
	// UpdateAccount writes the non-empty fields and given attributes of change, and always its
	// mark: an empty one removes the mark.
	UpdateAccount(ctx context.Context, user User, change Account) error
	DeleteAccount(ctx context.Context, user User) error
}

// EditReader is a Client whose backend keeps a log of who changed what.
type EditReader interface {
	// ListEdits returns successful changes of users and roles since the time. It may miss some.
	ListEdits(ctx context.Context, since time.Time) ([]Edit, error)
}

// Edit is one change of a user or of a role.
type Edit struct {
	// One of UserID and Role is set.
	UserID, Role string
	// ByKind is the vendor's word for what made it, such as "user". ByID is that user's or key's ID.
	ByKind, ByID string
}

// FieldError is one thing that a backend's rules refuse.
type FieldError struct {
	// Field is the path below spec, such as "displayName" or "orgStack.metadata".
	Field string
	// Message says what is wrong and how to fix it.
	Message string
}
