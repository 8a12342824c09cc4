package engine

import (
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// seenVersion is the version of an object that the last reconcile saw.
type seenVersion struct {
	generation  int64
	reconcileAt string
	// phaseEndsAt is the start or expiry that the object had still to come, in Unix seconds; 0 for none.
	phaseEndsAt int64
	deleted     bool
	// changedAt is when this version was first seen.
	changedAt time.Time
}

// versionInStatus trusts status to say which version an earlier process has answered. Every read by
// this process is newer than that, so after a restart an object in sync needs no read of its own.
func versionInStatus(object plan.Object) seenVersion {
	progress := object.Progress()
	return seenVersion{generation: progress.ObservedGeneration, reconcileAt: progress.LastHandledReconcileAt}
}

// update reports whether the object has changed in a way that calls for new reads, and whether its
// reconcile-at annotation has a new value.
func (v *seenVersion) update(object plan.Object, now time.Time) (changed, reconcileRequested bool) {
	reconcileAt := reconcileAtOf(object)
	reconcileRequested = reconcileAt != "" && reconcileAt != v.reconcileAt
	changed = reconcileRequested || object.GetGeneration() != v.generation
	if object.GetDeletionTimestamp() != nil && !v.deleted {
		v.deleted, changed = true, true
	}
	if managed, is := object.(plan.ManagedObject); is {
		phaseEndsAt := max(plan.NextPhaseChange(managed, now).Unix(), 0)
		changed, v.phaseEndsAt = changed || v.phaseEndsAt != 0 && v.phaseEndsAt != phaseEndsAt, phaseEndsAt
	}
	if changed || v.changedAt.IsZero() {
		v.changedAt = now
	}
	v.generation, v.reconcileAt = object.GetGeneration(), reconcileAt
	return changed, reconcileRequested
}

func reconcileAtOf(object plan.Object) string {
	return plan.Clip(object.GetAnnotations()[v1.AnnotationReconcileAt], plan.MaxAnnotation)
}
