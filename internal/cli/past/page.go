package past

import (
	"io"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/access/page"
)

// stripWidth is that of the strip's viewBox.
const stripWidth = 1000

// pageContent is what history.html shows.
type pageContent struct {
	Timeline
	// From and Until are the ends of the strip, which has a mark for each change and shades what is unknown.
	From, Until time.Time
	Marks       []mark
	Unknown     []mark
	Days        []pageDay
	HandEdits   int
	Gaps        int
	// Causes has the meaning of each cause on the page.
	Causes map[v1.Cause]string
}

// meanings are for a reader who does not know Rolesync.
var meanings = map[v1.Cause]string{
	v1.CauseApplied:       "A manifest was added or edited.",
	v1.CauseDeleted:       "A manifest was deleted, or a member was removed from a group.",
	v1.CauseStarted:       "A scheduled grant began.",
	v1.CauseExpired:       "A temporary grant ended. The reason and author are those of that grant.",
	v1.CauseBlocked:       "The person was blocked.",
	v1.CauseUnmanaged:     "Rolesync revoked a grant that no manifest names.",
	v1.CauseHandEdit:      "The change was made outside this cluster, at or before the time shown.",
	v1.CauseDriftRepaired: "Rolesync undid a hand edit.",
	v1.CauseUnknown:       "The records cannot tell the cause.",
}

type mark struct {
	X, Width int
	HandEdit bool
	// Day is the date that the mark links to.
	Day string
}

type pageDay struct {
	Date    time.Time
	Entries []Change
}

// WriteHTML writes one page that needs no other file.
func (t Timeline) WriteHTML(out io.Writer) error {
	entries := t.entries()
	p := pageContent{Timeline: t, From: entries[0].Time, Until: later(t.ReadAt, entries[len(entries)-1].Time)}
	if !t.Filter.Since.IsZero() {
		p.From = t.Filter.Since
	}
	if !t.Filter.Until.IsZero() && t.Filter.Until.Before(p.Until) {
		p.Until = t.Filter.Until
	}
	for _, entry := range entries {
		if entry.Type == typeBegin {
			// The header has the whole sentence.
			if !t.Filter.overlaps(entry.Time, entry.Time) || !t.beginsAt(entry.Time) {
				continue
			}
			entry.Summary = "The records begin. Nothing earlier is known."
		}
		if date := entry.Time.UTC().Truncate(day); len(p.Days) == 0 || !p.Days[len(p.Days)-1].Date.Equal(date) {
			p.Days = append(p.Days, pageDay{Date: date})
		}
		p.Days[len(p.Days)-1].Entries = append(p.Days[len(p.Days)-1].Entries, entry)
	}
	p.Causes = map[v1.Cause]string{}
	for _, change := range t.Changes {
		p.mark(change)
		if meaning, known := meanings[change.Cause]; known {
			p.Causes[change.Cause] = meaning
		}
	}
	for _, o := range t.Organizations {
		if o.Begins.After(p.From) {
			p.shade(p.From, o.Begins)
		}
		for _, gap := range o.Gaps {
			if p.Gaps++; gap.Until.IsZero() {
				gap.Until = p.Until
			}
			p.shade(gap.From, gap.Until)
		}
	}
	return page.Write(out, page.History, p)
}

// beginsAt is false for the stand-in time of records that lack a baseline.
func (t Timeline) beginsAt(at time.Time) bool {
	return slices.ContainsFunc(t.Organizations, func(o Organization) bool { return o.Begins.Equal(at) })
}

func (p *pageContent) x(at time.Time) int {
	share := at.Sub(p.From).Seconds() / max(p.Until.Sub(p.From).Seconds(), 1)
	return int(min(max(share, 0), 1) * stripWidth)
}

func (p *pageContent) shade(from, until time.Time) {
	p.Unknown = append(p.Unknown, mark{X: p.x(from), Width: max(p.x(until)-p.x(from), 1)})
}

// mark draws one mark for the changes that fall on one spot.
func (p *pageContent) mark(change Change) {
	m := mark{X: p.x(change.Time), HandEdit: change.Cause == v1.CauseHandEdit, Day: change.Time.UTC().Format(time.DateOnly)}
	if m.HandEdit {
		p.HandEdits++
	}
	if !slices.ContainsFunc(p.Marks[max(len(p.Marks)-2, 0):], func(other mark) bool { return other.X == m.X && other.HandEdit == m.HandEdit }) {
		p.Marks = append(p.Marks, m)
	}
}
