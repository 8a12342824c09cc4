package orgstack

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// roleFields are those that a create sends and every answer shows.
type roleFields struct {
	Name           string       `json:"name"`
	DisplayName    string       `json:"displayName"`
	Description    string       `json:"description,omitempty"`
	OrganizationID string       `json:"organizationId"`
	Permissions    []string     `json:"permissions"`
	IsDefault      bool         `json:"isDefault"`
	Metadata       wireMetadata `json:"metadata,omitempty"`
}

type wireRole struct {
	roleFields

	ID   string `json:"id"`
	Type string `json:"type"`
	// UserCount is not promised in an answer.
	UserCount int `json:"userCount"`
}

func (r wireRole) key() string { return r.ID }

func (r wireRole) complete() bool {
	return r.ID != "" && r.Name != "" && r.Permissions != nil && (r.Type == "system" || r.Type == "custom")
}

// in returns the role, if it is that organization's. A token can fix the organization whatever a
// request names, so the answer is checked too.
func (r wireRole) in(organization string) (backend.Role, error) {
	if r.OrganizationID != "" && !sameID(r.OrganizationID, organization) {
		return backend.Role{}, backend.Errorf(backend.WrongOrganization,
			"OrgStack answered with a role of another organization; use a credential that belongs to this one alone")
	}
	metadata, mark := r.Metadata.split()
	return backend.Role{
		Name:        r.Name,
		DisplayName: r.DisplayName,
		Description: r.Description,
		Mark:        mark,
		Permissions: r.Permissions,
		IsDefault:   r.IsDefault,
		Metadata:    metadata,
		BuiltIn:     r.Type == "system",
		Incarnation: r.ID,
		HolderCount: max(r.UserCount, 0),
	}, nil
}

// ListPermissions returns nothing: the set is open.
func (*client) ListPermissions(context.Context) ([]string, error) { return nil, nil }

func (c *client) ListRoles(ctx context.Context) ([]backend.Role, error) {
	organization, err := c.organization(ctx)
	if err != nil {
		return nil, err
	}
	found, err := listAll[wireRole](ctx, c.session, "roles", oldestFirst(organization), organizationFailure("roles.read"))
	if err != nil {
		return nil, err
	}
	roles := make([]backend.Role, len(found))
	for i, role := range found {
		if roles[i], err = role.in(organization); err != nil {
			return nil, err
		}
	}
	return roles, nil
}

// ReadRole lists, since no route reads one role.
func (c *client) ReadRole(ctx context.Context, name string) (backend.Role, error) {
	roles, err := c.ListRoles(ctx)
	if err != nil {
		return backend.Role{}, err
	}
	if i := slices.IndexFunc(roles, func(role backend.Role) bool { return role.Name == name }); i >= 0 {
		return roles[i], nil
	}
	return backend.Role{}, backend.Errorf(backend.NotFound, "the organization has no role %q", name)
}

func (c *client) CreateRole(ctx context.Context, role backend.Role) (backend.Role, error) {
	if slices.Contains(systemRoles(), role.Name) {
		return backend.Role{}, backend.Errorf(backend.BuiltIn, "%q is a system role of OrgStack; choose another roleName", role.Name)
	}
	organization, err := c.organization(ctx)
	if err != nil {
		return backend.Role{}, err
	}
	body, err := json.Marshal(roleFields{
		Name:           role.Name,
		DisplayName:    cmp.Or(role.DisplayName, role.Name),
		Description:    role.Description,
		OrganizationID: organization,
		Permissions:    role.Permissions,
		IsDefault:      role.IsDefault,
		Metadata:       joinMetadata(role.Metadata, role.Mark),
	})
	if err != nil {
		return backend.Role{}, backend.AsError(err)
	}
	response, err := c.session.send(ctx, http.MethodPost, "roles", body)
	if err != nil {
		return backend.Role{}, err
	}
	if response.Status != http.StatusCreated {
		return backend.Role{}, createFailure(response, role.Name)
	}
	var created wireRole
	if json.Unmarshal(response.Body, &created) != nil || !created.complete() || created.Name != role.Name {
		return backend.Role{}, transport.UnexpectedAnswer("something other than the new role")
	}
	return created.in(organization)
}
