package org

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Snapshot is an organization as reads have shown it. A write never changes it, because a write
// can be lost or ignored. It only marks its target as unsettled until that is read again.
// Snapshot implements engine.Snapshot, and is not safe for concurrent use.
type Snapshot struct {
	identity  backend.Identity
	catalogue []string

	roles     map[string]backend.Role
	roleNames map[plan.Key][]string
	users     map[string]*backend.User
	usersBy   *plan.MultiIndex[*backend.User]
	holders   map[string]map[*backend.User]struct{}
	details   map[string]backend.Details
	scopes    scopeFacts
	names     func() sortedNames

	// rolesAt and usersAt are when the last whole listings began.
	rolesAt engine.Seq
	usersAt engine.Seq
	// freshness has the subjects that were read or written since then.
	freshness map[plan.Target]freshness
	// directAt is when each direct target was last read.
	directAt map[plan.Target]engine.Seq

	// differences are kept for the view's observer, once that has observed the snapshot.
	observed    bool
	differences []Difference
}

type freshness struct {
	// written is when the last write ended; zero once a later read has settled it.
	written engine.Seq
	// profileWritten says that the write may have changed more than a user's roles.
	profileWritten bool
	read           engine.Seq
}

// NewSnapshot returns a snapshot with no roles and no users.
func NewSnapshot(identity backend.Identity) *Snapshot {
	s := &Snapshot{
		identity: identity,
		roles:    map[string]backend.Role{}, roleNames: map[plan.Key][]string{},
		users: map[string]*backend.User{}, usersBy: plan.NewMultiIndex(
			func(user *backend.User) []plan.Key { return plan.UserKeys(*user) },
			func(a, b *backend.User) int { return cmp.Compare(a.ID, b.ID) }),
		holders: map[string]map[*backend.User]struct{}{}, details: map[string]backend.Details{}, scopes: newScopeFacts(),
		freshness: map[plan.Target]freshness{}, directAt: map[plan.Target]engine.Seq{},
	}
	s.forgetNames()
	return s
}

// Identity is who the credential was at the last listing.
func (s *Snapshot) Identity() backend.Identity { return s.identity }

// Catalogue is what a custom role may grant.
func (s *Snapshot) Catalogue() []string { return s.catalogue }

// Role implements plan.Observed.
func (s *Snapshot) Role(name string) (backend.Role, bool) {
	role, found := s.roles[name]
	return role, found
}

// RolesLike implements plan.Observed.
func (s *Snapshot) RolesLike(key plan.Key) []backend.Role {
	var roles []backend.Role
	for _, name := range s.roleNames[key] {
		roles = append(roles, s.roles[name])
	}
	return roles
}

// AllRoles implements plan.Observed.
func (s *Snapshot) AllRoles() iter.Seq[backend.Role] { return maps.Values(s.roles) }

// Users implements plan.Observed.
func (s *Snapshot) Users(key plan.Key) []backend.User {
	return slices.Collect(values(slices.Values(s.usersBy.Find(key))))
}

// Holders implements plan.Observed.
func (s *Snapshot) Holders(role string) iter.Seq[backend.User] {
	return values(maps.Keys(s.holders[role]))
}

// AllUsers implements plan.Observed.
func (s *Snapshot) AllUsers() iter.Seq[backend.User] { return values(maps.Values(s.users)) }

// Details implements plan.Observed.
func (s *Snapshot) Details(userID string) (backend.Details, bool) {
	details, read := s.details[userID]
	return details, read
}

// Settled implements plan.Observed.
func (s *Snapshot) Settled(target plan.Target) bool {
	if target.Kind == plan.TargetScopes {
		return len(s.scopes.written[target.Name]) == 0
	}
	return s.freshness[target.Subject()].written == 0
}

// Fresh reports whether what the snapshot says of the target comes from a read that began after
// since, and after the last write to it. For a user's scopes, a sweep that failed is an answer too:
// ScopeFailure then says that they are not known.
func (s *Snapshot) Fresh(target plan.Target, since engine.Seq) bool {
	switch {
	case target.Kind == plan.TargetScopes:
		return s.scopes.answers(target.Name, since)
	case target.Kind == plan.TargetScopeHolders:
		return s.scopes.readAt[target.Name] > since
	case !s.Settled(target):
		return false
	case target.Direct():
		return s.directAt[target] > since
	default:
		return s.readAt(target) > since
	}
}

func (s *Snapshot) readAt(subject plan.Target) engine.Seq {
	switch subject.Kind {
	case plan.TargetListing:
		return min(s.rolesAt, s.usersAt)
	case plan.TargetRole:
		return max(s.rolesAt, s.freshness[subject].read)
	default:
		return max(s.usersAt, s.freshness[subject].read)
	}
}

func values(users iter.Seq[*backend.User]) iter.Seq[backend.User] {
	return func(yield func(backend.User) bool) {
		for user := range users {
			if !yield(*user) {
				return
			}
		}
	}
}
