package backend

// Traits are the fixed facts of a vendor.
type Traits struct {
	// Name is the value of a connection's spec.backend.
	Name string
	// DefaultURL is empty where people run the service themselves.
	DefaultURL string
	// CredentialForms are the sets of Secret keys that make a credential, the preferred one first.
	CredentialForms [][]CredentialKey
	// Capabilities is the most that any installation offers; Identity has what one really does.
	Capabilities Capabilities
	// Permissions is the catalogue, where it is the same everywhere.
	Permissions []string

	// NoUsernames says that people are known by their e-mail address alone.
	NoUsernames bool

	BuiltInRoles []string
	// OwnerRole is the built-in role that is never granted or revoked, if there is one.
	OwnerRole string
	// HidesOwner says that only the owner's own credential is shown the owner.
	HidesOwner bool
	// AdministratorRole is the built-in role whose last holder must keep it, if there is one.
	AdministratorRole string
	// BaseRole is what a user holds after a revocation, where nobody can hold nothing.
	BaseRole string
	// Zones matters with the capability Scopes.
	Zones ZoneRules
	// EveryProductRoles are the built-in roles that also apply to the vendor's other products.
	EveryProductRoles []string
	// NotCovered are the ways in which a person may keep access that Rolesync can neither trace to them
	// nor end, each in a few words.
	NotCovered []string
}

// ZoneRules say what needs no scope.
type ZoneRules struct {
	// AllZonesRoles are the built-in roles that reach every zone. So does a role with AllZonesPermission.
	AllZonesRoles      []string
	AllZonesPermission string
	// ServerPermissions are about the server and not about a zone.
	ServerPermissions []string
}
