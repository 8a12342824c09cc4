package access

import (
	"cmp"
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// Reviewer answers questions about who has what access in an organization now.
type Reviewer struct {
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

func (r Reviewer) connection() *plan.Connection { return r.Cluster.Connection(r.Connection) }

// ownerRole is the name of the owner's role, which is made up if the backend has no such role.
func (r Reviewer) ownerRole() string { return cmp.Or(r.connection().Traits.OwnerRole, "owner") }

func (r Reviewer) person(ctx context.Context, userID string) (Person, error) {
	user, err := r.Organization.WithInherited(ctx, userID)
	person := Person{User: user.Label(), ID: user.ID, Email: user.Email, Grants: []Grant{}}
	if user.Owner && !user.Holds(r.ownerRole()) {
		person.Grants = append(person.Grants, Grant{Role: r.ownerRole(), Origin: Owner})
	}
	for _, role := range user.Roles {
		person.Grants = append(person.Grants, r.traceGrant(user, role))
	}
	for _, inherited := range user.Inherited {
		person.Grants = append(person.Grants, Grant{Role: inherited.Role, Origin: Inherited, Through: inherited.Source})
	}
	return person, err
}

func (r Reviewer) people(ctx context.Context) ([]Person, error) {
	var people []Person
	for _, user := range SortUsers(r.Organization.AllUsers()) {
		person, err := r.person(ctx, user.ID)
		if err != nil {
			return nil, err
		}
		people = append(people, person)
	}
	return people, nil
}

// permissions returns every permission that the catalogue or any role names.
func (r Reviewer) permissions() []string {
	all := slices.Clone(r.connection().Catalogue())
	for role := range r.Organization.AllRoles() {
		all = append(all, role.Permissions...)
	}
	return r.connection().Effective(all)
}

// rolePermissions maps each role whose permissions are known to its effective permissions.
type rolePermissions map[string][]string

func (r Reviewer) rolePermissions() rolePermissions {
	byRole := rolePermissions{}
	for role := range r.Organization.AllRoles() {
		if !role.PermissionsUnknown {
			byRole[role.Name] = r.connection().Effective(role.Permissions)
		}
	}
	return byRole
}

// of returns the permissions that a grant gives, or false if they are not known. An owner whose role
// is not listed has every permission.
func (p rolePermissions) of(grant Grant, r Reviewer) ([]string, bool) {
	permissions, known := p[grant.Role]
	if !known && grant.Origin == Owner && grant.Role == r.ownerRole() {
		return r.permissions(), true
	}
	return permissions, known
}
