package org

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// scopeFacts is what a snapshot knows of scopes. Who holds one takes a request for each, so no listing
// shows it. A sweep reads them all, and each read goes into the Scopes of the users.
type scopeFacts struct {
	// listed has the scopes of the last listing of scopes, and namesLike their names by plan.ScopeKey.
	listed    map[string]backend.Scope
	namesLike map[plan.Key][]string
	// holderIDs indexes the users by their Scopes.
	holderIDs map[string]map[string]struct{}

	// readAt is when the last read of each scope began, and unreadable has those whose last read failed.
	readAt     map[string]engine.Seq
	unreadable map[string]bool
	// sweptAt is a moment after which the scopes were listed and each of them was read.
	sweptAt engine.Seq
	// failure is why the sweep that began at failedAt could not finish; nil once one has.
	failure  *backend.Error
	failedAt engine.Seq

	// invalidatedAt is, by user ID, when earlier sweeps ceased to count for the user: the account was new, or
	// lost a role with which it could have given itself a scope.
	invalidatedAt map[string]engine.Seq
	// written has, by user ID and scope, the end of each write that has not been read back.
	written map[string]map[string]engine.Seq
}

func newScopeFacts() scopeFacts {
	return scopeFacts{
		holderIDs: map[string]map[string]struct{}{}, readAt: map[string]engine.Seq{}, unreadable: map[string]bool{},
		invalidatedAt: map[string]engine.Seq{}, written: map[string]map[string]engine.Seq{},
	}
}

// ScopesLike implements plan.Observed.
func (s *Snapshot) ScopesLike(key plan.Key) (scopes []backend.Scope) {
	for _, name := range s.scopes.namesLike[key] {
		scopes = append(scopes, s.scopes.listed[name])
	}
	return scopes
}

// ScopeFailure implements plan.Observed.
func (s *Snapshot) ScopeFailure() *backend.Error { return s.scopes.failure }

// AllScopes returns the scopes of the last sweep, sorted by name.
func (s *Snapshot) AllScopes() []backend.Scope {
	return slices.SortedFunc(maps.Values(s.scopes.listed), func(a, b backend.Scope) int { return cmp.Compare(a.Name, b.Name) })
}

// answers reports whether a sweep that began after since has shown the user's scopes, or has failed.
func (f *scopeFacts) answers(userID string, since engine.Seq) bool {
	since = max(since, f.invalidatedAt[userID])
	if f.failure == nil {
		return f.sweptAt > since && len(f.written[userID]) == 0
	}
	for _, ended := range f.written[userID] {
		since = max(since, ended)
	}
	return f.failedAt > since
}

// RecordScopes takes a whole listing of scopes.
func (s *Snapshot) RecordScopes(scopes []backend.Scope, began engine.Seq) (changed []plan.Key) {
	f, before := &s.scopes, s.scopes.listed
	f.listed, f.namesLike = make(map[string]backend.Scope, len(scopes)), make(map[plan.Key][]string, len(scopes))
	for _, scope := range scopes {
		key := plan.ScopeKey(scope.Name)
		f.listed[scope.Name], f.namesLike[key] = scope, append(f.namesLike[key], scope.Name)
	}
	if !maps.EqualFunc(before, f.listed, func(a, b backend.Scope) bool { return slices.Equal(a.Zones, b.Zones) }) {
		changed = append(changed, plan.ScopesKey)
	}

	for _, name := range slices.Concat(slices.Collect(maps.Keys(f.readAt)), f.unsettled(inProgress)) {
		if _, exists := f.listed[name]; !exists && f.readAt[name] < began {
			changed = append(changed, s.RecordScopeHolders(name, nil, began)...)
			delete(f.readAt, name)
		}
	}
	maps.DeleteFunc(f.unreadable, func(name string, _ bool) bool { return f.listed[name].Name == "" })
	return changed
}

