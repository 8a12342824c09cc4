package org

import (
	"context"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// scopeLock is a job's hold on the scope that its step writes to. Such a write may resend the scope's
// other holders, so two at once could undo each other.
type scopeLock struct {
	scope  string
	unlock func()
}

// moveTo holds the step's scope, if it has one, and no other.
func (l *scopeLock) moveTo(ctx context.Context, r jobRun, step *plan.Step) (err error) {
	if l.release(); step.Scope == "" {
		return nil
	}
	if l.unlock, err = r.organization.lockSubject(ctx, r.holder, step.ReadBack()); err == nil {
		l.scope = step.Scope
	}
	return err
}

func (l *scopeLock) release() {
	if l.scope != "" {
		l.unlock()
		l.scope = ""
	}
}

// readBackScope reads the scope that a step wrote to. Where that fails, and in the other views that
// know the user's scopes, the next sweep reads it.
func (r jobRun) readBackScope(ctx context.Context, step *plan.Step, views []*View) {
	_ = r.readScopeHolders(ctx, backend.Scope{Name: step.Scope})
	scopes := plan.ScopesTarget(step.User.ID)
	for _, view := range views {
		unsettled := false
		view.Inspect(func(snapshot *Snapshot, _ engine.Health) {
			unsettled = snapshot != nil && snapshot.scopes.listed != nil && !snapshot.Settled(scopes)
		})
		if unsettled {
			view.sweeper.request(engine.Read{Target: scopes}, plan.PriorityNormal)
		}
		// A request that came during the write has been kept waiting.
		view.sweeper.wakeUp.raise()
	}
}
