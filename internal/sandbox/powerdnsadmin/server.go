// Package powerdnsadmin is a stand-in for PowerDNS-Admin: its REST routes for users, accounts, zones and
// API keys, and the pages through which roles and zones are granted. It keeps the application's traps, so
// that a client which falls into one does the same harm here.
package powerdnsadmin

import (
	"bytes"
	"io"
	"net/http"
	"sync"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// Build is a version of the application.
type Build string

// The builds that behave differently from each other.
const (
	// CustomRoles is the only build that has role pages.
	CustomRoles Build = "custom"
	// Release042 checks little on REST, and its PUT destroys passwords.
	Release042 Build = "0.4.2"
	// Release060 checks role changes on REST, and its PUT destroys passwords.
	Release060 Build = "0.6.0"
	// Release061 is Release060 with a PUT that keeps passwords.
	Release061 Build = "0.6.1"
)

func (b Build) hasStrictAPI() bool      { return b == Release060 || b == Release061 }
func (b Build) destroysPasswords() bool { return b == Release042 || b == Release060 }

const (
	ownUsername  = "rolesync"
	maxBodyBytes = 1 << 20
)

// Server is one installation.
type Server struct {
	build   Build
	routes  *http.ServeMux
	traffic sandbox.Traffic

	mu       sync.Mutex
	db       database
	sessions map[string]*session
	// directory is outside the application, so deleting a user does not touch it.
	directory map[string]DirectoryUser
}

var _ sandbox.Scoped = (*Server)(nil)

// New returns the custom-roles build.
func New() *Server { return NewBuild(CustomRoles) }

// NewReleased returns the newest release whose PUT destroys passwords.
func NewReleased() *Server { return NewBuild(Release060) }

// NewBuild returns that build, with two Administrators, three users and no zones.
func NewBuild(build Build) *Server {
	s := newEmpty(build)
	for _, username := range []string{ownUsername, "adam.admin", "jane.doe", "sam.lee", "dev"} {
		s.AddUser(username, username+"@example.com")
	}
	s.SetRoles(ownUsername, administrator)
	s.SetRoles("adam.admin", administrator)
	return s
}

func newEmpty(build Build) *Server {
	s := &Server{
		build: build, routes: http.NewServeMux(), db: newDatabase(),
		sessions: map[string]*session{}, directory: map[string]DirectoryUser{},
	}

	const users = "/api/v1/pdnsadmin/users"
	s.route("GET "+users, s.api(s.listUsers))
	s.route("POST "+users, s.api(s.createUser))
	s.route("GET "+users+"/{username}", s.api(s.readUser))
	s.route("PUT "+users+"/{user}", s.api(s.updateUser))
	s.route("DELETE "+users+"/{user}", s.api(s.deleteUser))

	const accounts = "/api/v1/pdnsadmin/accounts"
	s.route("GET "+accounts, s.api(s.listAccounts))
	s.route("GET "+accounts+"/{account}/users", s.api(s.listMembers))
	s.route("PUT "+accounts+"/{account}/users/{user}", s.api(s.addMember))
	s.route("DELETE "+accounts+"/{account}/users/{user}", s.api(s.removeMember))
	s.route("GET /api/v1/pdnsadmin/zones", s.api(s.listZones))

	const keys = "/api/v1/pdnsadmin/apikeys"
	s.route("GET "+keys, s.api(s.listKeys))
	s.route("POST "+keys, s.api(s.createKey))
	s.route("DELETE "+keys+"/{key}", s.api(s.deleteKey))
	s.route("PATCH /api/v1/servers/localhost/zones/{zone}", s.editRecordsWithKey)

	s.route("GET /login", func(*http.Request) reply { return titledPage(http.StatusOK, "Log In - PowerDNS-Admin") })
	s.route("GET /admin/manage-user", s.page(userRecord.isPrivileged, s.showUsers))
	s.route("POST /admin/manage-user", s.page(userRecord.isPrivileged, actions{
		"update_user_role": action(s.changeUserRole), "revoke_user_privileges": action(s.revokeDirectGrants),
	}.dispatch))
	s.route("GET /domain/setting/{page...}", s.page(userRecord.isPrivileged, s.zoneSettings(s.showZoneSettings)))
	s.route("POST /domain/setting/{page...}", s.page(userRecord.isPrivileged, s.zoneSettings(s.replaceDirectGrants)))
	if build == CustomRoles {
		s.route("GET /admin/manage-roles", s.page(s.mayEditRoles, s.showRoles))
		s.route("POST /admin/manage-roles", s.page(s.mayEditRoles, actions{"delete_role": action(s.deleteRole)}.dispatch))
		for _, path := range []string{"/admin/role/edit", "/admin/role/edit/{name}"} {
			s.route("GET "+path, s.page(s.mayEditRoles, s.showRole))
			s.route("POST "+path, s.page(s.mayEditRoles, s.saveRole))
		}
	}
	s.route("/", func(*http.Request) reply { return s.errorPage(http.StatusNotFound) })
	return s
}

// route runs a handler under the lock, and keeps all network I/O outside it.
func (s *Server) route(pattern string, handle func(*http.Request) reply) {
	s.routes.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
		if err != nil {
			s.errorPage(http.StatusBadRequest).writeTo(w)
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		s.transact(r, handle).writeTo(w)
	})
}

func (s *Server) transact(r *http.Request, handle func(*http.Request) reply) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sandbox.Ignored(r) {
		before := s.db.clone()
		defer func() { s.db = before }()
	}
	return handle(r)
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	write := r.Method != http.MethodGet && r.Method != http.MethodHead
	s.traffic.Serve(w, r, write, s.routes)
}

// Traffic records the requests, and injects faults into them.
func (s *Server) Traffic() *sandbox.Traffic { return &s.traffic }

// BasePath is empty: the URL is that of the application itself.
func (*Server) BasePath() string { return "" }

// Secret is the credential of the Administrator "rolesync".
func (s *Server) Secret() map[string]string { return s.SecretFor(ownUsername) }
