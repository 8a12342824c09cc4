package powerdnsadmin

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/rolesync/rolesync/internal/backend"
)

type client struct {
	site           *site
	organizationID string
	// identified is the flavour that Identify last found.
	identified atomic.Pointer[flavour]
}

func (c *client) Identify(ctx context.Context) (backend.Identity, error) {
	if c.organizationID != "" {
		return backend.Identity{}, backend.LastingError(backend.WrongOrganization,
			"a PowerDNS-Admin server has no organization ID; remove the connection's organizationID")
	}
	self, err := c.readSelf(ctx)
	if err != nil {
		return backend.Identity{}, err
	}
	if !self.Holds(administratorRole) && !self.Holds(operatorRole) {
		return backend.Identity{}, notPrivileged()
	}
	found, err := c.probe(ctx)
	if err != nil {
		return backend.Identity{}, err
	}
	// The application never keeps an Administrator from the role pages, so something else did.
	if found == hiddenRoles && self.Holds(administratorRole) {
		return backend.Identity{}, backend.Errorf(backend.Forbidden,
			"an Administrator was refused the role list (HTTP 403); let the connection through any proxy to /admin")
	}
	c.identified.Store(&found)
	return backend.Identity{
		CredentialID: self.Username, UserID: self.ID, Role: self.Roles[0], Capabilities: found.capabilities(),
	}, nil
}

func (c *client) readSelf(ctx context.Context) (backend.User, error) {
	username := c.site.credentials.Get(backend.KeyUsername)
	path, fitsPath := pathBelow(usersAPI, username)
	if !fitsPath || strings.Contains(username, ":") {
		return backend.User{}, backend.LastingError(backend.Unauthorized,
			"the Secret's username cannot be sent to PowerDNS-Admin; use an account with no colon or slash in its name")
	}
	response, err := c.site.get(ctx, path)
	switch {
	case err != nil:
		return backend.User{}, err
	case response.Status == http.StatusInternalServerError:
		// The hint is given whatever the password is, so that it tells nothing about it.
		return backend.User{}, backend.Errorf(backend.Unavailable,
			"the backend failed (HTTP 500); if this lasts, check that the password has no colon, which some builds cannot take")
	case response.Status != http.StatusOK:
		return backend.User{}, restError(response)
	}
	return decodeUser(response.Body)
}

// flavour makes no request once Identify has succeeded.
func (c *client) flavour(ctx context.Context) (flavour, error) {
	if c.identified.Load() == nil {
		if _, err := c.Identify(ctx); err != nil {
			return 0, err
		}
	}
	return *c.identified.Load(), nil
}

func (c *client) require(ctx context.Context, capability backend.Capability) error {
	known, err := c.flavour(ctx)
	if err != nil {
		return err
	}
	return known.require(capability)
}

func (*client) ListPermissions(context.Context) ([]string, error) { return catalogue(), nil }
