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

// priority orders the requests that wait for the rate limit; the higher goes first.
type priority int

const (
	priorityBackground priority = iota
	priorityRoutine
	priorityCorrective
	// A listing goes ahead of a bulk import, or drift would go unseen for as long as that lasts.
	priorityListing
	priorityImmediate
	priorities
)

func priorityOf(urgency plan.Urgency) priority {
	if urgency == plan.Immediate {
		return priorityImmediate
	}
	return priority(urgency)
}

// ticket goes along, in the context, with the requests of one piece of work.
type ticket struct {
	priority priority
	// paid says that the next request has already waited its turn.
	paid     atomic.Bool
	requests atomic.Int64
}

type ticketKey struct{}

func withTicket(ctx context.Context, level priority) (context.Context, *ticket) {
	issued := &ticket{priority: level}
	return context.WithValue(ctx, ticketKey{}, issued), issued
}

// revocationRequests is what a revocation takes: a read, the write and a read.
const revocationRequests = 3

// limiter is a connection's rate limit. It implements backend.Gate.
type limiter struct {
	meter Meter

	mu          sync.Mutex
	bucket      *rate.Limiter
	pausedUntil time.Time
	waiting     [priorities][]chan struct{}
	timer       *time.Timer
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
	held, found := ctx.Value(ticketKey{}).(*ticket)
	if !found {
		return l.turn(ctx, priorityRoutine)
	}
	held.requests.Add(1)
	if held.paid.Swap(false) && !l.paused() {
		return nil
	}
	return l.turn(ctx, held.priority)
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

// turn returns when one request may start.
func (l *limiter) turn(ctx context.Context, level priority) error {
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
	for level := priorities - 1; level >= 0; level-- {
		for len(l.waiting[level]) > 0 {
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
		}
	}
}

// needed is how full the bucket must be to admit a request. All other work leaves a revocation's
// requests in it, which costs that work a part of its first burst and nothing of its rate.
func (l *limiter) needed(level priority) float64 {
	if level == priorityImmediate {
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
