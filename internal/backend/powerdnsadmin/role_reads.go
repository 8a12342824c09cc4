package powerdnsadmin

import (
	"context"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

// roleList is the roles that exist.
type roleList struct {
	rows []roleRow
	// namesOnly says that the role pages are closed to the caller, or that the build has none.
	namesOnly bool
}

func namesOnly(names []string) roleList {
	list := roleList{namesOnly: true}
	for _, name := range names {
		list.rows = append(list.rows, roleRow{name: name})
	}
	return list
}

func (l roleList) find(name string) (roleRow, error) {
	index := slices.IndexFunc(l.rows, func(row roleRow) bool { return row.name == name })
	if index < 0 {
		return roleRow{}, noSuchRole(name)
	}
	return l.rows[index], nil
}

func (c *client) ListRoles(ctx context.Context) ([]backend.Role, error) {
	list, err := c.readRoleList(ctx)
	if err != nil {
		return nil, err
	}
	roles := make([]backend.Role, 0, len(list.rows))
	for _, row := range list.rows {
		role, err := c.describe(ctx, list, row)
		if backend.Is(err, backend.NotFound) {
			// It was deleted after the list was read.
			continue
		}
		if err != nil {
			return nil, err
		}
		roles = append(roles, role)
	}
	return roles, nil
}

func (c *client) ReadRole(ctx context.Context, name string) (backend.Role, error) {
	list, row, err := c.findRole(ctx, name)
	if err != nil {
		return backend.Role{}, err
	}
	return c.describe(ctx, list, row)
}

func (c *client) findRole(ctx context.Context, name string) (roleList, roleRow, error) {
	list, err := c.readRoleList(ctx)
	if err != nil {
		return roleList{}, roleRow{}, err
	}
	row, err := list.find(name)
	return list, row, err
}

// readRoleList accepts a 403 or a 404 only from the flavour that Identify found to give it.
func (c *client) readRoleList(ctx context.Context) (roleList, error) {
	known, err := c.flavour(ctx)
	if err != nil {
		return roleList{}, err
	}
	response, err := c.site.get(ctx, roleListPage)
	switch {
	case err != nil:
		return roleList{}, err
	case response.Status == http.StatusOK:
		rows, err := parseRoleList(response.Body)
		return roleList{rows: rows}, err
	case response.Status == http.StatusNotFound && known == fixedRoles:
		return namesOnly(builtInRoles), nil
	case response.Status == http.StatusForbidden && known == hiddenRoles:
		names, err := c.offeredRoles(ctx)
		return namesOnly(names), err
	default:
		return roleList{}, pageError(response)
	}
}

// describe adds to a row what the role's own page shows.
func (c *client) describe(ctx context.Context, list roleList, row roleRow) (backend.Role, error) {
	role := backend.Role{
		Name: row.name, BuiltIn: !isCustom(row.name), PermissionsUnknown: true, KeyCount: row.keys,
	}
	role.Description, role.Mark = backend.SplitMark(row.description)
	if list.namesOnly {
		return role, nil
	}

	form, err := c.readRoleForm(ctx, row.name)
	if backend.Is(err, backend.Forbidden) && (row.name == administratorRole || row.name == operatorRole) {
		// An Operator may not open these two.
		return role, nil
	}
	if err != nil {
		return backend.Role{}, err
	}
	role.Description, role.Mark = backend.SplitMark(form.description)
	role.Permissions, role.PermissionsUnknown = form.permissions, false
	if row.name == administratorRole && !slices.Contains(role.Permissions, editRoles.permission) {
		// Administrator always has it, and no box for it. It sorts last.
		role.Permissions = append(role.Permissions, editRoles.permission)
	}
	return role, nil
}

func (c *client) readRoleForm(ctx context.Context, name string) (roleForm, error) {
	path, err := pageOfRole(name)
	if err != nil {
		return roleForm{}, err
	}
	response, err := c.site.get(ctx, path)
	if err != nil {
		return roleForm{}, err
	}
	if response.Status == http.StatusOK {
		return parseRoleForm(response.Body, name)
	}
	if response.Status == http.StatusInternalServerError {
		// An unknown role is a 500 as well, and only the list can tell it from an outage.
		if _, _, err := c.findRole(ctx, name); err != nil {
			return roleForm{}, err
		}
	}
	return roleForm{}, pageError(response)
}

func pageOfRole(name string) (string, error) {
	path, ok := pathBelow(roleEditPage, name)
	if !ok {
		return "", backend.LastingError(backend.Rejected,
			"a role has a name that no page can address; delete that role on PowerDNS-Admin's Roles page")
	}
	return path, nil
}
