package org

import (
	"context"
	"errors"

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

var errStillListed = backend.Errorf(backend.Unavailable, "the backend lists the account, but answers that it does not exist")

// readUser makes a direct read. It fails with errStillListed if the backend finds no such account while
// the snapshot still has it.
func (s session) readUser(ctx context.Context, id string, withProfile bool) (began engine.Seq, _ error) {
	s.view.mu.RLock()
	known, began := s.snapshot.knownUser(id), NextSeq()
	s.view.mu.RUnlock()
	if withProfile {
		known = backend.User{ID: id}
	}
	user, err := s.client.user(ctx, known)
	if err != nil {
		return began, err
	}
	return began, s.recordUser(id, user, began)
}

func (s session) recordUser(id string, user *backend.User, began engine.Seq) (err error) {
	s.record(func(snapshot *Snapshot) []plan.Key {
		if user == nil && snapshot.users[id] != nil {
			err = errStillListed
			return nil
		}
		return snapshot.RecordUser(id, user, began)
	})
	return err
}

// readAccount is readUser for a job. An account is gone only if a listing agrees, so it waits for one.
func (s session) readAccount(ctx context.Context, id string, withProfile bool) error {
	began, err := s.readUser(ctx, id, withProfile)
	if !errors.Is(err, errStillListed) {
		return err
	}
	if err := s.view.poller.await(ctx, s); err != nil {
		return err
	}
	return s.recordUser(id, nil, began)
}

func (s session) readRole(ctx context.Context, name string) error {
	began := NextSeq()
	role, err := s.client.role(ctx, name)
	if err == nil {
		s.record(func(snapshot *Snapshot) []plan.Key { return snapshot.RecordRole(name, role, began) })
	}
	return err
}

// readDetails either makes the details fresh, shows the account gone, or fails. With any other result its
// caller would ask again at once, and without end.
func (s session) readDetails(ctx context.Context, id string, attributes []string) error {
	if !s.settled(plan.UserTarget(id)) {
		// A write that failed has not been read back, and details do not count until it is.
		if err := s.readAccount(ctx, id, false); err != nil {
			return err
		}
	}
	s.view.mu.RLock()
	known, began := s.snapshot.knownUser(id), NextSeq()
	s.view.mu.RUnlock()
	details, err := s.client.ReadAccount(ctx, known, attributes)
	if backend.Is(err, backend.NotFound) {
		if err := s.readAccount(ctx, id, false); err != nil {
			return err
		}
		return s.recordUser(id, nil, began)
	}
	if err == nil {
		s.record(func(snapshot *Snapshot) []plan.Key { return snapshot.RecordDetails(id, details, began) })
	}
	return err
}

// settled reports false while a write to the subject has not been read back.
func (s session) settled(subject plan.Target) bool {
	s.view.mu.RLock()
	defer s.view.mu.RUnlock()
	return s.snapshot.Settled(subject)
}

func (s session) readScopeHolders(ctx context.Context, scope backend.Scope) error {
	began := NextSeq()
	holders, err := s.client.scopeHolders(ctx, scope)
	if err == nil {
		s.record(func(snapshot *Snapshot) []plan.Key { return snapshot.RecordScopeHolders(scope.Name, holders, began) })
	}
	return err
}
