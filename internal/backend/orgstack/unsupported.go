package orgstack

import (
	"context"

	"github.com/rolesync/rolesync/internal/backend"
)

// unsupported is the writes to roles and grants that the API has no route for.
type unsupported struct{}

var noAccounts = backend.NoAccounts{
	Message: "OrgStack users cannot be managed from here; add, change or delete the user by hand in OrgStack",
}

func (unsupported) UpdateRole(_ context.Context, role backend.Role) (backend.Role, error) {
	return backend.Role{}, backend.Errorf(backend.Unsupported,
		"OrgStack's API cannot change a role; edit %q by hand in OrgStack", role.Name)
}

func (unsupported) DeleteRole(_ context.Context, name string) error {
	return backend.Errorf(backend.Unsupported, "OrgStack's API cannot delete a role; delete %q by hand in OrgStack", name)
}

func (unsupported) Grant(_ context.Context, user backend.User, role string) error {
	return backend.Errorf(backend.Unsupported,
		"OrgStack's API cannot grant a role; give %q to %q by hand in OrgStack", role, user.Label())
}

func (unsupported) Revoke(_ context.Context, user backend.User, role string) error {
	return backend.Errorf(backend.Unsupported,
		"OrgStack's API cannot revoke a role; take %q from %q by hand in OrgStack", role, user.Label())
}
