package orgstack

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// failure turns an answer that is no success into an error. The status decides; the body only refines.
type failure func(transport.Response) error

// wireError is the value of "error": an object, or in the flat shape a string.
type wireError struct {
	Code    string `json:"code"`
	Details []struct {
		Field string `json:"field"`
	} `json:"details"`
}

// errorCodes are OrgStack's own. A gateway may use the same shape with others.
var errorCodes = []string{"VALIDATION_ERROR", "UNAUTHORIZED", "FORBIDDEN", "NOT_FOUND", "CONFLICT", "RATE_LIMIT_EXCEEDED", "INTERNAL_ERROR"}

// decodeError reports whether the body has either of OrgStack's error shapes.
func decodeError(body []byte) (wireError, bool) {
	var nested struct {
		Error wireError `json:"error"`
	}
	if json.Unmarshal(body, &nested) == nil {
		return nested.Error, slices.Contains(errorCodes, nested.Error.Code)
	}
	var flat struct {
		Error     string          `json:"error"`
		Timestamp json.RawMessage `json:"timestamp"`
	}
	return wireError{}, json.Unmarshal(body, &flat) == nil && flat.Error != "" && flat.Timestamp != nil
}

func statusFailure(response transport.Response) error {
	_, fromOrgStack := decodeError(response.Body)
	return transport.StatusError(response.Status).WithVendorFormat(fromOrgStack)
}

func loginFailure(response transport.Response) error {
	if response.Status == http.StatusBadRequest {
		_, fromOrgStack := decodeError(response.Body)
		return backend.Errorf(backend.Unauthorized,
			"OrgStack does not accept the login (HTTP 400); put a valid username and password in the Secret").WithVendorFormat(fromOrgStack)
	}
	return statusFailure(response)
}

// organizationFailure is for a call that names the organization and needs that permission.
func organizationFailure(permission string) failure {
	return func(response transport.Response) error {
		_, fromOrgStack := decodeError(response.Body)
		switch {
		case response.Status == http.StatusForbidden:
			return backend.Errorf(backend.Forbidden,
				"OrgStack does not let the credential do this (HTTP 403); give its user a role with %q in the organization", permission).
				WithVendorFormat(fromOrgStack)
		case response.Status == http.StatusNotFound && fromOrgStack:
			return backend.Errorf(backend.WrongOrganization,
				"OrgStack does not find the organization (HTTP 404); check the connection's organizationID and url")
		default:
			return statusFailure(response)
		}
	}
}

func createFailure(response transport.Response, name string) error {
	if response.Status == http.StatusConflict {
		return backend.Errorf(backend.Taken, "the organization already has a role named %q; choose another roleName", name)
	}
	if fields := refusedFields(response.Body); response.Status == http.StatusBadRequest && len(fields) > 0 {
		return backend.Errorf(backend.Rejected,
			"OrgStack rejected the role (HTTP 400); correct %s", strings.Join(fields, ", "))
	}
	return organizationFailure("roles.create")(response)
}

// specFields maps the API's fields to the spec's. Only our own words may reach a message.
var specFields = map[string]string{
	"name":        "roleName",
	"displayName": "displayName",
	"description": "description",
	"permissions": "permissions",
	"isDefault":   "orgStack.isDefault",
	"metadata":    "orgStack.metadata",
}

func refusedFields(body []byte) []string {
	refusal, _ := decodeError(body)
	var fields []string
	for _, detail := range refusal.Details {
		field := detail.Field
		if end := strings.IndexAny(field, "[."); end >= 0 {
			field = field[:end]
		}
		if inSpec, known := specFields[field]; known {
			fields = append(fields, inSpec)
		}
	}
	slices.Sort(fields)
	return slices.Compact(fields)
}
