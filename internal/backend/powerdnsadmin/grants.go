package powerdnsadmin

import (
	"context"
	"net/http"

	"github.com/rolesync/rolesync/internal/backend"
)

// action is what a page's script posts.
type action[Data string | roleChange] struct {
	Action string `json:"action"`
	Data   Data   `json:"data"`
}

type roleChange struct {
	Username string `json:"username"`
	RoleName string `json:"role_name"`
}

func (c *client) Grant(ctx context.Context, user backend.User, role string) error {
	if isCustom(role) {
		if err := c.require(ctx, backend.HoldCustomRoles); err != nil {
			return err
		}
	}
	// The endpoint takes a name, which may have passed to another account since it was seen.
	current, err := c.ReadUser(ctx, user)
	if err != nil {
		return err
	}
	return c.setRole(ctx, current, role)
}

func (c *client) Revoke(ctx context.Context, user backend.User, role string) error {
	// The only way to revoke is to grant User, which would take away any other role as well. It is sent
	// to someone who seems to be a User already, because the read may lag behind a grant.
	current, err := c.ReadUser(ctx, user)
	if err != nil || role == baseRole || !current.Holds(role) && !current.Holds(baseRole) {
		return err
	}
	return c.setRole(ctx, current, baseRole)
}

// setRole uses the page's endpoint. The REST one destroys the user's password on most releases,
// and on some builds accepts a role that does not exist.
func (c *client) setRole(ctx context.Context, user backend.User, role string) error {
	response, err := c.site.submit(ctx, userListPage, func() (payload, error) {
		return jsonPayload(action[roleChange]{
			Action: "update_user_role", Data: roleChange{Username: user.Username, RoleName: role},
		})
	})
	if err != nil {
		return err
	}
	switch status, reply := response.Status, outcomeOf(response); {
	case status == http.StatusOK && reply.Status == "ok":
		return nil
	case status == http.StatusNotFound && reply.says("User does not exist"):
		return noSuchUser()
	case status == http.StatusInternalServerError && reply.says("Role does not exist"):
		return noSuchRole(role)
	case status == http.StatusBadRequest && reply.says("You cannot change you"):
		// "you own roles" in some builds, "your own role" in others.
		return ownAccount()
	case status == http.StatusBadRequest && reply.says("You do not have permission"):
		return operatorLimit()
	case status == http.StatusBadRequest && len(user.Roles) == 0:
		return backend.LastingError(backend.Rejected,
			"PowerDNS-Admin cannot change an account that has no role at all; give it User through the REST API, "+
				"with plain_text_password in the same request")
	default:
		return pageError(response)
	}
}
