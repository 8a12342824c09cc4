package rackspace

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// failure turns an answer that is no success into an error.
type failure func(transport.Response) error

func statusFailure(response transport.Response) error {
	if response.Status == http.StatusForbidden {
		return backend.Errorf(backend.Forbidden,
			"Rackspace does not let the credential do this (HTTP 403); a manager cannot act on the owner or on "+
				"another manager, so use the account owner's credential").WithVendorFormat(fromIdentity(response))
	}
	return transport.StatusError(response.Status).WithVendorFormat(fromIdentity(response))
}

func loginFailure(response transport.Response) error {
	switch response.Status {
	case http.StatusBadRequest, http.StatusUnauthorized:
		return backend.Errorf(backend.Unauthorized,
			"Rackspace does not accept the credential (HTTP %d); put a valid one in the Secret, "+
				"with an API key if the user has a second factor", response.Status).WithVendorFormat(fromIdentity(response))
	case http.StatusForbidden:
		return backend.Errorf(backend.Unauthorized,
			"Rackspace refuses the login (HTTP 403); enable the user, or finish its multi-factor setup").WithVendorFormat(fromIdentity(response))
	default:
		return statusFailure(response)
	}
}

// userFailure is for a route that names a user.
func userFailure(user backend.User) failure {
	return func(response transport.Response) error {
		if saysAbsent(response) {
			return noSuchUser(user)
		}
		return statusFailure(response)
	}
}

// faultNames are Identity's own names for its refusals. A gateway in front of it also answers with
// JSON and the same status, but under another name.
var faultNames = map[int]string{
	http.StatusBadRequest: "badRequest", http.StatusUnauthorized: "unauthorized",
	http.StatusForbidden: "forbidden", http.StatusNotFound: "itemNotFound",
}

func fromIdentity(response transport.Response) bool {
	var faults map[string]json.RawMessage
	name, known := faultNames[response.Status]
	return known && json.Unmarshal(response.Body, &faults) == nil && faults[name] != nil
}

func saysAbsent(response transport.Response) bool {
	return response.Status == http.StatusNotFound && fromIdentity(response)
}

func noSuchUser(user backend.User) error {
	return backend.Errorf(backend.NotFound, "the account has no user %q", user.Label())
}

func notADNSRole(name string) error {
	return backend.Errorf(backend.NotFound, "%q is not a Cloud DNS role, and other products' roles are left alone; use one of %s",
		name, strings.Join(dnsRoleNames(), ", "))
}
