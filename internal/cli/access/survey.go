package access

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// Survey answers questions about an organization as it is now.
type Survey struct {
	dryrun.DryRun
	// KnowsBindings is false with neither a cluster nor manifests.
	KnowsBindings bool
}

// Person is a user with all their roles.
type Person struct {
	User   string  `json:"user"`
	ID     string  `json:"id"`
	Email  string  `json:"email,omitempty"`
	Grants []Grant `json:"grants"`
}

func (s Survey) connection() *plan.Connection { return s.Cluster.Connection(s.Connection) }

// ownership is the role of an owner whose backend has no such role.
func (s Survey) ownership() string { return cmp.Or(s.connection().Traits.OwnerRole, "owner") }

func (s Survey) person(ctx context.Context, userID string) (Person, error) {
	user, err := s.Organization.WithInherited(ctx, userID)
	person := Person{User: user.Label(), ID: user.ID, Email: user.Email, Grants: []Grant{}}
	if user.Owner && !user.Holds(s.ownership()) {
		person.Grants = append(person.Grants, Grant{Role: s.ownership(), Origin: Owner})
	}
	for _, role := range user.Roles {
		person.Grants = append(person.Grants, s.traceGrant(user, role))
	}
	for _, inherited := range user.Inherited {
		person.Grants = append(person.Grants, Grant{Role: inherited.Role, Origin: Inherited, Through: inherited.Source})
	}
	return person, err
}

func (s Survey) people(ctx context.Context) ([]Person, error) {
	var people []Person
	for _, user := range SortUsers(s.Organization.AllUsers()) {
		person, err := s.person(ctx, user.ID)
		if err != nil {
			return nil, err
		}
		people = append(people, person)
	}
	return people, nil
}

// permissions returns all that the catalogue or any role names.
func (s Survey) permissions() []string {
	all := slices.Clone(s.connection().Catalogue())
	for role := range s.Organization.AllRoles() {
		all = append(all, role.Permissions...)
	}
	return s.connection().Effective(all)
}

// gives has the effective permissions of each role whose permissions are known.
type gives map[string][]string

func (s Survey) gives() gives {
	byRole := gives{}
	for role := range s.Organization.AllRoles() {
		if !role.PermissionsUnknown {
			byRole[role.Name] = s.connection().Effective(role.Permissions)
		}
	}
	return byRole
}

// of reports false if the permissions are not known. An owner whose role is not listed has all.
func (g gives) of(grant Grant, s Survey) ([]string, bool) {
	permissions, known := g[grant.Role]
	if !known && grant.Origin == Owner && grant.Role == s.ownership() {
		return s.permissions(), true
	}
	return permissions, known
}