// RecordScopeHolders takes a read of the usernames that hold one scope.
func (s *Snapshot) RecordScopeHolders(scope string, usernames []string, began engine.Seq) (changed []plan.Key) {
	f := &s.scopes
	if f.readAt[scope] > began {
		return nil
	}
	f.readAt[scope] = began
	delete(f.unreadable, scope)

	holds := map[string]bool{}
	for id := range f.holderIDs[scope] {
		holds[id] = false
	}
	for _, username := range usernames {
		for _, user := range s.usersBy.Find(plan.UsernameKey(username)) {
			holds[user.ID] = holds[user.ID] || user.Username == username
		}
	}
	for id, held := range holds {
		user := *s.users[id]
		switch i, had := slices.BinarySearch(user.Scopes, scope); {
		case held && !had:
			user.Scopes = slices.Insert(slices.Clone(user.Scopes), i, scope)
		case had && !held:
			user.Scopes = slices.Delete(slices.Clone(user.Scopes), i, i+1)
		}
		s.putUser(user, &changed)
	}

	for id, writes := range f.written {
		if ended, unsettled := writes[scope]; unsettled && ended < began {
			if delete(writes, scope); len(writes) == 0 {
				delete(f.written, id)
			}
			changed = append(changed, plan.IDKey(id))
		}
	}
	return changed
}

// noteWrite notes a write to a user's scope that ended at the given sequence number, or is in progress.
func (f *scopeFacts) noteWrite(userID, scope string, ended engine.Seq) {
	if f.written[userID] == nil {
		f.written[userID] = map[string]engine.Seq{}
	}
	f.written[userID][scope] = ended
}

// unsettled returns the scopes with a write that ended before the given moment and has not been read back.
func (f *scopeFacts) unsettled(before engine.Seq) (scopes []string) {
	for _, writes := range f.written {
		for scope, ended := range writes {
			if ended < before {
				scopes = append(scopes, scope)
			}
		}
	}
	return scopes
}

func (f *scopeFacts) index(user *backend.User) {
	for _, scope := range user.Scopes {
		if f.holderIDs[scope] == nil {
			f.holderIDs[scope] = map[string]struct{}{}
		}
		f.holderIDs[scope][user.ID] = struct{}{}
	}
}

func (f *scopeFacts) unindex(user *backend.User) {
	for _, scope := range user.Scopes {
		if delete(f.holderIDs[scope], user.ID); len(f.holderIDs[scope]) == 0 {
			delete(f.holderIDs, scope)
		}
	}
}

// invalidateScopes makes the user's scopes wait for a sweep that begins after this moment.
func (s *Snapshot) invalidateScopes(userID string) {
	if s.identity.Capabilities.Has(backend.Scopes) {
		s.scopes.invalidatedAt[userID] = NextSeq()
	}
}

// beingWritten reports whether a write to one of the user's scopes is in progress.
func (f *scopeFacts) beingWritten(userID string) bool {
	return slices.Contains(slices.Collect(maps.Values(f.written[userID])), inProgress)
}

// unread returns those of the scopes that a sweep has to read. The unreadable ones come last.
func (f *scopeFacts) unread(scopes []backend.Scope, after engine.Seq) (unread []backend.Scope) {
	var unreadable []backend.Scope
	unsettled := f.unsettled(inProgress)
	for _, scope := range scopes {
		switch {
		case f.unreadable[scope.Name]:
			unreadable = append(unreadable, scope)
		case f.readAt[scope.Name] <= after || slices.Contains(unsettled, scope.Name):
			unread = append(unread, scope)
		}
	}
	return append(unread, unreadable...)
}

// noteSwept notes that every scope of the listing that began then has been read.
func (f *scopeFacts) noteSwept(listedAt engine.Seq) (changed []plan.Key) {
	f.sweptAt = listedAt
	for name := range f.listed {
		f.sweptAt = min(f.sweptAt, f.readAt[name])
	}
	if f.failure != nil {
		f.failure, changed = nil, []plan.Key{plan.ScopesKey}
	}
	return changed
}

func (f *scopeFacts) noteFailure(failure *backend.Error, began engine.Seq) (changed []plan.Key) {
	if f.failure == nil || *f.failure != *failure {
		changed = []plan.Key{plan.ScopesKey}
	}
	f.failure, f.failedAt = failure, began
	return changed
}
