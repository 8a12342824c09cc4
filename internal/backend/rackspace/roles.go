package rackspace

import (
	"context"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// dnsRoles are the only product roles that this client reports or writes.
var dnsRoles = map[string]level{
	"admin":           administer,
	"dnsaas:admin":    administer,
	"dnsaas:creator":  create,
	"dnsaas:observer": observe,
	"observer":        observe,
}

// The roles that give a right to assign others.
const (
	ownerRole   = "identity:user-admin"
	managerRole = "identity:user-manage"
)

func dnsRoleNames() []string {
	return slices.Sorted(maps.Keys(dnsRoles))
}

func isDNSRole(name string) bool {
	_, found := dnsRoles[name]
	return found
}

// catalogue holds all of the DNS roles, by name.
type catalogue map[string]wireRole

func (c catalogue) role(name string) backend.Role {
	return backend.Role{
		Name:        name,
		Description: c[name].Description,
		Permissions: permissionsAt(dnsRoles[name]),
		BuiltIn:     true,
		Incarnation: string(c[name].ID),
	}
}

func (*client) ListPermissions(context.Context) ([]string, error) {
	return permissionsAt(administer), nil
}

func (c *client) ListRoles(ctx context.Context) ([]backend.Role, error) {
	found, err := c.readCatalogue(ctx)
	if err != nil {
		return nil, err
	}
	roles := make([]backend.Role, 0, len(found))
	for _, name := range dnsRoleNames() {
		roles = append(roles, found.role(name))
	}
	return roles, nil
}

func (c *client) ReadRole(ctx context.Context, name string) (backend.Role, error) {
	found, err := c.readCatalogue(ctx)
	if err != nil {
		return backend.Role{}, err
	}
	if !isDNSRole(name) {
		return backend.Role{}, notADNSRole(name)
	}
	return found.role(name), nil
}

// knownCatalogue spares a write the pages of a catalogue that every ListRoles refreshes.
func (c *client) knownCatalogue(ctx context.Context) (catalogue, error) {
	if known := c.catalogue.Load(); known != nil {
		return *known, nil
	}
	return c.readCatalogue(ctx)
}

func (c *client) readCatalogue(ctx context.Context) (catalogue, error) {
	listed, err := listAll(ctx, c.session, "/OS-KSADM/roles", decodeRoles, statusFailure)
	if err != nil {
		return nil, err
	}
	found := catalogue{}
	for _, role := range listed {
		if !isDNSRole(role.Name) {
			continue
		}
		if earlier, seen := found[role.Name]; seen && earlier.ID != role.ID {
			return nil, transport.UnexpectedAnswer("two roles named %q", role.Name)
		}
		found[role.Name] = role
	}
	// Without a role's ID its holders cannot be listed, and would seem to hold nothing.
	for _, name := range dnsRoleNames() {
		if _, seen := found[name]; !seen {
			return nil, transport.UnexpectedAnswer("a role catalogue that lacks %q", name)
		}
	}
	c.catalogue.Store(&found)
	return found, nil
}
