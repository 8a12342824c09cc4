package powerdnsadmin

import (
	"slices"
	"strconv"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// firstPassword is what every account made by hand logs in with.
const firstPassword = "pdns-sandbox-pass"

// shownID is the ID as a binding gives it, since the number alone can pass to another account.
func (a userRecord) shownID() string { return strconv.Itoa(a.id) + "/" + a.username }

// Users returns the accounts. Each holds one role, or none after a PUT that named an unknown one.
func (s *Server) Users() []sandbox.User {
	s.mu.Lock()
	defer s.mu.Unlock()
	users := make([]sandbox.User, 0, len(s.db.users))
	for _, stored := range s.db.usersByName() {
		user := sandbox.User{ID: stored.shownID(), Username: stored.username, Email: text(stored.email), Scopes: slices.Clone(stored.scopes)}
		if stored.role != "" {
			user.Roles = []string{stored.role}
		}
		users = append(users, user)
	}
	return users
}

// Roles returns the roles. A release shows no permissions for its three.
func (s *Server) Roles() []sandbox.Role {
	s.mu.Lock()
	defer s.mu.Unlock()
	roles := make([]sandbox.Role, 0, len(s.db.roles))
	for _, stored := range s.db.rolesByName() {
		shown := sandbox.Role{Name: stored.name, Description: stored.description, BuiltIn: isBuiltIn(stored.name)}
		if s.build == CustomRoles {
			shown.Permissions = stored.checkboxes.permissions()
		}
		roles = append(roles, shown)
	}
	return roles
}

// AddUser makes an account with the role User, in place of any of that name.
func (s *Server) AddUser(username, email string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	added := userRecord{username: username, role: baseRole, password: firstPassword}
	if email != "" {
		added.email = &email
	}
	return s.db.addUser(added).shownID()
}

// RemoveUser deletes a user, with their memberships and direct zone grants. No API key goes with them.
func (s *Server) RemoveUser(username string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.db.users, username)
}

// SetRoles gives the user the first of the roles, or User. An unknown role leaves them without
// any, as the application's PUT does.
func (s *Server) SetRoles(username string, roles ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case len(roles) == 0:
		s.db.setRole(username, baseRole)
	case s.db.hasRole(roles[0]):
		s.db.setRole(username, roles[0])
	default:
		s.db.setRole(username, "")
	}
}

// PutRole makes or edits a role, built-in ones too, and drops permissions that the form has no
// field for. On a release it does nothing.
func (s *Server) PutRole(role sandbox.Role) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.build == CustomRoles {
		s.db.putRole(role.Name, role.Description, checkboxesFor(role.Permissions))
	}
}

// RemoveRole deletes a custom role, and moves its users and API keys to User.
func (s *Server) RemoveRole(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !isBuiltIn(name) {
		s.db.removeRole(name)
	}
}

// SecretFor is the data of a Secret that logs in as the user, with whatever role they hold.
func (s *Server) SecretFor(username string) map[string]string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return map[string]string{"username": username, "password": s.db.users[username].password}
}

// SetPassword gives the user a new password.
func (s *Server) SetPassword(username, password string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.db.editUser(username, func(a *userRecord) { a.password, a.passwordDestroyed = password, false })
}

// PasswordIntact reports whether the user exists and can still log in with their password.
func (s *Server) PasswordIntact(username string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	user, found := s.db.users[username]
	return found && !user.passwordDestroyed
}

// LapseSessions makes every session too idle, so that its CSRF token stops working.
func (s *Server) LapseSessions() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, open := range s.sessions {
		open.lastUsed = open.lastUsed.Add(-sessionIdleLimit)
	}
}
