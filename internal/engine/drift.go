package engine

import (
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const (
	// contestedAfter is how many repairs must have been undone before an object is Contested.
	contestedAfter = 3
	// quietIntervals is how many intervals without drift end that.
	quietIntervals = 5
)

// drift notices that something keeps undoing an object's repairs.
type drift struct {
	// wasSynced says that this spec has been in sync, so that a write now is a repair.
	wasSynced bool
	contested bool
	// writesBefore is the number of writes accepted before the present series of repairs.
	writesBefore int
	// quietAt is when the series ends, unless another repair is needed first.
	quietAt time.Time
}

// observe takes a decision that counts.
func (d *drift) observe(f *facts, acceptedWrites int) {
	if !f.Now.Before(d.quietAt) {
		d.writesBefore, d.contested = acceptedWrites, false
	}
	switch {
	case f.endingAccess:
		// An expiry is not a repair.
		*d = drift{}
	case f.decision.Reason == v1.ReasonSynced:
		d.wasSynced = true
	case f.decision.Step != nil && d.wasSynced:
		d.quietAt = f.Now.Add(quietIntervals * f.Connection.Interval())
		d.contested = acceptedWrites-d.writesBefore >= contestedAfter
	default:
		*d = drift{}
	}
}
