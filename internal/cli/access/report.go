package access

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/cli/text"
)

// Report is an access review.
type Report struct {
	Backend      string    `json:"backend"`
	URL          string    `json:"url"`
	Organization string    `json:"organization,omitempty"`
	ReadAt       time.Time `json:"readAt"`
	Summary      Summary   `json:"summary"`
	// Permissions are all the permissions that the backend or any role names.
	Permissions []string `json:"permissions"`
	People      []Member `json:"people"`
	Roles       []Role   `json:"roles"`
	// NotCovered is what the review cannot see.
	NotCovered []string `json:"notCovered"`
}

// Summary counts what a reviewer looks at first.
type Summary struct {
	People int `json:"people"`
	// OutsideGit and Temporary are absent if no bindings were read.
	OutsideGit  *int `json:"grantsOutsideGit,omitempty"`
	Temporary   *int `json:"temporaryGrants,omitempty"`
	UnusedRoles int  `json:"unusedRoles"`
}

func (s Summary) String() string {
	parts := []string{text.Count(s.People, "person", "people")}
	if s.OutsideGit != nil {
		parts = append(parts, text.Count(*s.OutsideGit, "grant", "grants")+" outside Git", text.Count(*s.Temporary, "temporary grant", "temporary grants"))
	}
	return text.List(append(parts, text.Count(s.UnusedRoles, "unused role", "unused roles")), "")
}

// Member is a person with their effective permissions.
type Member struct {
	Person
	Permissions []string `json:"permissions"`
	// Incomplete says that they also hold a role whose permissions the backend does not show.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Role is a role with how it is used.
type Role struct {
	Name               string   `json:"name"`
	BuiltIn            bool     `json:"builtIn"`
	Permissions        []string `json:"permissions"`
	PermissionsUnknown bool     `json:"permissionsUnknown,omitempty"`
	Holders            int      `json:"holders"`
	// Keys is the number of API keys that are known to hold it.
	Keys int `json:"keys,omitempty"`
	// Unused is a custom role that no person or known key holds.
	Unused bool `json:"unused"`
	// Unmanaged is a custom role that no OrgRole names.
	Unmanaged bool `json:"unmanaged,omitempty"`
}

// Notes says in words what stands out.
func (r Role) Notes() string {
	var notes []string
	note := func(applies bool, words string) {
		if applies {
			notes = append(notes, words)
		}
	}
	note(r.BuiltIn, "built-in")
	note(r.Unused, "unused")
	note(r.Unmanaged, "unmanaged")
	note(r.Keys > 0, "held by "+text.Count(r.Keys, "API key", "API keys"))
	note(r.PermissionsUnknown, "permissions unknown")
	return text.List(notes, "")
}

// apiKeysNotCovered is a limit of every report, on every backend.
const apiKeysNotCovered = "API keys and other credentials can hold access too, and are not listed; a role marked unused may be held by one."

// Report reviews everyone.
func (r Reviewer) Report(ctx context.Context) (Report, error) {
	people, err := r.people(ctx)
	if err != nil {
		return Report{}, err
	}
	connection, byRole := r.connection(), r.rolePermissions()
	report := Report{
		Backend: connection.Traits.Name, URL: connection.Status.Endpoint, Organization: connection.Status.Organization,
		ReadAt: r.Now.UTC().Truncate(time.Second), Permissions: r.permissions(), People: []Member{}, NotCovered: []string{apiKeysNotCovered},
	}
	holders := map[string]int{}
	var outsideGit, temporary int
	for _, person := range people {
		member, held := Member{Person: person}, map[string]bool{}
		for _, grant := range person.Grants {
			permissions, known := byRole.of(grant, r)
			member.Permissions, member.Incomplete = append(member.Permissions, permissions...), member.Incomplete || !known
			if !held[grant.Role] {
				held[grant.Role] = true
				holders[grant.Role]++
			}
			if grant.OutsideGit() {
				outsideGit++
			}
			if grant.ExpiresAt != nil {
				temporary++
			}
		}
		member.Permissions = connection.Permissions(member.Permissions)
		report.People = append(report.People, member)
	}

	report.Summary.People = len(people)
	if r.KnowsBindings {
		report.Summary.OutsideGit, report.Summary.Temporary = &outsideGit, &temporary
	} else {
		report.NotCovered = append(report.NotCovered,
			"No cluster or manifests were read, so unmanaged and temporary grants are not marked; pass -f, or leave out --backend.")
	}
	r.addRoles(&report, holders)
	return report, nil
}

func (r Reviewer) addRoles(report *Report, holders map[string]int) {
	unmanaged := r.Input(r.Connection).UnmanagedRoles()
	report.Roles = []Role{}
	for _, stored := range SortRoles(r.Organization.AllRoles()) {
		role := Role{
			Name: stored.Name, BuiltIn: stored.BuiltIn, Holders: holders[stored.Name], Keys: stored.KeyCount,
			Permissions: r.connection().Effective(stored.Permissions), PermissionsUnknown: stored.PermissionsUnknown,
			Unmanaged: r.KnowsBindings && slices.Contains(unmanaged, stored.Name),
		}
		if role.Unused = !role.BuiltIn && role.Holders+role.Keys == 0 && r.Organization.Identity().Role != role.Name; role.Unused {
			report.Summary.UnusedRoles++
		}
		if role.PermissionsUnknown {
			report.NotCovered = append(report.NotCovered, fmt.Sprintf("The credential cannot read the permissions of role %q.", role.Name))
		}
		report.Roles = append(report.Roles, role)
	}
}
