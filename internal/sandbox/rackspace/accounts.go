package rackspace

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/rolesync/rolesync/internal/sandbox"
)

type accountBody struct {
	User *struct {
		Username string `json:"username"`
		Email    string `json:"email"`
		Enabled  *bool  `json:"enabled"`
	} `json:"user"`
}

func decodeAccount(r *http.Request) (body accountBody, valid bool) {
	err := json.NewDecoder(r.Body).Decode(&body)
	return body, err == nil && body.User != nil
}

func (s *Server) newSubUser(username, email string) *user {
	s.lastID++
	return &user{id: fmt.Sprintf("5eed%028x", s.lastID), username: username, email: email, roles: []string{subUserRole}}
}

func (s *Server) createUser(w http.ResponseWriter, r *http.Request, caller *user) {
	switch body, valid := decodeAccount(r); {
	case !caller.managesUsers():
		writeFault(w, http.StatusForbidden)
	case !valid || body.User.Username == "" || s.userNamed(body.User.Username) != nil:
		writeFault(w, http.StatusBadRequest)
	default:
		made := s.newSubUser(body.User.Username, body.User.Email)
		if !sandbox.Ignored(r) {
			s.users = append(s.users, made)
		}
		writeWrapped(w, http.StatusCreated, "user", made.view())
	}
}

// updateUser only enables and disables.
func (s *Server) updateUser(w http.ResponseWriter, r *http.Request, caller *user) {
	target := s.userWithID(r.PathValue("user"))
	switch body, valid := decodeAccount(r); {
	case target == nil:
		writeFault(w, http.StatusNotFound)
	case !caller.administers(target):
		writeFault(w, http.StatusForbidden)
	case !valid:
		writeFault(w, http.StatusBadRequest)
	default:
		if body.User.Enabled != nil && !sandbox.Ignored(r) {
			target.disabled = !*body.User.Enabled
		}
		showUser(w, r, target)
	}
}
