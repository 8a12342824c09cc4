package org

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Owner names whose job it is. An owner has one job at a time.
type Owner string

// Job is an engine.Job with the callbacks that connect it to its owner.
type Job struct {
	*engine.Job
	Owner Owner
	// Namespace is the owner's; namespaces take turns in the queue.
	Namespace  string
	Connection *plan.Connection

	// Decide returns the write to make now, or nil. It is called again after each read that the write
	// requires. An error beside the step counts as that step's failure.
	Decide func(ctx context.Context) (*plan.Step, error)
	// Finished is called once the job's outcome can be collected with TakeOutcome.
	Finished func()
	// Confirmed is called once a read has shown the effect of the job's write. That can be long after
	// the job has finished.
	Confirmed func(Change)
}

// maxRereads ends a job whose step keeps changing; its owner then starts over.
const maxRereads = 8

// maxRereadAge is how long a job may wait between its reads and its write, as it does when the
// backend throttles. After a longer wait it reads again.
const maxRereadAge = 10 * time.Second

// jobRun is one job at work.
type jobRun struct {
	session
	job      *Job
	priority *requestPriority
	holder   *lockHolder
}

func (v *View) runJob(job *Job) (outcome engine.Outcome) {
	s, health := v.session()
	defer func() {
		outcome.WriteJob, outcome.Priority, outcome.Connection, outcome.Credential = job.IsWrite(), job.Priority, job.Connection, health.Credential
		outcome.EndedSeq, outcome.EndedAt, outcome.Jitter = NextSeq(), time.Now(), rand.Float64()
	}()
	defer v.recoverPanic(&outcome.Err)
	if !health.Verified {
		return outcome
	}
	// The view's context, not the client's: a change of credential must not cut off a write half-way.
	ctx, interrupt := context.WithCancel(v.ctx)
	defer interrupt()
	holder := &lockHolder{view: v, revoking: job.Priority == plan.PriorityRevocation, interrupt: interrupt}
	unlock, err := s.organization.lockSubject(ctx, holder, job.Subject)
	if err != nil {
		return outcome
	}
	defer unlock()

	ctx, priority := withPriority(ctx, job.Priority)
	priority.admitted.Store(true)
	run := jobRun{session: s, job: job, priority: priority, holder: holder}
	if job.IsWrite() {
		run.decideAndWrite(ctx, &outcome)
	}
	for i := 0; i < len(job.Reads) && outcome.Err == nil; i++ {
		outcome.Err = run.read(ctx, job.Reads[i])
	}
	return outcome
}

// decideAndWrite decides, reads what the step requires, and decides again, until the step can be
// written with no wait after the decision.
func (r jobRun) decideAndWrite(ctx context.Context, outcome *engine.Outcome) {
	// This lock is taken before deciding; otherwise the decision would be as old as the wait for it.
	share := int64(1)
	r.view.Inspect(func(*Snapshot, engine.Health) {
		if r.job.Subject.Kind == plan.TargetRole && r.snapshot.identity.Capabilities.Has(backend.RoleWritesRewriteHolders) {
			share = exclusive
		}
	})
	if r.organization.roleMembers.acquire(ctx, r.holder, share) != nil {
		return
	}
	defer r.organization.roleMembers.release(r.holder, share)

	var reread []plan.Target
	removingAdmin := false
	var scope scopeLock
	defer scope.release()
	for range 2 * maxRereads {
		step, err := r.job.Decide(ctx)
		if step == nil || step.Target() != r.job.Subject || !r.current() || !r.settled(r.job.Subject) {
			*outcome = engine.Outcome{}
			return
		}
		if outcome.Step, outcome.Err = step, err; err != nil {
			return
		}

		unread := slices.IndexFunc(step.Rereads, func(target plan.Target) bool { return !slices.Contains(reread, target) })
		switch {
		case step.Scope != scope.scope:
			outcome.Err, reread = scope.moveTo(ctx, r, step), nil
		case step.RemovesAdministrator && !removingAdmin:
			if outcome.Err = r.organization.administrators.acquire(ctx, r.holder, 1); outcome.Err != nil {
				return
			}
			defer r.organization.administrators.release(r.holder, 1)
			removingAdmin, reread = true, nil
		case unread >= 0:
			reread = append(reread, step.Rereads[unread])
			outcome.Err = r.read(ctx, step.Rereads[unread])
		case !r.priority.admitted.Load() || r.view.limiter.paused():
			began := time.Now()
			outcome.Err = r.view.limiter.waitAsRunningJob(ctx, r.priority.priority)
			r.priority.admitted.Store(true)
			if time.Since(began) > maxRereadAge {
				reread = nil
			}
		default:
			r.write(ctx, step, outcome)
			return
		}
		if outcome.Err != nil {
			return
		}
	}
	*outcome = engine.Outcome{}
}

