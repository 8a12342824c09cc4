package access

import (
	"slices"
)

// rolePermissions has each role's effective permissions, worked out once for many people.
type rolePermissions struct {
	Reviewer
	// all is every permission that the catalogue or any role names.
	all []string
	// byRole leaves out the roles whose permissions are not known.
	byRole map[string][]string
}

// permissions returns every permission that the catalogue or any role names.
func (r Reviewer) permissions() []string {
	all := slices.Clone(r.connection().Catalogue())
	for role := range r.Organization.AllRoles() {
		all = append(all, role.Permissions...)
	}
	return r.connection().Effective(all)
}

func (r Reviewer) rolePermissions() rolePermissions {
	p := rolePermissions{Reviewer: r, all: r.permissions(), byRole: map[string][]string{}}
	for role := range r.Organization.AllRoles() {
		if !role.PermissionsUnknown {
			p.byRole[role.Name] = r.connection().Effective(role.Permissions)
		}
	}
	return p
}

// of returns the permissions of a grant's role, or false if they are not known. An owner whose role
// is not listed has every permission.
func (p rolePermissions) of(grant Grant) ([]string, bool) {
	permissions, known := p.byRole[grant.Role]
	if !known && grant.Origin == Owner && grant.Role == p.ownerRole() {
		return p.all, true
	}
	return permissions, known
}

// gives says whether the grant gives the permission anywhere, to someone with these zones.
func (p rolePermissions) gives(grant Grant, zones Zones, permission string) Verdict {
	applies := Yes
	if p.connection().NeedsZone(permission) {
		applies = zones.reachesAny()
	}
	permissions, known := p.of(grant)
	switch _, named := slices.BinarySearch(permissions, permission); {
	case named:
		return applies
	case known || applies == No:
		return No
	default:
		return Unknown
	}
}

// member works out what the person's grants give together.
func (p rolePermissions) member(person Person, details Details) Member {
	member := Member{Person: person, Details: details, Permissions: []string{}}
	for _, grant := range person.Grants {
		_, known := p.of(grant)
		member.Incomplete = member.Incomplete || !known
	}
	for _, permission := range p.all {
		switch p.answer(person, details, permission).Verdict {
		case Yes:
			member.Permissions = append(member.Permissions, permission)
		case Unknown:
			member.possible, member.Incomplete = append(member.possible, permission), true
		case No:
		}
	}
	return member
}
