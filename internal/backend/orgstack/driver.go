// Package orgstack creates roles and reads members through OrgStack's published API, which has no
// route to change or delete a role or to assign one.
package orgstack

import (
	"github.com/rolesync/rolesync/internal/backend"
)

// Driver is the OrgStack vendor.
type Driver struct{}

var _ backend.Driver = Driver{}

const ownerRole = "owner"

func systemRoles() []string {
	return []string{"admin", "member", ownerRole, "viewer"}
}

func capabilities() backend.Capabilities {
	return backend.Capabilities{backend.CreateRoles, backend.RoleDisplayNames, backend.RoleMetadata}
}

// Traits implements backend.Driver. There is no BaseRole, because nothing can be revoked.
func (Driver) Traits() backend.Traits {
	return backend.Traits{
		Name: "OrgStack",
		CredentialForms: [][]backend.CredentialKey{
			{backend.KeyUsername, backend.KeyPassword},
			{backend.KeyToken},
		},
		Capabilities: capabilities(),
		BuiltInRoles: systemRoles(),
		OwnerRole:    ownerRole,
		NoUsernames:  true,
		NotCovered:   []string{"members whom the credential may not see", "custom roles, whose holders the API only counts"},
	}
}

func (Driver) Connect(config backend.Config) (backend.Client, error) {
	return &client{NoAccounts: noAccounts, session: newSession(config), wantedOrganization: config.OrganizationID}, nil
}
