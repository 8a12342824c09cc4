package powerdnsadmin

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// outcome is the JSON of a REST failure, or of any answer to a page's action. Its text is matched
// and never passed on.
type outcome struct {
	Status string `json:"status"`
	Msg    string `json:"msg"`
}

// outcomeOf is empty for a body of any other shape.
func outcomeOf(response transport.Response) outcome {
	var decoded outcome
	if json.Unmarshal(response.Body, &decoded) != nil {
		return outcome{}
	}
	return decoded
}

func (o outcome) says(phrase string) bool { return strings.Contains(o.Msg, phrase) }

// restError is the failure for an answer that a REST call has no better word for. The API uses 401
// for a lack of privilege too.
func restError(response transport.Response) *backend.Error {
	if response.Status == http.StatusUnauthorized {
		switch reply := outcomeOf(response); {
		case reply.says("does not have enough privileges"):
			return notPrivileged()
		case reply.says("You do not have permission"):
			return operatorLimit()
		}
	}
	return transport.StatusError(response.Status).WithVendorFormat(outcomeOf(response).Msg != "")
}

// pageError is the same for a page.
func pageError(response transport.Response) *backend.Error {
	switch {
	case redirectsTo(response, loginPage):
		return backend.Errorf(backend.Unauthorized,
			"PowerDNS-Admin asks for a login; put a valid username and password in the Secret")
	case response.Status == http.StatusForbidden:
		// The application's own 403 is an HTML page like a proxy's, so the two cannot be told apart.
		return backend.Errorf(backend.Forbidden, "PowerDNS-Admin refused the page (HTTP 403); use an Administrator's credential, "+
			"and check that any proxy passes cookies and the Host and Referer headers on").WithVendorFormat(false)
	}
	return transport.StatusError(response.Status).WithVendorFormat(outcomeOf(response).Msg != "")
}

func notPrivileged() *backend.Error {
	return backend.LastingError(backend.Forbidden,
		"the credential's account may not manage users; give it the role Administrator or Operator")
}

func operatorLimit() *backend.Error {
	return backend.LastingError(backend.Forbidden,
		"PowerDNS-Admin does not let an Operator change this user or grant this role; use an Administrator's credential")
}

func ownAccount() *backend.Error {
	return backend.LastingError(backend.Protected,
		"PowerDNS-Admin does not let an account change its own role or delete itself; have another Administrator do it")
}

func noSuchRole(name string) *backend.Error {
	return backend.Errorf(backend.NotFound, "PowerDNS-Admin has no role %q", name)
}

func noSuchUser() *backend.Error {
	return backend.Errorf(backend.NotFound, "PowerDNS-Admin has no such user")
}

func faultError(kind backend.ErrorKind, fault backend.FieldError) *backend.Error {
	return backend.LastingError(kind, fault.Field+" "+fault.Message)
}
