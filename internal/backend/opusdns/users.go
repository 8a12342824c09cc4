package opusdns

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

const usersRoute = "/v1/users"

type profileFields struct {
	Username  string `json:"username,omitempty"`
	Email     string `json:"email,omitempty"`
	FirstName string `json:"first_name,omitempty"`
	LastName  string `json:"last_name,omitempty"`
	Locale    string `json:"locale,omitempty"`
	Phone     string `json:"phone,omitempty"`
}

type userReply struct {
	profileFields

	ID             string `json:"user_id"`
	OrganizationID string `json:"organization_id"`
	// SSOFields is missing in older versions of the API, as is RoleManagedBySSO.
	SSOFields []string `json:"sso_managed_fields"`
	// Role and RoleManagedBySSO come only in a listing, and Attributes only outside one.
	Role             heldRole                   `json:"role"`
	RoleManagedBySSO bool                       `json:"role_managed_by_sso"`
	Attributes       map[string]json.RawMessage `json:"user_attributes"`
}

// complete asks for both IDs, though the schema does not: without them nobody can be told apart
// from another organization's user.
func (u *userReply) complete() bool {
	return userIDForm.MatchString(u.ID) && organizationIDForm.MatchString(u.OrganizationID)
}

func (u *userReply) user() backend.User {
	user := backend.User{ID: u.ID, Profile: backend.Profile(u.profileFields), SSO: managedFields(u.SSOFields)}
	user.SSO.Role = u.RoleManagedBySSO
	if u.Username == "" {
		user.Missing = "username"
	} else if u.Email == "" {
		user.Missing = "e-mail address"
	}
	return user
}

type assignmentReply struct {
	Role heldRole `json:"role"`
	// ManagedBySSO is nil if the answer does not say.
	ManagedBySSO *bool `json:"managed_by_sso"`
}

func (a *assignmentReply) complete() bool { return a.Role.present }

type assignmentRequest struct {
	Role *string `json:"role"`
}

func withRole(user backend.User, label string) backend.User {
	user.Roles, user.Owner = nil, label == ownerRole
	if label != "" {
		user.Roles = []string{label}
	}
	return user
}

func (c *client) ReadUser(ctx context.Context, known backend.User) (backend.User, error) {
	if known.Profile == (backend.Profile{}) {
		member, err := c.readMember(ctx, known.ID, nil)
		if err != nil {
			return backend.User{}, err
		}
		known = member.user()
	}
	return c.readHeldRole(ctx, known)
}

// readMember is NotFound for a child's user too, whom a parent's key can reach by ID.
func (c *client) readMember(ctx context.Context, id string, attributes []string) (userReply, error) {
	in, err := c.orgContext(ctx)
	if err != nil {
		return userReply{}, err
	}
	var member userReply
	if err := c.callOnUser(ctx, id, request{method: http.MethodGet, query: url.Values{"attributes": attributes}}, &member); err != nil {
		return userReply{}, err
	}
	if member.OrganizationID != in.organizationID {
		return userReply{}, userNotFound()
	}
	return member, nil
}

func (c *client) readHeldRole(ctx context.Context, user backend.User) (backend.User, error) {
	var held assignmentReply
	if err := c.callOnUser(ctx, user.ID, request{method: http.MethodGet, path: "/role"}, &held); err != nil {
		return backend.User{}, err
	}
	if held.ManagedBySSO != nil {
		user.SSO.Role = *held.ManagedBySSO
	}
	return withRole(user, held.Role.label), nil
}

func (c *client) Grant(ctx context.Context, user backend.User, role string) error {
	switch role {
	case "":
		return backend.Errorf(backend.Rejected, "a grant needs the name of a role")
	case ownerRole:
		return backend.LastingError(backend.Protected, "the owner role cannot be granted")
	default:
		return c.assign(ctx, user, role)
	}
}

// Revoke leaves alone a user known to hold another role, since the request clears whatever is held.
func (c *client) Revoke(ctx context.Context, user backend.User, role string) error {
	if len(user.Roles) > 0 && !user.Holds(role) {
		return nil
	}
	return c.assign(ctx, user, "")
}

// assign clears the user's role if the given one is empty.
func (c *client) assign(ctx context.Context, user backend.User, role string) error {
	if user.Owner {
		return ownerProtected()
	}
	var (
		asked  assignmentRequest
		stored assignmentReply
	)
	if role != "" {
		asked.Role = &role
	}
	err := c.callOnUser(ctx, user.ID, request{method: http.MethodPut, path: "/role", body: asked}, &stored)
	if c.providerKeptRole(ctx, user, role, stored, err) {
		return roleManagedBySSO()
	}
	if err == nil || c.apiKey == "" || backend.AsError(err).Unrecognized {
		return err
	}
	// The vendor's schema lists only tokens for this route, while its own clients send keys.
	const useOAuth = `put "clientID" and "clientSecret" in the Secret in place of "apiKey"`
	switch {
	case backend.Is(err, backend.Unauthorized):
		if _, err := c.introspect(ctx); err != nil {
			return err
		}
		return backend.LastingError(backend.Forbidden, "OpusDNS accepts the API key, but not for assigning roles; "+useOAuth)
	case isUnclear(err) && backend.Is(err, backend.Forbidden):
		return backend.LastingError(backend.Forbidden,
			"OpusDNS does not let the API key assign roles (HTTP 403); give it the admin role or, if it has that, "+useOAuth)
	default:
		return err
	}
}

// callOnUser makes a request whose path continues the user's. An unclear refusal becomes NotFound
// only if the list lacks the user.
func (c *client) callOnUser(ctx context.Context, id string, r request, into reply) error {
	if !userIDForm.MatchString(id) {
		// No user has such an ID, and one like "me" would reach another route.
		return userNotFound()
	}
	r.path = usersRoute + "/" + id + r.path
	err := c.call(ctx, r, into)
	if !isUnclear(err) {
		return err
	}
	members, listErr := c.listMembers(ctx)
	switch {
	case listErr != nil:
		return listErr
	case slices.ContainsFunc(members, func(member userReply) bool { return member.ID == id }):
		return err
	default:
		return userNotFound()
	}
}

func ownerProtected() *backend.Error {
	return backend.LastingError(backend.Protected, "the user is the organization's owner, who is never changed")
}
