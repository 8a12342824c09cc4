package past

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// listingSkew is how much later one connection may see a change than another, where one's log takes over from
// the other's.
const listingSkew = 10 * time.Minute

// Timeline is the changes that were asked for, with what the records cannot tell.
type Timeline struct {
	// ReadAt is when the newest of the sources was read from its cluster.
	ReadAt        time.Time      `json:"readAt"`
	Filter        Filter         `json:"filter,omitzero"`
	Organizations []Organization `json:"organizations"`
	// Changes are in the order of their times.
	Changes []Change `json:"changes"`

	sources []*Source
}

// Organization says what is recorded of one. Its Connections are in the order in which their logs were used.
type Organization struct {
	access.Organization
	// Begins is zero if no baseline is left.
	Begins time.Time     `json:"begins,omitzero"`
	Gaps   []history.Gap `json:"gaps"`
}

// Change is a record with the connection that made it.
type Change struct {
	Connection string `json:"connection"`
	Summary    string `json:"summary"`
	history.Record

	log *orgLog
}

// NewTimeline reads the sources. One that cannot be read is an Organization with an Error.
func NewTimeline(sources []*Source, filter Filter, drivers backend.Drivers) (Timeline, error) {
	t := Timeline{Filter: filter, Changes: []Change{}, sources: sources}
	var groups [][]*orgLog
	for _, source := range sources {
		t.ReadAt = later(t.ReadAt, source.ReadAt.UTC())
		if source.Err == nil {
			groups = addLogs(groups, source)
		}
	}
	var selections []selection
	for _, logs := range groups {
		slices.SortStableFunc(logs, func(a, b *orgLog) int { return b.knownUntil().Compare(a.knownUntil()) })
		selections = append(selections, filter.in(logs, drivers))
		t.add(logs, selections[len(selections)-1])
	}
	slices.SortStableFunc(t.Changes, byTime)
	for _, source := range sources {
		if source.Err != nil && !slices.ContainsFunc(groups, func(logs []*orgLog) bool {
			return logs[0].organization == source.Pinned && source.Pinned != history.Organization{}
		}) {
			t.Organizations = append(t.Organizations, Organization{Gaps: []history.Gap{}, Organization: access.Organization{
				Connection: t.label(source), Connections: []string{source.Name()}, Error: source.Err.Error(),
			}})
		}
	}
	if len(groups) == 0 {
		return t, t.Unread()
	}
	if err := filter.checkNames(selections); err != nil {
		return t, errors.Join(err, t.Unread())
	}
	return t, nil
}

// addLogs puts the source's logs beside the others of their organization.
func addLogs(groups [][]*orgLog, source *Source) [][]*orgLog {
	logs, err := source.orgLogs()
	if len(logs) == 0 {
		source.Err = cmp.Or(err, errors.New("all its records are damaged"))
	}
	for _, l := range logs {
		if i := slices.IndexFunc(groups, func(group []*orgLog) bool { return group[0].organization == l.organization }); i >= 0 && l.organization.Backend != "" {
			groups[i] = append(groups[i], l)
		} else {
			groups = append(groups, []*orgLog{l})
		}
	}
	return groups
}

func byTime(a, b Change) int { return a.Time.Compare(b.Time) }

// Unread is the error for the connections whose history could not be read, or nil.
func (t Timeline) Unread() error {
	var causes []error
	for _, o := range t.Organizations {
		if o.Error != "" {
			causes = append(causes, fmt.Errorf("%s: %s", o.Connections[0], o.Error))
		}
	}
	return errors.Join(causes...)
}

func (t Timeline) label(source *Source) string {
	all := make([]plan.ConnectionKey, len(t.sources))
	for i, other := range t.sources {
		all[i] = other.Connection
	}
	return access.ConnectionLabel(source.Connection, all)
}

// add takes an organization's changes from the first log, and from a later one where no earlier was watching.
func (t *Timeline) add(logs []*orgLog, chosen selection) {
	place := logs[0].organization
	described := Organization{Organization: access.Organization{Connection: t.label(logs[0].source), Backend: place.Backend, URL: place.URL, ID: place.ID}}
	var changes []Change
	for i, l := range logs {
		if !slices.Contains(described.Connections, l.source.Name()) {
			described.Connections = append(described.Connections, l.source.Name())
		}
		label := t.label(l.source)
		for _, record := range chosen.changesIn(l.log) {
			if !slices.ContainsFunc(logs[:i], func(earlier *orgLog) bool { return earlier.watched(record.Time, listingSkew) }) {
				changes = append(changes, Change{Connection: label, Summary: record.Describe(), Record: record, log: l})
			}
		}
	}
	if len(logs) > 1 {
		slices.SortStableFunc(changes, byTime)
		changes = withoutRepeats(changes)
	}
	t.Changes = append(t.Changes, slices.DeleteFunc(changes, func(change Change) bool { return !t.Filter.overlaps(change.Time, change.Time) })...)

	begins, gaps := coverage(logs)
	described.Begins = begins
	described.Gaps = append([]history.Gap{}, slices.DeleteFunc(gaps, func(gap history.Gap) bool { return !t.Filter.overlaps(gap.From, gap.Until) })...)
	t.Organizations = append(t.Organizations, described)
}
