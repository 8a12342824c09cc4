package org

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
)

// lockingJob keeps the lock from the moment it gets it, until it is interrupted.
type lockingJob struct {
	*lockHolder
	ctx      context.Context
	acquired chan struct{}
}

func startLockingJob(t *testing.T, lock *jobLock, view *View, revoking bool) *lockingJob {
	ctx, interrupt := context.WithCancel(t.Context())
	job := &lockingJob{lockHolder: &lockHolder{view: view, revoking: revoking, interrupt: interrupt}, ctx: ctx, acquired: make(chan struct{})}
	go func() {
		if lock.acquire(ctx, job.lockHolder, 1) == nil {
			close(job.acquired)
			<-ctx.Done()
			lock.release(job.lockHolder, 1)
		}
	}()
	synctest.Wait()
	return job
}

func (j *lockingJob) state() string {
	if j.ctx.Err() != nil {
		return "interrupted"
	}
	select {
	case <-j.acquired:
		return "holding"
	default:
		return "waiting"
	}
}

func TestOnlyARevocationTakesALockAndOnlyFromAnotherConnection(t *testing.T) {
	ours, theirs := new(View), new(View)
	for name, test := range map[string]struct {
		holdersView    *View
		revoking       bool
		holder, waiter string
	}{
		"a revocation behind another connection": {theirs, true, "interrupted", "holding"},
		"a revocation behind its own connection": {ours, true, "holding", "waiting"},
		"other work behind another connection":   {theirs, false, "holding", "waiting"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g, lock := NewWithT(t), newJobLock(1)
				holder := startLockingJob(t, lock, test.holdersView, false)
				waiter := startLockingJob(t, lock, ours, test.revoking)
				pass(maxWaitForOtherConnection - time.Millisecond)
				g.Expect([]string{holder.state(), waiter.state()}).To(HaveExactElements("holding", "waiting"))
				pass(time.Millisecond)
				g.Expect([]string{holder.state(), waiter.state()}).To(HaveExactElements(test.holder, test.waiter))
			})
		})
	}
}

func TestARevocationThatTookALockIsNotInterruptedInTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, lock, ours, theirs := NewWithT(t), newJobLock(1), new(View), new(View)
		startLockingJob(t, lock, theirs, true)
		taker := startLockingJob(t, lock, ours, true)
		pass(maxWaitForOtherConnection)
		retry := startLockingJob(t, lock, theirs, true)
		pass(10 * maxWaitForOtherConnection)
		g.Expect([]string{taker.state(), retry.state()}).To(HaveExactElements("holding", "waiting"))
	})
}

func TestARevocationThatHasStoppedWaitingInterruptsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lock := newJobLock(1)
		holder := startLockingJob(t, lock, new(View), false)
		startLockingJob(t, lock, new(View), true).interrupt()
		pass(10 * maxWaitForOtherConnection)
		NewWithT(t).Expect(holder.state()).To(Equal("holding"))
	})
}

func TestARevocationThatSharesALockInterruptsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lock := newJobLock(exclusive)
		holder := startLockingJob(t, lock, new(View), false)
		revocation := startLockingJob(t, lock, new(View), true)
		pass(10 * maxWaitForOtherConnection)
		NewWithT(t).Expect([]string{holder.state(), revocation.state()}).To(HaveEach("holding"))
	})
}
