// Package past answers questions from the stored history alone. It does no I/O but on the streams that it is given.
//
//	source.go    one connection's AccessLogs
//	state.go     who held what at one time
//	origins.go   who gave it
//	coverage.go  which times the logs of an organization cover
//	filter.go    which changes are asked for
//	timeline.go  the changes
//	repeats.go   drops a change that two connections recorded
//	formats.go   the timeline as a table and CSV
//	page.go      the timeline as HTML
//	export.go    the timeline as JSON, and reading that back
//	times.go     times as people type them
package past

import (
	"errors"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// Source is one connection's history, or the reason why there is none. It is not safe for concurrent use.
type Source struct {
	Connection plan.ConnectionKey
	// ReadAt is when the AccessLogs were read from the cluster.
	ReadAt time.Time
	// Segments are the connection's AccessLogs, sorted.
	Segments []v1.AccessLog
	Err      error
	// Pinned is the organization that the connection leads to now, if that is known.
	Pinned history.Organization
	// Deleted says that the connection did not exist at ReadAt.
	Deleted bool
	// SavingFails says that the connection reported HistoryFailing at ReadAt, so its latest records are missing.
	SavingFails bool
	// ManagerRan is a time through which one manager process is known to have run and saved its records. It may be zero.
	ManagerRan Period
	// Damage describes each AccessLog that was needed and could not be read.
	Damage []string

	// unpacked is by an AccessLog's first sequence number.
	unpacked map[int64]history.Log
}

// ErrNoRecords is the Err of a connection that has no AccessLogs.
var ErrNoRecords = errors.New("it has no history; check that the manager is running, and that spec.history.retention is not 0")

// Name is as in "OrgConnection team/default".
func (s *Source) Name() string { return s.Connection.ObjectKey().String() }

// unpack returns no records for a damaged AccessLog.
func (s *Source) unpack(segment v1.AccessLog) (history.Log, error) {
	if log, done := s.unpacked[segment.Spec.FirstSequence]; done {
		return log, nil
	}
	log, err := history.Unpack(segment)
	if errors.Is(err, history.ErrDamaged) {
		s.Damage = append(s.Damage, err.Error())
	} else if err != nil {
		return nil, err
	}
	if s.unpacked == nil {
		s.unpacked = map[int64]history.Log{}
	}
	s.unpacked[segment.Spec.FirstSequence] = log
	return log, nil
}

// log returns the records of consecutive Segments. Those of a damaged one show as a gap.
func (s *Source) log(segments []v1.AccessLog) (history.Log, error) {
	logs := make([]history.Log, len(segments))
	for i, segment := range segments {
		var err error
		if logs[i], err = s.unpack(segment); err != nil {
			return nil, err
		}
	}
	log := slices.Concat(logs...)
	// At the end of the log, no later record shows that some are missing.
	gap := history.Record{Type: history.GapStarted}
	switch {
	case len(log) == 0:
		return log, nil
	case len(logs[len(logs)-1]) == 0:
		gap.Message = "the later records are damaged"
	case s.SavingFails && segments[len(segments)-1].Spec.LastSequence == s.Segments[len(s.Segments)-1].Spec.LastSequence:
		gap.Message = "the manager cannot save its records; see the connection's condition HistoryFailing"
	default:
		return log, nil
	}
	gap.Sequence, gap.Time = log[len(log)-1].Sequence+1, lastTime(log)
	return append(log, gap), nil
}

func lastTime(log history.Log) time.Time {
	return slices.MaxFunc(log, func(a, b history.Record) int { return a.Time.Compare(b.Time) }).Time
}

// organizationOf is that of the last baseline up to the time, or else that of the first.
func organizationOf(log history.Log, at time.Time) (organization history.Organization) {
	for _, record := range log {
		if record.Baseline != nil && (organization == history.Organization{} || !record.Time.After(at)) {
			organization = record.Baseline.Organization
		}
	}
	return organization
}
