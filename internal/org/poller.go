package org

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Objects request reads of the targets that they wait for, and one refresh serves many requests.
const (
	// quietPeriod is how long no request must have come before a refresh starts.
	quietPeriod = 100 * time.Millisecond
	// readsPerBackendRequest bounds the cost of refreshes while requests keep coming: a refresh starts
	// once each of its calls to the backend serves this many of them.
	readsPerBackendRequest = 200
	// A request waits at most maxRequestWait. In a large organization it may wait maxRequestWaitPerPage
	// for each page of users; otherwise refreshes would use up the rate limit.
	maxRequestWait        = 10 * time.Second
	maxRequestWaitPerPage = 2 * time.Second
	// An import begins with importRequests between two refreshes. It ends after importIdle without
	// such a burst, or after importIdlePeriods of its quiet periods if that is longer.
	importRequests    = 50
	importIdle        = 2 * time.Second
	importIdlePeriods = 5
	maxImportQuiet    = 5 * time.Second
)

// poller makes the periodic listings and, between them, the refreshes that objects request. Either
// is called a round.
type poller struct {
	view   *View
	wakeUp signal

	mu sync.Mutex
	// nextFull is when the next periodic listing is due. listRequested brings it forward to restUntil.
	nextFull      time.Time
	listRequested bool
	failures      int
	// restUntil is the end of the rest after the last round. No refresh starts before notBefore, which is
	// the same or, after a failure, the time of the retry.
	restUntil, notBefore time.Time

	// requested has the sequence number that the read of each target must be newer than.
	requested map[plan.Target]engine.Seq
	// urgent has the requests that revocations wait for. An entry stays during a write to its target,
	// while the entry in requested is dropped.
	urgent map[plan.Target]engine.Seq
	// requestCount counts the requests since the last round began, also when several share a target.
	requestCount              int
	firstRequest, lastRequest time.Time
	// importEnds is when the import is over, unless more requests come.
	importEnds time.Time

	// userPages and usersTook are what the last listing of users cost, in calls and in time.
	userPages int
	usersTook time.Duration
	// roundOver is closed and replaced after each round.
	roundOver chan struct{}
}

func newPoller(view *View) *poller {
	return &poller{
		view: view, wakeUp: newSignal(), userPages: 1, roundOver: make(chan struct{}),
		requested: map[plan.Target]engine.Seq{}, urgent: map[plan.Target]engine.Seq{},
	}
}

// listSoon skips the rest only for new settings. Any number of reconcile-at annotations can arrive,
// and listings for them must not take up all of the connection's time.
func (p *poller) listSoon(skipRest bool) {
	p.mu.Lock()
	p.listRequested = true
	if skipRest {
		p.restUntil, p.failures = time.Time{}, 0
	}
	p.mu.Unlock()
	p.wakeUp.raise()
}

func (p *poller) requestRead(target plan.Target, since engine.Seq, priority plan.Priority) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if len(p.requested) == 0 {
		p.firstRequest = now
	}
	if earlier, repeated := p.requested[target]; !repeated || since > earlier {
		p.requested[target], p.lastRequest = since, now
		if p.requestCount++; p.requestCount >= importRequests {
			p.importEnds = now.Add(max(importIdle, importIdlePeriods*p.importQuiet()))
		}
	}
	if priority == plan.PriorityRevocation {
		p.urgent[target] = max(p.urgent[target], since)
	}
	p.wakeUp.raise()
}

// importQuiet is the quiet period during an import. It grows with the cost of a listing;
// otherwise every short pause in a large import would start a listing.
func (p *poller) importQuiet() time.Duration {
	return min(max(quietPeriod, p.usersTook), maxImportQuiet)
}

func (p *poller) importing() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Now().Before(p.importEnds)
}

// await returns once a listing that began after this call is in the snapshot.
func (p *poller) await(ctx context.Context, session session) error {
	since := NextSeq()
	for {
		p.mu.Lock()
		roundOver := p.roundOver
		p.mu.Unlock()
		fresh, health := false, engine.Health{}
		p.view.Inspect(func(_ *Snapshot, now engine.Health) { fresh, health = session.snapshot.Fresh(plan.Listing, since), now })
		switch {
		case fresh:
			return nil
		case health.Failing():
			// The next try may be an interval away, and the caller holds up other writes.
			return &health.Failure
		case !session.current():
			return errReconnected
		}
		p.requestRead(plan.Listing, since, plan.PriorityRevocation)
		select {
		case <-roundOver:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (p *poller) run() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-p.view.ctx.Done():
			return
		case <-p.wakeUp:
		case <-timer.C:
		}
		round, wait := p.due()
		if round != nil {
			round()
			p.finishRound()
		}
		timer.Reset(wait)
	}
}

