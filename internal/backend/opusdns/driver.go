// Package opusdns is the backend for OpusDNS. Where the vendor's documents leave a point open, it
// behaves so that either answer is safe; docs/backends/opusdns.md lists those points.
package opusdns

import (
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

const (
	ownerRole = "owner"
	adminRole = "admin"
)

var (
	builtInRoles = []string{adminRole, "billing_manager", "dns_manager", "domain_manager", ownerRole, "viewer"}
	capabilities = backend.Capabilities{
		backend.CreateRoles, backend.UpdateRoles, backend.DeleteRoles, backend.RoleDisplayNames,
		backend.GrantRoles, backend.HoldCustomRoles,
		backend.CreateAccounts, backend.UpdateAccounts, backend.RenameAccounts, backend.DeleteAccounts,
		backend.AccountAttributes,
	}
)

// Driver is OpusDNS.
type Driver struct{}

var _ backend.Driver = Driver{}

// Traits returns the fixed facts of OpusDNS.
func (Driver) Traits() backend.Traits {
	return backend.Traits{
		Name:       "OpusDNS",
		DefaultURL: "https://api.opusdns.com",
		CredentialForms: [][]backend.CredentialKey{
			{backend.KeyAPIKey},
			{backend.KeyClientID, backend.KeyClientSecret},
		},
		Capabilities:      slices.Clone(capabilities),
		BuiltInRoles:      slices.Clone(builtInRoles),
		OwnerRole:         ownerRole,
		AdministratorRole: adminRole,
		NotCovered: []string{
			"API keys and OAuth clients",
			"users of a parent organization",
			"an account or role that single sign-on gives at the next login",
		},
	}
}

// Connect builds a client and makes no request.
func (Driver) Connect(config backend.Config) (backend.Client, error) {
	web := transport.NewClient(config, transport.Options{})
	c := &client{baseURL: config.URL, web: web, wantedOrganization: config.OrganizationID}
	if c.apiKey = config.Credentials.Get(backend.KeyAPIKey); c.apiKey == "" {
		c.tokens = newTokenCache(config, web)
	}
	return c, nil
}
