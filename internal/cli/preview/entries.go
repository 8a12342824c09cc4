package preview

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
)

// entry is one item of a section, worded for both formats. Its first line is its heading.
type entry struct {
	// subject is what the heading names first.
	subject string
	text    []line
	// markdown has every name in a code span, so that none can act as markup.
	markdown []string
	// change is the same for entries that do the same to different subjects.
	change string
	// in are the connections of the organizations that it holds for.
	in []string
}

type line struct {
	style text.Style
	words string
}

func (e *entry) addText(style text.Style, format string, args ...any) {
	e.text = append(e.text, line{style, fmt.Sprintf(format, args...)})
}

func (e *entry) addMarkdown(format string, untrusted ...string) {
	spans := make([]any, len(untrusted))
	for i, raw := range untrusted {
		spans[i] = text.Code(raw)
	}
	e.markdown = append(e.markdown, fmt.Sprintf(format, spans...))
}

func (e *entry) addDetail(detail string) {
	e.addText(text.Normal, "%s", detail)
	e.addMarkdown("%s", detail)
}

const permissionsPerLine = 4

func (e *entry) addGained(names ...string) { e.addNames(text.Green, "+ %s", "**gains** %s", names) }
func (e *entry) addLost(names ...string)   { e.addNames(text.Red, "- %s", "**loses** %s", names) }

func (e *entry) addNames(style text.Style, textFormat, markdownFormat string, names []string) {
	for some := range slices.Chunk(names, permissionsPerLine) {
		e.addText(style, textFormat, strings.Join(some, ", "))
	}
	if len(names) > 0 {
		e.addMarkdown(markdownFormat, strings.Join(names, ", "))
	}
}

// section is a list of entries under a title.
type section struct {
	title   string
	entries []entry
}

// sections returns those that have entries.
func (p *Preview) sections() []section {
	var read, unread []entry
	for _, organization := range p.Organizations {
		if organization.Error != "" {
			unread = append(unread, unreadEntry(organization))
		} else {
			read = append(read, organizationEntry(organization))
		}
	}
	return slices.DeleteFunc([]section{
		{"Not read", unread},
		{"Roles", entriesOf(p, p.Roles, RoleChange.entry)},
		{"Accounts", entriesOf(p, p.Accounts, AccountChange.entry)},
		{"People", entriesOf(p, p.People, PersonChange.entry)},
		{"Temporary access", entriesOf(p, p.Temporary, ExpiryChange.entry)},
		{"Schedule", entriesOf(p, p.Schedule, ScheduleChange.entry)},
		{"Refused", entriesOf(p, p.Refused, Refusal.entry)},
		{"Warnings", entriesOf(p, p.Warnings, warningEntry)},
		{organizationsTitle, read},
	}, func(s section) bool { return len(s.entries) == 0 })
}

const organizationsTitle = "Organizations"

func organizationEntry(o access.Organization) (e entry) {
	place := o.Place()
	if len(o.Connections) > 1 {
		place += "; also " + strings.Join(o.Connections[1:], ", ")
	}
	e.addText(text.Normal, "%s: %s", o.Connection, place)
	e.addMarkdown("%s: %s", o.Connection, place)
	return e
}

func unreadEntry(o access.Organization) (e entry) {
	e.addText(text.Red, "%s: %s", o.Connection, o.Error)
	e.addMarkdown("%s: %s", o.Connection, o.Error)
	return e
}

func warningEntry(warning string) (e entry) {
	e.addText(text.Yellow, "%s", warning)
	e.addMarkdown("%s", warning)
	return e
}

func (c RoleChange) entry() entry {
	e := entry{subject: c.Role, in: c.connections(), change: fmt.Sprint(c.Action, c.Difference)}
	e.addText(text.Normal, "%s %s", c.Action, c.Role)
	e.addMarkdown(string(c.Action)+" %s", c.Role)
	e.addGained(c.Gained...)
	e.addLost(c.Lost...)
	if len(e.in) > 0 && len(e.text) == 2 && len(c.Details) == 0 {
		// A small change shares the line with its organizations.
		e.text = []line{{e.text[1].style, e.text[0].words + ": " + e.text[1].words}}
		e.markdown = []string{e.markdown[0] + ": " + e.markdown[1]}
	}
	for _, detail := range c.Details {
		e.addDetail(detail)
	}
	return e
}

func (c AccountChange) entry() entry {
	e := entry{subject: c.User, in: c.connections(), change: string(c.Action)}
	e.addText(text.Normal, "%s %s", c.Action, c.User)
	e.addText(text.Normal, "%s -> %s", c.Before, c.After)
	e.addMarkdown(string(c.Action)+" %s: from %s to %s", c.User, c.Before, c.After)
	return e
}

func (c PersonChange) entry() entry {
	e := entry{subject: c.User, in: c.connections(), change: c.roles()}
	e.addText(text.Normal, "%s: %s", c.User, c.roles())
	e.addMarkdown("%s: %s", c.User, c.roles())
	e.addGained(c.Gained...)
	e.addLost(c.Lost...)
	gained, lost, kept := c.Scopes.describe()
	for _, scope := range gained {
		e.addGained(scope)
	}
	for _, scope := range lost {
		e.addLost(scope)
	}
	for _, scope := range kept {
		e.addNames(text.Normal, "keeps %s", "keeps %s", []string{scope})
	}
	if note := c.note(); note != "" {
		e.addDetail(note)
	}
	return e
}

func (c PersonChange) roles() string {
	if slices.Equal(c.RolesBefore, c.RolesAfter) {
		return "keeps " + listRoles(c.RolesAfter, c.GroupsAfter)
	}
	return listRoles(c.RolesBefore, c.GroupsBefore) + " -> " + listRoles(c.RolesAfter, c.GroupsAfter)
}

func listRoles(roles []string, groups map[string][]string) string {
	words := slices.Clone(roles)
	for i, role := range roles {
		switch through := groups[role]; len(through) {
		case 0:
		case 1:
			words[i] += " through group " + through[0]
		default:
			words[i] += " through groups " + strings.Join(through, " and ")
		}
	}
	return text.List(words, "no role")
}

func (c PersonChange) note() string {
	switch {
	case len(c.UnknownRoles) > 0:
		return "incomplete: the permissions of " + text.List(c.UnknownRoles, "") + " cannot be read"
	case c.NoZone:
		return "has no scope, so the role applies in no zone"
	case !c.gains() && !c.loses():
		return "the same permissions as before"
	default:
		return ""
	}
}

func (c ExpiryChange) entry() entry {
	e := entry{subject: c.User, in: c.connections(), change: c.describe()}
	e.addText(text.Normal, "%s: %s", c.User, c.describe())
	e.addMarkdown("%s: %s", c.User, c.describe())
	return e
}

func (r Refusal) entry() entry {
	e, object := entry{subject: r.Object, in: r.connections(), change: r.Reason}, r.Object
	if r.Member != "" {
		object += ", member " + r.Member
	}
	e.addText(text.Red, "%s: %s", object, r.Reason)
	e.addMarkdown("%s: %s", object, r.Reason)
	e.addDetail(r.Message)
	return e
}
