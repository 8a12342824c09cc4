package past

import (
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/history"
)

// Period includes both its ends.
type Period struct {
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
}

func (p Period) contains(at time.Time) bool { return !at.Before(p.From) && !at.After(p.Until) }

// orgLog is the part of a source's records that is about one organization. There is more than one if the connection
// was made again for another.
type orgLog struct {
	source       *Source
	organization history.Organization
	log          history.Log
	readAt       time.Time
	gaps         []history.Gap
	// known are the periods without a gap, in order.
	known []Period
}

func (s *Source) orgLogs() (logs []*orgLog, _ error) {
	log, err := s.log(s.Segments)
	if err != nil || len(log) == 0 {
		return nil, err
	}
	organization, start := organizationOf(log, time.Time{}), 0
	for i, record := range log {
		if record.Baseline != nil && record.Baseline.Organization != organization {
			logs = append(logs, newOrgLog(s, organization, log[start:i], record.Time))
			organization, start = record.Baseline.Organization, i
		}
	}
	return append(logs, newOrgLog(s, organization, log[start:], s.ReadAt)), nil
}

func newOrgLog(source *Source, organization history.Organization, log history.Log, readAt time.Time) *orgLog {
	l := &orgLog{source: source, organization: organization, log: log, readAt: readAt, gaps: log.Gaps(readAt)}
	slices.SortFunc(l.gaps, func(a, b history.Gap) int { return a.From.Compare(b.From) })
	from, begun := log.Begins()
	if !begun {
		return l
	}
	for _, gap := range l.gaps {
		if !gap.From.Before(from) {
			l.known = append(l.known, Period{from, gap.From})
		}
		if gap.Until.IsZero() {
			return l
		}
		from = later(from, gap.Until)
	}
	l.known = append(l.known, Period{from, later(from, readAt)})
	return l
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// watched reports whether the log has no gap from the time until the margin has passed or the log was read.
func (l *orgLog) watched(at time.Time, margin time.Duration) bool {
	return slices.ContainsFunc(l.known, func(p Period) bool {
		return p.contains(at) && (!at.Add(margin).After(p.Until) || !p.Until.Before(l.readAt))
	})
}

// knownUntil is zero for a log that has no baseline.
func (l *orgLog) knownUntil() time.Time {
	if len(l.known) == 0 {
		return time.Time{}
	}
	return l.known[len(l.known)-1].Until
}

// gapAround returns the gap that the time is in, or at an end of.
func (l *orgLog) gapAround(at time.Time) (history.Gap, bool) {
	for _, gap := range slices.Backward(l.gaps) {
		if !at.Before(gap.From) && (gap.Until.IsZero() || !at.After(gap.Until)) {
			return gap, true
		}
	}
	return history.Gap{}, false
}

// coverage returns when the first of an organization's logs begins, and the gaps since then that all of them have.
func coverage(logs []*orgLog) (begins time.Time, gaps []history.Gap) {
	var known []Period
	var readAt time.Time
	for _, l := range logs {
		known, readAt = append(known, l.known...), later(readAt, l.readAt)
	}
	if len(known) == 0 {
		return begins, nil
	}
	slices.SortFunc(known, func(a, b Period) int { return a.From.Compare(b.From) })
	add := func(from, until time.Time) {
		why := "no saved history covers that time"
		for _, l := range logs {
			if gap, found := l.gapAround(from); found {
				why = gap.Why
			}
		}
		gaps = append(gaps, history.Gap{From: from, Until: until, Why: why})
	}
	reached := known[0].From
	for _, p := range known {
		if p.From.After(reached) {
			add(reached, p.From)
		}
		reached = later(reached, p.Until)
	}
	if reached.Before(readAt) {
		add(reached, time.Time{})
	}
	return known[0].From, gaps
}