func (r jobRun) read(ctx context.Context, target plan.Target) error {
	switch target.Kind {
	case plan.TargetRole:
		return r.readRole(ctx, target.Name)
	case plan.TargetUser, plan.TargetAccess:
		return r.readAccount(ctx, target.Name, r.job.ReadProfile)
	case plan.TargetDetails:
		return r.readDetails(ctx, target.Name, r.job.Attributes)
	case plan.TargetScopeHolders:
		return r.readScopeHolders(ctx, backend.Scope{Name: target.Name})
	default:
		return r.view.poller.await(ctx, r.session)
	}
}

// write makes the write once. Whatever comes of it, its target counts as unknown until it has been
// read again: that is how an answer that was lost, or that lied, is found out.
func (r jobRun) write(ctx context.Context, step *plan.Step, outcome *engine.Outcome) {
	outcome.Sent = true
	answered := r.view.views.noteSending(r.organization, step)
	r.view.views.unsettle(r.organization, step, inProgress)
	created, stored, err := r.send(ctx, step)
	r.priority.takesTurns.Store(true)
	outcome.Stored, outcome.Err = stored, err
	ended := NextSeq()
	if outcome.MayHaveLanded() {
		pending := &pendingWrite{step: step, connection: r.job.Connection, ended: ended, confirmed: r.job.Confirmed}
		if err != nil {
			pending.failedIn = r.snapshot
			r.noteUnanswered(ctx, step)
		}
		r.organization.addPendingWrite(pending)
	} else {
		r.view.views.tellObservers(r.organization, func(observer Observer) { observer.Refused(step) })
	}
	views := r.view.views.unsettle(r.organization, step, ended)
	answered()
	if step.Scope != "" {
		r.readBackScope(ctx, step, views)
		return
	}

	// A write that took access away, or that other objects wait for, is read back at once. Any other
	// write waits for a shared refresh, and so does a write whose read-back fails.
	switch {
	case outcome.Err != nil:
	case step.Action == plan.CreateAccount:
		if r.readAccount(ctx, created.ID, false) == nil {
			r.record(func(s *Snapshot) []plan.Key { return s.foundCreated(step.Target()) })
		}
	case step.Action == plan.DeleteRole:
		_ = r.readRole(ctx, step.Role.Name)
	case step.Target().Kind == plan.TargetUser && (len(step.Rereads) > 0 || step.Priority > plan.PriorityNormal):
		_ = r.readAccount(ctx, step.User.ID, false)
	}
	for _, view := range views {
		if view != r.view || !r.settled(r.job.Subject) {
			view.poller.requestRead(step.Target(), ended, plan.PriorityNormal)
		}
	}
}

func (r jobRun) send(ctx context.Context, step *plan.Step) (created backend.User, stored *backend.Role, err error) {
	defer r.view.recoverPanic(&err)
	var role backend.Role
	switch step.Action {
	case plan.CreateRole:
		role, err = r.client.writer.CreateRole(ctx, step.Role)
		stored = &role
	case plan.UpdateRole:
		role, err = r.client.writer.UpdateRole(ctx, step.Role)
		stored = &role
	case plan.DeleteRole:
		err = r.client.writer.DeleteRole(ctx, step.Role.Name)
	case plan.Grant:
		err = r.client.writer.Grant(ctx, step.User, step.Role.Name)
	case plan.Revoke:
		err = r.client.writer.Revoke(ctx, step.User, step.Role.Name)
	case plan.AddScope:
		err = r.client.writer.AddScope(ctx, step.User, step.Scope)
	case plan.RemoveScope:
		err = r.client.writer.RemoveScope(ctx, step.User, step.Scope)
	case plan.CreateAccount:
		created, err = r.client.writer.CreateAccount(ctx, step.Account)
	case plan.UpdateAccount:
		err = r.client.writer.UpdateAccount(ctx, step.User, step.Account)
	case plan.DeleteAccount:
		err = r.client.writer.DeleteAccount(ctx, step.User)
	}
	if err != nil {
		return backend.User{}, nil, err
	}
	return created, stored, nil
}
