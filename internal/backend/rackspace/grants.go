package rackspace

import (
	"context"
	"net/http"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

func (c *client) Grant(ctx context.Context, user backend.User, role string) error {
	defer c.indirect.forget(wireID(user.ID), role)
	response, err := c.sendGrant(ctx, http.MethodPut, user, role)
	switch {
	case err != nil:
		return err
	case response.Status == http.StatusConflict: // already held
		return nil
	default:
		return writeOutcome(response, user)
	}
}

func (c *client) Revoke(ctx context.Context, user backend.User, role string) error {
	if isManagerRole(role) {
		return c.revokeManagerRole(ctx, user)
	}
	response, err := c.sendGrant(ctx, http.MethodDelete, user, role)
	if err != nil {
		return err
	}
	return revocationOutcome(response, user)
}

// sendGrant is the only write of a product role, and so the one guard of other products' roles.
func (c *client) sendGrant(ctx context.Context, method string, user backend.User, role string) (transport.Response, error) {
	if !isDNSRole(role) {
		return transport.Response{}, notADNSRole(role)
	}
	if err := checkChangeable(user); err != nil {
		return transport.Response{}, err
	}
	roles, err := c.knownCatalogue(ctx)
	if err != nil {
		return transport.Response{}, err
	}
	return c.session.send(ctx, method, grantPath(user, roles[role]))
}

func grantPath(user backend.User, role wireRole) string {
	return directRolesPath(wireID(user.ID)) + "/OS-KSADM/" + role.ID.segment()
}

func checkChangeable(user backend.User) error {
	switch {
	case !wireID(user.ID).valid():
		return noSuchUser(user)
	case user.Owner:
		return backend.Errorf(backend.Protected,
			"%q owns the account, has full access and can hold no other role; remove the binding", user.Label())
	default:
		return nil
	}
}

func revocationOutcome(response transport.Response, user backend.User) error {
	if saysAbsent(response) { // not held
		return nil
	}
	return writeOutcome(response, user)
}

func writeOutcome(response transport.Response, user backend.User) error {
	if err := refusedForManager(response, user); err != nil {
		return err
	}
	switch {
	case response.Status != http.StatusOK && response.Status != http.StatusNoContent:
		return userFailure(user)(response)
	case len(response.Body) > 0:
		return transport.UnexpectedAnswer("a page where a change of roles has an empty answer")
	default:
		return nil
	}
}
