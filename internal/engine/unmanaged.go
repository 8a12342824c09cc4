package engine

import (
	"cmp"
	"maps"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// minUnmanagedWindow is how long a revoked grant counts against maxUnmanagedRevocations at least.
// Without it, a grace period of zero would let any number through, one after another.
const minUnmanagedWindow = 10 * time.Second

// unmanagedState times the unmanaged grants. A restart starts every grace period again.
type unmanagedState struct {
	firstSeen, revokedAt map[Revocation]time.Time
	held                 bool
}

// revokeUnmanagedGrants takes away the grants whose grace period is over, if the spec asks for that.
func (f *connectionFacts) revokeUnmanagedGrants(grants []plan.UnmanagedGrant) {
	// While a CRD is missing every grant looks unmanaged, so the periods start again once it is back.
	if !f.Connection.RevokesUnmanaged() || f.Uninstalling {
		f.state.unmanaged = unmanagedState{}
		return
	}
	state, revocable := &f.state.unmanaged, f.noteUnmanagedGrants(grants)
	held, tooMany := f.Connection.TooManyUnmanaged(len(revocable) + f.countJustRevoked(revocable))
	if state.held && !tooMany {
		// Whoever ended the hold gets a whole grace period to look at the grants that remain.
		state.firstSeen = nil
		f.noteUnmanagedGrants(grants)
	}

	due := f.dueUnmanagedGrants(revocable)
	// Before a grant is due nothing is held. A rebuilt cluster must not stall while its bindings arrive.
	if state.held = tooMany && (state.held || len(due) > 0); state.held {
		f.addOutstanding(held.Reason, held.Message)
	}
	if state.held || !f.CRDsPresent || f.Health.Failing() || f.Health.Stale {
		return
	}
	for _, revocation := range due {
		state.revokedAt[revocation] = f.Now
		switch result := f.advance(revocation, f.Connection.Object, f.state.minReadSeq); {
		case !result.counts && f.previous.Reason == v1.ReasonNotRevoked:
			// The message stays as it is while a retry is under way.
			f.addOutstanding(f.previous.Reason, f.previous.Message)
		case isProblem(result.Condition):
			f.addOutstanding(v1.ReasonNotRevoked, "an unmanaged grant is still live: "+result.Message)
		}
	}
}

// noteUnmanagedGrants starts the grace period of new grants, and returns those that may be revoked.
func (f *connectionFacts) noteUnmanagedGrants(grants []plan.UnmanagedGrant) (revocable []Revocation) {
	firstSeen := map[Revocation]time.Time{}
	for _, grant := range grants {
		revocation := Revocation{UserID: grant.UserID, Role: grant.Role}
		firstSeen[revocation] = cmp.Or(f.state.unmanaged.firstSeen[revocation], f.Now)
		if revocation.decide(f.Audit).Step != nil {
			revocable = append(revocable, revocation)
		}
	}
	f.state.unmanaged.firstSeen = firstSeen
	return revocable
}

// countJustRevoked returns how many grants other than the live ones were revoked in the last grace period.
func (f *connectionFacts) countJustRevoked(live []Revocation) int {
	window := max(f.Connection.Settings.UnmanagedGracePeriod.Duration, minUnmanagedWindow)
	recent := map[Revocation]time.Time{}
	for revocation, at := range f.state.unmanaged.revokedAt {
		if over := at.Add(window); f.Now.Before(over) {
			recent[revocation] = at
			f.result.Requeue.NoLaterThan(over, plan.PriorityBackground)
		}
	}
	f.state.unmanaged.revokedAt = maps.Clone(recent)
	for _, revocation := range live {
		delete(recent, revocation)
	}
	return len(recent)
}

func (f *connectionFacts) dueUnmanagedGrants(revocable []Revocation) (due []Revocation) {
	for _, revocation := range revocable {
		dueAt := f.state.unmanaged.firstSeen[revocation].Add(f.Connection.Settings.UnmanagedGracePeriod.Duration)
		if f.GracePeriodOver || !f.Now.Before(dueAt) {
			due = append(due, revocation)
		} else {
			f.result.Requeue.NoLaterThan(dueAt, plan.PriorityNormal)
		}
	}
	return due
}
