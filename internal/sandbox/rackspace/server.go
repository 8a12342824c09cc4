// Package rackspace is a stand-in for one account at Rackspace Cloud Identity v2.0.
package rackspace

import (
	"net/http"
	"sync"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// AccountID is the number of the sandbox's account.
const AccountID = "845612"

const (
	basePath   = "/v2.0"
	tokensPath = basePath + "/tokens"

	ownerName   = "olivia.owner"
	managerName = "adam.admin"
)

// Server is the stand-in.
type Server struct {
	traffic sandbox.Traffic
	routes  http.Handler

	mu     sync.Mutex
	users  []*user
	trusts []trust
	lastID int
	tokens map[string]token
	// listsIndirectHolders widens a role's user list; see ListIndirectHolders.
	listsIndirectHolders bool
}

var _ sandbox.Server = (*Server)(nil)

// New returns an account with an owner, a manager who holds "admin", and three users who hold nothing.
func New() *Server {
	s := &Server{tokens: map[string]token{}}
	s.routes = s.newRoutes()
	for _, username := range []string{ownerName, managerName, "jane.doe", "sam.lee", "dev"} {
		s.AddUser(username, username+"@example.com")
	}
	s.userNamed(ownerName).roles = []string{ownerRole}
	s.userNamed(managerName).roles = []string{subUserRole, managerRole, "admin"}
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	write := r.Method != http.MethodGet && r.Method != http.MethodHead && r.URL.Path != tokensPath
	s.traffic.Serve(w, r, write, s.routes)
}

func (s *Server) Traffic() *sandbox.Traffic { return &s.traffic }

func (*Server) BasePath() string { return basePath }

func (s *Server) newRoutes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { writeFault(w, http.StatusNotFound) })
	route := func(path string, handlers map[string]http.HandlerFunc) {
		mux.HandleFunc(basePath+path, func(w http.ResponseWriter, r *http.Request) {
			if handler, found := handlers[r.Method]; found {
				handler(w, r)
			} else {
				writeFault(w, http.StatusMethodNotAllowed)
			}
		})
	}
	get := func(path string, handler callerHandler) {
		route(path, map[string]http.HandlerFunc{http.MethodGet: s.authenticated(handler)})
	}

	route("/tokens", map[string]http.HandlerFunc{http.MethodPost: s.login, http.MethodDelete: s.authenticated(s.logout)})
	get("/OS-KSADM/roles", listCatalogue)
	get("/OS-KSADM/roles/{role}", showRole)
	get("/OS-KSADM/roles/{role}/RAX-AUTH/users", s.listHolders)
	get("/RAX-AUTH/trusts", s.listTrusts)
	get("/RAX-AUTH/trusts/{trust}/roles", s.listTrustRoles)
	route("/users", map[string]http.HandlerFunc{
		http.MethodGet:  s.authenticated(s.listUsers),
		http.MethodPost: s.authenticated(s.createUser),
	})
	route("/users/{user}", map[string]http.HandlerFunc{
		http.MethodGet:  s.authenticated(s.aboutUser(showUser)),
		http.MethodPost: s.authenticated(s.updateUser),
	})
	get("/users/{user}/roles", s.aboutUser(listDirectRoles))
	get("/users/{user}/RAX-AUTH/roles", s.aboutUser(listEffectiveRoles))
	route("/users/{user}/roles/OS-KSADM/{role}", map[string]http.HandlerFunc{
		http.MethodPut:    s.authenticated(s.changingRole(addRole)),
		http.MethodDelete: s.authenticated(s.changingRole(removeRole)),
	})
	return mux
}
