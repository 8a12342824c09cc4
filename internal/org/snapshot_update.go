package org

import (
	"maps"
	"reflect"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// unsettle notes a write that ended at the given sequence number, or is in progress.
func (s *Snapshot) unsettle(step *plan.Step, ended engine.Seq) {
	if step.Scope != "" {
		s.scopes.noteWrite(step.User.ID, step.Scope, ended)
		return
	}
	if step.Action == plan.Revoke {
		s.invalidateScopes(step.User.ID)
	}
	subject := step.Target()
	noted := s.freshness[subject]
	noted.written = ended
	if subject.Kind == plan.TargetUser {
		delete(s.directAt, plan.AccessTarget(subject.Name))
		if known := s.users[subject.Name]; known != nil {
			known.DirectReadRoles = nil
		}
		if step.Action == plan.UpdateAccount {
			noted.profileWritten = true
			delete(s.directAt, plan.DetailsTarget(subject.Name))
		}
	}
	s.freshness[subject] = noted
}

// hasNewerRead reports whether a read that began then is obsolete. A write does not make it so;
// otherwise a write that hangs would hide every other change to its subject.
func (s *Snapshot) hasNewerRead(subject plan.Target, began engine.Seq) bool {
	return s.readAt(subject) > began
}

// noteRead notes a single read, and reports false if a write leaves its subject unsettled.
func (s *Snapshot) noteRead(subject plan.Target, began engine.Seq) (settled bool) {
	noted := s.freshness[subject]
	if settled = noted.written < began; settled {
		noted = freshness{}
	}
	noted.read = began
	s.freshness[subject] = noted
	return settled
}

// settle drops the freshness entries of those kinds that are older than a listing.
func (s *Snapshot) settle(began engine.Seq, changed *[]plan.Key, kinds ...plan.TargetKind) {
	maps.DeleteFunc(s.freshness, func(subject plan.Target, noted freshness) bool {
		done := slices.Contains(kinds, subject.Kind) && max(noted.written, noted.read) < began
		if done && noted.written != 0 {
			*changed = append(*changed, subject.Key())
		}
		return done
	})
}

// RecordRoles takes a whole listing of roles.
func (s *Snapshot) RecordRoles(roles []backend.Role, began engine.Seq) []plan.Key {
	var changed []plan.Key
	seen := make(map[string]bool, len(roles))
	for _, role := range roles {
		if seen[role.Name] = true; !s.hasNewerRead(plan.RoleTarget(role.Name), began) {
			s.putRole(role, &changed)
		}
	}
	for name := range s.roles {
		if !seen[name] && !s.hasNewerRead(plan.RoleTarget(name), began) {
			s.removeRole(name, &changed)
		}
	}
	s.settle(began, &changed, plan.TargetRole)
	s.rolesAt = began
	return changed
}

// RecordUsers takes a whole listing of users.
func (s *Snapshot) RecordUsers(users []backend.User, began engine.Seq) []plan.Key {
	var changed []plan.Key
	seen := make(map[string]bool, len(users))
	for _, user := range users {
		if seen[user.ID] = true; s.hasNewerRead(plan.UserTarget(user.ID), began) {
			continue
		}
		known := s.users[user.ID]
		if known != nil {
			user.Inherited, user.ManagerRoles = known.Inherited, known.ManagerRoles
		}
		if known != nil && slices.Equal(known.Roles, user.Roles) {
			user.DirectReadRoles = known.DirectReadRoles
		} else {
			// The snapshot no longer shows what the last direct read did.
			delete(s.directAt, plan.AccessTarget(user.ID))
		}
		s.putUser(user, &changed)
	}
	for id := range s.users {
		if !seen[id] && !s.hasNewerRead(plan.UserTarget(id), began) {
			s.removeUser(id, &changed)
		}
	}
	s.settle(began, &changed, plan.TargetUser, plan.TargetUsername)
	s.usersAt = began
	s.forgetNames()
	return changed
}

// RecordRole takes a single read, with nil for a role that is gone.
func (s *Snapshot) RecordRole(name string, role *backend.Role, began engine.Seq) []plan.Key {
	var changed []plan.Key
	subject := plan.RoleTarget(name)
	if s.hasNewerRead(subject, began) {
		return nil
	}
	if unsettled := !s.Settled(subject); s.noteRead(subject, began) && unsettled {
		changed = append(changed, subject.Key())
	}
	if role == nil {
		s.removeRole(name, &changed)
	} else {
		s.putRole(*role, &changed)
	}
	return changed
}

// RecordUser takes a single read, with nil for an account that is gone.
func (s *Snapshot) RecordUser(id string, user *backend.User, began engine.Seq) []plan.Key {
	subject := plan.UserTarget(id)
	if s.freshness[subject].read > began {
		return nil
	}
	var changed []plan.Key
	switch known := s.users[id]; {
	case s.usersAt > began && known != nil && user != nil:
		// A listing that began later stands, but it may come from a cache. The direct read is kept beside
		// it, so that access which is ending does not count as gone.
		listed := *known
		listed.Inherited, listed.ManagerRoles, listed.DirectReadRoles = user.Inherited, user.ManagerRoles, nil
		if !slices.Equal(listed.Roles, user.Roles) {
			listed.DirectReadRoles = append([]string{}, user.Roles...)
		}
		s.putUser(listed, &changed)
	case user == nil:
		s.removeUser(id, &changed)
	default:
		read := *user
		read.DirectReadRoles = nil
		s.putUser(read, &changed)
	}
	if s.noteRead(subject, began) {
		s.directAt[plan.AccessTarget(id)] = began
		changed = append(changed, subject.Key())
	}
	return changed
}

// RecordDetails takes a read of an account's mark and attributes.
func (s *Snapshot) RecordDetails(id string, details backend.Details, began engine.Seq) []plan.Key {
	if s.users[id] == nil {
		return nil
	}
	s.details[id], s.directAt[plan.DetailsTarget(id)] = details, began
	return []plan.Key{plan.IDKey(id)}
}

// foundCreated settles a username without a listing, if its new account has been read.
func (s *Snapshot) foundCreated(username plan.Target) []plan.Key {
	if len(s.usersBy.Find(username.Key())) == 0 {
		return nil
	}
	s.freshness[username] = freshness{read: NextSeq()}
	return []plan.Key{username.Key()}
}

// knownUser is what a read of the user need not fetch again.
func (s *Snapshot) knownUser(id string) backend.User {
	if known := s.users[id]; known != nil && !s.freshness[plan.UserTarget(id)].profileWritten {
		return *known
	}
	return backend.User{ID: id}
}

func (s *Snapshot) putRole(role backend.Role, changed *[]plan.Key) {
	role.Permissions = slices.Sorted(slices.Values(role.Permissions))
	known, exists := s.roles[role.Name]
	if exists && reflect.DeepEqual(known, role) {
		return
	}
	key := plan.RoleKey(role.Name)
	if !exists {
		s.roleNames[key] = append(s.roleNames[key], role.Name)
		s.noteDifference(Difference{NewRole: new(role)})
	} else {
		s.noteDifference(Difference{OldRole: new(known), NewRole: new(role)})
	}
	s.roles[role.Name] = role
	*changed = append(*changed, key)
}

func (s *Snapshot) removeRole(name string, changed *[]plan.Key) {
	if known, exists := s.roles[name]; exists {
		s.noteDifference(Difference{OldRole: new(known)})
		key := plan.RoleKey(name)
		delete(s.roles, name)
		if s.roleNames[key] = slices.DeleteFunc(s.roleNames[key], func(other string) bool { return other == name }); len(s.roleNames[key]) == 0 {
			delete(s.roleNames, key)
		}
		*changed = append(*changed, key)
	}
}

// putUser keeps the known scopes if the user's are nil, as they are in every read of a user.
func (s *Snapshot) putUser(user backend.User, changed *[]plan.Key) {
	if known := s.users[user.ID]; known != nil {
		if user.Scopes == nil {
			user.Scopes = known.Scopes
		}
		if known.Equal(user) {
			return
		}
		s.unindex(known, changed)
	} else {
		s.invalidateScopes(user.ID)
	}
	stored := new(user)
	s.noteDifference(Difference{OldUser: s.users[user.ID], NewUser: stored})
	s.users[user.ID] = stored
	s.scopes.index(stored)
	*changed = append(*changed, s.usersBy.Add(stored)...)
	for _, role := range user.Roles {
		if s.holders[role] == nil {
			s.holders[role] = map[*backend.User]struct{}{}
		}
		s.holders[role][stored] = struct{}{}
		*changed = append(*changed, plan.HoldersKey(role))
	}
}

func (s *Snapshot) removeUser(id string, changed *[]plan.Key) {
	if known := s.users[id]; known != nil {
		s.noteDifference(Difference{OldUser: known})
		s.unindex(known, changed)
		delete(s.users, id)
		delete(s.details, id)
		delete(s.scopes.invalidatedAt, id)
		// Pages can shift, so only a read of its own will prove the account gone.
		delete(s.directAt, plan.AccessTarget(id))
		delete(s.directAt, plan.DetailsTarget(id))
	}
}

func (s *Snapshot) unindex(user *backend.User, changed *[]plan.Key) {
	*changed = append(*changed, s.usersBy.Remove(user)...)
	s.scopes.unindex(user)
	for _, role := range user.Roles {
		if delete(s.holders[role], user); len(s.holders[role]) == 0 {
			delete(s.holders, role)
		}
		*changed = append(*changed, plan.HoldersKey(role))
	}
}
