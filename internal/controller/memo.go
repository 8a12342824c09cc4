package controller

import (
	"sync/atomic"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// memo is what the operator remembers of an object between reconciles. A restart loses it at the
// price of a few reads; whatever must survive is in status.
type memo struct {
	pursuit
	version
	sleeper    *sleeper
	connection plan.ConnectionKey
	drift      drift

	// counted says that the brake has let the revocation through, though status may not say so yet.
	counted        bool
	mayHaveCreated atomic.Bool
}

// version is the state of an object that the operator last took note of.
type version struct {
	uid         types.UID
	generation  int64
	reconcileAt string
	// deletedAt is when the deletion was first seen; deletedTime is that by the clock.
	deletedAt   org.Moment
	deletedTime time.Time
}

// firstVersion trusts status to say what an earlier run of the operator has answered. Any read
// that this run makes is later than that, so an object in sync needs no read of its own.
func firstVersion(object plan.Dependant) version {
	progress := object.Progress()
	return version{uid: object.GetUID(), generation: progress.ObservedGeneration, reconcileAt: progress.LastHandledReconcileAt}
}

func (v *version) objectUID() types.UID { return v.uid }

// note reports whether the object has changed in a way that calls for new reads, and whether a
// check was asked for by annotation.
func (v *version) note(object plan.Dependant) (changed, asked bool) {
	requested := reconcileAt(object)
	asked = requested != "" && requested != v.reconcileAt
	changed = asked || object.GetGeneration() != v.generation
	if object.GetDeletionTimestamp() != nil && v.deletedAt == 0 {
		v.deletedAt, v.deletedTime, changed = org.Now(), time.Now(), true
	}
	v.generation, v.reconcileAt = object.GetGeneration(), requested
	return changed, asked
}

func reconcileAt(object plan.Dependant) string {
	return plan.Clip(object.GetAnnotations()[v1.AnnotationReconcileAt], plan.MaxAnnotation)
}

const (
	// contestedAfter is how many repairs drift must have outlived.
	contestedAfter = 3
	// calmIntervals without drift end a contest.
	calmIntervals = 5
)

// drift notices that something keeps undoing an object's repairs.
type drift struct {
	// armed says that the object has been in sync, so that a step now is a repair.
	armed     bool
	contested bool
	// before is the number of writes accepted before this run of repairs.
	before int32
	calmAt time.Time
}

// note takes a decision that counts.
func (d *drift) note(decision plan.Decision, accepted int32, interval time.Duration, now time.Time) {
	if !now.Before(d.calmAt) {
		d.before, d.contested = accepted, false
	}
	switch {
	case decision.Reason == v1.ReasonSynced:
		d.armed = true
	case decision.Step != nil && d.armed:
		d.calmAt = now.Add(calmIntervals * interval)
		d.contested = accepted-d.before >= contestedAfter
	default:
		*d = drift{}
	}
}

var contested = plan.Verdict{
	Reason: v1.ReasonContested,
	Message: "something else keeps changing this at the backend, and it is repaired each time; " +
		"stop the other writer, or give each cluster its own objects",
}
