package access

import (
	"cmp"
	"context"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// Reviewer answers questions about who has what access in an organization.
type Reviewer struct {
	dryrun.DryRun
	Inventory
	// KnowsBindings is false with neither a cluster nor manifests.
	KnowsBindings bool
	// Past is set if the organization was replayed from the history.
	Past *Origins
}

// Person is a user with all their roles.
type Person struct {
	// Connection is set in an answer about several organizations.
	Connection string  `json:"connection,omitempty"`
	User       string  `json:"user"`
	ID         string  `json:"id"`
	Email      string  `json:"email,omitempty"`
	Grants     []Grant `json:"grants"`
}

// Details is what only some backends say of a user.
type Details struct {
	Zones
	// ManagerRoles let the user hand out roles.
	ManagerRoles []string            `json:"managerRoles,omitempty"`
	Disabled     bool                `json:"disabled,omitempty"`
	MultiFactor  backend.MultiFactor `json:"multiFactor,omitempty"`
}

// Login says in words how the user signs in, or returns "" if the backend does not say.
func (d Details) Login() string {
	var parts []string
	if d.Disabled {
		parts = append(parts, "disabled")
	}
	if d.MultiFactor != "" {
		parts = append(parts, "multi-factor "+string(d.MultiFactor))
	}
	return text.List(parts, "")
}

// ManagerSource stands beside a manager role, where a grant has its Source.
func (Details) ManagerSource() string { return "manager role: may hand out roles" }

func (r Reviewer) connection() *plan.Connection { return r.Cluster.Connection(r.Connection) }

// ownerRole is the name of the owner's role, which is made up if the backend has no such role.
func (r Reviewer) ownerRole() string { return cmp.Or(r.connection().Traits.OwnerRole, "owner") }

func (r Reviewer) person(user backend.User) Person {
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
	return person
}

func (r Reviewer) details(user backend.User) Details {
	details := Details{
		Zones: r.zones(user.Roles, user.Scopes), ManagerRoles: user.ManagerRoles,
		Disabled: user.Login.Disabled, MultiFactor: user.Login.MultiFactor,
	}
	r.traceScopes(user, details.Scopes)
	return details
}

// Member describes a user who has been read directly.
func (r Reviewer) Member(user backend.User) Member {
	return r.rolePermissions().member(r.person(user), r.details(user))
}

// users returns everyone, with their inherited roles.
func (r Reviewer) users(ctx context.Context) (users []backend.User, _ error) {
	for _, listed := range SortUsers(r.Organization.AllUsers()) {
		user, err := r.Organization.WithInherited(ctx, listed.ID)
		if err != nil {
			return nil, err
		}
		users = append(users, user)
	}
	return users, nil
}
