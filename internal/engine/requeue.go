package engine

import (
	"time"

	"github.com/rolesync/rolesync/internal/plan"
)

// Requeue is when an object must be reconciled again although nothing has changed.
type Requeue struct {
	// At is zero for never.
	At       time.Time
	Priority plan.Priority
}

// NoLaterThan keeps the earlier of the two times. It ignores the zero time.
func (r *Requeue) NoLaterThan(at time.Time, priority plan.Priority) {
	if !at.IsZero() && (r.At.IsZero() || at.Before(r.At)) {
		r.At, r.Priority = at, priority
	}
}