// due returns what to do now, or how long to wait.
func (p *poller) due() (round func(), wait time.Duration) {
	session, health := p.view.session()
	busy := p.view.queue.busy()

	p.mu.Lock()
	defer p.mu.Unlock()
	now, requestCount := time.Now(), len(p.requested)
	if session.client == nil || health.Halted() && requestCount == 0 {
		return nil, time.Hour
	}
	untilFull, untilRested := p.nextFull.Sub(now), p.restUntil.Sub(now)
	if p.failures == 0 {
		untilFull = max(untilFull, untilRested)
	}
	if p.listRequested {
		untilFull = min(untilFull, untilRested)
	}
	if untilFull <= 0 {
		p.listRequested, p.requestCount = false, 0
		return func() { p.listAll(session.client) }, 0
	}
	if requestCount == 0 || !health.Verified {
		return nil, untilFull
	}

	if wait = p.untilRefresh(now, busy); wait > 0 {
		return nil, min(wait, untilFull)
	}
	targets := slices.Collect(maps.Keys(p.requested))
	p.requestCount = 0
	return func() { p.refresh(session, targets) }, 0
}

// untilRefresh is how long the requests should wait for more to join them. busy says that writes
// are under way, which will request reads too.
func (p *poller) untilRefresh(now time.Time, busy bool) time.Duration {
	start := p.lastRequest.Add(quietPeriod)
	switch {
	case p.revocationWaiting(), p.requestCount >= readsPerBackendRequest*(p.userPages+1):
		start = now
	case busy:
		start = now.Add(quietPeriod)
	case now.Before(p.importEnds):
		start = p.lastRequest.Add(p.importQuiet())
	}
	latest := p.firstRequest.Add(max(maxRequestWait, time.Duration(p.userPages)*maxRequestWaitPerPage))
	return max(min(start.Sub(now), latest.Sub(now)), p.notBefore.Sub(now), 0)
}

func (p *poller) revocationWaiting() bool {
	for target := range p.urgent {
		if _, requested := p.requested[target]; requested {
			return true
		}
	}
	return false
}

// finishRound drops the requests that are answered, and tells the listener their keys.
func (p *poller) finishRound() {
	p.view.update(func() []plan.Key {
		p.mu.Lock()
		defer p.mu.Unlock()
		var answered []plan.Key
		maps.DeleteFunc(p.requested, func(target plan.Target, since engine.Seq) bool {
			fresh := p.view.snapshot != nil && p.view.snapshot.Fresh(target, since)
			// A listing that began before the newest request may still answer the earlier ones.
			if fresh || target == plan.Listing && !p.view.health.Failing() {
				answered = append(answered, target.Key())
			}
			// A write requests a read when it ends, so there is no use in reading while it runs.
			return fresh || p.view.snapshot != nil && p.view.snapshot.freshness[target].written == inProgress
		})
		maps.DeleteFunc(p.urgent, func(target plan.Target, since engine.Seq) bool {
			return p.view.snapshot != nil && p.view.snapshot.Fresh(target, since)
		})
		p.firstRequest = time.Now()
		close(p.roundOver)
		p.roundOver = make(chan struct{})
		return answered
	})
}

// schedule sets the time of the next round after one that began then.
func (p *poller) schedule(began time.Time, full bool, err error) {
	interval := p.view.interval()
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	// The poller rests for as long as the round took, so that reads leave half of the time to writes.
	// A longer rest than an interval could let the snapshot go stale.
	p.restUntil = now.Add(min(now.Sub(began), interval))
	p.notBefore = p.restUntil
	if err != nil {
		wait := interval
		if backend.AsError(err).Temporary() {
			wait = engine.Backoff(p.failures, interval, rand.Float64())
		}
		p.failures++
		p.nextFull, p.notBefore = now.Add(wait), now.Add(wait)
	} else if full {
		p.nextFull, p.failures = began.Add(interval), 0
	}
}
