package opusdns

import (
	"context"
	"errors"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

// managedFields reads a user's sso_managed_fields, and passes over the names that Rolesync never writes.
func managedFields(names []string) backend.SSOManaged {
	has := func(name string) bool { return slices.Contains(names, name) }
	return backend.SSOManaged{
		Username: has("username"), Email: has("email"), FirstName: has("first_name"), LastName: has("last_name"),
		Locale: has("locale"), Phone: has("phone"),
	}
}

// providerKeptRole reports whether single sign-on is why a PUT did not set the wanted role. The vendor
// does not say how such a PUT is answered, so after a refusal that has no other explanation it asks.
func (c *client) providerKeptRole(ctx context.Context, user backend.User, wanted string, stored assignmentReply, err error) bool {
	if err == nil {
		return stored.ManagedBySSO != nil && *stored.ManagedBySSO && stored.Role.label != wanted
	}
	if refused, is := errors.AsType[*refusal](err); !is || !refused.unexplained {
		return backend.Is(err, backend.ManagedBySSO)
	}
	now, err := c.readHeldRole(ctx, user)
	return err == nil && now.SSO.Role
}

func roleManagedBySSO() *backend.Error {
	return backend.LastingError(backend.ManagedBySSO, "the single sign-on identity provider sets the user's role; change it there")
}

func fieldsManagedBySSO(fields string) *backend.Error {
	return backend.LastingError(backend.ManagedBySSO,
		"the single sign-on identity provider sets the account's "+fields+"; change that there, or make the spec match")
}
