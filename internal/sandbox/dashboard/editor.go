package dashboard

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/rolesync/rolesync/internal/sandbox"
)

const maxEditBytes = 1 << 20

// State is one sandbox as its dashboard shows it.
type State struct {
	Users   []sandbox.User `json:"users"`
	Roles   []sandbox.Role `json:"roles"`
	Zones   []sandbox.Zone `json:"zones,omitempty"`
	Traffic Counts         `json:"traffic"`
}

// Counts are the requests to the vendor's routes so far.
type Counts struct {
	Requests int `json:"requests"`
	Writes   int `json:"writes"`
}

// RoleEdit replaces a role's permissions. Texts that it leaves out stay, the ownership mark too.
type RoleEdit struct {
	Permissions []string `json:"permissions"`
	DisplayName string   `json:"displayName,omitempty"`
	Description *string  `json:"description,omitempty"`
}

// NewUser is an account to make. The address defaults to <username>@example.com.
type NewUser struct {
	Username string `json:"username"`
	Email    string `json:"email,omitempty"`
}

// editor checks hand edits, which a sandbox takes on trust.
type editor struct {
	// mu keeps a check and its edit together.
	mu     sync.Mutex
	server sandbox.Server
}

func (e *editor) register(routes *http.ServeMux, prefix string) {
	routes.HandleFunc("GET "+prefix+"/state", func(w http.ResponseWriter, _ *http.Request) {
		writeJSON(w, State{Users: e.server.Users(), Roles: e.server.Roles(), Zones: e.zones(), Traffic: e.counts()})
	})
	routes.HandleFunc("GET "+prefix+"/traffic", func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, e.counts()) })
	routes.Handle("PUT "+prefix+"/roles/{name}", e.edit(e.putRole))
	routes.Handle("DELETE "+prefix+"/roles/{name}", e.edit(e.deleteRole))
	routes.Handle("POST "+prefix+"/users", e.edit(e.addUser))
	routes.Handle("PUT "+prefix+"/users/{name}/roles", e.edit(e.setRoles))
	routes.Handle("PUT "+prefix+"/zones/{name}", e.edit(e.putZone))
	routes.Handle("PUT "+prefix+"/users/{name}/scopes", e.edit(e.setScopes))
	routes.HandleFunc("GET "+prefix+"/users/{name}/zones/{zone}", e.showZoneAccess)
}

// edit answers 204, or 422 with the reason as text.
func (e *editor) edit(apply func(*http.Request) error) http.Handler {
	return http.MaxBytesHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		e.mu.Lock()
		defer e.mu.Unlock()
		if err := apply(r); err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	}), maxEditBytes)
}

func (e *editor) counts() Counts {
	requests, writes := e.server.Traffic().Counts()
	return Counts{Requests: requests, Writes: writes}
}

func (e *editor) putRole(r *http.Request) error {
	change, err := readJSON[RoleEdit](r)
	if err != nil {
		return err
	}
	role, _ := e.role(r.PathValue("name"))
	if role.BuiltIn {
		return fmt.Errorf("role %q is built in; choose another name", role.Name)
	}
	role.Permissions, role.DisplayName = change.Permissions, cmp.Or(change.DisplayName, role.DisplayName)
	if change.Description != nil {
		role.Description = *change.Description
	}
	e.server.PutRole(role)
	if _, made := e.role(role.Name); !made {
		return errors.New("this backend has no custom roles")
	}
	return nil
}

func (e *editor) deleteRole(r *http.Request) error {
	role, found := e.role(r.PathValue("name"))
	if !found || role.BuiltIn {
		return fmt.Errorf("there is no custom role %q", role.Name)
	}
	e.server.RemoveRole(role.Name)
	return nil
}

func (e *editor) addUser(r *http.Request) error {
	user, err := readJSON[NewUser](r)
	if err != nil {
		return err
	}
	if strings.TrimSpace(user.Username) == "" {
		return errors.New("the username is empty")
	}
	if e.hasUser(user.Username) {
		return fmt.Errorf("there is already a user %q", user.Username)
	}
	if strings.Contains(user.Username, "@") {
		user.Email = cmp.Or(user.Email, user.Username)
	}
	e.server.AddUser(user.Username, cmp.Or(user.Email, user.Username+"@example.com"))
	return nil
}

func (e *editor) setRoles(r *http.Request) error {
	roles, err := readJSON[[]string](r)
	if err != nil {
		return err
	}
	username := r.PathValue("name")
	if !e.hasUser(username) {
		return fmt.Errorf("there is no user %q", username)
	}
	for _, name := range roles {
		if _, found := e.role(name); !found {
			return fmt.Errorf("there is no role %q", name)
		}
	}
	e.server.SetRoles(username, roles...)
	return nil
}

// role returns the stored role, or an empty one of that name. A role that is held but not listed,
// as an owner's may be, counts as built in.
func (e *editor) role(name string) (role sandbox.Role, found bool) {
	for _, stored := range e.server.Roles() {
		if stored.Name == name {
			return stored, true
		}
	}
	held := slices.ContainsFunc(e.server.Users(), func(user sandbox.User) bool { return slices.Contains(user.Roles, name) })
	return sandbox.Role{Name: name, BuiltIn: held}, false
}

func (e *editor) hasUser(username string) bool {
	return slices.ContainsFunc(e.server.Users(), func(user sandbox.User) bool { return user.Username == username })
}

func readJSON[T any](r *http.Request) (body T, err error) {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		return body, fmt.Errorf("read the body: %w", err)
	}
	return body, nil
}
