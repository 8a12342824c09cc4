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

// State is one organization as its dashboard shows it.
type State struct {
	Users            []sandbox.User            `json:"users"`
	Roles            []sandbox.Role            `json:"roles"`
	Zones            []sandbox.Zone            `json:"zones,omitempty"`
	SubOrganizations []sandbox.SubOrganization `json:"subOrganizations,omitempty"`
	// Traffic is that of the whole sandbox.
	Traffic Counts `json:"traffic"`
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

// editor serves the dashboard of one sandbox.
type editor struct {
	// mu keeps a check and its edit together.
	mu     sync.Mutex
	server sandbox.Server
}

// organization checks hand edits, which a sandbox takes on trust.
type organization struct{ sandbox.Dashboard }

func (e *editor) register(routes *http.ServeMux, prefix string) {
	routes.Handle("GET "+prefix+"/state", show(e, e.state))
	routes.HandleFunc("GET "+prefix+"/traffic", func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, e.counts()) })
	routes.Handle("POST "+prefix+"/organizations", e.edit(organization.addSubOrganization))
	routes.Handle("PUT "+prefix+"/roles/{name}", e.edit(organization.putRole))
	routes.Handle("DELETE "+prefix+"/roles/{name}", e.edit(organization.deleteRole))
	routes.Handle("POST "+prefix+"/users", e.edit(organization.addUser))
	routes.Handle("PUT "+prefix+"/users/{name}/roles", e.edit(organization.setRoles))
	routes.Handle("PUT "+prefix+"/zones/{name}", e.edit(organization.putZone))
	routes.Handle("PUT "+prefix+"/users/{name}/scopes", e.edit(organization.setScopes))
	routes.Handle("GET "+prefix+"/users/{name}/zones/{zone}", show(e, organization.zoneAccess))
}

// handle finds the organization that a request is about. It answers an error with 422 and the reason as text.
func (e *editor) handle(serve func(organization, http.ResponseWriter, *http.Request) error) http.Handler {
	return http.MaxBytesHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		e.mu.Lock()
		defer e.mu.Unlock()
		chosen, err := organization{e.server}.choose(r.URL.Query().Get(organizationParameter))
		if err == nil {
			err = serve(chosen, w, r)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		}
	}), maxEditBytes)
}

func (e *editor) edit(apply func(organization, *http.Request) error) http.Handler {
	return e.handle(func(o organization, w http.ResponseWriter, r *http.Request) error {
		err := apply(o, r)
		if err == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return err
	})
}

func show[T any](e *editor, read func(organization, *http.Request) (T, error)) http.Handler {
	return e.handle(func(o organization, w http.ResponseWriter, r *http.Request) error {
		shown, err := read(o, r)
		if err == nil {
			writeJSON(w, shown)
		}
		return err
	})
}

func (e *editor) state(o organization, _ *http.Request) (State, error) {
	return State{Users: o.Users(), Roles: o.Roles(), Zones: o.zones(), SubOrganizations: o.subOrganizations(), Traffic: e.counts()}, nil
}

func (e *editor) counts() Counts {
	requests, writes := e.server.Traffic().Counts()
	return Counts{Requests: requests, Writes: writes}
}

func (o organization) putRole(r *http.Request) error {
	change, err := readJSON[RoleEdit](r)
	if err != nil {
		return err
	}
	role, _ := o.role(r.PathValue("name"))
	if role.BuiltIn {
		return fmt.Errorf("role %q is built in; choose another name", role.Name)
	}
	role.Permissions, role.DisplayName = change.Permissions, cmp.Or(change.DisplayName, role.DisplayName)
	if change.Description != nil {
		role.Description = *change.Description
	}
	o.PutRole(role)
	if _, made := o.role(role.Name); !made {
		return errors.New("this backend has no custom roles")
	}
	return nil
}

func (o organization) deleteRole(r *http.Request) error {
	role, found := o.role(r.PathValue("name"))
	if !found || role.BuiltIn {
		return fmt.Errorf("there is no custom role %q", role.Name)
	}
	o.RemoveRole(role.Name)
	return nil
}

func (o organization) addUser(r *http.Request) error {
	user, err := readJSON[NewUser](r)
	if err != nil {
		return err
	}
	if strings.TrimSpace(user.Username) == "" {
		return errors.New("the username is empty")
	}
	if o.hasUser(user.Username) {
		return fmt.Errorf("there is already a user %q", user.Username)
	}
	if strings.Contains(user.Username, "@") {
		user.Email = cmp.Or(user.Email, user.Username)
	}
	o.AddUser(user.Username, cmp.Or(user.Email, user.Username+"@example.com"))
	return nil
}

func (o organization) setRoles(r *http.Request) error {
	roles, err := readJSON[[]string](r)
	if err != nil {
		return err
	}
	username := r.PathValue("name")
	if !o.hasUser(username) {
		return fmt.Errorf("there is no user %q", username)
	}
	for _, name := range roles {
		if _, found := o.role(name); !found {
			return fmt.Errorf("there is no role %q", name)
		}
	}
	o.SetRoles(username, roles...)
	return nil
}

// role returns the stored role, or an empty one of that name. A role that is held but not listed,
// as an owner's may be, counts as built in.
func (o organization) role(name string) (role sandbox.Role, found bool) {
	for _, stored := range o.Roles() {
		if stored.Name == name {
			return stored, true
		}
	}
	held := slices.ContainsFunc(o.Users(), func(user sandbox.User) bool { return slices.Contains(user.Roles, name) })
	return sandbox.Role{Name: name, BuiltIn: held}, false
}

func (o organization) hasUser(username string) bool {
	return slices.ContainsFunc(o.Users(), func(user sandbox.User) bool { return user.Username == username })
}

func readJSON[T any](r *http.Request) (body T, err error) {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		return body, fmt.Errorf("read the body: %w", err)
	}
	return body, nil
}
