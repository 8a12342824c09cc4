package rackspace

import (
	"net/http"
	"slices"
	"strconv"
)

// trust lets the users of another account hold roles here. No list of users shows them. The bodies of
// these routes are the sandbox's own guess.
type trust struct {
	ID       string `json:"id"`
	Delegate string `json:"delegateDomain"`

	roles []string
}

// AddTrust lets the users of another account be given the roles, and returns the trust's ID.
func (s *Server) AddTrust(account string, roles ...string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	added := trust{ID: strconv.Itoa(len(s.trusts) + 1), Delegate: account, roles: slices.Clone(roles)}
	s.trusts = append(s.trusts, added)
	return added.ID
}

func (s *Server) listTrusts(w http.ResponseWriter, _ *http.Request, caller *user) {
	if !caller.managesUsers() {
		writeFault(w, http.StatusForbidden)
		return
	}
	writeWrapped(w, http.StatusOK, "trusts", append([]trust{}, s.trusts...))
}

func (s *Server) listTrustRoles(w http.ResponseWriter, r *http.Request, caller *user) {
	switch i := slices.IndexFunc(s.trusts, func(t trust) bool { return t.ID == r.PathValue("trust") }); {
	case !caller.managesUsers():
		writeFault(w, http.StatusForbidden)
	case i < 0:
		writeFault(w, http.StatusNotFound)
	default:
		writeWrapped(w, http.StatusOK, "roles", rolesNamed(s.trusts[i].roles))
	}
}
