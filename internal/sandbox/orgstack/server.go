// Package orgstack is a stand-in for OrgStack's published API, of which no other server exists.
package orgstack

import (
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// OrganizationID is the organization that the hand edits act on.
const OrganizationID = "0a6a0000-0000-4000-8000-00000000ac3e"

const (
	basePath  = "/api"
	loginPath = basePath + "/auth/login"

	ownerName = "olivia.owner"
	adminName = "adam.admin"
)

// Server is the stand-in.
type Server struct {
	traffic sandbox.Traffic
	routes  http.Handler

	mu sync.Mutex
	// home is the first of organizations.
	home          *organization
	organizations []*organization
	users         []*user
	tokens        map[string]token
	made          int
}

var _ sandbox.Server = (*Server)(nil)

// New returns one organization with an owner, an administrator and three members.
func New() *Server {
	s := &Server{tokens: map[string]token{}}
	s.routes = s.newRoutes()
	s.home = s.addOrganization(OrganizationID, "acme")
	for _, username := range []string{ownerName, adminName, "jane.doe", "sam.lee", "dev"} {
		s.AddUser(username, username+"@example.com")
	}
	s.SetRoles(ownerName, ownerRole)
	s.SetRoles(adminName, adminRole)
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	write := r.Method != http.MethodGet && r.Method != http.MethodHead && r.URL.Path != loginPath
	s.traffic.Serve(w, r, write, s.routes)
}

func (s *Server) Traffic() *sandbox.Traffic { return &s.traffic }

func (*Server) BasePath() string { return basePath }

func (s *Server) newRoutes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+loginPath, s.login)
	mux.HandleFunc("GET "+basePath+"/organizations", s.authenticated(s.listOrganizations))
	mux.HandleFunc("GET "+basePath+"/users", s.authenticated(s.listUsers))
	mux.HandleFunc("GET "+basePath+"/roles", s.authenticated(s.listRoles))
	mux.HandleFunc("POST "+basePath+"/roles", s.authenticated(s.createRole))
	mux.HandleFunc(basePath+"/roles/{below...}", func(w http.ResponseWriter, _ *http.Request) { writeError(w, http.StatusNotFound) })
	// Without this, the pattern above would redirect the other methods.
	mux.HandleFunc(basePath+"/roles", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusMethodNotAllowed) })
	return mux
}

// record is what every stored thing has.
type record struct {
	ID        string `json:"id"`
	CreatedAt string `json:"createdAt"`
	UpdatedAt string `json:"updatedAt"`
}

// newRecord counts time in steps, so that no two things are equally old.
func (s *Server) newRecord() record {
	s.made++
	at := timestamp(time.Date(2026, time.January, 1, 0, 0, s.made, 0, time.UTC))
	return record{ID: fmt.Sprintf("5eed0000-0000-4000-8000-%012x", s.made), CreatedAt: at, UpdatedAt: at}
}

func timestamp(at time.Time) string {
	return at.UTC().Format("2006-01-02T15:04:05.000Z")
}
