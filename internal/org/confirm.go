package org

import (
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Change is a write whose effect a read has shown.
type Change struct {
	Step *plan.Step
	// RemainingAccess names the other ways in which a revoked user still has the same access.
	RemainingAccess []string
}

// pendingWrite is a write that may have reached the backend, and that no read has shown yet.
//
// The organization keeps it, not the object that made it. The first read through any connection then
// settles it before the next write to its subject, also if the object has gone by then.
type pendingWrite struct {
	step       *plan.Step
	connection *plan.Connection
	ended      engine.Seq
	confirmed  func(Change)
	// failedIn is the snapshot of the job's connection if the write got an error, and otherwise nil.
	failedIn *Snapshot
	// giveUpAt is set by the first read that does not show the write. That read may lag behind.
	giveUpAt time.Time
}

func (o *organization) addPendingWrite(write *pendingWrite) {
	o.mu.Lock()
	defer o.mu.Unlock()
	key := write.step.Target().Key()
	o.pendingWrites[key] = append(slices.DeleteFunc(o.pendingWrites[key], write.supersedes), write)
}

// supersedes reports whether a later read could not tell an earlier write's effect from this write's.
func (w *pendingWrite) supersedes(earlier *pendingWrite) bool {
	a, b := earlier.step, w.step
	if a.Same(b) {
		return true
	}
	// Once the account is gone, every revocation looks done.
	if b.Action == plan.DeleteAccount && !earlier.giveUpAt.IsZero() {
		return true
	}
	if earlier.giveUpAt.IsZero() || a.Target() != b.Target() || a.Scope != b.Scope {
		return false
	}
	if a.Action == plan.RemoveScope && b.Action == plan.AddScope {
		return true
	}
	if a.Action == plan.Revoke && b.Action == plan.Grant {
		return a.Role.Name == b.Role.Name || !w.connection.Capabilities.Has(backend.SeveralRoles)
	}
	return a.Action == b.Action && a.Role.Name == b.Role.Name
}

// confirmWrites drops the pending writes whose effect the changed parts of a snapshot show. For
// each it returns a function that reports it, to be called once no lock is held.
func (o *organization) confirmWrites(snapshot *Snapshot, changed []plan.Key) (reports []func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, key := range changed {
		pending := slices.DeleteFunc(o.pendingWrites[key], func(write *pendingWrite) bool {
			if !write.giveUpAt.IsZero() && time.Now().After(write.giveUpAt) {
				return true
			}
			// A failed write that a read has missed is being retried. If another connection's read announced it,
			// the retry would announce the same change again.
			retried := write.failedIn != nil && write.failedIn != snapshot && !write.giveUpAt.IsZero()
			if retried || !snapshot.Fresh(write.step.ReadBack(), write.ended) {
				return false
			}
			if in := (plan.Input{Connection: write.connection, Backend: snapshot}); in.Done(write.step) {
				change := Change{Step: write.step, RemainingAccess: in.RemainingAccess(write.step)}
				reports = append(reports, func() { write.confirmed(change) })
				return true
			}
			if write.giveUpAt.IsZero() {
				// The first read after the lag may be a whole interval away.
				write.giveUpAt = time.Now().Add(engine.SettleTime + 2*write.connection.Interval())
			}
			return false
		})
		if len(pending) == 0 {
			delete(o.pendingWrites, key)
		} else {
			o.pendingWrites[key] = pending
		}
	}
	return reports
}
