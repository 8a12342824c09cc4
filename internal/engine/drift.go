package engine

import (
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// contestedAfter is how many repairs must have been undone before an object is Contested.
	contestedAfter = 3
	// quietIntervals is how many intervals without drift end that.
	quietIntervals = 5
)

// drift notices that something keeps undoing an object's repairs.
type drift struct {
	// prior tells a repair from other writes.
	prior     plan.PriorState
	contested bool
	// writesBefore is the number of writes accepted before the present series of repairs.
	writesBefore int
	// quietAt is when the series ends, unless another repair is needed first.
	quietAt time.Time
	// lastStep is the last write that was decided since the object was in sync.
	lastStep *plan.Step
	// dependencyFingerprint is that of the last decision, or "" before the first.
	dependencyFingerprint string
}

// observe takes a decision that counts.
func (d *drift) observe(in Input, decision plan.Decision, acceptedWrites int) {
	if d.dependencyFingerprint != "" && d.dependencyFingerprint != decision.DependencyFingerprint {
		*d = drift{}
	}
	if d.dependencyFingerprint = decision.DependencyFingerprint; !in.Now.Before(d.quietAt) {
		d.writesBefore, d.contested = acceptedWrites, false
	}
	switch {
	case decision.Reason == v1.ReasonSynced:
		d.prior, d.lastStep = plan.WasSynced, nil
	case decision.Step != nil && d.prior == plan.WasSynced:
		if last := d.lastStep; last != nil && !last.Same(decision.Step) && last.Scope+decision.Step.Scope != "" {
			// One repair takes a write for the role and one for each scope.
			d.writesBefore = min(d.writesBefore+1, acceptedWrites)
		}
		d.lastStep = decision.Step
		d.quietAt = in.Now.Add(quietIntervals * in.Connection.Interval())
		d.contested = acceptedWrites-d.writesBefore >= contestedAfter
	case decision.Reason == v1.ReasonRoleNotReady:
		// The role may have drifted too. The grant that follows its repair is still a repair.
	case decision.Reason == v1.ReasonOverridden, decision.Step != nil && d.prior == plan.WasOverridden:
		*d = drift{prior: plan.WasOverridden}
	default:
		*d = drift{}
	}
}

// replaces reports whether Contested replaces the condition. It hides the flapping between Synced and
// Progressing, but no other problem.
func (d *drift) replaces(condition plan.Condition) bool {
	return d.contested && (condition.Reason == v1.ReasonSynced || condition.Reason == v1.ReasonProgressing || condition.Reason == v1.ReasonDrifted)
}
