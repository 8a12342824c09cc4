package backend

import "slices"

// Capability is one way in which backends differ. The names show in a connection's status.
type Capability string

const (
	// CreateRoles means that there are custom roles at all.
	CreateRoles Capability = "CreateRoles"
	// UpdateRoles means that a custom role can be changed.
	UpdateRoles Capability = "UpdateRoles"
	// DeleteRoles means that a custom role can be deleted.
	DeleteRoles Capability = "DeleteRoles"
	// RoleDisplayNames means that a role has a display name beside its name.
	RoleDisplayNames Capability = "RoleDisplayNames"
	// RoleMetadata means that a role has metadata and can be the default for new members.
	RoleMetadata Capability = "RoleMetadata"
	// RoleWritesRewriteHolders means that a role write resends the member list, so no grant may
	// run beside one.
	RoleWritesRewriteHolders Capability = "RoleWritesRewriteHolders"

	// GrantRoles means that roles can be granted and revoked.
	GrantRoles Capability = "GrantRoles"
	// HoldCustomRoles means that a user can hold a custom role.
	HoldCustomRoles Capability = "HoldCustomRoles"
	// SeveralRoles means that a user holds any number of roles rather than one.
	SeveralRoles Capability = "SeveralRoles"
	// Scopes means that a role applies only in the accounts and zones that its holder is given.
	// The built-in roles other than Traits.BaseRole apply everywhere all the same.
	Scopes Capability = "Scopes"

	// CreateAccounts means that accounts can be made.
	CreateAccounts Capability = "CreateAccounts"
	// UpdateAccounts means that an account can be changed without harm to it.
	UpdateAccounts Capability = "UpdateAccounts"
	// RenameAccounts means that a username can change.
	RenameAccounts Capability = "RenameAccounts"
	// DeleteAccounts means that accounts can be deleted.
	DeleteAccounts Capability = "DeleteAccounts"
	// AccountAttributes means that an account has attributes, and so a place for a mark.
	AccountAttributes Capability = "AccountAttributes"
)

// Capabilities is a set of them.
type Capabilities []Capability

// Has reports whether the capability is in the set.
func (c Capabilities) Has(capability Capability) bool {
	return slices.Contains(c, capability)
}
