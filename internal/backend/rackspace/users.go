package rackspace

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

func userPath(id wireID) string        { return "/users/" + id.segment() }
func directRolesPath(id wireID) string { return userPath(id) + "/roles" }

// ListUsers asks for each role's holders, since the user list shows no roles.
func (c *client) ListUsers(ctx context.Context) ([]backend.User, error) {
	listed, err := listAll(ctx, c.session, "/users", decodeUsers, statusFailure)
	if err != nil {
		return nil, err
	}
	// After the list, so that a demotion just before it cannot pass unseen.
	self, isOwner, err := c.readCaller(ctx)
	if err != nil {
		return nil, err
	}
	held, err := c.rolesByHolder(ctx)
	if err != nil {
		return nil, err
	}
	if err := c.confirmEmptiedRoles(ctx, held); err != nil {
		return nil, err
	}
	if err := c.dropIndirect(ctx, held); err != nil {
		return nil, err
	}

	users := make([]backend.User, 0, len(listed))
	seen := map[wireID]bool{}
	for _, user := range listed {
		if seen[user.ID] {
			continue
		}
		seen[user.ID] = true
		users = append(users, backend.User{
			ID:      string(user.ID),
			Profile: backend.Profile{Username: user.Username, Email: user.Email},
			Roles:   held[user.ID],
			Login:   user.login(),
			// An account has one owner, who is listed to nobody else.
			Owner: isOwner && user.ID == self.userID,
		})
	}
	return users, nil
}

// rolesByUser holds sorted role names.
type rolesByUser map[wireID][]string

// confirmEmptiedRoles reads the user list again at the first listing, and if a role has lost all its holders. A service
// in trouble can begin to answer with empty lists in the middle of a listing, and the user list is then empty too.
func (c *client) confirmEmptiedRoles(ctx context.Context, held rolesByUser) error {
	roles := slices.Compact(slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Values(held))...))))
	if last := c.heldRoles.Load(); last == nil || slices.ContainsFunc(*last, func(role string) bool { return !slices.Contains(roles, role) }) {
		listed, err := listAll(ctx, c.session, "/users", decodeUsers, statusFailure)
		if err != nil {
			return err
		}
		if len(listed) == 0 {
			return transport.UnexpectedAnswer("an empty list of users")
		}
	}
	c.heldRoles.Store(&roles)
	return nil
}

func (c *client) rolesByHolder(ctx context.Context) (rolesByUser, error) {
	roles, err := c.knownCatalogue(ctx)
	if err != nil {
		return nil, err
	}
	held := rolesByUser{}
	for _, name := range dnsRoleNames() {
		path := "/OS-KSADM/roles/" + roles[name].ID.segment() + "/RAX-AUTH/users"
		holders, err := listAll(ctx, c.session, path, decodeUsers, statusFailure)
		if err != nil {
			return nil, err
		}
		for _, holder := range holders {
			held[holder.ID] = slices.Compact(append(held[holder.ID], name))
		}
	}
	return held, nil
}

func (c *client) ReadUser(ctx context.Context, known backend.User) (backend.User, error) {
	id := wireID(known.ID)
	if !id.valid() {
		return backend.User{}, noSuchUser(known)
	}
	profile, err := c.readProfile(ctx, known)
	if err != nil {
		return backend.User{}, err
	}
	// The user was just seen, so a 404 from here on may as well be a missing route.
	direct, err := listAll(ctx, c.session, directRolesPath(id), decodeRoles, statusFailure)
	if err != nil {
		return backend.User{}, err
	}
	effective, err := listAll(ctx, c.session, userPath(id)+"/RAX-AUTH/roles", decodeAssignments, statusFailure)
	if err != nil {
		return backend.User{}, err
	}

	user := known
	user.Username, user.Email, user.Login = profile.Username, profile.Email, profile.login()
	user.Owner = includes(direct, ownerRole)
	granted, inherited := splitRoles(direct, effective)
	user.Roles, user.ManagerRoles, user.Inherited = without(granted, managerRole), without(granted, dnsRoleNames()...), inherited
	c.indirect.note(id, inheritedRoles(user), user.Roles)
	return user, nil
}

func (c *client) readProfile(ctx context.Context, user backend.User) (wireUser, error) {
	response, err := c.session.send(ctx, http.MethodGet, userPath(wireID(user.ID)))
	if err != nil {
		return wireUser{}, err
	}
	if response.Status != http.StatusOK {
		return wireUser{}, userFailure(user)(response)
	}
	return decodeUser(response.Body, wireID(user.ID))
}
