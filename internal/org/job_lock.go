package org

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// maxWaitForOtherConnection is how long a revocation waits for a job of another connection. That connection may
// get no answers, and its job would keep the lock until its request times out.
const maxWaitForOtherConnection = 3 * time.Second

// lockHolder is a job that takes locks.
type lockHolder struct {
	view     *View
	revoking bool
	// interrupt cancels the job's requests, with the same result as a time-out.
	interrupt context.CancelFunc
	// interruptedOther protects the job from being interrupted in turn. Otherwise two slow revocations
	// could interrupt each other for ever.
	interruptedOther atomic.Bool
}

// jobLock is a weighted lock that a revocation can take from another connection's job.
type jobLock struct {
	shares *semaphore.Weighted

	mu        sync.Mutex
	heldSince map[*lockHolder]time.Time
}

func newJobLock(shares int64) *jobLock {
	return &jobLock{shares: semaphore.NewWeighted(shares), heldSince: map[*lockHolder]time.Time{}}
}

func (l *jobLock) acquire(ctx context.Context, holder *lockHolder, shares int64) error {
	if !l.shares.TryAcquire(shares) {
		waiting, stop := context.WithCancel(ctx)
		defer stop()
		if holder.revoking {
			go l.interruptSlowHolders(waiting, holder)
		}
		if err := l.shares.Acquire(ctx, shares); err != nil {
			return err
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.heldSince[holder] = time.Now()
	return nil
}

func (l *jobLock) release(holder *lockHolder, shares int64) {
	l.mu.Lock()
	delete(l.heldSince, holder)
	l.mu.Unlock()
	l.shares.Release(shares)
}

func (l *jobLock) interruptSlowHolders(waiting context.Context, waiter *lockHolder) {
	checks := time.NewTicker(maxWaitForOtherConnection / 3)
	defer checks.Stop()
	for {
		select {
		case <-waiting.Done():
			return
		case <-checks.C:
		}
		l.mu.Lock()
		for holder, since := range l.heldSince {
			if holder.view != waiter.view && time.Since(since) >= maxWaitForOtherConnection && !holder.interruptedOther.Load() {
				waiter.interruptedOther.Store(true)
				holder.interrupt()
			}
		}
		l.mu.Unlock()
	}
}
