package access

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
)

// Report is an access review.
type Report struct {
	Organizations []Organization `json:"organizations"`
	// Backend, URL and Organization are empty in a review of several.
	Backend      string    `json:"backend"`
	URL          string    `json:"url"`
	Organization string    `json:"organization,omitempty"`
	ReadAt       time.Time `json:"readAt"`
	Summary      Summary   `json:"summary"`
	// At is set in a review of a past time.
	At time.Time `json:"at,omitzero"`
	// Permissions are all the permissions that the backend or any role names.
	Permissions []string `json:"permissions"`
	People      []Member `json:"people"`
	Roles       []Role   `json:"roles"`
	// NotCovered is what the review cannot see.
	NotCovered []string `json:"notCovered"`
	// HasScopes says that a role applies only in its holder's zones.
	HasScopes bool `json:"hasScopes,omitempty"`
	// APIKeys are listed where the backend allows.
	APIKeys []APIKey `json:"apiKeys,omitempty"`
}

// Several reports whether the review is of more than one organization.
func (r Report) Several() bool { return len(r.Organizations) > 1 }

// Summary counts what a reviewer looks at first.
type Summary struct {
	// People counts a person once for each account.
	People int `json:"people"`
	// OutsideGit and Temporary are absent if no bindings were read.
	OutsideGit  *int `json:"grantsOutsideGit,omitempty"`
	Temporary   *int `json:"temporaryGrants,omitempty"`
	UnusedRoles int  `json:"unusedRoles"`
	// BreakingRules counts the grants with a binding that breaks a grant rule.
	BreakingRules int `json:"grantsBreakingRules,omitempty"`
	// ScopesOutsideGit is also absent on a backend without scopes.
	ScopesOutsideGit *int `json:"scopesOutsideGit,omitempty"`
}

func (r Report) totals() string {
	s, parts := r.Summary, []string{text.Count(r.Summary.People, "person", "people")}
	if r.Several() {
		parts[0] = text.Count(s.People, "account", "accounts")
	}
	if s.OutsideGit != nil {
		parts = append(parts, text.Count(*s.OutsideGit, "grant", "grants")+" outside Git", text.Count(*s.Temporary, "temporary grant", "temporary grants"))
	}
	if s.BreakingRules > 0 {
		parts = append(parts, text.Count(s.BreakingRules, "grant that breaks a rule", "grants that break a rule"))
	}
	if s.ScopesOutsideGit != nil {
		parts = append(parts, text.Count(*s.ScopesOutsideGit, "scope", "scopes")+" outside Git")
	}
	return text.List(append(parts, text.Count(s.UnusedRoles, "unused role", "unused roles")), "")
}

// Member is a person with their effective permissions. One that needs a zone is left out if they have none.
type Member struct {
	Person
	Permissions []string `json:"permissions"`
	// Incomplete says that they may have more, because a role's permissions or their zones could not be read.
	Incomplete bool `json:"incomplete,omitempty"`
	Details

	// possible are the permissions whose verdict is Unknown, sorted.
	possible []string
	// hasScopes is that of the member's organization.
	hasScopes bool
}

// HasScopes reports whether the member's role applies only in their zones.
func (m Member) HasScopes() bool { return m.hasScopes }

// Has says whether the member has the permission.
func (m Member) Has(permission string) Verdict {
	if _, found := slices.BinarySearch(m.Permissions, permission); found {
		return Yes
	}
	if _, found := slices.BinarySearch(m.possible, permission); found {
		return Unknown
	}
	return No
}

// OutsideGit reports whether the member has a grant or a scope that comes from no binding.
func (m Member) OutsideGit() bool {
	return slices.ContainsFunc(m.Grants, Grant.OutsideGit) || slices.ContainsFunc(m.Scopes, func(scope Scope) bool { return scope.OutsideGit })
}

// BreaksRule reports whether one of the member's grants breaks a grant rule.
func (m Member) BreaksRule() bool {
	return slices.ContainsFunc(m.Grants, func(grant Grant) bool { return len(grant.BrokenRules) > 0 })
}

// Temporary reports whether one of the member's grants expires.
func (m Member) Temporary() bool {
	return slices.ContainsFunc(m.Grants, func(grant Grant) bool { return grant.ExpiresAt != nil })
}

