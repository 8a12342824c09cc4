package org

import (
	"context"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// StaleAfter is how many intervals a snapshot is believed without a new listing.
const StaleAfter = 5

// Meter measures a view's traffic.
type Meter interface {
	backend.Meter
	// Paused takes the time by which the backend has put off the connection's requests.
	Paused(added time.Duration)
}

// Settings say how a view reaches its organization.
type Settings struct {
	Interval          time.Duration
	RequestsPerSecond int
	// Meter is taken when the view starts.
	Meter Meter

	// Halt says why the view must not go on, or is zero. A halted view keeps its last client, for
	// finishing deletions only, and needs none of the fields below.
	Halt plan.Verdict

	Driver backend.Driver
	// Endpoint has the backend and URL; its ID is the one that the spec asks for, if any.
	Endpoint    plan.OrganizationKey
	Credentials backend.Credentials
	// Expected is the organization that the credential must lead to; nil if any will do.
	Expected *string
}

// State is how far a view can be relied on.
type State struct {
	// Organization is the snapshot's; it is zero until the first listing.
	Organization plan.OrganizationKey
	Halt         plan.Verdict
	// Failure is why the last listing failed; it is zero if it did not.
	Failure backend.Error
	// Verified says that the client's credential is known to lead to Organization.
	Verified bool
	// Logins counts the credentials that the view has had.
	Logins int
	// Stale says that no listing has succeeded for five intervals.
	Stale bool
}

// Failing reports whether the last listing failed.
func (s State) Failing() bool { return s.Failure.Kind != "" }

// Halted reports whether the view runs only to finish deletions.
func (s State) Halted() bool { return s.Halt != plan.Verdict{} }

// onlyFurtherDown reports whether all that is new is that listings fail, or have for too long.
func (s State) onlyFurtherDown(before State) bool {
	if s.Failing() {
		before.Failure = s.Failure
	}
	before.Stale = before.Stale || s.Stale
	return s == before
}

// View is one connection's live view of its organization.
type View struct {
	views   *Views
	key     plan.ConnectionKey
	ctx     context.Context //nolint:containedctx // The lifetime of the view's goroutines.
	cancel  context.CancelFunc
	limiter *limiter
	poller  *poller
	queue   *queue

	mu           sync.RWMutex
	settings     Settings
	client       *connected
	state        State
	snapshot     *Snapshot
	organization *organization
	// listedAt is when the last periodic listing ended, or else when the view began.
	listedAt   time.Time
	staleTimer *time.Timer
}

// connected is a client with the lifetime of its credential.
type connected struct {
	source
	ctx    context.Context //nolint:containedctx // Ends the client's reads when it is replaced.
	cancel context.CancelFunc
}

func newView(views *Views, key plan.ConnectionKey, settings Settings) *View {
	v := &View{views: views, key: key, limiter: newLimiter(settings.RequestsPerSecond, settings.Meter), listedAt: time.Now()}
	v.ctx, v.cancel = context.WithCancel(views.ctx)
	v.settings.Interval = settings.Interval
	v.poller, v.queue = newPoller(v), newQueue(v)
	v.staleTimer = time.AfterFunc(StaleAfter*settings.Interval, func() { v.update(func() changes { return nil }) })
	return v
}

func (v *View) start(running *sync.WaitGroup) {
	running.Go(v.poller.run)
	v.queue.start(running)
}

func (v *View) stop() {
	v.cancel()
	v.staleTimer.Stop()
}

// Look calls inspect with the snapshot, which is nil before the first listing. Nothing changes
// until it returns; it must not keep the snapshot, or call another method of a view.
func (v *View) Look(inspect func(*Snapshot, State)) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	inspect(v.snapshot, v.state)
}

// ListedAt is when the last good periodic listing ended, or else when the view began.
func (v *View) ListedAt() time.Time {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.listedAt
}

// Ask has the target read after since, along with whatever else is asked for by then. The listener
// hears of the target's key when that is done. Direct targets need a Job instead.
func (v *View) Ask(target plan.Target, since Moment, urgency plan.Urgency) {
	v.poller.ask(target, since, urgency)
}

// ListNow brings the next periodic listing forward.
func (v *View) ListNow() { v.poller.listNow() }

// Importing reports whether so many objects ask for reads that each waits for the others.
func (v *View) Importing() bool { return v.poller.importing() }

// Busy reports whether writes are queued or under way, or an import is.
func (v *View) Busy() bool { return v.queue.busy() || v.Importing() }

