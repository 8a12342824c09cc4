package powerdnsadmin

import "cmp"

// LoginMethod is a way to log in that lets a directory overwrite what the application has stored.
type LoginMethod int

// The methods that behave differently from each other.
const (
	// LDAPGroups sets a built-in role, upwards and downwards. Azure's security groups do the same.
	LDAPGroups LoginMethod = iota
	// LDAPProvisioning replaces the role, the memberships and the direct zone grants.
	LDAPProvisioning
	// SAML sets a built-in role and replaces the memberships.
	SAML
	// OIDC adds memberships, and never changes a role.
	OIDC
)

// DirectoryUser is what a directory says about a person.
type DirectoryUser struct {
	Method LoginMethod
	// Email is for the user that a login makes, if there is none.
	Email string
	// Role is User if empty.
	Role string
	// Scopes are as for SetScopes.
	Scopes []string
}

// PutDirectoryUser enters a person into the directory. Nothing changes until they log in.
func (s *Server) PutDirectoryUser(username string, entry DirectoryUser) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.directory[username] = entry
}

// RemoveDirectoryUser ends a person's directory logins, and leaves their user as it is.
func (s *Server) RemoveDirectoryUser(username string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.directory, username)
}

// DirectoryLogin logs the person in, and reports whether the directory knew them. A user who was
// deleted is made again.
func (s *Server) DirectoryLogin(username string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry, known := s.directory[username]
	if known {
		s.logInFromDirectory(username, entry)
	}
	return known
}

// authenticateByLDAP is a Basic request with auth_method=LDAP, which is a login like any other.
func (s *Server) authenticateByLDAP(username, password string) (userRecord, bool) {
	entry, known := s.directory[username]
	if !known || password != firstPassword || entry.Method != LDAPGroups && entry.Method != LDAPProvisioning {
		return userRecord{}, false
	}
	return s.logInFromDirectory(username, entry), true
}

func (s *Server) logInFromDirectory(username string, entry DirectoryUser) userRecord {
	user, found := s.db.users[username]
	if !found {
		user = s.db.addUser(userRecord{username: username, role: baseRole, passwordDestroyed: true})
		if entry.Email != "" {
			user.email = &entry.Email
		}
	}
	builtInRole := baseRole
	if isPrivileged(entry.Role) {
		builtInRole = entry.Role
	}
	switch stated := s.db.ensureScopes(entry.Scopes); entry.Method {
	case LDAPGroups:
		user.role = builtInRole
	case LDAPProvisioning:
		user.role, user.scopes = cmp.Or(entry.Role, baseRole), stated
	case SAML:
		user.role, user.scopes = builtInRole, user.scopes.ofKind(zoneScope).with(stated.ofKind(accountScope)...)
	case OIDC:
		user.scopes = user.scopes.with(stated.ofKind(accountScope)...)
	}
	s.db.users[username] = user
	return user
}
