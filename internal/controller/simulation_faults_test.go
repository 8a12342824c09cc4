package controller

import (
	"slices"
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// fault is what goes wrong with a request.
type fault string

// Faults of single requests.
const (
	noFault     fault = ""
	throttled   fault = "429"
	serverError fault = "500"
	timeOut     fault = "time-out"
	slow        fault = "slow"
	// staleRead is an answer that arrives long after it was true.
	staleRead   fault = "stale read"
	lostAnswer  fault = "lost answer"
	ignored     fault = "ignored"
	crashBefore fault = "crash before"
	crashAfter  fault = "crash after"
	// shiftedPage removes an early user between two pages of a listing.
	shiftedPage fault = "shifted page"
	// lateWrite is carried out maxLateness after its time-out.
	lateWrite fault = "carried out after its time-out"
	// These ask for a pause of askedPause, as a date.
	clockAhead  fault = "429 from a clock that is ahead"
	clockBehind fault = "429 from a clock that is behind"
)

// Faults of single requests, or of all for a while.
const (
	gateway401 fault = "a gateway's HTML 401"
	gateway403 fault = "a gateway's HTML 403"
	gateway404 fault = "a gateway's JSON 404"
)

// Faults that last for a while.
const (
	emptyLists   fault = "empty user lists"
	frozenLists  fault = "frozen user lists"
	laggingLists fault = "lagging user lists"
	// laggingReads lags both the lists and the reads of one user.
	laggingReads  fault = "lagging reads"
	slowUserReads fault = "slow reads of one user"
	failingGrants fault = "500 to every grant"
)

// Ways for a connection to die, which last to the end of the history.
const (
	revokedCredential fault = "a revoked credential"
	unreachable       fault = "no answers"
)

const (
	latency        = 20 * time.Millisecond
	delay          = 2 * time.Second
	requestTimeout = 30 * time.Second
	maxLateness    = 5 * time.Second
	askedPause     = 4 * time.Second
	readLag        = 3 * time.Second
	listLag        = 8 * time.Second
)

// faults are those of the next requests, in order.
type faults []fault

func (f *faults) next() fault {
	if len(*f) == 0 {
		return noFault
	}
	first := (*f)[0]
	*f = (*f)[1:]
	return first
}

// outage is a fault that lasts for a while.
type outage struct {
	fault       fault
	from, until time.Time
}

// shows returns the time whose state the outage shows to a request of that purpose.
func (o outage) shows(why purpose, at time.Time) time.Time {
	switch {
	case at.Before(o.from) || at.After(o.until):
		return at
	case o.fault == laggingReads && (why == listingUsers || why == readingUser):
		return at.Add(-readLag)
	case o.fault == laggingLists && why == listingUsers:
		return at.Add(-listLag)
	case o.fault == frozenLists && why == listingUsers:
		return o.from
	default:
		return at
	}
}

func (o outage) isStale() bool {
	return o.fault == frozenLists || o.fault == laggingLists || o.fault == laggingReads
}

type usersAt struct {
	at    time.Time
	users map[string]sandbox.User
}

type faultState struct {
	readFaults, writeFaults, apiFaults faults
	outages                            []outage
	// dead is by connection, and lag by the kind that is watched.
	dead map[string]fault
	lag  map[string]time.Duration
	// apiBackAt is the end of an outage in which the API server takes no write.
	apiBackAt time.Time
	// downUntil is when an operator that has stopped may start again.
	downUntil time.Time
	// disturbedUntil is the end of the last fault that can delay a revocation.
	disturbedUntil time.Time

	// pageSize is small, so that a small organization has several pages. extras are the users that a shift removes.
	pageSize string
	shiftDue bool
	extras   []string
	// pastUsers is what a stale answer is made from.
	pastUsers []usersAt
	// inRequests and inAnswers rewrite bodies, where they are set.
	inRequests, inAnswers *strings.Replacer
}

func newFaultState() faultState {
	return faultState{dead: map[string]fault{}, lag: map[string]time.Duration{}, pageSize: "6", extras: []string{"jane.doe", "sam.lee", "dev"}}
}

func (w *world) stopFaults() {
	w.tracef("-- the faults stop")
	w.readFaults, w.writeFaults, w.apiFaults, w.shiftDue, w.lag = nil, nil, nil, false, map[string]time.Duration{}
	for i, o := range w.outages {
		if o.fault == failingGrants && o.until.After(time.Now()) {
			w.outages[i].until = time.Now()
		}
	}
}

func (f *faultState) disturbUntil(then time.Time) {
	if then.After(f.disturbedUntil) {
		f.disturbedUntil = then
	}
}

func (f *faultState) calmFor(duration time.Duration) bool {
	return time.Since(f.disturbedUntil) > duration
}

func (f *faultState) suffers(kind fault) bool {
	return slices.ContainsFunc(f.outages, func(o outage) bool { return o.fault == kind && time.Now().Before(o.until) })
}

func (f *faultState) answeredStaleBetween(from, until time.Time) bool {
	return slices.ContainsFunc(f.outages, func(o outage) bool { return o.isStale() && !o.until.Before(from) && !o.from.After(until) })
}

func (f *faultState) answeredStaleSince(then time.Time) bool {
	return f.answeredStaleBetween(then, time.Now())
}

func (f *faultState) answeredWronglySince(then time.Time) bool {
	return slices.ContainsFunc(f.outages, func(o outage) bool { return (o.isStale() || o.fault == emptyLists) && !o.until.Before(then) })
}

// oldestShownSince is the oldest state that an answer given since then may have shown.
func (f *faultState) oldestShownSince(then time.Time) time.Time {
	oldest := f.shownAt(listingUsers, then)
	for _, o := range f.outages {
		if shown := o.shows(listingUsers, o.from); o.from.After(then) && shown.Before(oldest) {
			oldest = shown
		}
	}
	return oldest
}

func (f *faultState) shownAt(why purpose, at time.Time) time.Time {
	oldest := at
	for _, o := range f.outages {
		if shown := o.shows(why, at); shown.Before(oldest) {
			oldest = shown
		}
	}
	return oldest
}

func (f *faultState) usersAsOf(then time.Time) map[string]sandbox.User {
	later, _ := slices.BinarySearchFunc(f.pastUsers, then.Add(1), func(u usersAt, t time.Time) int { return u.at.Compare(t) })
	return f.pastUsers[max(later-1, 0)].users
}

// rewind puts back the grants that a stale answer shows, and returns the function that undoes that.
func (w *world) rewind(why purpose) (undo func()) {
	var changed []sandbox.User
	if shown := w.shownAt(why, time.Now()); shown.Before(time.Now()) {
		for person, old := range w.usersAsOf(shown) {
			deleted := slices.ContainsFunc(old.Roles, func(role string) bool { return isCustomRole(role) && w.roles[role].Name == "" })
			if user := w.users[person]; user.ID == old.ID && !slices.Equal(user.Roles, old.Roles) && !deleted {
				w.server.SetRoles(user.Username, old.Roles...)
				changed = append(changed, user)
			}
		}
	}
	return func() {
		for _, user := range changed {
			w.server.SetRoles(user.Username, user.Roles...)
		}
	}
}

// withoutNewAccounts drops what a stale list cannot have. The sandboxes cannot hide an account and then restore it.
func (w *world) withoutNewAccounts(users []backend.User, began time.Time) []backend.User {
	shown := w.shownAt(listingUsers, began)
	if !shown.Before(began) {
		return users
	}
	old := w.usersAsOf(shown)
	return slices.DeleteFunc(users, func(user backend.User) bool { return old[w.personByID[user.ID]].ID != user.ID })
}
