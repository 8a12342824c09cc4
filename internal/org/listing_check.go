package org

import (
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

// lastListing notes what a client's last listing had, and the next must have too. A backend in trouble
// can answer 200 with an empty or partial list, which would make every account look deleted.
//
// It belongs to the client, because another credential may rightly see less. Only the poller uses it.
type lastListing struct {
	// selfID is the account that the credential logs in as, if any.
	selfID                    string
	roles, users, owner, self bool
}

func incompleteListing(lacks string) error {
	return backend.Errorf(backend.Unavailable,
		"the backend answered with a listing that lacks %s, unlike the last one; if that is right, restart the manager to accept it", lacks)
}

func (c *activeClient) listRoles(ctx context.Context) ([]backend.Role, error) {
	roles, err := c.ListRoles(ctx)
	switch {
	case err != nil:
		return nil, err
	case len(roles) == 0 && c.lastListing.roles:
		return nil, incompleteListing("every role")
	}
	c.lastListing.roles = len(roles) > 0
	return roles, nil
}

func (c *activeClient) listUsers(ctx context.Context) ([]backend.User, error) {
	users, err := c.ListUsers(ctx)
	last := &c.lastListing
	owner := slices.ContainsFunc(users, func(user backend.User) bool { return user.Owner })
	self := slices.ContainsFunc(users, func(user backend.User) bool { return user.ID == last.selfID })
	switch {
	case err != nil:
		return nil, err
	case len(users) == 0 && last.users:
		return nil, incompleteListing("every user")
	case !owner && last.owner:
		return nil, incompleteListing("the owner")
	case !self && last.self:
		return nil, incompleteListing("the credential's own user")
	}
	last.users, last.owner, last.self = len(users) > 0, owner, self
	return users, nil
}
