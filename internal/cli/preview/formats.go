package preview

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/cli/text"
)

func (p *Preview) summary() string {
	if !p.Differs() {
		return "No changes."
	}
	var gaining, losing int
	for _, person := range p.People {
		if person.gains() {
			gaining++
		}
		if person.loses() {
			losing++
		}
	}
	var temporary string
	if len(p.Temporary) > 0 {
		temporary = text.Count(len(p.Temporary), "change", "changes") + " to temporary access, "
	}
	return fmt.Sprintf("%s, %s access, %s access, %s%d refused.", text.Count(len(p.Writes), "write", "writes"),
		text.Count(gaining, "person gains", "people gain"), text.Count(losing, "person loses", "people lose"), temporary, len(p.Refused))
}

func (c PersonChange) roles() string {
	if slices.Equal(c.RolesBefore, c.RolesAfter) {
		return "keeps " + text.List(c.RolesAfter, "no role")
	}
	return text.List(c.RolesBefore, "no role") + " -> " + text.List(c.RolesAfter, "no role")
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

// Print writes the preview for a terminal.
func (p *Preview) Print(out *text.Printer) {
	printSection(out, "Roles", p.Roles, func(role RoleChange) {
		out.Line(text.Normal, "  %s %s", role.Action, role.Role)
		role.print(out)
		for _, detail := range role.Details {
			out.Line(text.Normal, "      %s", detail)
		}
	})
	printSection(out, "Accounts", p.Accounts, func(account AccountChange) {
		out.Line(text.Normal, "  %s %s", account.Action, account.User)
		out.Line(text.Normal, "      %s -> %s", account.Before, account.After)
	})
	printSection(out, "People", p.People, func(person PersonChange) {
		out.Line(text.Normal, "  %s: %s", person.User, person.roles())
		person.print(out)
		person.Scopes.printTo(out)
		if note := person.note(); note != "" {
			out.Line(text.Normal, "      %s", note)
		}
	})
	printSection(out, "Temporary access", p.Temporary, func(change ExpiryChange) {
		out.Line(text.Normal, "  %s: %s", change.User, change.describe())
	})
	printSection(out, "Refused", p.Refused, func(refusal Refusal) {
		out.Line(text.Red, "  %s: %s", refusal.Object, refusal.Reason)
		out.Line(text.Normal, "      %s", refusal.Message)
	})
	printSection(out, "Warnings", p.Warnings, func(warning string) { out.Line(text.Yellow, "  %s", warning) })
	out.Line(text.Bold, "%s", p.summary())
}

func printSection[T any](out *text.Printer, title string, items []T, printItem func(T)) {
	if len(items) == 0 {
		return
	}
	out.Line(text.Bold, "%s", title)
	for _, item := range items {
		printItem(item)
	}
	out.Blank()
}

func (d Difference) print(out *text.Printer) {
	const perLine = 4
	for some := range slices.Chunk(d.Gained, perLine) {
		out.Line(text.Green, "      + %s", strings.Join(some, ", "))
	}
	for some := range slices.Chunk(d.Lost, perLine) {
		out.Line(text.Red, "      - %s", strings.Join(some, ", "))
	}
}

func (c *ScopeChange) printTo(out *text.Printer) {
	gained, lost, kept := c.describe()
	for _, line := range gained {
		out.Line(text.Green, "      + %s", line)
	}
	for _, line := range lost {
		out.Line(text.Red, "      - %s", line)
	}
	for _, line := range kept {
		out.Line(text.Normal, "      keeps %s", line)
	}
}

// markdown puts every variable into a code span, so that no name can act as markup.
type markdown struct {
	strings.Builder
}

func (m *markdown) line(format string, untrusted ...string) {
	spans := make([]any, len(untrusted))
	for i, raw := range untrusted {
		spans[i] = text.Code(raw)
	}
	fmt.Fprintf(m, format+"\n", spans...)
}

func (m *markdown) difference(d Difference) {
	if len(d.Gained) > 0 {
		m.line("  - **gains** %s", strings.Join(d.Gained, ", "))
	}
	if len(d.Lost) > 0 {
		m.line("  - **loses** %s", strings.Join(d.Lost, ", "))
	}
}

func (m *markdown) scopes(c *ScopeChange) {
	gained, lost, kept := c.describe()
	for _, line := range gained {
		m.line("  - **gains** %s", line)
	}
	for _, line := range lost {
		m.line("  - **loses** %s", line)
	}
	for _, line := range kept {
		m.line("  - keeps %s", line)
	}
}

func markdownSection[T any](m *markdown, title string, items []T, writeItem func(T)) {
	if len(items) > 0 {
		m.line("\n#### " + title + "\n")
	}
	for _, item := range items {
		writeItem(item)
	}
}

// WriteMarkdown writes the preview as a pull-request comment.
func (p *Preview) WriteMarkdown(out io.Writer) error {
	m := &markdown{}
	m.line("### Rolesync plan\n\n" + p.summary())
	markdownSection(m, "Roles", p.Roles, func(role RoleChange) {
		m.line("- "+string(role.Action)+" %s", role.Role)
		m.difference(role.Difference)
		for _, detail := range role.Details {
			m.line("  - %s", detail)
		}
	})
	markdownSection(m, "Accounts", p.Accounts, func(account AccountChange) {
		m.line("- "+string(account.Action)+" %s: from %s to %s", account.User, account.Before, account.After)
	})
	markdownSection(m, "People", p.People, func(person PersonChange) {
		m.line("- %s: %s", person.User, person.roles())
		m.difference(person.Difference)
		m.scopes(person.Scopes)
		if note := person.note(); note != "" {
			m.line("  - %s", note)
		}
	})
	markdownSection(m, "Temporary access", p.Temporary, func(change ExpiryChange) { m.line("- %s: %s", change.User, change.describe()) })
	markdownSection(m, "Refused", p.Refused, func(refusal Refusal) {
		m.line("- %s: %s\n  - %s", refusal.Object, refusal.Reason, refusal.Message)
	})
	markdownSection(m, "Warnings", p.Warnings, func(warning string) { m.line("- %s", warning) })
	_, err := io.WriteString(out, m.String())
	return err
}
