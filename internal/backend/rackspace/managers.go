package rackspace

import (
	"context"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// A manager can hand out roles and set passwords, whatever product roles they hold. The manager role
// is reported and can be revoked, and is never granted.

func isManagerRole(name string) bool { return name == managerRole }

// revokeManagerRole takes the role's ID from the user, because a customer's catalogue may not list it.
func (c *client) revokeManagerRole(ctx context.Context, user backend.User) error {
	if err := checkChangeable(user); err != nil {
		return err
	}
	direct, err := listAll(ctx, c.session, directRolesPath(wireID(user.ID)), decodeRoles, statusFailure)
	held := slices.IndexFunc(direct, func(role wireRole) bool { return isManagerRole(role.Name) })
	if err != nil || held < 0 {
		return err
	}
	user.ManagerRoles = []string{managerRole}
	response, err := c.session.send(ctx, http.MethodDelete, grantPath(user, direct[held]))
	if err != nil {
		return err
	}
	return revocationOutcome(response, user)
}

// refusedForManager returns nil unless Identity has refused to change a user who is a manager.
func refusedForManager(response transport.Response, user backend.User) error {
	if response.Status != http.StatusForbidden || !fromIdentity(response) || len(user.ManagerRoles) == 0 {
		return nil
	}
	return backend.Errorf(backend.Forbidden,
		"%q holds %q and so can hand out roles, and Rackspace does not let the credential change a manager (HTTP 403); "+
			"use the account owner's credential, or have the owner remove that role in the control panel", user.Label(), managerRole)
}
