package powerdnsadmin

import (
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// Zones returns the zones, sorted by name.
func (s *Server) Zones() []sandbox.Zone {
	s.mu.Lock()
	defer s.mu.Unlock()
	zones := make([]sandbox.Zone, 0, len(s.db.zones))
	for _, name := range slices.Sorted(maps.Keys(s.db.zones)) {
		zones = append(zones, sandbox.Zone{Name: name, Account: s.db.zones[name].account})
	}
	return zones
}

// PutZone makes a zone or moves it. The account is made if it is new; "" is none.
func (s *Server) PutZone(name, account string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.db.putZone(name, account)
}

// RemoveZone deletes a zone with its direct grants.
func (s *Server) RemoveZone(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.db.zones, name)
	s.db.dropScope(zoneScope + name)
}

// RemoveAccount deletes a group of zones with its memberships. The zones stay.
func (s *Server) RemoveAccount(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, z := range s.db.zones {
		if z.account == name {
			s.db.putZone(z.name, "")
		}
	}
	delete(s.db.accountIDs, name)
	s.db.dropScope(accountScope + name)
}

// SetScopes makes these the user's memberships ("account:acme") and direct grants ("zone:example.com").
// It makes the accounts and zones that are new.
func (s *Server) SetScopes(username string, scopes ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.db.editUser(username, func(user *userRecord) { user.scopes = s.db.ensureScopes(scopes) })
}

// ScopesOf returns the user's scopes, sorted and spelled as for SetScopes.
func (s *Server) ScopesOf(username string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.db.users[username].scopes)
}

// PutAPIKey makes an API key, or changes the key of that name. The name is the key's description, and
// the scopes are as for SetScopes.
func (s *Server) PutAPIKey(name, role string, scopes ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	key, found := s.db.keyNamed(name)
	if !found {
		key = s.db.newKey(name)
	}
	key.role, key.scopes = role, s.db.ensureScopes(scopes)
	s.db.keys[key.id] = key
}

// RemoveAPIKey deletes an API key.
func (s *Server) RemoveAPIKey(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if key, found := s.db.keyNamed(name); found {
		delete(s.db.keys, key.id)
	}
}

// APIKeyRole returns the role that a key holds, or "" if there is no such key.
func (s *Server) APIKeyRole(name string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	key, _ := s.db.keyNamed(name)
	return key.role
}

// APIKeyHash returns the hash that the custom-roles build lists with a key, for a test to look for
// where it must not be. It is "" if there is no such key.
func (s *Server) APIKeyHash(name string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	key, _ := s.db.keyNamed(name)
	return key.hash
}
