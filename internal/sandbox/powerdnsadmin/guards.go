package powerdnsadmin

import (
	"net/http"
	"strings"
)

// call is a request that has passed the guards.
type call struct {
	*http.Request
	caller userRecord
	// csrfToken is empty on REST.
	csrfToken string
}

// api guards a REST route. Each handler checks the privilege, since the refusal names the action.
func (s *Server) api(handle func(call) reply) func(*http.Request) reply {
	return func(r *http.Request) reply {
		if s.failsOnPassword(r) {
			return s.errorPage(http.StatusInternalServerError)
		}
		caller, known := s.authenticate(r)
		if !known {
			return apiError(http.StatusUnauthorized, "Unauthorized")
		}
		return handle(call{Request: r, caller: caller})
	}
}

// page guards a page, in the application's order: CSRF, password, privilege.
func (s *Server) page(allowed func(userRecord) bool, handle func(call) reply) func(*http.Request) reply {
	return func(r *http.Request) reply {
		current := s.sessionOf(r)
		caller, known := s.authenticate(r)
		var answer reply
		switch {
		case r.Method == http.MethodPost && !current.passesCSRFCheck(r):
			answer = s.errorPage(http.StatusForbidden)
		case s.failsOnPassword(r):
			answer = s.errorPage(http.StatusInternalServerError)
		case !known:
			answer = redirect(r, "/login")
		case !allowed(caller):
			answer = s.errorPage(http.StatusForbidden)
		default:
			answer = handle(call{Request: r, caller: caller, csrfToken: current.token})
		}
		answer.cookies = current.cookies(r)
		return answer
	}
}

func (s *Server) authenticate(r *http.Request) (userRecord, bool) {
	username, password, _ := r.BasicAuth()
	if r.URL.Query().Get("auth_method") == "LDAP" {
		return s.authenticateByLDAP(username, password)
	}
	caller, found := s.db.users[username]
	return caller, found && !caller.passwordDestroyed && caller.password == password
}

func (s *Server) failsOnPassword(r *http.Request) bool {
	_, password, _ := r.BasicAuth()
	return s.build == CustomRoles && strings.Contains(password, ":")
}

func (s *Server) mayEditRoles(caller userRecord) bool {
	return s.db.roles[caller.role].checkboxes[editRolesField]
}