func (v *View) configure(settings Settings) {
	v.limiter.setRate(settings.RequestsPerSecond)
	relist := false
	v.update(func() changes {
		before := v.settings
		relist = settings.Interval < before.Interval || v.state.Halt != settings.Halt
		v.settings.Interval, v.state.Halt = settings.Interval, settings.Halt
		if v.state.Halted() {
			return nil
		}
		v.settings = settings
		if v.client == nil || settings.Endpoint != before.Endpoint || !settings.Credentials.Equal(before.Credentials) {
			v.connect()
			relist = true
		}
		wrong := v.snapshot != nil && settings.Expected != nil && *settings.Expected != v.state.Organization.ID
		released := before.Expected != nil && settings.Expected == nil && v.state.Failure.Kind == backend.WrongOrganization
		if wrong && v.state.Verified || released {
			v.state.Verified, relist = false, true
		}
		return nil
	})
	if relist {
		v.ListNow()
	}
}

// connect replaces the client. Nothing is written with the new one until it has been identified.
func (v *View) connect() {
	if v.client != nil {
		v.client.cancel()
	}
	v.client, v.state.Verified, v.state.Failure = nil, false, backend.Error{}
	v.state.Logins++
	client, err := v.settings.Driver.Connect(backend.Config{
		URL: v.settings.Endpoint.Endpoint, OrganizationID: v.settings.Endpoint.ID, Credentials: v.settings.Credentials,
		Gate: v.limiter, Meter: v.limiter.meter,
	})
	if err != nil {
		v.state.Failure = *backend.AsError(err)
		return
	}
	v.client = &connected{source: source{client}}
	v.client.ctx, v.client.cancel = context.WithCancel(v.ctx)
}

// update changes the view under its lock, and then tells the listener.
func (v *View) update(change func() changes) {
	v.mu.Lock()
	before := v.state
	changed := change()
	left := time.Until(v.listedAt.Add(StaleAfter * v.settings.Interval))
	if v.state.Stale = left <= 0; !v.state.Stale && v.ctx.Err() == nil {
		v.staleTimer.Reset(left)
	}
	after := v.state
	v.mu.Unlock()

	if len(changed) > 0 {
		v.views.listener.FactsChanged(v.key, changed)
	}
	switch {
	case after == before:
	case after.onlyFurtherDown(before):
		v.views.listener.WentDown(v.key)
	default:
		v.views.listener.StateChanged(v.key)
	}
}

// link is what a piece of work took from the view when it began.
type link struct {
	view         *View
	client       *connected
	snapshot     *Snapshot
	organization *organization
}

// link reports false unless the client is known to lead to the snapshot's organization.
func (v *View) link() (link, bool) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return link{view: v, client: v.client, snapshot: v.snapshot, organization: v.organization}, v.state.Verified
}

// current reports whether the view still has this link, and may still use it.
func (l link) current() bool {
	now, verified := l.view.link()
	return verified && now == l
}

// record puts the result of a read into the snapshot that it was made for.
func (l link) record(change func(*Snapshot) changes) {
	l.view.update(func() changes { return change(l.snapshot) })
}

func (l link) readUser(ctx context.Context, id string) error {
	l.view.mu.RLock()
	known, began := l.snapshot.toReread(id), Now()
	l.view.mu.RUnlock()
	return l.rereadUser(ctx, known, began)
}

func (l link) rereadUser(ctx context.Context, known backend.User, began Moment) error {
	user, err := l.client.user(ctx, known)
	if err == nil {
		l.record(func(s *Snapshot) changes { return s.readUser(known.ID, user, began) })
	}
	return err
}

func (l link) readRole(ctx context.Context, name string) error {
	began := Now()
	role, err := l.client.role(ctx, name)
	if err == nil {
		l.record(func(s *Snapshot) changes { return s.readRole(name, role, began) })
	}
	return err
}

func (l link) readDetails(ctx context.Context, id string, attributes []string) error {
	l.view.mu.RLock()
	known, began := l.snapshot.toReread(id), Now()
	l.view.mu.RUnlock()
	details, err := l.client.ReadAccount(ctx, known, attributes)
	if backend.Is(err, backend.NotFound) {
		return l.readUser(ctx, id)
	}
	if err == nil {
		l.record(func(s *Snapshot) changes { return s.readDetails(id, details, began) })
	}
	return err
}

// survive turns a panic in a vendor's code into a failure of that one connection.
func survive(err *error) {
	if recover() != nil {
		*err = backend.Errorf(backend.Unavailable, "the backend's answer could not be handled; please report this as a bug")
	}
}
