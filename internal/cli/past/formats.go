package past

import (
	"cmp"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
)

// Several reports whether the changes can be from more than one connection.
func (t Timeline) Several() bool {
	return len(t.Organizations) > 1 || len(t.Organizations[0].Connections) > 1
}

// CauseWords marks a cause that was inferred.
func (c Change) CauseWords() string {
	if c.Inferred {
		return string(c.Cause) + " (inferred)"
	}
	return string(c.Cause)
}

// Origin names the object, and the group through which it acted.
func (c Change) Origin() string {
	if c.Group == "" {
		return c.Object
	}
	return strings.TrimPrefix(c.Object+", group "+c.Group, ", ")
}

// Coverage says in words when the records begin, and whose they are.
func (o Organization) Coverage() string {
	if o.Error != "" {
		return o.Connections[0] + " was not read: " + o.Error + "."
	}
	words := "The records of " + o.Connections[0] + " lack a baseline, so they are not complete."
	if !o.Begins.IsZero() {
		words = "The records of " + o.Place() + " begin at " + rowTime(o.Begins) + ", and come from " + o.Connections[0] + "."
	}
	if len(o.Connections) > 1 {
		words += " Where that has none, they come from " + text.List(o.Connections[1:], "") + "."
	}
	return words
}

// InferredNote explains the mark, or is empty if no change has it.
func (t Timeline) InferredNote() string {
	if !slices.ContainsFunc(t.Changes, func(change Change) bool { return change.Inferred }) {
		return ""
	}
	return "An inferred change was found after a gap: it was made during the gap, and its cause is read from the objects."
}

// Print writes the timeline for a terminal.
func (t Timeline) Print(p *text.Printer) {
	rows := [][]string{{"TIME", "CONNECTION", "CHANGE", "CAUSE", "OBJECT", "REASON", "AUTHOR"}}
	for _, c := range t.Changes {
		rows = append(rows, []string{rowTime(c.Time), c.Connection, c.Summary, c.CauseWords(), cmp.Or(c.Origin(), "-"), cmp.Or(c.Reason, "-"), cmp.Or(c.Author, "-")})
	}
	if !t.Several() {
		for i := range rows {
			rows[i] = slices.Delete(rows[i], 1, 2)
		}
	}
	if len(t.Changes) > 0 {
		p.Table(rows)
		p.Blank()
	} else if t.Unread() == nil {
		p.Line(text.Normal, "No change is recorded.")
	}
	for _, o := range t.Organizations {
		p.Line(text.Normal, "%s", o.Coverage())
		for _, gap := range o.Gaps {
			p.Line(text.Yellow, "  Gap: %s.", gap)
		}
	}
	if note := t.InferredNote(); note != "" {
		p.Line(text.Normal, "%s", note)
	}
}

// The types of the entries that are no change.
const (
	typeBegin   history.Type = "RecordsBegin"
	typeGap     history.Type = "Gap"
	typeNotRead history.Type = "NotRead"
)

// entries are the changes with the gaps, and the beginning of each organization's records, in their places.
func (t Timeline) entries() (entries []Change) {
	for _, o := range t.Organizations {
		first := history.Record{Time: o.Begins, Type: typeBegin}
		if o.Error != "" {
			first.Type = typeNotRead
		}
		if first.Time.IsZero() {
			first.Time = t.ReadAt
		}
		entries = append(entries, Change{Connection: o.Connection, Summary: o.Coverage(), Record: first})
	}
	entries = append(entries, t.Changes...)
	for _, o := range t.Organizations {
		for _, gap := range o.Gaps {
			entries = append(entries, Change{Connection: o.Connection, Summary: text.Sentence(gap.String()), Record: history.Record{Time: gap.From, Type: typeGap}})
		}
	}
	slices.SortStableFunc(entries, byTime)
	return entries
}

// WriteCSV has the same columns for one connection and for several.
func (t Timeline) WriteCSV(out io.Writer) error {
	rows := [][]string{{"time", "connection", "type", "change", "user", "id", "role", "gained", "lost", "cause", "inferred", "object", "group", "reason", "author"}}
	for _, c := range t.entries() {
		var user, id, role, inferred string
		if c.Person != nil {
			user, id = c.Person.Label(), c.Person.ID
		}
		if c.Role != nil {
			role = c.Role.Name
		}
		if c.IsChange() {
			inferred = strconv.FormatBool(c.Inferred)
		}
		row := []string{
			rowTime(c.Time), c.Connection, string(c.Type), c.Summary, user, id, role, strings.Join(c.Gained(), " | "), strings.Join(c.Lost(), " | "),
			string(c.Cause), inferred, c.Object, c.Group, c.Reason, c.Author,
		}
		for i, cell := range row {
			row[i] = text.Cell(cell)
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(out).WriteAll(rows)
}
