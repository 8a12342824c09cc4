package access

import (
	"slices"

	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// Identity is the same for one person's accounts in different organizations: their address. An account that
// has none is matched with no other, because two organizations may each have their own "sam".
func Identity(email, connection, account string) string {
	if email != "" {
		return string(plan.EmailKey(email))
	}
	return "account:" + connection + " " + account
}

// HavingAll keeps the answers of the people who appear in every list, each person's together. A list has the
// answers for one permission, from any number of organizations.
func HavingAll(lists [][]Answer) []Answer {
	var people []string
	byPerson, listsOf := map[string][]Answer{}, map[string]int{}
	for i, list := range lists {
		for _, answer := range list {
			identity := Identity(answer.Email, answer.Connection, answer.ID)
			if byPerson[identity] == nil {
				people = append(people, identity)
			}
			if byPerson[identity] = append(byPerson[identity], answer); listsOf[identity] == i {
				listsOf[identity]++
			}
		}
	}
	kept := []Answer{}
	for _, identity := range people {
		if listsOf[identity] == len(lists) {
			kept = append(kept, byPerson[identity]...)
		}
	}
	return kept
}

// JoinReports makes one review of the organizations. reports has one for each of them, which is zero if it was not read.
func JoinReports(organizations []Organization, reports []Report) Report {
	if len(reports) == 1 {
		reports[0].Organizations = organizations
		return reports[0]
	}
	joined := Report{Organizations: organizations, People: []Member{}, Roles: []Role{}, NotCovered: []string{}}
	for i, report := range reports {
		if connection := organizations[i].Connection; organizations[i].Error == "" {
			joined.add(report, connection)
		}
	}
	joined.Permissions = slices.Compact(slices.Sorted(slices.Values(joined.Permissions)))

	caveats := make([][]string, len(reports))
	for i, report := range reports {
		caveats[i] = report.NotCovered
	}
	joined.NotCovered = append(joined.NotCovered, JoinNotCovered(organizations, caveats)...)
	return joined
}

func (r *Report) add(other Report, connection string) {
	for _, member := range other.People {
		member.Connection = connection
		r.People = append(r.People, member)
	}
	for _, role := range other.Roles {
		role.Connection = connection
		r.Roles = append(r.Roles, role)
	}
	for _, key := range other.APIKeys {
		key.Connection = connection
		r.APIKeys = append(r.APIKeys, key)
	}
	r.At = other.At
	r.ReadAt, r.HasScopes, r.Permissions = other.ReadAt, r.HasScopes || other.HasScopes, append(r.Permissions, other.Permissions...)
	r.Summary = Summary{
		People: r.Summary.People + other.Summary.People, UnusedRoles: r.Summary.UnusedRoles + other.Summary.UnusedRoles,
		OutsideGit: sum(r.Summary.OutsideGit, other.Summary.OutsideGit), Temporary: sum(r.Summary.Temporary, other.Summary.Temporary),
		ScopesOutsideGit: sum(r.Summary.ScopesOutsideGit, other.Summary.ScopesOutsideGit),
		BreakingRules:    r.Summary.BreakingRules + other.Summary.BreakingRules,
	}
}

// sum is nil only if both counts are.
func sum(a, b *int) *int {
	if a == nil {
		return b
	}
	if b == nil {
		return a
	}
	return new(*a + *b)
}

// JoinNotCovered takes what is not covered in each organization. It begins with the organizations that were not read,
// says once what holds for all the others, and names the connections for the rest.
func JoinNotCovered(organizations []Organization, caveats [][]string) (joined []string) {
	var all []string
	where := map[string][]string{}
	for i, organization := range organizations {
		if organization.Error != "" {
			joined = append(joined, "All of "+organization.Connection+", which could not be read: "+organization.Error+".")
			continue
		}
		for _, caveat := range caveats[i] {
			if where[caveat] == nil {
				all = append(all, caveat)
			}
			where[caveat] = append(where[caveat], organization.Connection)
		}
	}
	for _, caveat := range all {
		if len(where[caveat]) < len(organizations)-Unread(organizations) {
			caveat = text.List(where[caveat], "") + ": " + caveat
		}
		joined = append(joined, caveat)
	}
	return joined
}
