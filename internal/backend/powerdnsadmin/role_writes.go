package powerdnsadmin

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

func (c *client) CreateRole(ctx context.Context, role backend.Role) (backend.Role, error) {
	if err := c.mayWriteRole(ctx, backend.CreateRoles, role.Name); err != nil {
		return backend.Role{}, err
	}
	form, err := encodeRole(role)
	if err != nil {
		return backend.Role{}, err
	}
	form.Set(createField, "1")
	return c.saveRole(ctx, role.Name, roleEditPage, func() (payload, error) { return formPayload(form), nil })
}

func (c *client) UpdateRole(ctx context.Context, role backend.Role) (backend.Role, error) {
	if err := c.mayWriteRole(ctx, backend.UpdateRoles, role.Name); err != nil {
		return backend.Role{}, err
	}
	form, err := encodeRole(role)
	if err != nil {
		return backend.Role{}, err
	}
	path, err := pageOfRole(role.Name)
	if err != nil {
		return backend.Role{}, err
	}
	form.Set(createField, "0")
	return c.saveRole(ctx, role.Name, path, func() (payload, error) {
		// Whoever is not sent back loses the role.
		members, err := c.readMembers(ctx, role.Name)
		form[membersField] = members
		return formPayload(form), err
	})
}

func (c *client) DeleteRole(ctx context.Context, name string) error {
	if err := c.mayWriteRole(ctx, backend.DeleteRoles, name); err != nil {
		return err
	}
	response, err := c.site.submit(ctx, roleListPage, func() (payload, error) {
		if err := c.requireUnheld(ctx, name); err != nil {
			return payload{}, err
		}
		return jsonPayload(action[string]{Action: "delete_role", Data: name})
	})
	if err != nil {
		return err
	}
	switch reply := outcomeOf(response); {
	case response.Status == http.StatusOK && reply.Status == "ok":
		return nil
	case response.Status == http.StatusNotFound && reply.says("Role not found"):
		return noSuchRole(name)
	default:
		return pageError(response)
	}
}

func (c *client) mayWriteRole(ctx context.Context, capability backend.Capability, name string) error {
	if err := c.require(ctx, capability); err != nil {
		return err
	}
	// Ignoring case, because some databases do.
	if slices.ContainsFunc(builtInRoles, func(builtIn string) bool { return strings.EqualFold(builtIn, name) }) {
		return backend.LastingError(backend.BuiltIn, "Administrator, Operator and User are built in and never written; choose another name")
	}
	return nil
}

// requireUnheld stands in for a check that the application lacks: it would demote the holders.
func (c *client) requireUnheld(ctx context.Context, name string) error {
	list, row, err := c.findRole(ctx, name)
	switch {
	case err != nil:
		return err
	case list.namesOnly:
		return hiddenRoles.require(backend.DeleteRoles)
	case row.users == 0 && row.keys == 0:
		return nil
	}
	inUse := backend.Errorf(backend.InUse,
		"role %q still has holders (users: %d, API keys: %d); give them another role first", name, row.users, row.keys)
	inUse.Holders = row.users + row.keys
	return inUse
}

// readMembers holds the page's members against the list's count, since a misread page would
// revoke the role from all of them.
func (c *client) readMembers(ctx context.Context, name string) ([]string, error) {
	_, row, err := c.findRole(ctx, name)
	if err != nil {
		return nil, err
	}
	form, err := c.readRoleForm(ctx, name)
	if err != nil {
		return nil, err
	}
	if len(form.members) != row.users {
		return nil, backend.Errorf(backend.Unavailable,
			"the role list and the page of role %q disagree about its members, so the role was left as it is", name)
	}
	return form.members, nil
}

// encodeRole refuses what the application would drop or cut short silently.
func encodeRole(role backend.Role) (url.Values, error) {
	description := backend.WithMark(role.Description, role.Mark)
	if faults := roleFaults(role.Name, description, maxDescription); len(faults) > 0 {
		return nil, faultError(backend.Rejected, faults[0])
	}
	form := url.Values{nameField: {role.Name}, descriptionField: {description}}
	for _, permission := range role.Permissions {
		box, known := checkboxFor[permission]
		if !known {
			rejected := backend.Errorf(backend.Rejected, "permission %q %s", permission, Driver{}.CheckPermission(permission))
			rejected.Lasting = true
			return nil, rejected
		}
		form.Set(box.field, "on")
	}
	return form, nil
}

func (c *client) saveRole(ctx context.Context, name, path string, prepare func() (payload, error)) (backend.Role, error) {
	response, err := c.site.submit(ctx, path, prepare)
	if err != nil {
		return backend.Role{}, err
	}
	// The redirect is the only sign of success; a 200 is the form again, with an error.
	if !redirectsTo(response, roleListPage) {
		return backend.Role{}, saveError(name, response)
	}
	saved, err := c.ReadRole(ctx, name)
	if err != nil {
		// Any other kind would tell the caller that nothing was written.
		return backend.Role{}, backend.Errorf(backend.Unavailable,
			"role %q was accepted but could not be read back: %s", name, backend.AsError(err).Message)
	}
	return saved, nil
}

func saveError(name string, response transport.Response) *backend.Error {
	if response.Status != http.StatusOK {
		return pageError(response)
	}
	switch formError := parseFormError(response.Body); {
	case strings.Contains(formError, "Role name already in use"):
		return backend.Errorf(backend.Taken,
			"PowerDNS-Admin already has a role named %q, perhaps in another letter case; use its spelling or another name", name)
	case strings.Contains(formError, "Cannot be blank"):
		return backend.LastingError(backend.Rejected, "PowerDNS-Admin refused the role's name; use letters and digits only")
	case strings.Contains(formError, "Role does not exist"):
		return noSuchRole(name)
	case strings.Contains(formError, "Cannot update your own role"):
		return backend.LastingError(backend.Protected,
			"PowerDNS-Admin saved the role but not its members, since the credential's own role would have changed; check that account's role")
	case strings.Contains(formError, "Cannot update a privileged user's role"):
		return backend.LastingError(backend.Forbidden,
			"PowerDNS-Admin saved the role but not its members, since one is now an Administrator or Operator; use an Administrator's credential")
	default:
		return transport.UnexpectedAnswer("a page that neither accepts nor refuses the role")
	}
}
