package org

import (
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Observer follows every change that a view sees or makes, in order. Its methods are called under the view's
// lock, so they must not block or call a view.
type Observer interface {
	// Sending says that a write is about to go out, through any connection to the organization.
	Sending(step *plan.Step)
	// Refused says that the write certainly had no effect.
	Refused(step *plan.Step)
	// MembersResent says that until the time, a role's update may still land and restore its old member list.
	MembersResent(role string, until time.Time)
	// Observe is called after each change of the view. It must not keep the snapshot.
	Observe(Observation)
}

// Observation is a view just after a change.
type Observation struct {
	// Snapshot is nil before the first listing that can be trusted. NewSnapshot says that this is its first observation.
	Snapshot    *Snapshot
	NewSnapshot bool
	// Differences are those of the snapshot since the last observation.
	Differences []Difference
	Health      engine.Health
	// ListedAt is when the last good periodic listing ended.
	ListedAt time.Time
}

// Difference is two versions of a user or of a role. The first is nil if it is new, and the second if it is gone.
type Difference struct {
	OldUser, NewUser *backend.User
	OldRole, NewRole *backend.Role
	// ScopesKnown says that the user's scopes had been read before, so a new one is a change.
	ScopesKnown bool
}

// noteDifference does nothing in a snapshot that no view has shown to its observer yet.
func (s *Snapshot) noteDifference(difference Difference) {
	if s.observed {
		difference.ScopesKnown = s.scopes.sweptAt > 0
		s.differences = append(s.differences, difference)
	}
}

// observe needs the view's lock.
func (v *View) observe() {
	observation := Observation{Health: v.health, ListedAt: v.listedAt}
	if s := v.snapshot; s != nil && s.Fresh(plan.Listing, 0) {
		observation.Snapshot, observation.NewSnapshot, observation.Differences = s, !s.observed, s.differences
		s.observed, s.differences = true, nil
	}
	if v.observer != nil {
		v.observer.Observe(observation)
	}
}

// ObserveNow calls the observer although nothing has changed.
func (v *View) ObserveNow() { v.update(func() []plan.Key { return nil }) }

// noteSending tells the observers of a write. It returns a function to call once the write is pending or refused.
func (s *Views) noteSending(shared *organization, step *plan.Step) (answered func()) {
	shared.mu.Lock()
	shared.sending[step] = true
	shared.mu.Unlock()
	s.tellObservers(shared, func(observer Observer) { observer.Sending(step) })
	return func() {
		shared.mu.Lock()
		defer shared.mu.Unlock()
		delete(shared.sending, step)
	}
}

// catchUp tells the observer of a view that has just joined the organization of the writes that it has missed.
func (o *organization) catchUp(observer Observer) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for step := range o.sending {
		observer.Sending(step)
	}
	for _, writes := range o.pendingWrites {
		for _, write := range writes {
			observer.Sending(write.step)
		}
	}
}

// tellObservers calls the observer of each of the organization's views.
func (s *Views) tellObservers(shared *organization, tell func(Observer)) {
	for _, view := range s.viewsOf(shared) {
		view.mu.Lock()
		if view.observer != nil && view.organization == shared {
			tell(view.observer)
		}
		view.mu.Unlock()
	}
}
