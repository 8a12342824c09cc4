package rackspace

import (
	"cmp"
	"slices"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// Secret is the owner's API key.
func (s *Server) Secret() map[string]string { return s.SecretOf(ownerName) }

// ManagerSecret is the API key of a manager, who cannot see the owner or change a manager.
func (s *Server) ManagerSecret() map[string]string { return s.SecretOf(managerName) }

// SecretOf is any user's API key.
func (*Server) SecretOf(username string) map[string]string {
	return map[string]string{"username": username, "apiKey": apiKeyOf(username)}
}

// PasswordSecret is the owner's password.
func (*Server) PasswordSecret() map[string]string {
	return map[string]string{"username": ownerName, "password": passwordOf(ownerName)}
}

// ExpireTokens ends every login so far.
func (s *Server) ExpireTokens() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.tokens)
}

// Users shows the direct grants of the five DNS roles only.
func (s *Server) Users() []sandbox.User {
	s.mu.Lock()
	defer s.mu.Unlock()
	users := make([]sandbox.User, len(s.users))
	for i, u := range s.users {
		users[i] = sandbox.User{ID: u.id, Username: u.username, Email: u.email, Roles: u.rolesThat(isDNSRole)}
	}
	slices.SortFunc(users, func(a, b sandbox.User) int { return cmp.Compare(a.Username, b.Username) })
	return users
}

// Roles returns the five DNS roles, without permissions: Identity knows nothing of those.
func (*Server) Roles() []sandbox.Role {
	roles := make([]sandbox.Role, len(dnsRoles))
	for i, name := range dnsRoles {
		listed, _ := roleNamed(name)
		roles[i] = sandbox.Role{Name: name, Description: listed.Description, Permissions: []string{}, BuiltIn: true}
	}
	return roles
}

// PutRole does nothing: the catalogue is fixed.
func (*Server) PutRole(sandbox.Role) {}

// RemoveRole does nothing: the catalogue is fixed.
func (*Server) RemoveRole(string) {}

// AddUser implements sandbox.Server. Usernames are unique, so a taken one gives its holder's ID.
func (s *Server) AddUser(username, email string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if existing := s.userNamed(username); existing != nil {
		return existing.id
	}
	added := s.newSubUser(username, email)
	s.users = append(s.users, added)
	return added.id
}

func (s *Server) RemoveUser(username string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users = slices.DeleteFunc(s.users, func(u *user) bool { return u.username == username })
}

// SetRoles replaces the user's direct DNS roles, and leaves every other.
func (s *Server) SetRoles(username string, roles ...string) {
	s.replaceRoles(username, isDNSRole, roles)
}

// SetOtherRoles replaces the user's roles in other products, such as "nova:admin".
func (s *Server) SetOtherRoles(username string, roles ...string) {
	s.replaceRoles(username, isOtherProductRole, roles)
}

// OtherRoles returns the user's roles in other products, sorted.
func (s *Server) OtherRoles(username string) (roles []string) {
	s.withUser(username, func(u *user) { roles = u.rolesThat(isOtherProductRole) })
	return roles
}

// SetManager gives or takes the right to assign roles.
func (s *Server) SetManager(username string, manager bool) {
	var roles []string
	if manager {
		roles = []string{managerRole}
	}
	s.replaceRoles(username, func(name string) bool { return name == managerRole }, roles)
}

// IsManager reports whether the user was given the right to assign roles directly.
func (s *Server) IsManager(username string) (manager bool) {
	s.withUser(username, func(u *user) { manager = u.holds(managerRole) })
	return manager
}

// SetEnabled lets a user log in, or stops that. A disabled user keeps their roles.
func (s *Server) SetEnabled(username string, enabled bool) {
	s.withUser(username, func(u *user) { u.disabled = !enabled })
}

// SetMultiFactor makes a user's password logins need a second factor, or not.
func (s *Server) SetMultiFactor(username string, on bool) {
	s.withUser(username, func(u *user) { u.multiFactor = on })
}

// AddGroupRole gives the user a role through a user group.
func (s *Server) AddGroupRole(username, groupID, role string) {
	s.addIndirect(username, role, func(*user) source { return accountWide("USERGROUP", groupID) })
}

// AddTenantRole gives the user a role on one tenant.
func (s *Server) AddTenantRole(username, tenantID, role string) {
	s.addIndirect(username, role, func(u *user) source {
		return source{SourceType: "USER", SourceID: u.id, AssignmentType: "TENANT", ForTenants: []string{tenantID}}
	})
}

// AddSystemRole gives the user a role that Rackspace itself assigns.
func (s *Server) AddSystemRole(username, role string) {
	s.addIndirect(username, role, func(*user) source { return accountWide("SYSTEM", "IDENTITY") })
}

// ClearIndirectRoles takes away the user's group, tenant and system roles.
func (s *Server) ClearIndirectRoles(username string) {
	s.withUser(username, func(u *user) { u.indirect = nil })
}

// ListIndirectHolders makes a role's user list name those without a direct grant too, which the
// vendor's pages leave open.
func (s *Server) ListIndirectHolders() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listsIndirectHolders = true
}

func (s *Server) addIndirect(username, name string, from func(*user) source) {
	s.withUser(username, func(u *user) { u.indirect = append(u.indirect, indirectRole{name: name, source: from(u)}) })
}

func (s *Server) replaceRoles(username string, ofKind func(name string) bool, roles []string) {
	s.withUser(username, func(u *user) {
		u.roles = slices.DeleteFunc(u.roles, ofKind)
		for _, name := range roles {
			if _, exists := roleNamed(name); exists && !u.holds(name) {
				u.roles = append(u.roles, name)
			}
		}
	})
}

func (s *Server) withUser(username string, visit func(*user)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if u := s.userNamed(username); u != nil {
		visit(u)
	}
}

func (u *user) rolesThat(matches func(name string) bool) []string {
	roles := slices.DeleteFunc(slices.Clone(u.roles), func(name string) bool { return !matches(name) })
	slices.Sort(roles)
	return roles
}
