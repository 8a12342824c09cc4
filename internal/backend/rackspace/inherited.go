package rackspace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
)

const unnamedSource = "a source that Rackspace does not name"

// givesAccess is true of the roles that give access to Cloud DNS, or the right to hand that out.
func givesAccess(role string) bool { return isDNSRole(role) || isManagerRole(role) }

// splitRoles splits the roles that give a user access into those that a revocation removes and the rest.
func splitRoles(direct []wireRole, effective []wireAssignment) (granted []string, inherited []backend.InheritedRole) {
	for _, role := range direct {
		if givesAccess(role.Name) {
			granted = append(granted, role.Name)
		}
	}
	for _, assignment := range effective {
		role := assignment.RoleName
		if !givesAccess(role) {
			continue
		}
		if len(assignment.Sources) == 0 && !includes(direct, role) {
			inherited = append(inherited, backend.InheritedRole{Role: role, Source: unnamedSource})
		}
		for _, source := range assignment.Sources {
			if source.Type == "USER" && source.Scope == "DOMAIN" {
				// A revocation is not done while either list shows the grant.
				granted = append(granted, role)
			} else {
				inherited = append(inherited, backend.InheritedRole{Role: role, Source: source.describe()})
			}
		}
	}
	slices.Sort(granted)
	slices.SortFunc(inherited, func(a, b backend.InheritedRole) int {
		return cmp.Or(cmp.Compare(a.Role, b.Role), cmp.Compare(a.Source, b.Source))
	})
	return slices.Compact(granted), slices.Compact(inherited)
}

func (s wireSource) describe() string {
	switch {
	case s.Type == "USERGROUP":
		return "user group " + quoteIDs(s.ID)
	case s.Type == "SYSTEM":
		return "system assignment " + quoteIDs(s.ID)
	case s.Type == "USER" && s.Scope == "TENANT" && len(s.Tenants) > 0:
		return "a grant on tenant " + quoteIDs(s.Tenants...)
	case s.Type == "USER" && s.Scope == "RCN":
		return "a grant on all of the customer's accounts (RCN)"
	default:
		return unnamedSource
	}
}

// quoteIDs is bounded and ordered, because its result goes into status.
func quoteIDs(ids ...wireID) string {
	const maxShown = 3
	var quoted []string
	for _, id := range slices.Sorted(slices.Values(ids))[:min(len(ids), maxShown)] {
		quoted = append(quoted, fmt.Sprintf("%.64q", id))
	}
	text := strings.Join(quoted, ", ")
	if len(ids) > maxShown {
		text += fmt.Sprintf(" and %d more", len(ids)-maxShown)
	}
	return text
}

func inheritedRoles(user backend.User) []string {
	var roles []string
	for _, inherited := range user.Inherited {
		roles = append(roles, inherited.Role)
	}
	return roles
}
