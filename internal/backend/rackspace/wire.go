package rackspace

import (
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// wireID is opaque text, which the vendor's tables sometimes type as a number.
type wireID string

func (id *wireID) UnmarshalJSON(data []byte) error {
	var number json.Number
	if json.Unmarshal(data, &number) == nil {
		*id = wireID(number)
		return nil
	}
	return json.Unmarshal(data, (*string)(id))
}

// valid is false for the texts that no escaping keeps from naming another route.
func (id wireID) valid() bool {
	return id != "" && id != "." && id != ".."
}

func (id wireID) segment() string {
	return url.PathEscape(string(id))
}

type loginRequest struct {
	Auth loginAuth `json:"auth"`
}

type loginAuth struct {
	APIKey   *loginSecret `json:"RAX-KSKEY:apiKeyCredentials,omitempty"`
	Password *loginSecret `json:"passwordCredentials,omitempty"`
}

type loginSecret struct {
	Username string `json:"username"`
	APIKey   string `json:"apiKey,omitempty"`
	Password string `json:"password,omitempty"`
}

func newLoginRequest(credentials backend.Credentials) loginRequest {
	username := credentials.Get(backend.KeyUsername)
	if key := credentials.Get(backend.KeyAPIKey); key != "" {
		return loginRequest{loginAuth{APIKey: &loginSecret{Username: username, APIKey: key}}}
	}
	return loginRequest{loginAuth{Password: &loginSecret{Username: username, Password: credentials.Get(backend.KeyPassword)}}}
}

type wireAccess struct {
	Token struct {
		ID      string `json:"id"`
		Expires string `json:"expires"`
		Tenant  struct {
			ID wireID `json:"id"`
		} `json:"tenant"`
	} `json:"token"`
	User struct {
		ID wireID `json:"id"`
	} `json:"user"`
}

func decodeAccess(body []byte) (wireAccess, error) {
	var answer struct {
		Access wireAccess `json:"access"`
	}
	err := json.Unmarshal(body, &answer)
	access := answer.Access
	if err != nil || access.Token.ID == "" || !access.Token.Tenant.ID.valid() || !access.User.ID.valid() {
		return wireAccess{}, transport.UnexpectedAnswer("a login that lacks the token, the account or the user")
	}
	return access, nil
}

type wireRole struct {
	ID          wireID `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
}

func (r wireRole) incomplete() bool { return !r.ID.valid() || r.Name == "" }

func includes(roles []wireRole, name string) bool {
	return slices.ContainsFunc(roles, func(role wireRole) bool { return role.Name == name })
}

func decodeRoles(body []byte) ([]wireRole, error) {
	var answer struct {
		Roles []wireRole `json:"roles"`
	}
	if json.Unmarshal(body, &answer) != nil || answer.Roles == nil || slices.ContainsFunc(answer.Roles, wireRole.incomplete) {
		return nil, transport.UnexpectedAnswer("something other than a list of roles")
	}
	return answer.Roles, nil
}

type wireUser struct {
	ID       wireID   `json:"id"`
	Username string   `json:"username"`
	Email    string   `json:"email"`
	Enabled  wireFlag `json:"enabled"`
	// The vendor's samples vary the case of the prefix, which decoding ignores.
	MultiFactor wireFlag `json:"RAX-AUTH:multiFactorEnabled"`
}

// wireFlag is a boolean that may come in quotes. It is only shown, so any other value counts as
// unsaid and fails no listing.
type wireFlag struct{ isTrue, isFalse bool }

func (f *wireFlag) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	*f = wireFlag{isTrue: strings.EqualFold(text, "true"), isFalse: strings.EqualFold(text, "false")}
	return nil
}

func (u wireUser) login() backend.Login {
	login := backend.Login{Disabled: u.Enabled.isFalse}
	if u.MultiFactor.isTrue {
		login.MultiFactor = backend.MultiFactorOn
	} else if u.MultiFactor.isFalse {
		login.MultiFactor = backend.MultiFactorOff
	}
	return login
}

func (u wireUser) incomplete() bool { return !u.ID.valid() || u.Username == "" }

func decodeUsers(body []byte) ([]wireUser, error) {
	var answer struct {
		Users []wireUser `json:"users"`
	}
	if json.Unmarshal(body, &answer) != nil || answer.Users == nil || slices.ContainsFunc(answer.Users, wireUser.incomplete) {
		return nil, transport.UnexpectedAnswer("something other than a list of users")
	}
	return answer.Users, nil
}

func decodeUser(body []byte, asked wireID) (wireUser, error) {
	var answer struct {
		User wireUser `json:"user"`
	}
	if json.Unmarshal(body, &answer) != nil || answer.User.incomplete() || answer.User.ID != asked {
		return wireUser{}, transport.UnexpectedAnswer("something other than the user asked for")
	}
	return answer.User, nil
}

// wireAssignment is one role in a user's effective list.
type wireAssignment struct {
	RoleName string       `json:"onRoleName"`
	Sources  []wireSource `json:"sources"`
}

func (a wireAssignment) incomplete() bool { return a.RoleName == "" }

type wireSource struct {
	Type    string   `json:"sourceType"`
	ID      wireID   `json:"sourceId"`
	Scope   string   `json:"assignmentType"`
	Tenants []wireID `json:"forTenants"`
}

func decodeAssignments(body []byte) ([]wireAssignment, error) {
	var answer struct {
		Effective struct {
			Assignments []wireAssignment `json:"tenantAssignments"`
		} `json:"RAX-AUTH:roleAssignments"`
	}
	err := json.Unmarshal(body, &answer)
	assignments := answer.Effective.Assignments
	if err != nil || assignments == nil || slices.ContainsFunc(assignments, wireAssignment.incomplete) {
		return nil, transport.UnexpectedAnswer("something other than a user's effective roles")
	}
	return assignments, nil
}
