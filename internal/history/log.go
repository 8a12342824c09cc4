package history

import (
	"fmt"
	"iter"
	"time"
)

const (
	// CheckpointEvery is the longest that a running operator goes without a record.
	CheckpointEvery = 24 * time.Hour
	// checkpointSlack is how late a checkpoint may be before the operator counts as having stopped.
	checkpointSlack = time.Hour
)

// Log is one connection's records, in the order of their sequence numbers.
type Log []Record

// Gap is a time of which nothing is known.
type Gap struct {
	From time.Time `json:"from"`
	// Until is zero if the gap has not ended.
	Until time.Time `json:"until,omitzero"`
	Why   string    `json:"why"`
}

func (g Gap) contains(at time.Time) bool {
	return at.After(g.From) && (g.Until.IsZero() || at.Before(g.Until))
}

func (g Gap) String() string {
	if g.Until.IsZero() {
		return fmt.Sprintf("nothing is recorded since %s: %s", Timestamp(g.From), g.Why)
	}
	return fmt.Sprintf("nothing is recorded from %s to %s: %s", Timestamp(g.From), Timestamp(g.Until), g.Why)
}

// Timestamp is RFC 3339 in UTC, and as precise as a record's time.
func Timestamp(at time.Time) string { return at.UTC().Format("2006-01-02T15:04:05.999Z") }

// Begins returns the time of the first whole baseline. It reports false if there is none.
func (l Log) Begins() (time.Time, bool) {
	for i, record := range l {
		if l.completesBaseline(i) {
			return record.Time, true
		}
	}
	return time.Time{}, false
}

// Gaps returns the times at which nothing could be read, and those whose records are missing. readAt is when
// the log was read from the cluster.
func (l Log) Gaps(readAt time.Time) (gaps []Gap) {
	var unread, missing *Gap
	var latest time.Time
	end := func(open **Gap, at time.Time) {
		if *open != nil {
			(*open).Until = at
			gaps, *open = append(gaps, **open), nil
		}
	}
	for i, record := range l {
		if i > 0 && record.Sequence != l[i-1].Sequence+1 && missing == nil {
			missing = &Gap{From: latest, Why: "records have been deleted"}
		}
		switch {
		case record.Type == GapStarted && unread == nil:
			unread = &Gap{From: record.Time, Why: record.Message}
		case record.Type == GapEnded:
			end(&unread, record.Time)
		case l.completesBaseline(i):
			end(&unread, record.Time)
			end(&missing, record.Time)
		}
		if record.ShowsWatching() && record.Time.After(latest) {
			latest = record.Time
		}
	}
	if unread == nil && !latest.IsZero() && readAt.Sub(latest) > CheckpointEvery+checkpointSlack {
		unread = &Gap{From: latest, Why: "the manager has stopped recording"}
	}
	end(&missing, time.Time{})
	end(&unread, time.Time{})
	return gaps
}

// completesBaseline reports whether a record is the last part of a baseline whose other parts are all there.
func (l Log) completesBaseline(i int) bool {
	last := l[i].Baseline
	if last == nil || last.Part != last.Parts || last.Parts < 1 || i+1 < last.Parts {
		return false
	}
	first := l[i+1-last.Parts]
	return first.Baseline != nil && first.Baseline.Part == 1 && first.Sequence+int64(last.Parts-1) == l[i].Sequence
}

// Past is the state at one time, with what the records say of its origin.
type Past struct {
	*State
	// BaselineAt is when the baseline that it starts from was taken.
	BaselineAt time.Time
	// LastRecordAt is the latest time in the log, notices aside. After it, the state is right only if the manager was running.
	LastRecordAt time.Time
	// Changes are those since the baseline, in order.
	Changes iter.Seq[Record]
}

// Grant is one role of one person.
type Grant struct{ PersonID, Role string }

// GivenBy returns the last change that gave each grant. A grant from before the baseline has none.
func (p Past) GivenBy() map[Grant]Record {
	given := map[Grant]Record{}
	for change := range p.Changes {
		if change.Type == RolesChanged || change.Type == AccountCreated {
			for _, role := range change.Gained() {
				given[Grant{change.Person.ID, role}] = change
			}
		}
	}
	return given
}

// UnknownError says why the records cannot tell the state at a time.
type UnknownError struct {
	At  time.Time
	Why string
}

func (e *UnknownError) Error() string {
	return fmt.Sprintf("access at %s is unknown: %s", Timestamp(e.At), e.Why)
}

// At returns the state at a time, or an *UnknownError. readAt is when the log was read from the cluster.
func (l Log) At(at, readAt time.Time) (Past, error) {
	if at.After(readAt) {
		return Past{}, &UnknownError{at, "the records were read before that, at " + Timestamp(readAt)}
	}
	past, found := l.replay(func(record Record) bool { return !record.Time.After(at) })
	if !found {
		if begins, begun := l.Begins(); begun {
			return Past{}, &UnknownError{at, "the records begin at " + Timestamp(begins)}
		}
		return Past{}, &UnknownError{at, "there are no records of that time"}
	}
	for _, gap := range l.Gaps(readAt) {
		if gap.contains(at) {
			return Past{}, &UnknownError{at, gap.String()}
		}
	}
	return past, nil
}

// Latest returns the last recorded state. It reports false if there is no baseline, or records are missing since.
func (l Log) Latest() (Past, bool) {
	for i := len(l) - 1; i >= 0 && (i == len(l)-1 || l[i].Sequence+1 == l[i+1].Sequence); i-- {
		if l.completesBaseline(i) {
			return l.replay(func(Record) bool { return true })
		}
	}
	return Past{}, false
}

// replay applies the records that count, from the last whole baseline among them.
func (l Log) replay(counts func(Record) bool) (past Past, found bool) {
	start := -1
	for i, record := range l {
		if counts(record) && l.completesBaseline(i) {
			start = i
		}
		if record.ShowsWatching() && record.Time.After(past.LastRecordAt) {
			past.LastRecordAt = record.Time
		}
	}
	if start < 0 {
		return Past{}, false
	}
	past.State, past.BaselineAt = NewState(l[start].Baseline.Organization), l[start].Time
	for _, part := range l[start+1-l[start].Baseline.Parts : start+1] {
		past.apply(part)
	}
	past.Changes = func(yield func(Record) bool) {
		for _, record := range l[start+1:] {
			if record.IsChange() && counts(record) && !yield(record) {
				return
			}
		}
	}
	for change := range past.Changes {
		past.apply(change)
	}
	return past, true
}