// Role is a role with how it is used.
type Role struct {
	// Connection is set in an answer about several organizations.
	Connection         string   `json:"connection,omitempty"`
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

	// possible are all the permissions of its organization.
	possible []string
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

// apiKeysNotCovered is a caveat of every report of the present that lists no keys.
const apiKeysNotCovered = "API keys and other credentials can hold access too, and are not listed; a role marked unused may be held by one."

// Report reviews everyone.
func (r Reviewer) Report(ctx context.Context) (Report, error) {
	users, err := r.users(ctx)
	if err != nil {
		return Report{}, err
	}
	connection, byRole := r.connection(), r.rolePermissions()
	report := Report{
		Backend: connection.Traits.Name, URL: connection.Status.Endpoint, Organization: connection.Status.Organization,
		ReadAt: r.Now.UTC().Truncate(time.Second), Permissions: byRole.all, People: []Member{}, NotCovered: r.NotCovered(),
		HasScopes: r.HasScopes(), APIKeys: r.APIKeys(),
	}
	if !r.ListsKeys && r.Past == nil {
		report.NotCovered = slices.Insert(report.NotCovered, 0, apiKeysNotCovered)
	}
	for _, user := range users {
		member := byRole.member(r.person(user), r.details(user))
		member.hasScopes = report.HasScopes
		report.People = append(report.People, member)
	}

	report.Summary.People = len(users)
	switch {
	case r.Past != nil:
		report.At = r.Past.At
		report.NotCovered = append(report.NotCovered,
			"This is the state at "+history.Timestamp(report.At)+", from the history. Later changes are not shown, and unmanaged and temporary grants are not marked. "+
				"A role marked unused may have been held by a credential.")
	case r.KnowsBindings:
		report.countAgainstGit()
	default:
		report.NotCovered = append(report.NotCovered,
			"No cluster or manifests were read, so unmanaged and temporary grants are not marked; pass -f, or leave out --backend.")
	}
	r.addRoles(&report)
	return report, nil
}

func (r *Report) countAgainstGit() {
	var outsideGit, temporary, scopes int
	for _, member := range r.People {
		for _, grant := range member.Grants {
			if grant.OutsideGit() {
				outsideGit++
			}
			if grant.ExpiresAt != nil {
				temporary++
			}
			if len(grant.BrokenRules) > 0 {
				r.Summary.BreakingRules++
			}
		}
		for _, scope := range member.Scopes {
			if scope.OutsideGit {
				scopes++
			}
		}
	}
	r.Summary.OutsideGit, r.Summary.Temporary = &outsideGit, &temporary
	if r.HasScopes {
		r.Summary.ScopesOutsideGit = &scopes
	}
}

func (r Reviewer) addRoles(report *Report) {
	holders, keys := map[string]int{}, map[string]int{}
	for _, member := range report.People {
		held := map[string]bool{}
		for _, grant := range member.Grants {
			if !held[grant.Role] {
				held[grant.Role] = true
				holders[grant.Role]++
			}
		}
	}
	for _, key := range report.APIKeys {
		keys[key.Role]++
	}
	unmanaged := r.Input(r.Connection).UnmanagedRoles()
	report.Roles = []Role{}
	for _, stored := range SortRoles(r.Organization.AllRoles()) {
		role := Role{
			Name: stored.Name, BuiltIn: stored.BuiltIn, Holders: holders[stored.Name], Keys: max(stored.KeyCount, keys[stored.Name]),
			Permissions: r.connection().Effective(stored.Permissions), PermissionsUnknown: stored.PermissionsUnknown,
			Unmanaged: r.KnowsBindings && slices.Contains(unmanaged, stored.Name), possible: report.Permissions,
		}
		if role.Unused = !role.BuiltIn && role.Holders+role.Keys+stored.HolderCount == 0 && r.Organization.Identity().Role != role.Name; role.Unused {
			report.Summary.UnusedRoles++
		}
		if role.PermissionsUnknown {
			report.NotCovered = append(report.NotCovered, fmt.Sprintf("The credential cannot read the permissions of role %q.", role.Name))
		}
		report.Roles = append(report.Roles, role)
	}
}
