// Package powerdnsadmin is the client for PowerDNS-Admin. Accounts go through its REST API; roles
// and grants go through its web pages, because the API has no safe route for them.
package powerdnsadmin

import (
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

const (
	administratorRole = "Administrator"
	operatorRole      = "Operator"
	baseRole          = "User"
)

var builtInRoles = []string{administratorRole, operatorRole, baseRole}

// Driver is PowerDNS-Admin, released or with custom roles.
type Driver struct{}

var _ backend.Driver = Driver{}

// Traits returns the fixed facts.
func (Driver) Traits() backend.Traits {
	return backend.Traits{
		Name:              "PowerDNSAdmin",
		CredentialForms:   [][]backend.CredentialKey{{backend.KeyUsername, backend.KeyPassword}},
		Capabilities:      editableRoles.capabilities(),
		Permissions:       catalogue(),
		Zones:             zoneRules(),
		BuiltInRoles:      slices.Clone(builtInRoles),
		AdministratorRole: administratorRole,
		BaseRole:          baseRole,
		NotCovered: []string{
			"API keys, which have no owner",
			"roles, zones and accounts that a directory gives at the next login (LDAP, SAML, Azure, OIDC)",
		},
	}
}

func zoneRules() backend.ZoneRules {
	return backend.ZoneRules{
		AllZonesRoles: []string{administratorRole, operatorRole}, AllZonesPermission: "domains.all:manage",
		ServerPermissions: []string{"domains:create", editRoles.permission},
	}
}

// Connect builds a client with a cookie jar of its own.
func (Driver) Connect(config backend.Config) (backend.Client, error) {
	site, err := newSite(config)
	if err != nil {
		return nil, err
	}
	return &client{site: site, organizationID: config.OrganizationID}, nil
}
