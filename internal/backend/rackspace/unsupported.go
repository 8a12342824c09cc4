package rackspace

import (
	"context"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
)

// unsupported is the writes to roles, of which Rackspace allows none.
type unsupported struct{}

func noCustomRoles() *backend.Error {
	return backend.Errorf(backend.Unsupported,
		"Rackspace has no custom roles, and its own cannot be changed; bind users to one of %s", strings.Join(dnsRoleNames(), ", "))
}

var noAccounts = backend.NoAccounts{
	Message: "Rackspace users cannot be managed from here; add, change or delete the user by hand in the Rackspace control panel",
}

func (unsupported) CreateRole(context.Context, backend.Role) (backend.Role, error) {
	return backend.Role{}, noCustomRoles()
}

func (unsupported) UpdateRole(context.Context, backend.Role) (backend.Role, error) {
	return backend.Role{}, noCustomRoles()
}

func (unsupported) DeleteRole(context.Context, string) error {
	return noCustomRoles()
}
