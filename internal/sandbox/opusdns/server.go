// Package opusdns is a stateful stand-in for the OpusDNS API: its authentication, role and user
// routes. Where the vendor's documents leave a point open, Behavior chooses the answer.
package opusdns

import (
	"net/http"

	"github.com/rolesync/rolesync/internal/sandbox"
)

const tokenPath = "/v1/auth/token"

// Server is the stand-in. Its hand edits are those of its top organization.
type Server struct {
	*Organization

	traffic sandbox.Traffic
	routes  *http.ServeMux
}

var _ sandbox.Parent = (*Server)(nil)

// New returns a small organization: an owner, an administrator, three users who hold nothing, no
// custom roles, and an admin key. IDs and keys are the same at every start.
func New() *Server {
	server := &Server{Organization: newService().addOrganization(nil, ""), routes: http.NewServeMux()}
	for _, username := range []string{"olivia.owner", "adam.admin", "jane.doe", "sam.lee", "dev"} {
		server.AddUser(username, username+"@example.com")
	}
	server.SetRoles("olivia.owner", ownerRole)
	server.SetRoles("adam.admin", adminRole)

	s := server.service
	for pattern, handler := range map[string]handler{
		"POST " + tokenPath:                          s.issueToken,
		"GET /v1/auth/client_credentials/introspect": s.introspect,

		"GET /v1/organizations/role-permissions": s.needs("organization:read", s.listPermissions),
		"GET /v1/organizations/roles":            s.needs("organization:read", s.listRoles),
		"GET /v1/organizations/roles/{label}":    s.needs("organization:read", s.readRole),
		"POST /v1/organizations/roles":           s.needs(adminPower, s.createRole),
		"PATCH /v1/organizations/roles/{label}":  s.needs(adminPower, s.updateRole),
		"DELETE /v1/organizations/roles/{label}": s.needs(adminPower, s.deleteRole),

		"GET /v1/archive/request-history": s.needs("audit_logs:read", s.listHistory),

		"GET /v1/organizations/users": s.needs("organization:read", s.listUsers),
		"POST /v1/users":              s.needs("users:manage", s.createUser),
		"GET /v1/users/{id}":          s.needs("users:read", s.onUser(s.readUser)),
		"PATCH /v1/users/{id}":        s.needs("users:manage", s.onUser(s.updateUser)),
		"DELETE /v1/users/{id}":       s.needs("users:delete", s.onUser(s.deleteUser)),
		"GET /v1/users/{id}/role":     s.needs("users:read", s.onUser(s.readAssignment)),
		"PUT /v1/users/{id}/role":     s.mayRefuseKeys(s.needs(adminPower, s.onUser(s.assignRole))),
	} {
		server.routes.Handle(pattern, s.serve(handler))
	}
	return server
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.traffic.Serve(w, r, r.Method != http.MethodGet && r.URL.Path != tokenPath, s.routes)
}

// Traffic records the requests, and injects faults into them.
func (s *Server) Traffic() *sandbox.Traffic { return &s.traffic }

// BasePath is empty: the routes begin with /v1.
func (*Server) BasePath() string { return "" }

// SetBehavior replaces the answers to the open questions.
func (s *Server) SetBehavior(behavior Behavior) {
	defer s.service.lock()()
	s.service.behavior = behavior
}

// SetCatalogue replaces what a custom role may grant. Existing roles keep their permissions.
func (s *Server) SetCatalogue(permissions ...string) {
	defer s.service.lock()()
	s.service.catalogue = sortedSet(permissions)
}

// Catalogue returns what a custom role may grant.
func (s *Server) Catalogue() []string {
	defer s.service.lock()()
	return sortedSet(s.service.catalogue)
}
