package rackspace

import (
	"net/http"
	"slices"
	"strings"
)

type user struct {
	id       string
	username string
	email    string
	// roles are the direct, account-wide ones, of every product.
	roles    []string
	indirect []indirectRole

	disabled, multiFactor bool
}

func (u *user) holds(name string) bool { return slices.Contains(u.roles, name) }
func (u *user) managesUsers() bool     { return u.holds(ownerRole) || u.holds(managerRole) }

func (u *user) sees(other *user) bool {
	return u == other || u.holds(ownerRole) || u.holds(managerRole) && other.holds(subUserRole)
}

// administers reports whether the user may change the other's roles and account.
func (u *user) administers(other *user) bool {
	return other.holds(subUserRole) && (u.holds(ownerRole) || u.holds(managerRole) && !other.holds(managerRole))
}

func (u *user) directRoles() []role { return rolesNamed(u.roles) }

type userView struct {
	ID          string `json:"id"`
	Username    string `json:"username"`
	Email       string `json:"email"`
	Enabled     bool   `json:"enabled"`
	DomainID    string `json:"RAX-AUTH:domainId"`
	MultiFactor bool   `json:"RAX-AUTH:multiFactorEnabled"`
}

func (u *user) view() userView {
	return userView{ID: u.id, Username: u.username, Email: u.email, Enabled: !u.disabled, DomainID: AccountID, MultiFactor: u.multiFactor}
}

func (s *Server) findUser(matches func(*user) bool) *user {
	if i := slices.IndexFunc(s.users, matches); i >= 0 {
		return s.users[i]
	}
	return nil
}

func (s *Server) userNamed(username string) *user {
	return s.findUser(func(u *user) bool { return u.username == username })
}

func (s *Server) userWithID(id string) *user {
	return s.findUser(func(u *user) bool { return u.id == id })
}

func (s *Server) usersSeenBy(caller *user, matches func(*user) bool) []userView {
	views := []userView{}
	for _, u := range s.users {
		if caller.sees(u) && matches(u) {
			views = append(views, u.view())
		}
	}
	return views
}

func (s *Server) listUsers(w http.ResponseWriter, r *http.Request, caller *user) {
	query := r.URL.Query()
	if query.Has("name") {
		ifSeen(w, r, caller, s.userNamed(query.Get("name")), showUser)
		return
	}
	writeWrapped(w, http.StatusOK, "users", s.usersSeenBy(caller, func(u *user) bool {
		return !query.Has("email") || strings.EqualFold(u.email, query.Get("email"))
	}))
}

func (s *Server) listHolders(w http.ResponseWriter, r *http.Request, caller *user) {
	asked, found := roleInPath(r)
	switch {
	case !caller.managesUsers():
		writeFault(w, http.StatusForbidden)
	case !found:
		writeFault(w, http.StatusNotFound)
	default:
		writePage(w, r, "users", s.usersSeenBy(caller, func(u *user) bool {
			return u.holds(asked.Name) || s.listsIndirectHolders && len(u.sourcesOf(asked.Name)) > 0
		}))
	}
}

type subjectHandler func(w http.ResponseWriter, r *http.Request, subject *user)

func (s *Server) aboutUser(next subjectHandler) callerHandler {
	return func(w http.ResponseWriter, r *http.Request, caller *user) {
		ifSeen(w, r, caller, s.userWithID(r.PathValue("user")), next)
	}
}

func ifSeen(w http.ResponseWriter, r *http.Request, caller, subject *user, next subjectHandler) {
	switch {
	case subject == nil:
		writeFault(w, http.StatusNotFound)
	case !caller.sees(subject):
		writeFault(w, http.StatusForbidden)
	default:
		next(w, r, subject)
	}
}

func showUser(w http.ResponseWriter, _ *http.Request, subject *user) {
	writeWrapped(w, http.StatusOK, "user", subject.view())
}
