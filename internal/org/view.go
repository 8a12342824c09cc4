package org

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Meter measures a view's traffic.
type Meter interface {
	backend.Meter
	// Paused takes the time by which the backend has put off the connection's requests.
	Paused(added time.Duration)
	// Panicked takes a panic that was recovered in a job or a listing.
	Panicked(value string, stack []byte)
}

// Settings say how a view reaches its organization.
type Settings struct {
	Interval          time.Duration
	RequestsPerSecond int
	// Meter and Observer are taken when the view starts. Observer may be nil.
	Meter    Meter
	Observer Observer

	// Halt says why the view must not go on, or is zero. A halted view keeps its last client, for
	// finishing deletions only, and needs none of the fields below.
	Halt plan.Condition

	Driver backend.Driver
	// Endpoint has the backend and URL; its ID is the one that the spec asks for, if any.
	Endpoint    plan.OrganizationKey
	Credentials backend.Credentials
	// Expected is the organization that the credential must lead to; nil if any will do.
	Expected *string
}

// onlyListingsWorse reports whether the only change is that listings fail, or have failed for too long.
func onlyListingsWorse(before, after engine.Health) bool {
	if after.Failing() {
		before.Failure = after.Failure
	}
	before.Stale = before.Stale || after.Stale
	return after == before
}

// View is one connection's live view of its organization.
type View struct {
	views    *Views
	key      plan.ConnectionKey
	ctx      context.Context //nolint:containedctx // The lifetime of the view's goroutines.
	cancel   context.CancelFunc
	limiter  *limiter
	poller   *poller
	sweeper  *sweeper
	queue    *queue
	observer Observer

	mu           sync.RWMutex
	settings     Settings
	client       *activeClient
	health       engine.Health
	snapshot     *Snapshot
	organization *organization
	// listedAt is when the last periodic listing ended, or else when the view began.
	listedAt   time.Time
	staleTimer *time.Timer
}

// activeClient is a client that lives until its credential is replaced.
type activeClient struct {
	checkedReader
	writer      backend.Client
	lastListing lastListing
	ctx         context.Context //nolint:containedctx // Ends the client's reads when it is replaced.
	cancel      context.CancelFunc
}

func newView(views *Views, key plan.ConnectionKey, settings Settings) *View {
	v := &View{views: views, key: key, observer: settings.Observer, limiter: newLimiter(settings.RequestsPerSecond, settings.Meter), listedAt: time.Now()}
	v.ctx, v.cancel = context.WithCancel(views.ctx)
	v.settings.Interval = settings.Interval
	v.poller, v.sweeper, v.queue = newPoller(v), newSweeper(v), newQueue(v)
	v.staleTimer = time.AfterFunc(engine.StaleAfter*settings.Interval, func() { v.update(func() []plan.Key { return nil }) })
	return v
}

func (v *View) start(running *sync.WaitGroup) {
	running.Go(v.poller.run)
	running.Go(v.sweeper.run)
	for priority := range v.queue.lanes {
		running.Go(func() { v.queue.dispatch(plan.Priority(priority)) })
	}
}

func (v *View) stop() {
	v.cancel()
	v.staleTimer.Stop()
}

// Inspect calls inspect with the snapshot, which is nil before the first listing. Nothing changes
// until it returns; it must not keep the snapshot, or call another method of a view.
func (v *View) Inspect(inspect func(*Snapshot, engine.Health)) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	inspect(v.snapshot, v.health)
}

// ListedAt is when the last good periodic listing ended, or else when the view began.
func (v *View) ListedAt() time.Time {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.listedAt
}

// RequestReads has the targets read in the next shared refresh or sweep. The listener hears of each
// target's key when that is done. A direct target needs a Job instead.
func (v *View) RequestReads(reads []engine.Read, priority plan.Priority) {
	for _, read := range reads {
		if read.Target.Kind == plan.TargetScopes {
			v.sweeper.request(read, priority)
		} else {
			v.poller.requestRead(read.Target, read.After, priority)
		}
	}
}

