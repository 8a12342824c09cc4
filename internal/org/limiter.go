package org

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/rolesync/rolesync/internal/plan"
)

// requestPriority is carried in the context of the requests of one job or listing.
type requestPriority struct {
	priority plan.Priority
	// admitted says that the next request has already waited for the rate limit.
	admitted atomic.Bool
	// takesTurns says that further requests take turns with new jobs, as they do once a job has made its write.
	takesTurns atomic.Bool
	requests   atomic.Int64
}

type requestPriorityKey struct{}

func withPriority(ctx context.Context, level plan.Priority) (context.Context, *requestPriority) {
	issued := &requestPriority{priority: level}
	return context.WithValue(ctx, requestPriorityKey{}, issued), issued
}

// revocationRequests is what a revocation takes: a read, the write and a read.
const revocationRequests = 3

// limiter is a connection's rate limit. It implements backend.Gate.
type limiter struct {
	meter Meter

	mu          sync.Mutex
	bucket      *rate.Limiter
	pausedUntil time.Time
	// waiting has two queues for each priority; see queueOf.
	waiting [2 * (plan.PriorityRevocation + 1)][]chan struct{}
	// listingOvertaken counts the requests of revocations that went ahead of a waiting listing.
	listingOvertaken int
	timer            *time.Timer
}

func newLimiter(perSecond int, meter Meter) *limiter {
	return &limiter{meter: meter, bucket: rate.NewLimiter(rate.Limit(perSecond), perSecond)}
}

func (l *limiter) setRate(perSecond int) {
	l.bucket.SetLimit(rate.Limit(perSecond))
	l.bucket.SetBurst(perSecond)
	l.admit()
}

// Wait implements backend.Gate.
func (l *limiter) Wait(ctx context.Context) error {
	held, found := ctx.Value(requestPriorityKey{}).(*requestPriority)
	if !found {
		return l.waitAsRunningJob(ctx, plan.PriorityNormal)
	}
	held.requests.Add(1)
	if held.admitted.Swap(false) && !l.paused() {
		return nil
	}
	if held.takesTurns.Load() {
		return l.waitAsNewJob(ctx, held.priority)
	}
	return l.waitAsRunningJob(ctx, held.priority)
}

// Pause implements backend.Gate.
func (l *limiter) Pause(wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if until := time.Now().Add(wait); until.After(l.pausedUntil) {
		l.meter.Paused(min(wait, until.Sub(l.pausedUntil)))
		l.pausedUntil = until
	}
}

func (l *limiter) paused() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Now().Before(l.pausedUntil)
}

// waitAsRunningJob returns when one request may start.
func (l *limiter) waitAsRunningJob(ctx context.Context, priority plan.Priority) error {
	return l.wait(ctx, queueOf(priority)+1)
}

// waitAsNewJob is waitAsRunningJob for the first request of a job.
func (l *limiter) waitAsNewJob(ctx context.Context, priority plan.Priority) error {
	return l.wait(ctx, queueOf(priority))
}

// queueOf is where new jobs of a priority wait. The next queue is for jobs that have started, which go
// first; otherwise many jobs would be under way at once, and each would take long.
func queueOf(priority plan.Priority) int { return 2 * int(priority) }

func (l *limiter) wait(ctx context.Context, level int) error {
	admitted := make(chan struct{})
	l.mu.Lock()
	l.waiting[level] = append(l.waiting[level], admitted)
	l.mu.Unlock()
	l.admit()

	select {
	case <-admitted:
		return nil
	case <-ctx.Done():
		l.mu.Lock()
		defer l.mu.Unlock()
		l.waiting[level] = slices.DeleteFunc(l.waiting[level], func(other chan struct{}) bool { return other == admitted })
		return ctx.Err()
	}
}

// admit lets through as many as the bucket allows, and comes back for the rest.
func (l *limiter) admit() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for level := l.nextQueue(); level >= 0; level = l.nextQueue() {
		now := time.Now()
		if now.Before(l.pausedUntil) {
			l.admitAfter(l.pausedUntil.Sub(now))
			return
		}
		wait := time.Duration(float64(time.Second) * (l.needed(level) - l.bucket.TokensAt(now)) / float64(l.bucket.Limit()))
		if wait > 0 || !l.bucket.AllowN(now, 1) {
			l.admitAfter(wait)
			return
		}
		close(l.waiting[level][0])
		l.waiting[level] = l.waiting[level][1:]
		if l.listingOvertaken++; level <= listingQueue || len(l.waiting[listingQueue]) == 0 {
			l.listingOvertaken = 0
		}
	}
}

// listingQueue is where the requests of a listing wait.
var listingQueue = queueOf(plan.PriorityListing) + 1

// maxOvertaken leaves a listing one request in seven. Otherwise a long run of revocations would hide all
// drift, and keep those that wait for a listing from ending.
const maxOvertaken = 2 * revocationRequests

// nextQueue is the queue to serve next, or -1 if nobody waits.
func (l *limiter) nextQueue() int {
	if l.listingOvertaken >= maxOvertaken && len(l.waiting[listingQueue]) > 0 {
		return listingQueue
	}
	level := len(l.waiting) - 1
	for level >= 0 && len(l.waiting[level]) == 0 {
		level--
	}
	return level
}

// needed is how full the bucket must be to admit a request. Three requests are reserved for a
// revocation. That shortens the first burst of all other work, but does not lower its rate.
func (l *limiter) needed(level int) float64 {
	if level >= queueOf(plan.PriorityRevocation) || level == listingQueue && l.listingOvertaken >= maxOvertaken {
		return 1
	}
	return float64(min(1+revocationRequests, l.bucket.Burst()))
}

func (l *limiter) admitAfter(wait time.Duration) {
	if l.timer == nil {
		l.timer = time.AfterFunc(wait, l.admit)
	} else {
		l.timer.Reset(wait)
	}
}
