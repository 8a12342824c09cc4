package powerdnsadmin

import (
	"context"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// flavour is what an installation lets the credential do with roles.
type flavour int

const (
	// fixedRoles is a released build.
	fixedRoles flavour = iota
	// hiddenRoles is the custom-roles build, for a caller who may not open the role pages.
	hiddenRoles
	// editableRoles is the custom-roles build in full.
	editableRoles
)

func (f flavour) capabilities() backend.Capabilities {
	capabilities := backend.Capabilities{backend.GrantRoles, backend.Scopes, backend.CreateAccounts, backend.DeleteAccounts}
	if f != fixedRoles {
		// Most releases destroy the password on an update, and nothing tells the safe ones apart.
		capabilities = append(capabilities, backend.HoldCustomRoles, backend.UpdateAccounts)
	}
	if f == editableRoles {
		capabilities = append(capabilities,
			backend.CreateRoles, backend.UpdateRoles, backend.DeleteRoles, backend.RoleWritesRewriteHolders)
	}
	return capabilities
}

// require fails for a missing capability, and says what to do instead.
func (f flavour) require(capability backend.Capability) error {
	switch {
	case f.capabilities().Has(capability):
		return nil
	case capability == backend.UpdateAccounts:
		return backend.LastingError(backend.Unsupported,
			"updating an account destroys its password on most PowerDNS-Admin releases; edit it on the Users page")
	case f == fixedRoles:
		return backend.LastingError(backend.Unsupported,
			"this PowerDNS-Admin has no custom roles; use Administrator, Operator or User")
	default:
		return backend.LastingError(backend.Unsupported,
			"the credential may not edit roles; use an Administrator's, or let Operators edit roles")
	}
}

// probe tells the flavours apart by the answer to the role list.
func (c *client) probe(ctx context.Context) (flavour, error) {
	response, err := c.site.get(ctx, roleListPage)
	if err != nil {
		return 0, err
	}
	switch response.Status {
	case http.StatusOK:
		_, err := parseRoleList(response.Body)
		return editableRoles, err
	case http.StatusForbidden, http.StatusNotFound:
		return c.probeWithoutRoleList(ctx, response.Status)
	default:
		return 0, pageError(response)
	}
}

// probeWithoutRoleList asks the user page to confirm a 403 or a 404. A proxy gives those too, and
// believing one would make custom roles look deleted, or a release look safe to update.
func (c *client) probeWithoutRoleList(ctx context.Context, status int) (flavour, error) {
	offered, err := c.offeredRoles(ctx)
	switch {
	case err != nil:
		return 0, err
	case status == http.StatusNotFound && slices.ContainsFunc(offered, isCustom):
		return 0, transport.UnexpectedAnswer("no role list (HTTP 404), although it has custom roles")
	case status == http.StatusNotFound:
		return fixedRoles, nil
	default:
		return hiddenRoles, nil
	}
}

// offeredRoles returns the roles that the user page has to choose from.
func (c *client) offeredRoles(ctx context.Context) ([]string, error) {
	response, err := c.site.get(ctx, userListPage)
	if err != nil {
		return nil, err
	}
	if response.Status != http.StatusOK {
		return nil, pageError(response)
	}
	return parseRoleChoices(response.Body)
}

func isCustom(role string) bool { return !slices.Contains(builtInRoles, role) }
