package access

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/csv"
	"html/template"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/cli/text"
)

// Has says whether the member has the permission.
func (m Member) Has(permission string) Verdict {
	switch _, found := slices.BinarySearch(m.Permissions, permission); {
	case found:
		return Yes
	case m.Incomplete:
		return Unknown
	default:
		return No
	}
}

// Print writes the report for a terminal, which is too narrow for one column per permission.
func (r Report) Print(p *text.Printer) {
	p.Line(text.Bold, "%s at %s: %s", r.Backend, r.URL, r.Summary)
	p.Blank()
	people := [][]string{{"PERSON", "PERMISSIONS", "ROLE", "SOURCE"}}
	for _, member := range r.People {
		count := strconv.Itoa(len(member.Permissions))
		if member.Incomplete {
			count += " or more"
		}
		if len(member.Grants) == 0 {
			people = append(people, []string{member.User, count, "<none>", ""})
		}
		for _, grant := range member.Grants {
			people = append(people, []string{member.User, count, grant.Role, grant.Source()})
		}
	}
	p.Table(people)
	p.Blank()
	roles := [][]string{{"ROLE", "HOLDERS", "NOTES", "PERMISSIONS"}}
	for _, role := range r.Roles {
		roles = append(roles, []string{role.Name, strconv.Itoa(role.Holders), role.Notes(), text.List(role.Permissions, "<none>")})
	}
	p.Table(roles)
	p.Blank()
	for _, limit := range r.NotCovered {
		p.Line(text.Yellow, "Not covered: %s", limit)
	}
}

// WriteCSV writes a row for each person and role, and for each thing that is not covered.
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
		add(Member{Permissions: role.Permissions, Incomplete: role.PermissionsUnknown}, "role", role.Name, "", "", "", role.Notes())
	}
	for _, limit := range r.NotCovered {
		add(Member{}, "not covered", "", "", "", "", limit)
	}
	for _, row := range rows {
		for i, cell := range row {
			row[i] = text.Cell(cell)
		}
	}
	return csv.NewWriter(out).WriteAll(rows)
}

var (
	//go:embed page/report.html
	pageMarkup string
	//go:embed page/report.css
	pageStyle string
	//go:embed page/report.js
	pageScript string
)

type page struct {
	Report
	Style  template.CSS
	Script template.JS
	// Policy lets the page run its own style and script, and load nothing.
	Policy string
}

// WriteHTML writes one page that needs no other file.
func (r Report) WriteHTML(out io.Writer) error {
	markup, err := template.New("report").Funcs(template.FuncMap{
		"plain":      text.Plain,
		"list":       text.List,
		"outsideGit": func(m Member) bool { return slices.ContainsFunc(m.Grants, Grant.OutsideGit) },
		"temporary": func(m Member) bool {
			return slices.ContainsFunc(m.Grants, func(grant Grant) bool { return grant.ExpiresAt != nil })
		},
	}).Parse(pageMarkup)
	if err != nil {
		return err
	}
	return markup.Execute(out, page{
		Report: r, Style: template.CSS(pageStyle), Script: template.JS(pageScript), //nolint:gosec // Our own files.
		Policy: "default-src 'none'; style-src " + sourceHash(pageStyle) + "; script-src " + sourceHash(pageScript),
	})
}

func sourceHash(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
