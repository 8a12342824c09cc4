package orgstack

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// Secret is the owner's password.
func (s *Server) Secret() map[string]string { return s.SecretOf(ownerName) }

// SecretOf is any user's password.
func (*Server) SecretOf(username string) map[string]string {
	return map[string]string{"username": username, "password": passwordOf(username)}
}

// TokenSecret is a new token of the owner, which lasts a day or until ExpireTokens.
func (s *Server) TokenSecret() map[string]string {
	var value string
	s.withUser(ownerName, func(u *user) { value = s.issueToken(u) })
	return map[string]string{"token": value}
}

// ExpireTokens ends every token so far.
func (s *Server) ExpireTokens() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.tokens)
}

// AddOrganization makes another organization in which the named users are administrators, and returns its ID.
func (s *Server) AddOrganization(name string, administrators ...string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	added := s.addOrganization(s.newRecord().ID, name)
	for _, username := range administrators {
		if u := s.userNamed(username); u != nil {
			u.roleIn[added] = adminRole
		}
	}
	return added.ID
}

// Users returns the members who are not deleted.
func (s *Server) Users() []sandbox.User {
	s.mu.Lock()
	defer s.mu.Unlock()
	users := []sandbox.User{}
	for _, u := range s.users {
		if u.Status != Deleted {
			users = append(users, sandbox.User{ID: u.ID, Username: u.username, Email: u.Email, Roles: []string{u.roleIn[s.home]}})
		}
	}
	slices.SortFunc(users, func(a, b sandbox.User) int { return cmp.Compare(a.Username, b.Username) })
	return users
}

// AddUser makes a "member". A taken username gives its holder's ID.
func (s *Server) AddUser(username, email string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if existing := s.userNamed(username); existing != nil {
		return existing.ID
	}
	first, last, _ := strings.Cut(username, ".")
	added := &user{
		record: s.newRecord(), Email: email, FirstName: first, LastName: last, Status: Active, EmailVerified: true,
		username: username, roleIn: map[*organization]string{s.home: memberRole},
	}
	s.users = append(s.users, added)
	return added.ID
}

// RemoveUser marks the account deleted. The API goes on listing it.
func (s *Server) RemoveUser(username string) { s.SetStatus(username, Deleted) }

// SetStatus changes the state of an account.
func (s *Server) SetStatus(username string, status Status) {
	s.withUser(username, func(u *user) { u.Status = status })
}

// SetRoles gives the user the first role, since a member has one; with none, "member".
func (s *Server) SetRoles(username string, roles ...string) {
	name := memberRole
	if len(roles) > 0 {
		name = roles[0]
	}
	s.withUser(username, func(u *user) { u.roleIn[s.home] = name })
}

// Roles implements sandbox.Server. An ownership mark shows in Metadata, where it is stored.
func (s *Server) Roles() []sandbox.Role {
	s.mu.Lock()
	defer s.mu.Unlock()
	roles := make([]sandbox.Role, len(s.home.roles))
	for i, r := range s.home.roles {
		roles[i] = sandbox.Role{
			Name: r.Name, DisplayName: r.DisplayName, Description: r.Description,
			Permissions: slices.Clone(r.Permissions), Metadata: r.Metadata.texts(), BuiltIn: r.Type == systemType,
		}
	}
	slices.SortFunc(roles, func(a, b sandbox.Role) int { return cmp.Compare(a.Name, b.Name) })
	return roles
}

// PutRole implements sandbox.Server. It leaves a system role alone.
func (s *Server) PutRole(wanted sandbox.Role) {
	s.mu.Lock()
	defer s.mu.Unlock()
	stored := s.home.roleNamed(wanted.Name)
	if stored == nil {
		stored = &role{record: s.newRecord(), Type: customType, roleInput: roleInput{Name: wanted.Name, OrganizationID: s.home.ID}}
		s.home.roles = append(s.home.roles, stored)
	}
	if stored.Type == systemType {
		return
	}
	stored.DisplayName = cmp.Or(wanted.DisplayName, stored.DisplayName, wanted.Name)
	stored.Description = wanted.Description
	stored.Permissions = append([]string{}, wanted.Permissions...)
	stored.Metadata = metadata{}
	for key, value := range wanted.Metadata {
		stored.Metadata[key], _ = json.Marshal(value)
	}
	stored.UpdatedAt = s.newRecord().UpdatedAt
}

// RemoveRole implements sandbox.Server. "member" takes the role's place, also as the default.
func (s *Server) RemoveRole(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	removed := s.home.roleNamed(name)
	if removed == nil || removed.Type == systemType {
		return
	}
	s.home.roles = slices.DeleteFunc(s.home.roles, func(r *role) bool { return r == removed })
	if removed.IsDefault {
		s.home.makeDefault(memberRole)
	}
	for _, u := range s.users {
		if u.roleIn[s.home] == name {
			u.roleIn[s.home] = memberRole
		}
	}
}

// SetUnlistedHolders adds people to a role's userCount whom no list of users shows.
func (s *Server) SetUnlistedHolders(name string, number int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.home.roleNamed(name); r != nil {
		r.unlistedHolders = number
	}
}

// DefaultRole returns the name of the role that has isDefault.
func (s *Server) DefaultRole() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.home.roles {
		if r.IsDefault {
			return r.Name
		}
	}
	return ""
}

// SetDefaultRole moves isDefault to the named role.
func (s *Server) SetDefaultRole(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.home.makeDefault(name)
}

func (s *Server) withUser(username string, visit func(*user)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if u := s.userNamed(username); u != nil {
		visit(u)
	}
}

func (m metadata) texts() map[string]string {
	if len(m) == 0 {
		return nil
	}
	texts := make(map[string]string, len(m))
	for key, value := range m {
		var text string
		if json.Unmarshal(value, &text) != nil {
			text = string(value)
		}
		texts[key] = text
	}
	return texts
}
