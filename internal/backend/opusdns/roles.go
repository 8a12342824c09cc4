package opusdns

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
)

const rolesRoute = "/v1/organizations/roles"

type catalogueReply struct {
	Permissions []string `json:"permissions"`
}

func (c *catalogueReply) complete() bool { return c.Permissions != nil }

type roleReply struct {
	Label       string    `json:"label"`
	Name        string    `json:"name"`
	Description string    `json:"description"`
	BuiltIn     *bool     `json:"built_in"`
	Permissions []string  `json:"permissions"`
	CreatedOn   timestamp `json:"created_on"`
}

func (r *roleReply) complete() bool {
	return r.Label != "" && r.Name != "" && r.BuiltIn != nil && r.Permissions != nil
}

func (r *roleReply) role() backend.Role {
	role := backend.Role{Name: r.Label, DisplayName: r.Name, Permissions: r.Permissions, BuiltIn: *r.BuiltIn}
	role.Description, role.Mark = backend.SplitMark(r.Description)
	if !r.CreatedOn.IsZero() {
		role.Incarnation = r.CreatedOn.Format(time.RFC3339Nano)
	}
	return role
}

type rolesReply []roleReply

// complete refuses an empty list, since the built-in roles are always in it.
func (r *rolesReply) complete() bool {
	return len(*r) > 0 && !slices.ContainsFunc(*r, func(role roleReply) bool { return !role.complete() })
}

// roleRequest sends "" and [] to clear a field, since null may leave it alone.
type roleRequest struct {
	Name        string   `json:"name,omitempty"`
	Description string   `json:"description"`
	Permissions []string `json:"permissions"`
}

func newRoleRequest(name string, role backend.Role) roleRequest {
	return roleRequest{
		Name:        name,
		Description: backend.WithMark(role.Description, role.Mark),
		Permissions: append([]string{}, role.Permissions...),
	}
}

func (c *client) ListPermissions(ctx context.Context) ([]string, error) {
	var catalogue catalogueReply
	if err := c.call(ctx, request{method: http.MethodGet, path: "/v1/organizations/role-permissions"}, &catalogue); err != nil {
		return nil, err
	}
	return catalogue.Permissions, nil
}

func (c *client) ListRoles(ctx context.Context) ([]backend.Role, error) {
	var listed rolesReply
	if err := c.call(ctx, request{method: http.MethodGet, path: rolesRoute}, &listed); err != nil {
		return nil, err
	}
	roles := make([]backend.Role, len(listed))
	for i := range listed {
		roles[i] = listed[i].role()
	}
	return roles, nil
}

func (c *client) ReadRole(ctx context.Context, name string) (backend.Role, error) {
	var read roleReply
	if err := c.callOnRole(ctx, name, request{method: http.MethodGet}, &read); err != nil {
		return backend.Role{}, err
	}
	if read.Label != name {
		// A backend that folds case or spelling has answered for a different role.
		return backend.Role{}, roleNotFound()
	}
	return read.role(), nil
}

// CreateRole cannot set the label, which the backend derives from the name that it is sent.
func (c *client) CreateRole(ctx context.Context, role backend.Role) (backend.Role, error) {
	switch {
	case slices.Contains(builtInRoles, role.Name):
		return backend.Role{}, builtIn()
	case !producesLabel(role.Name, role.Name):
		return backend.Role{}, backend.LastingError(backend.Rejected,
			"the label that OpusDNS would give this role cannot be foreseen; use a roleName of a-z, 0-9 and single underscores")
	}
	name := role.Name
	if producesLabel(role.DisplayName, role.Name) {
		name = role.DisplayName
	}
	var made roleReply
	post := request{method: http.MethodPost, path: rolesRoute, body: newRoleRequest(name, role), success: http.StatusCreated}
	if err := c.callChecked(ctx, post, &made); err != nil {
		return backend.Role{}, err
	}
	return made.role(), nil
}

// UpdateRole keeps the label. If a new display name turns out to move it, the role is named back
// at once, and no such name is sent again: the caller sees a display name that differs.
func (c *client) UpdateRole(ctx context.Context, role backend.Role) (backend.Role, error) {
	if slices.Contains(builtInRoles, role.Name) {
		return backend.Role{}, builtIn()
	}
	name := role.DisplayName
	if c.renameMovesLabel.Load() && !producesLabel(name, role.Name) {
		name = ""
	}
	updated, err := c.patchRole(ctx, role.Name, newRoleRequest(name, role))
	if err != nil || updated.Name == role.Name {
		return updated, err
	}

	c.renameMovesLabel.Store(true)
	restored, err := c.patchRole(ctx, updated.Name, newRoleRequest(role.Name, role))
	if err != nil || restored.Name != role.Name {
		return backend.Role{}, backend.Errorf(backend.Unavailable,
			"OpusDNS changed the role's label with its display name, and naming it back failed; rename it to %q in the dashboard", role.Name)
	}
	return restored, nil
}

func (c *client) patchRole(ctx context.Context, label string, body roleRequest) (backend.Role, error) {
	var patched roleReply
	if err := c.callOnRole(ctx, label, request{method: http.MethodPatch, body: body}, &patched); err != nil {
		return backend.Role{}, err
	}
	return patched.role(), nil
}

func (c *client) DeleteRole(ctx context.Context, name string) error {
	if slices.Contains(builtInRoles, name) {
		return builtIn()
	}
	return c.callOnRole(ctx, name, request{method: http.MethodDelete, success: http.StatusNoContent}, nil)
}

// callOnRole makes a request to the role's path. An unclear refusal becomes NotFound only if the
// list lacks the role.
func (c *client) callOnRole(ctx context.Context, label string, r request, into reply) (err error) {
	if r.path, err = pathOf(rolesRoute, label); err != nil {
		return err
	}
	if err = c.callChecked(ctx, r, into); !isUnclear(err) {
		return err
	}
	roles, listErr := c.ListRoles(ctx)
	switch {
	case listErr != nil:
		return listErr
	case slices.ContainsFunc(roles, func(role backend.Role) bool { return role.Name == label }):
		return err
	default:
		return roleNotFound()
	}
}
