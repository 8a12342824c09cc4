package person

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/access/page"
	"github.com/rolesync/rolesync/internal/cli/text"
)

// Fact is one line about an account.
type Fact struct{ Label, Value, Note string }

// Facts are what the text and the page both say of an account.
func (o Organization) Facts(account Account) (facts []Fact) {
	add := func(label, value, note string) {
		if value != "" {
			facts = append(facts, Fact{Label: label, Value: value, Note: note})
		}
	}
	add("Matched by", account.MatchedBy.String(), "")
	add("Address", account.Email, "")
	add("ID", account.ID, "")
	add("Login", account.Login(), "")
	if len(account.Grants)+len(account.ManagerRoles) == 0 {
		add("Role", "none", "")
	}
	for _, grant := range account.Grants {
		add("Role", grant.Role, grant.Source())
	}
	for _, role := range account.ManagerRoles {
		add("Role", role, account.ManagerSource())
	}
	for _, scope := range account.Scopes {
		add("Scope", scope.String(), scope.Source())
	}
	if o.HasScopes && (len(account.Scopes) == 0 || account.AllZones || account.MoreZonesPossible) {
		add("Zones", account.Where(), "")
	}
	if account.Incomplete {
		add("Permissions", text.List(account.Permissions, "none known"), "not all could be read")
	} else {
		add("Permissions", text.List(account.Permissions, "none"), "")
	}
	return facts
}

// AccountNames lists the accounts in a line.
func (o Organization) AccountNames() string {
	var labels []string
	for _, account := range o.Accounts {
		labels = append(labels, account.User)
	}
	return text.List(labels, "")
}

// Place says which organization it is, at which backend.
func (o Organization) Place() string {
	return access.Organization{Backend: o.Backend, URL: o.URL, ID: o.ID}.Place()
}

// HasDetails reports whether there is more to say than the overview does.
func (o Organization) HasDetails() bool { return o.Error != "" || len(o.Accounts)+len(o.APIKeys) > 0 }

// AllNotCovered is all that is not covered. What holds for every organization of a backend is said once.
func (r Record) AllNotCovered() []string {
	caveats := slices.Clone(r.NotCovered)
	for _, o := range r.Organizations {
		for _, caveat := range o.NotCovered {
			where := o.Backend
			if r.count(func(other Organization) bool {
				return other.Backend == o.Backend && other.Error == "" && !slices.Contains(other.NotCovered, caveat)
			}) > 0 {
				where = o.Connections[0]
			}
			if line := where + ": " + caveat; !slices.Contains(caveats, line) {
				caveats = append(caveats, line)
			}
		}
	}
	return caveats
}

func (r Result) style() text.Style {
	switch r {
	case Access:
		return text.Red
	case NoAccess:
		return text.Green
	default:
		return text.Yellow
	}
}

// Print writes the record for a terminal, with the conclusion last, where the eye is.
func (r Record) Print(p *text.Printer) {
	p.Line(text.Normal, "Searched %s.", r.Searched)
	for _, name := range r.OtherNames {
		p.Line(text.Normal, "Also looked for %s.", name)
	}
	p.Blank()
	overview := [][]string{{"CONNECTION", "BACKEND", "RESULT", "ACCOUNT", "READ AT"}}
	for _, o := range r.Organizations {
		overview = append(overview, []string{
			text.List(o.Connections, ""), cmp.Or(o.Backend, "-"), o.Result.Words(), cmp.Or(o.AccountNames(), "-"), o.ReadAt.Format(time.RFC3339),
		})
	}
	p.Table(overview)
	for _, o := range r.Organizations {
		if o.HasDetails() {
			o.print(p)
		}
	}
	p.Blank()
	objects := [][]string{{"NAMED BY", "REASON", "SAYS"}}
	for _, object := range r.Objects {
		objects = append(objects, []string{object.Object, cmp.Or(object.Reason, "-"), object.Says})
	}
	if len(r.Objects) > 0 {
		p.Table(objects)
		p.Blank()
	}
	for _, caveat := range r.AllNotCovered() {
		p.Line(text.Yellow, "Not covered: %s", caveat)
	}
	p.Blank()
	p.Line(r.Result.style(), "%s", r.Conclusion)
}

func (o Organization) print(p *text.Printer) {
	p.Blank()
	if place := o.Place(); place != "" {
		p.Line(text.Bold, "%s (%s)", o.Connections[0], place)
	} else {
		p.Line(text.Bold, "%s", o.Connections[0])
	}
	if o.Error != "" {
		p.Line(text.Yellow, "  Not read: %s", o.Error)
	}
	for _, account := range o.Accounts {
		p.Line(account.Result.style(), "  Account %s: %s", account.User, account.Result.Words())
		for _, fact := range o.Facts(account) {
			if fact.Note != "" {
				fact.Value += " (" + fact.Note + ")"
			}
			p.Line(text.Normal, "    %-13s%s", fact.Label, fact.Value)
		}
	}
	if len(o.APIKeys) > 0 {
		p.Line(text.Yellow, "  API keys have no owner, so any of these may be theirs:")
		rows := access.KeyRows(o.APIKeys)
		for _, row := range rows {
			row[0] = "    " + row[0]
		}
		p.Table(rows)
	}
}

// WriteHTML writes one page that needs no other file.
func (r Record) WriteHTML(out io.Writer) error { return page.Write(out, page.Person, r) }
