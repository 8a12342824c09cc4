package org

import (
	"context"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// session pins the client and the snapshot that a job or a refresh began with. A new credential
// replaces them in the view, and may lead to another organization.
type session struct {
	view         *View
	client       *activeClient
	snapshot     *Snapshot
	organization *organization
}

// session may be used only if the health beside it is Verified.
func (v *View) session() (session, engine.Health) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return session{view: v, client: v.client, snapshot: v.snapshot, organization: v.organization}, v.health
}

// current reports whether the view still has this session, and may still use it.
func (s session) current() bool {
	now, health := s.view.session()
	return health.Verified && now == s
}

// record puts the result of a read into the snapshot that it was made for.
func (s session) record(change func(*Snapshot) []plan.Key) {
	s.view.update(func() []plan.Key { return change(s.snapshot) })
}

func (s session) readUser(ctx context.Context, id string) error {
	s.view.mu.RLock()
	known, began := s.snapshot.knownUser(id), NextSeq()
	s.view.mu.RUnlock()
	return s.rereadUser(ctx, known, began)
}

func (s session) rereadUser(ctx context.Context, known backend.User, began engine.Seq) error {
	user, err := s.client.user(ctx, known)
	if err == nil {
		s.record(func(snapshot *Snapshot) []plan.Key { return snapshot.RecordUser(known.ID, user, began) })
	}
	return err
}

func (s session) readRole(ctx context.Context, name string) error {
	began := NextSeq()
	role, err := s.client.role(ctx, name)
	if err == nil {
		s.record(func(snapshot *Snapshot) []plan.Key { return snapshot.RecordRole(name, role, began) })
	}
	return err
}

func (s session) readDetails(ctx context.Context, id string, attributes []string) error {
	s.view.mu.RLock()
	known, began := s.snapshot.knownUser(id), NextSeq()
	s.view.mu.RUnlock()
	details, err := s.client.ReadAccount(ctx, known, attributes)
	if backend.Is(err, backend.NotFound) {
		return s.readUser(ctx, id)
	}
	if err == nil {
		s.record(func(snapshot *Snapshot) []plan.Key { return snapshot.RecordDetails(id, details, began) })
	}
	return err
}
