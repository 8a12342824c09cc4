package access

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/cli/access/page"
	"github.com/rolesync/rolesync/internal/cli/text"
)

// Print writes the report for a terminal, which is too narrow for one column per permission.
func (r Report) Print(p *text.Printer) {
	table := func(rows [][]string) {
		if len(rows) > 1 {
			p.Table(rows)
			p.Blank()
		}
	}
	p.Line(text.Bold, "%s at %s: %s", r.Backend, r.URL, r.Summary)
	p.Blank()
	table(r.peopleRows())
	scopes := [][]string{{"PERSON", "SCOPE", "ZONES", "SOURCE"}}
	for _, member := range r.People {
		for _, scope := range member.Scopes {
			scopes = append(scopes, []string{member.User, scope.Name, text.List(scope.Zones, "<none>"), scope.Source()})
		}
	}
	table(scopes)
	roles := [][]string{{"ROLE", "HOLDERS", "NOTES", "PERMISSIONS"}}
	for _, role := range r.Roles {
		roles = append(roles, []string{role.Name, strconv.Itoa(role.Holders), role.Notes(), text.List(role.Permissions, "<none>")})
	}
	table(roles)
	table(KeyRows(r.APIKeys))
	for _, limit := range r.NotCovered {
		p.Line(text.Yellow, "Not covered: %s", limit)
	}
}

// peopleRows has the columns ZONES and LOGIN only where the backend has something to put there.
func (r Report) peopleRows() (rows [][]string) {
	hasLogins := slices.ContainsFunc(r.People, func(member Member) bool { return member.Login() != "" })
	add := func(zones, login string, cells ...string) {
		if r.HasScopes {
			cells = append(cells, zones)
		}
		if hasLogins {
			cells = append(cells, login)
		}
		rows = append(rows, cells)
	}
	add("ZONES", "LOGIN", "PERSON", "PERMISSIONS", "ROLE", "SOURCE")
	for _, member := range r.People {
		count := strconv.Itoa(len(member.Permissions))
		if member.Incomplete {
			count += " or more"
		}
		addRole := func(role, source string) { add(member.Where(), member.Login(), member.User, count, role, source) }
		if len(member.Grants)+len(member.ManagerRoles) == 0 {
			addRole("<none>", "")
		}
		for _, grant := range member.Grants {
			addRole(grant.Role, grant.Source())
		}
		for _, role := range member.ManagerRoles {
			addRole(role, member.ManagerSource())
		}
	}
	return rows
}

// WriteCSV writes a row for each person and role, and for each thing that is not covered. What only
// some backends have follows in rows of its own, so that the columns are the same everywhere.
func (r Report) WriteCSV(out io.Writer) error {
	heading := append([]string{"type", "name", "id", "email", "roles", "notes"}, r.Permissions...)
	rows := [][]string{heading}
	add := func(member Member, cells ...string) {
		for _, permission := range r.Permissions {
			var cell string
			if verdict := member.Has(permission); verdict != No {
				cell = string(verdict)
			}
			cells = append(cells, cell)
		}
		rows = append(rows, cells)
	}
	for _, member := range r.People {
		var roles, sources []string
		for _, grant := range member.Grants {
			roles, sources = append(roles, grant.Role), append(sources, grant.Source())
		}
		add(member, "person", member.User, member.ID, member.Email, strings.Join(roles, " | "), strings.Join(sources, " | "))
	}
	for _, role := range r.Roles {
		holder := Member{Permissions: role.Permissions}
		if role.PermissionsUnknown {
			holder.possible = r.Permissions
		}
		add(holder, "role", role.Name, "", "", "", role.Notes())
	}
	for _, limit := range r.NotCovered {
		add(Member{}, "not covered", "", "", "", "", limit)
	}
	for _, cells := range r.detailRows() {
		add(Member{}, cells...)
	}
	for _, row := range rows {
		for i, cell := range row {
			row[i] = text.Cell(cell)
		}
	}
	return csv.NewWriter(out).WriteAll(rows)
}

func (r Report) detailRows() (rows [][]string) {
	for _, member := range r.People {
		add := func(kind, role, notes string) {
			rows = append(rows, []string{kind, member.User, member.ID, member.Email, role, notes})
		}
		if member.AllZones {
			add("scope", "", "all zones")
		}
		for _, scope := range member.Scopes {
			add("scope", "", strings.TrimSuffix(scope.String()+" | "+scope.Source(), " | "))
		}
		for _, role := range member.ManagerRoles {
			add("manager role", role, member.ManagerSource())
		}
		if login := member.Login(); login != "" {
			add("login", "", login)
		}
	}
	for _, key := range r.APIKeys {
		rows = append(rows, []string{"api key", key.Description, key.ID, "", key.Role, key.Where()})
	}
	return rows
}

// WriteHTML writes one page that needs no other file.
func (r Report) WriteHTML(out io.Writer) error { return page.Write(out, page.Report, r) }
