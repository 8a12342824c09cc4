package access

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/cli/access/page"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
)

// rows is a table whose first column is the connection.
type rows [][]string

func (r *rows) add(connection string, cells ...string) {
	*r = append(*r, append([]string{connection}, cells...))
}

// shown drops the first column from a review of one organization.
func (r Report) shown(table rows) [][]string {
	if !r.Several() {
		for i := range table {
			table[i] = table[i][1:]
		}
	}
	return table
}

// Print writes the report for a terminal, which is too narrow for one column per permission.
func (r Report) Print(p *text.Printer) {
	table := func(all rows) {
		if len(all) > 1 {
			p.Table(r.shown(all))
			p.Blank()
		}
	}
	if r.Several() {
		p.Line(text.Bold, "%d organizations: %s", len(r.Organizations)-Unread(r.Organizations), r.totals())
		for _, organization := range r.Organizations {
			if organization.Error == "" {
				p.Line(text.Normal, "  %s: %s", organization.Connection, organization.Place())
			} else {
				p.Line(text.Red, "  %s: not read", organization.Connection)
			}
		}
	} else {
		p.Line(text.Bold, "%s at %s: %s", r.Backend, r.URL, r.totals())
	}
	if !r.At.IsZero() {
		p.Line(text.Bold, "As of %s", history.Timestamp(r.At))
	}
	p.Blank()
	table(r.peopleRows())
	table(r.brokenRuleRows())
	scopes := rows{{"CONNECTION", "PERSON", "SCOPE", "ZONES", "SOURCE"}}
	for _, member := range r.People {
		for _, scope := range member.Scopes {
			scopes.add(member.Connection, member.User, scope.Name, text.List(scope.Zones, "<none>"), scope.Source())
		}
	}
	table(scopes)
	roles := rows{{"CONNECTION", "ROLE", "HOLDERS", "NOTES", "PERMISSIONS"}}
	for _, role := range r.Roles {
		roles.add(role.Connection, role.Name, strconv.Itoa(role.Holders), role.Notes(), text.List(role.Permissions, "<none>"))
	}
	table(roles)
	var keys rows
	keyRows := KeyRows(r.APIKeys)
	keys.add("CONNECTION", keyRows[0]...)
	for i, key := range r.APIKeys {
		keys.add(key.Connection, keyRows[i+1]...)
	}
	table(keys)
	for _, caveat := range r.NotCovered {
		p.Line(text.Yellow, "Not covered: %s", caveat)
	}
}

func (r Report) brokenRuleRows() rows {
	table := rows{{"CONNECTION", "PERSON", "ROLE", "BINDING", "BROKEN RULE"}}
	for _, member := range r.People {
		for _, grant := range member.Grants {
			for _, rule := range grant.BrokenRules {
				table.add(member.Connection, member.User, grant.Role, rule.Binding, rule.Message)
			}
		}
	}
	return table
}

// peopleRows has the columns ZONES and LOGIN only where a backend has something to put there.
func (r Report) peopleRows() (table rows) {
	hasLogins := slices.ContainsFunc(r.People, func(member Member) bool { return member.Login() != "" })
	add := func(connection, zones, login string, cells ...string) {
		if r.HasScopes {
			cells = append(cells, zones)
		}
		if hasLogins {
			cells = append(cells, login)
		}
		table.add(connection, cells...)
	}
	add("CONNECTION", "ZONES", "LOGIN", "PERSON", "PERMISSIONS", "ROLE", "SOURCE")
	for _, member := range r.People {
		count, zones := strconv.Itoa(len(member.Permissions)), ""
		if member.Incomplete {
			count += " or more"
		}
		if member.hasScopes {
			zones = member.Where()
		}
		addRole := func(role, source string) {
			add(member.Connection, zones, member.Login(), member.User, count, role, source)
		}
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
	return table
}

// WriteCSV writes a row for each person and role, and for each thing that is not covered. What only
// some backends have follows in rows of its own, so that the columns are the same everywhere.
func (r Report) WriteCSV(out io.Writer) error {
	table := rows{append([]string{"connection", "type", "name", "id", "email", "roles", "notes"}, r.Permissions...)}
	add := func(member Member, connection string, cells ...string) {
		for _, permission := range r.Permissions {
			var cell string
			if verdict := member.Has(permission); verdict != No {
				cell = string(verdict)
			}
			cells = append(cells, cell)
		}
		table.add(connection, cells...)
	}
	for _, member := range r.People {
		var roles, sources []string
		for _, grant := range member.Grants {
			roles, sources = append(roles, grant.Role), append(sources, grant.Source())
		}
		add(member, member.Connection, "person", member.User, member.ID, member.Email, strings.Join(roles, " | "), strings.Join(sources, " | "))
	}
	for _, role := range r.Roles {
		holder := Member{Permissions: role.Permissions}
		if role.PermissionsUnknown {
			holder.possible = role.possible
		}
		add(holder, role.Connection, "role", role.Name, "", "", "", role.Notes())
	}
	for _, caveat := range r.NotCovered {
		add(Member{}, "", "not covered", "", "", "", "", caveat)
	}
	for _, cells := range r.detailRows() {
		add(Member{}, cells[0], cells[1:]...)
	}
	for _, row := range table {
		for i, cell := range row {
			row[i] = text.Cell(cell)
		}
	}
	return csv.NewWriter(out).WriteAll(r.shown(table))
}

func (r Report) detailRows() (table rows) {
	for _, member := range r.People {
		add := func(kind, role, notes string) {
			table.add(member.Connection, kind, member.User, member.ID, member.Email, role, notes)
		}
		for _, grant := range member.Grants {
			for _, rule := range grant.BrokenRules {
				add("broken rule", grant.Role, rule.String())
			}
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
		table.add(key.Connection, "api key", key.Description, key.ID, "", key.Role, key.Where())
	}
	return table
}

// WriteHTML writes one page that needs no other file.
func (r Report) WriteHTML(out io.Writer) error { return page.Write(out, page.Report, r) }
