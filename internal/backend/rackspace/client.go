package rackspace

import (
	"context"
	"sync/atomic"

	"github.com/rolesync/rolesync/internal/backend"
)

type client struct {
	unsupported
	backend.NoAccounts
	backend.NoScopes

	session   *session
	catalogue atomic.Pointer[catalogue]
	indirect  indirectHolders
	// heldRoles are those that had a holder in the last listing.
	heldRoles atomic.Pointer[[]string]
}

func (c *client) Identify(ctx context.Context) (backend.Identity, error) {
	self, _, err := c.readCaller(ctx)
	if err != nil {
		return backend.Identity{}, err
	}
	return backend.Identity{
		OrganizationID: string(self.account),
		CredentialID:   string(self.userID),
		UserID:         string(self.userID),
		Capabilities:   capabilities(),
	}, nil
}

// readCaller asks what the caller is now, since a token outlives a demotion. A plain sub-user is
// refused: it is shown a list of itself alone, in which everyone else would seem to be gone.
func (c *client) readCaller(ctx context.Context) (self caller, isOwner bool, err error) {
	if self, err = c.session.caller(ctx); err != nil {
		return caller{}, false, err
	}
	held, err := listAll(ctx, c.session, directRolesPath(self.userID), decodeRoles, statusFailure)
	if err != nil {
		return caller{}, false, err
	}
	isOwner = includes(held, ownerRole)
	if !isOwner && !includes(held, managerRole) {
		return caller{}, false, backend.Errorf(backend.Forbidden,
			"the credential's user may not manage other users; use the account owner's, or give it the role %q", managerRole)
	}
	return self, isOwner, nil
}
