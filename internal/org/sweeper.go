package org

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// sweepRest is the number of intervals between two background sweeps.
	sweepRest = 3
	// backgroundShare is the part of the rate limit that a background sweep takes at most.
	backgroundShare = 0.1
	// maxSweepRetry caps the wait after a failed sweep while an object waits, however long the interval is.
	maxSweepRetry = 5 * time.Second
)

// sweeper says when the holders of every scope are read, which takes a request for each. It sweeps at
// once for the objects that wait, slowly in the background while any object depends on scopes, and
// otherwise never. It runs beside the poller, so that a long sweep holds up no listing.
type sweeper struct {
	view   *View
	wakeUp signal

	mu sync.Mutex
	// requests are by user ID. One sweep answers all that came before it began.
	requests map[string]sweepRequest
	// watched says that an object has asked for plan.WatchScopes since the last rest ended.
	watched bool
	// cancelWait ends the wait for a turn at the priority waitingAt.
	cancelWait context.CancelFunc
	waitingAt  plan.Priority

	// The other fields belong to the sweeper's goroutine.

	// restEnds is zero from the end of a rest until the next sweep is over.
	restEnds time.Time
	// refreshAfter is what the reads of a background sweep must be newer than.
	refreshAfter engine.Seq
	lastEnded    time.Time
	// failures counts the sweeps that have failed in a row, and tries those that failed in a row while
	// the backend answered other requests.
	failures, tries int
	failingSince    time.Time
	jitter          float64
}

type sweepRequest struct {
	since    engine.Seq
	priority plan.Priority
}

func newSweeper(view *View) *sweeper {
	return &sweeper{view: view, wakeUp: newSignal(), requests: map[string]sweepRequest{}, cancelWait: func() {}}
}

func (s *sweeper) request(read engine.Read, priority plan.Priority) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if read.Target == plan.WatchScopes {
		if !s.watched {
			s.watched = true
			s.wakeUp.raise()
		}
		return
	}
	// A sweep can be thousands of requests, which must delay neither a listing nor a revocation.
	priority = min(priority, plan.PriorityUpdate)
	earlier := s.requests[read.Target.Name]
	s.requests[read.Target.Name] = sweepRequest{max(earlier.since, read.After), max(earlier.priority, priority)}
	if priority > s.waitingAt {
		s.cancelWait()
	}
	s.wakeUp.raise()
}

// priority is the highest among the requests.
func (s *sweeper) priority() (highest plan.Priority) {
	for _, request := range s.requests {
		highest = max(highest, request.priority)
	}
	return highest
}

func (s *sweeper) run() {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		select {
		case <-s.view.ctx.Done():
			return
		case <-s.wakeUp:
		case <-timer.C:
		}
		timer.Reset(s.next())
	}
}

// next makes a sweep if one is due, and returns how long to wait before looking again.
func (s *sweeper) next() time.Duration {
	session, health := s.view.session()
	if !health.Verified {
		return time.Hour
	}
	if !s.restEnds.IsZero() && !time.Now().Before(s.restEnds) {
		s.endRest()
	}
	idle := time.Hour
	if !s.restEnds.IsZero() {
		idle = time.Until(s.restEnds)
	}
	after, priority, due := s.outstanding(session)
	if !due {
		return idle
	}
	interval := s.view.interval()
	if wait := time.Until(s.lastEnded.Add(s.pause(priority, interval))); wait > 0 {
		return min(wait, idle)
	}

	s.sweep(session, after, interval)
	if s.lastEnded, s.jitter = time.Now(), rand.Float64(); s.restEnds.IsZero() {
		s.restEnds = s.lastEnded.Add(sweepRest * interval)
	}
	return 0
}

// endRest has the objects that depend on scopes reconciled. If there still is one, it asks for the next
// background sweep.
func (s *sweeper) endRest() {
	s.mu.Lock()
	s.watched = false
	s.mu.Unlock()
	s.restEnds, s.refreshAfter = time.Time{}, NextSeq()
	s.view.views.listener.FactsChanged(s.view.key, []plan.Key{plan.ScopesKey})
}

// outstanding drops the requests that are answered and tells the listener. It returns what the reads
// of the next sweep must be newer than, if there is to be one.
func (s *sweeper) outstanding(session session) (after engine.Seq, priority plan.Priority, due bool) {
	session.record(func(snapshot *Snapshot) (answered []plan.Key) {
		s.mu.Lock()
		defer s.mu.Unlock()
		facts := &snapshot.scopes
		for id, request := range s.requests {
			if facts.answers(id, request.since) {
				delete(s.requests, id)
				answered = append(answered, plan.IDKey(id))
			} else if !facts.beingWritten(id) {
				after, due = max(after, request.since, facts.invalidatedAt[id]), true
			}
		}
		if !due && s.watched && (facts.sweptAt <= s.refreshAfter || s.failures > 0) {
			after, due = s.refreshAfter, true
		}
		priority = s.priority()
		return answered
	})
	return after, priority, due
}

// pause is the least time between two sweeps. It lets requests gather.
func (s *sweeper) pause(priority plan.Priority, interval time.Duration) time.Duration {
	switch {
	case s.failures == 0:
		return quietPeriod
	case priority > plan.PriorityBackground:
		return engine.Backoff(s.failures-1, min(interval, maxSweepRetry), s.jitter)
	default:
		return engine.Backoff(s.failures-1, interval, s.jitter)
	}
}

// awaitTurn waits until the sweep may make its next read, and returns the context to make it with. A
// background sweep speeds up as soon as an object waits for it.
func (s *sweeper) awaitTurn(ctx context.Context) (context.Context, error) {
	for ctx.Err() == nil {
		waiting, cancelWait := context.WithCancel(ctx)
		s.mu.Lock()
		priority := s.priority()
		s.cancelWait, s.waitingAt = cancelWait, priority
		s.mu.Unlock()

		if priority == plan.PriorityBackground {
			select {
			case <-time.After(time.Duration(float64(time.Second) / (backgroundShare * float64(s.view.limiter.bucket.Limit())))):
			case <-waiting.Done():
			}
		}
		admitted := waiting.Err() == nil && s.view.limiter.waitAsNewJob(waiting, priority) == nil
		if cancelWait(); admitted {
			ctx, issued := withPriority(ctx, priority)
			issued.admitted.Store(true)
			issued.takesTurns.Store(true)
			return ctx, nil
		}
	}
	return nil, ctx.Err()
}
