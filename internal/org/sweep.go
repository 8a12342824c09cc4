package org

import (
	"cmp"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// maxFailedReads is how many reads in a row may fail before a sweep gives up. One scope that cannot be
	// read must not hide the others, and a path that is refused must not cost a request for every zone.
	maxFailedReads = 3
	// sweepTries is how many sweeps must have failed before the objects that wait are told.
	sweepTries = 3
)

// sweep reads what has not been read since after, and records how that went.
func (s *sweeper) sweep(session session, after engine.Seq, interval time.Duration) {
	began := NextSeq()
	listedAt, err := s.readScopes(session, after)
	switch {
	case session.client.ctx.Err() != nil:
	case err == nil:
		s.failures, s.tries = 0, 0
		session.record(func(snapshot *Snapshot) []plan.Key { return snapshot.scopes.noteSwept(listedAt) })
	default:
		if s.failures++; s.failures == 1 {
			s.failingSince = time.Now()
		}
		if s.tries++; !s.backendAnswers(session) {
			s.tries = 0
		}
		if failure := backend.AsError(err); s.worthReporting(failure, interval) {
			session.record(func(snapshot *Snapshot) []plan.Key { return snapshot.scopes.noteFailure(failure, began) })
		}
	}
}

// worthReporting keeps a short outage from the objects that are in sync.
func (s *sweeper) worthReporting(failure *backend.Error, interval time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tries >= sweepTries &&
		(!failure.Temporary() || s.priority() > plan.PriorityBackground || time.Since(s.failingSince) >= engine.StaleAfter*interval)
}

// backendAnswers tells scopes that cannot be read from an outage of the whole backend. A decision goes
// on without the scopes in the first case, and must not when the backend comes back from the second.
func (s *sweeper) backendAnswers(session session) bool {
	ctx, err := s.awaitTurn(session.client.ctx)
	if err == nil {
		defer s.view.recoverPanic(&err)
		_, err = session.client.Identify(ctx)
	}
	return err == nil
}

// readScopes records each read as it comes, so that a sweep which fails part-way is not made again in full.
func (s *sweeper) readScopes(session session, after engine.Seq) (listedAt engine.Seq, err error) {
	defer s.view.recoverPanic(&err)
	ctx, err := s.awaitTurn(session.client.ctx)
	if err != nil {
		return 0, err
	}
	listedAt = NextSeq()
	scopes, err := session.client.ListScopes(ctx)
	if err != nil {
		return 0, err
	}
	if err := s.checkUnlisted(session, scopes); err != nil {
		return 0, err
	}
	session.record(func(snapshot *Snapshot) []plan.Key {
		changed := snapshot.RecordScopes(scopes, listedAt)
		scopes = snapshot.scopes.unread(scopes, after)
		return changed
	})

	var firstErr error
	for i, failedInARow := 0, 0; i < len(scopes) && failedInARow < maxFailedReads; i++ {
		if ctx, err = s.awaitTurn(session.client.ctx); err != nil {
			return 0, err
		}
		if err = session.readScopeHolders(ctx, scopes[i]); err == nil {
			failedInARow = 0
			continue
		}
		firstErr, failedInARow = cmp.Or(firstErr, err), failedInARow+1
		session.record(func(snapshot *Snapshot) []plan.Key {
			snapshot.scopes.unreadable[scopes[i].Name] = true
			return nil
		})
	}
	// The message names no scope, because tenants read it.
	return listedAt, withAction("read who holds a scope", firstErr)
}

// checkUnlisted reads each scope that had holders and that the listing lacks. A backend in trouble can
// answer with a partial list, which would make their access look ended.
func (s *sweeper) checkUnlisted(session session, listed []backend.Scope) error {
	var unlisted []string
	s.view.Inspect(func(*Snapshot, engine.Health) {
		for name := range session.snapshot.scopes.holderIDs {
			if _, found := slices.BinarySearchFunc(listed, name, func(scope backend.Scope, name string) int { return cmp.Compare(scope.Name, name) }); !found {
				unlisted = append(unlisted, name)
			}
		}
	})
	for _, name := range unlisted {
		ctx, err := s.awaitTurn(session.client.ctx)
		if err != nil {
			return err
		}
		if holders, err := session.client.scopeHolders(ctx, backend.Scope{Name: name}); err != nil {
			return withAction("read who holds a scope", err)
		} else if len(holders) > 0 {
			return backend.Errorf(backend.Unavailable, "the backend answered with a listing of scopes that lacks one which has holders")
		}
	}
	return nil
}
