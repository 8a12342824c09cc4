package org

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// quietPeriod is how long asks must stop coming before one refresh serves them all.
	quietPeriod = 100 * time.Millisecond
	// asksPerRequest bounds the cost of refreshes while asks keep coming: a refresh starts once each
	// of its requests serves this many.
	asksPerRequest = 200
	// An ask waits for company for askWait at most, or askWaitPerPage in an organization so large
	// that refreshes would otherwise eat its rate limit.
	askWait        = 10 * time.Second
	askWaitPerPage = 2 * time.Second
	// importAsks between two rounds make an import, which then lasts for importLull, or for as many
	// of its quiet periods if that is longer.
	importAsks     = 50
	importLull     = 2 * time.Second
	importQuiets   = 5
	maxImportQuiet = 5 * time.Second
	// firstRetry is the wait after one failure; it doubles up to the interval.
	firstRetry = 250 * time.Millisecond
)

// poller makes the periodic listings and, between them, the early refreshes that objects ask for.
type poller struct {
	view *View
	kick chan struct{}

	mu       sync.Mutex
	nextFull time.Time
	failures int
	asked    map[plan.Target]Moment
	// urgent has the asks that revocations wait for. One outlasts its entry in asked during a write.
	urgent map[plan.Target]Moment
	// asks counts those since the last round began, also when several share a target.
	asks      int
	firstAsk  time.Time
	lastAsk   time.Time
	notBefore time.Time
	// importEnds is when the import is over, unless more asks come.
	importEnds time.Time
	// userPages is what the last listing of users cost, in requests.
	userPages int
	// usersTook is the same in time.
	usersTook time.Duration
	// roundOver is closed and replaced after each listing or refresh.
	roundOver chan struct{}
}

func newPoller(view *View) *poller {
	return &poller{
		view: view, kick: make(chan struct{}, 1), userPages: 1, roundOver: make(chan struct{}),
		asked: map[plan.Target]Moment{}, urgent: map[plan.Target]Moment{},
	}
}

func (p *poller) wake() {
	select {
	case p.kick <- struct{}{}:
	default:
	}
}

func (p *poller) listNow() {
	p.mu.Lock()
	p.nextFull, p.failures = time.Time{}, 0
	p.mu.Unlock()
	p.wake()
}

func (p *poller) ask(target plan.Target, since Moment, urgency plan.Urgency) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if len(p.asked) == 0 {
		p.firstAsk = now
	}
	if earlier, repeated := p.asked[target]; !repeated || since > earlier {
		p.asked[target], p.lastAsk = since, now
		if p.asks++; p.asks >= importAsks {
			p.importEnds = now.Add(max(importLull, importQuiets*p.importQuiet()))
		}
	}
	if urgency == plan.Immediate {
		p.urgent[target] = max(p.urgent[target], since)
	}
	p.wake()
}

// importQuiet is the quiet period during an import. It grows with the cost of a listing, or each
// hiccup in a large import would set one off.
func (p *poller) importQuiet() time.Duration {
	return min(max(quietPeriod, p.usersTook), maxImportQuiet)
}

func (p *poller) importing() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Now().Before(p.importEnds)
}