func (v *View) interval() time.Duration {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.settings.Interval
}

// ListSoon brings the next periodic listing forward, to when the poller's rest is over.
func (v *View) ListSoon() { v.poller.listSoon(false) }

// Importing reports whether so many objects ask for reads that each waits for the others.
func (v *View) Importing() bool { return v.poller.importing() }

// Busy reports whether writes are queued or under way, or an import is.
func (v *View) Busy() bool { return v.queue.busy() || v.Importing() }

func (v *View) configure(settings Settings) {
	v.limiter.setRate(settings.RequestsPerSecond)
	relist := false
	v.update(func() []plan.Key {
		before := v.settings
		relist = settings.Interval < before.Interval || v.health.Halt != settings.Halt
		v.settings.Interval, v.health.Halt = settings.Interval, settings.Halt
		if v.health.Halted() {
			return nil
		}
		v.settings = settings
		if v.client == nil || settings.Endpoint != before.Endpoint || !settings.Credentials.Equal(before.Credentials) {
			v.connect()
			relist = true
		}
		wrong := v.snapshot != nil && settings.Expected != nil && *settings.Expected != v.health.Organization.ID
		released := before.Expected != nil && settings.Expected == nil && v.health.Failure.Kind == backend.WrongOrganization
		if wrong && v.health.Verified || released {
			v.health.Verified, relist = false, true
		}
		return nil
	})
	if relist {
		v.poller.listSoon(true)
	}
}

// connect replaces the client. Nothing is written with the new one until it has been identified.
func (v *View) connect() {
	if v.client != nil {
		v.client.cancel()
	}
	v.client, v.health.Verified, v.health.Failure = nil, false, backend.Error{}
	v.health.Credential.Generation++
	client, err := v.settings.Driver.Connect(backend.Config{
		URL: v.settings.Endpoint.Endpoint, OrganizationID: v.settings.Endpoint.ID, Credentials: v.settings.Credentials,
		Gate: v.limiter, Meter: v.limiter.meter,
	})
	if err != nil {
		v.health.Failure = *backend.AsError(err)
		return
	}
	v.client = &activeClient{checkedReader: checkedReader{client}, writer: client}
	v.client.ctx, v.client.cancel = context.WithCancel(v.ctx)
}

// update changes the view under its lock. Then it reports the writes that the change confirms, and
// tells the listener.
func (v *View) update(change func() []plan.Key) {
	var (
		before, after engine.Health
		changed       []plan.Key
		reports       []func()
	)
	func() {
		v.mu.Lock()
		defer v.mu.Unlock()
		before = v.health
		if changed = change(); v.organization != nil {
			reports = v.organization.confirmWrites(v.snapshot, changed)
		}
		left := time.Until(v.listedAt.Add(engine.StaleAfter * v.settings.Interval))
		if v.health.Stale = left <= 0; !v.health.Stale && v.ctx.Err() == nil {
			v.staleTimer.Reset(left)
		}
		after = v.health
		v.observe()
	}()

	for _, report := range reports {
		report()
	}
	if len(changed) > 0 {
		v.views.listener.FactsChanged(v.key, changed)
	}
	switch {
	case after == before:
	case onlyListingsWorse(before, after):
		v.views.listener.WentDown(v.key)
	default:
		v.views.listener.HealthChanged(v.key)
	}
}

// recoverPanic turns a panic, such as one in a vendor's code, into a failure of that one connection.
func (v *View) recoverPanic(err *error) {
	if value := recover(); value != nil {
		v.mu.RLock()
		credentials := v.settings.Credentials
		v.mu.RUnlock()
		v.limiter.meter.Panicked(credentials.Redact(fmt.Sprint(value)), debug.Stack())
		*err = backend.Errorf(backend.Unavailable, "Rolesync met an internal error, which is in the manager's log; please report it as a bug")
	}
}
