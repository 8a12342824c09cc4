package org

import (
	"slices"

	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Change is a write whose effect a read has shown.
type Change struct {
	Step *plan.Step
	// RemainingAccess names the other ways in which a revoked user still has the same access.
	RemainingAccess []string
}

// pendingWrite is a write that may have reached the backend, and has not been read back.
//
// The organization keeps it, not the object that made it. The first read through any connection then
// settles it before the next write to its subject, also if the object has gone by then.
type pendingWrite struct {
	step       *plan.Step
	connection *plan.Connection
	ended      engine.Seq
	confirmed  func(Change)
}

func (o *organization) addPendingWrite(write pendingWrite) {
	o.mu.Lock()
	defer o.mu.Unlock()
	key := write.step.Target().Key()
	o.pendingWrites[key] = append(o.pendingWrites[key], write)
}

// confirmWrites drops the pending writes that the changed parts of a snapshot have read back. For
// each that took effect it returns a function that reports it, to be called once no lock is held.
func (o *organization) confirmWrites(snapshot *Snapshot, changed []plan.Key) (reports []func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, key := range changed {
		pending := slices.DeleteFunc(o.pendingWrites[key], func(write pendingWrite) bool {
			if !snapshot.Fresh(write.step.ReadBack(), write.ended) {
				return false
			}
			if in := (plan.Input{Connection: write.connection, Backend: snapshot}); in.Done(write.step) {
				change := Change{Step: write.step, RemainingAccess: in.RemainingAccess(write.step)}
				reports = append(reports, func() { write.confirmed(change) })
			}
			return true
		})
		if len(pending) == 0 {
			delete(o.pendingWrites, key)
		} else {
			o.pendingWrites[key] = pending
		}
	}
	return reports
}