// await returns once a listing that began after this call is in the snapshot.
func (p *poller) await(ctx context.Context, l link) error {
	since := Now()
	for {
		p.mu.Lock()
		roundOver := p.roundOver
		p.mu.Unlock()
		var (
			fresh bool
			state State
		)
		p.view.Look(func(_ *Snapshot, now State) { fresh, state = l.snapshot.Fresh(plan.Listing, since), now })
		switch {
		case fresh:
			return nil
		case state.Failing():
			// The next try may be an interval away, and the caller holds up other writes.
			return &state.Failure
		case !l.current():
			return errReconnected
		}
		p.ask(plan.Listing, since, plan.Immediate)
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
		case <-p.kick:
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
	l, verified := p.view.link()
	var halted bool
	p.view.Look(func(_ *Snapshot, state State) { halted = state.Halted() })
	busy := p.view.queue.busy()

	p.mu.Lock()
	defer p.mu.Unlock()
	now, asks := time.Now(), len(p.asked)
	if l.client == nil || halted && asks == 0 {
		return nil, time.Hour
	}
	untilFull := p.nextFull.Sub(now)
	if untilFull <= 0 {
		// A placeholder, so that a call to listNow during the round can be told from none.
		p.nextFull, p.asks = now, 0
		return func() { p.listAll(l.client) }, 0
	}
	if asks == 0 || !verified {
		return nil, untilFull
	}

	if wait = p.untilRefresh(now, busy); wait > 0 {
		return nil, min(wait, untilFull)
	}
	targets := slices.Collect(maps.Keys(p.asked))
	p.asks = 0
	return func() { p.refresh(l, targets) }, 0
}

// untilRefresh is how long the asks wait before it is worth looking again; busy says that writes,
// which will ask too, are under way.
func (p *poller) untilRefresh(now time.Time, busy bool) time.Duration {
	start := p.lastAsk.Add(quietPeriod)
	switch {
	case p.hurried(), p.asks >= asksPerRequest*(p.userPages+1):
		start = now
	case busy:
		start = now.Add(quietPeriod)
	case now.Before(p.importEnds):
		start = p.lastAsk.Add(p.importQuiet())
	}
	latest := p.firstAsk.Add(max(askWait, time.Duration(p.userPages)*askWaitPerPage))
	return max(min(start.Sub(now), latest.Sub(now)), p.notBefore.Sub(now), 0)
}

func (p *poller) hurried() bool {
	for target := range p.urgent {
		if _, asked := p.asked[target]; asked {
			return true
		}
	}
	return false
}

// finishRound drops the asks that are answered, and says so.
func (p *poller) finishRound() {
	p.view.update(func() changes {
		p.mu.Lock()
		defer p.mu.Unlock()
		var answered changes
		maps.DeleteFunc(p.asked, func(target plan.Target, since Moment) bool {
			fresh := p.view.snapshot != nil && p.view.snapshot.Fresh(target, since)
			// A listing that came too early for the last to ask may still serve the others.
			if fresh || target == plan.Listing && !p.view.state.Failing() {
				answered = append(answered, target.Key())
			}
			// The end of a write asks again, so there is no use in reading while it runs.
			return fresh || p.view.snapshot != nil && p.view.snapshot.stamps[target].written == ongoing
		})
		maps.DeleteFunc(p.urgent, func(target plan.Target, since Moment) bool {
			return p.view.snapshot != nil && p.view.snapshot.Fresh(target, since)
		})
		p.firstAsk = time.Now()
		close(p.roundOver)
		p.roundOver = make(chan struct{})
		return answered
	})
}

// schedule sets the time of the next round after one that began then.
func (p *poller) schedule(began time.Time, full bool, err error) {
	p.view.mu.RLock()
	interval := p.view.settings.Interval
	p.view.mu.RUnlock()

	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	// Reading takes at most half the time, however short the interval, so that writes get their turn.
	rest := min(now.Sub(began), interval)
	next := began.Add(interval)
	p.notBefore = now.Add(rest)
	switch {
	case err != nil:
		wait := interval
		if kind := backend.AsError(err).Kind; kind == backend.Unavailable || kind == backend.Throttled {
			wait = Backoff(p.failures, interval)
		}
		p.failures++
		next, p.notBefore = now.Add(wait), now.Add(wait)
	case !full:
		return
	default:
		p.failures = 0
		if next.Before(p.notBefore) {
			next = p.notBefore
		}
	}
	if !p.nextFull.IsZero() {
		p.nextFull = next
	}
}

// Backoff is the wait, with jitter, after a failure that followed so many others.
func Backoff(earlier int, limit time.Duration) time.Duration {
	wait := min(firstRetry<<min(earlier, 20), limit)
	return wait - rand.N(wait/4+1)
}
