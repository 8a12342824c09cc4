package org

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Listener hears of changes in the views. Its methods must not block or call back into a view.
type Listener interface {
	// FactsChanged says that what a view shows under these keys has changed, or has been read
	// again on request.
	FactsChanged(connection plan.ConnectionKey, keys []plan.Key)
	// HealthChanged says that the view's health has changed.
	HealthChanged(connection plan.ConnectionKey)
	// WentDown stands in for HealthChanged when listings have begun to fail, or the snapshot is stale.
	WentDown(connection plan.ConnectionKey)
	// Listed says that the view has finished its periodic listing, well or not.
	Listed(connection plan.ConnectionKey)
}

// Views holds the view of each connection.
type Views struct {
	listener Listener
	ctx      context.Context //nolint:containedctx // The lifetime of the views' goroutines.
	stop     context.CancelFunc
	running  sync.WaitGroup

	mu            sync.RWMutex
	views         map[plan.ConnectionKey]*View
	organizations map[plan.OrganizationKey]*organization
}

// NewViews returns an empty set.
func NewViews(listener Listener) *Views {
	ctx, stop := context.WithCancel(context.Background())
	return &Views{
		listener: listener, ctx: ctx, stop: stop,
		views: map[plan.ConnectionKey]*View{}, organizations: map[plan.OrganizationKey]*organization{},
	}
}

// Start waits for the context to end, and then stops every view.
func (s *Views) Start(ctx context.Context) error {
	<-ctx.Done()
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.running.Wait()
	return nil
}

// View returns the view of a connection, or nil.
func (s *Views) View(key plan.ConnectionKey) *View {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.views[key]
}

// Configure applies the settings to the connection's view, which it starts if there is none.
func (s *Views) Configure(key plan.ConnectionKey, settings Settings) *View {
	s.mu.Lock()
	view, known := s.views[key]
	if !known {
		view = newView(s, key, settings)
		s.views[key] = view
	}
	s.mu.Unlock()
	view.configure(settings)

	// The view starts only once it is configured; otherwise it could make its first listing twice.
	s.mu.Lock()
	defer s.mu.Unlock()
	if !known && s.ctx.Err() == nil {
		view.start(&s.running)
	}
	return view
}

// Remove stops a connection's view and forgets its credential.
func (s *Views) Remove(key plan.ConnectionKey) {
	s.mu.Lock()
	view := s.views[key]
	delete(s.views, key)
	if view != nil {
		view.stop()
		s.leave(view)
	}
	s.mu.Unlock()
	if view != nil {
		s.listener.HealthChanged(key)
	}
}

// join makes the view one of the organization's.
func (s *Views) join(view *View, key plan.OrganizationKey) *organization {
	s.mu.Lock()
	defer s.mu.Unlock()
	shared := s.organizations[key]
	if shared != nil && shared.views[view] {
		return shared
	}
	s.leave(view)
	if shared == nil {
		shared = newOrganization()
	}
	if view.ctx.Err() == nil {
		shared.views[view] = true
		s.organizations[key] = shared
	}
	return shared
}

func (s *Views) leave(view *View) {
	for key, shared := range s.organizations {
		if delete(shared.views, view); len(shared.views) == 0 {
			delete(s.organizations, key)
		}
	}
}

func (s *Views) viewsOf(shared *organization) []*View {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.Collect(maps.Keys(shared.views))
}

// unsettle notes a write in every view of the organization. Each then reads the result with its
// own credential.
func (s *Views) unsettle(shared *organization, step *plan.Step, ended engine.Seq) []*View {
	if ended != inProgress {
		shared.lastWriteEnded.Store(uint64(ended))
	}
	views := s.viewsOf(shared)
	for _, view := range views {
		view.mu.Lock()
		if view.organization == shared {
			view.snapshot.unsettle(step, ended)
		}
		view.mu.Unlock()
	}
	return views
}
