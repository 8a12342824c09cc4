package opusdns

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// vendorError is one of the vendor's errors, and our words for it.
type vendorError struct {
	status     int
	code, slug string
	failure    backend.Error
}

var vendorErrors = []vendorError{
	{http.StatusForbidden, "ERROR_ONLY_OWNER_CAN_MANAGE_ADMIN_ROLE", "only-owner-can-manage-admin-role", backend.Error{
		Kind: backend.Forbidden, Lasting: true,
		Message: "OpusDNS lets only the organization's owner grant or remove the admin role; the owner can do it in the dashboard",
	}},
	{http.StatusForbidden, "ERROR_CANNOT_DELETE_OWNER", "cannot-delete-owner", backend.Error{
		Kind: backend.Protected, Lasting: true, Message: "OpusDNS does not delete the organization's owner",
	}},
	{http.StatusForbidden, "ERROR_USER_CANNOT_DELETE_SELF", "user-cannot-delete-self", backend.Error{
		Kind: backend.Protected, Lasting: true, Message: "OpusDNS does not let a credential delete its own account",
	}},
	{http.StatusNotFound, "ERROR_ROLE_NOT_FOUND", "role-not-found", *roleNotFound()},
	{http.StatusNotFound, "ERROR_USER_NOT_FOUND", "user-not-found", *userNotFound()},
	{http.StatusConflict, "ERROR_DUPLICATE_ROLE_NAME", "duplicate-role-name", backend.Error{
		Kind: backend.Taken, Message: "another role at OpusDNS has that name; choose a different one",
	}},
	{http.StatusConflict, "ERROR_BUILT_IN_ROLE_IMMUTABLE", "built-in-role-immutable", *builtIn()},
	{http.StatusConflict, "ERROR_ROLE_IN_USE", "role-in-use", backend.Error{
		Kind: backend.InUse, Message: "a user or an API key still holds the role; take it from them first",
	}},
	{http.StatusConflict, "ERROR_USER_EXISTS", "user-already-present", backend.Error{
		Kind:    backend.Taken,
		Message: "the username or e-mail address belongs to another OpusDNS account, perhaps in another organization; choose a different one",
	}},
	{http.StatusConflict, "ERROR_USER_IS_LAST_ADMIN", "user-is-last-admin", backend.Error{
		Kind: backend.Protected, Message: "OpusDNS does not delete the last administrator; appoint another first",
	}},
}

// specFields are the request's fields by their names in a manifest. Only these are ever repeated
// from a refusal.
var specFields = map[string]string{
	"name": "displayName", "description": "description", "permissions": "permissions", "role": "roleRef",
	"username": "username", "email": "email", "first_name": "firstName", "last_name": "lastName",
	"locale": "locale", "phone": "phone", "user_attributes": "attributes",
}

type problem struct {
	Code         string `json:"code"`
	Slug         string `json:"type"`
	BindingCount int    `json:"binding_count"`
	// Fields are those that single sign-on manages.
	Fields []string `json:"fields"`
	Errors []struct {
		// Location mixes strings and numbers.
		Location []json.RawMessage `json:"loc"`
	} `json:"errors"`
}

// refusal is a failure that the backend answered with.
type refusal struct {
	failure *backend.Error
	// unclear marks a 403 or 404 from the vendor that may or may not mean that the subject is gone.
	unclear bool
	// unexplained marks a refusal from the vendor whose code says nothing that we know how to act on.
	unexplained bool
}

func (r *refusal) Error() string { return r.failure.Error() }
func (r *refusal) Unwrap() error { return r.failure }

func newRefusal(response transport.Response) *refusal {
	var p problem
	// A body that is not a problem leaves the status to decide.
	_ = json.Unmarshal(response.Body, &p)

	for _, known := range vendorErrors {
		if known.status == response.Status && p.is(known.code, known.slug) {
			known.failure.Holders = max(p.BindingCount, 0)
			return &refusal{failure: &known.failure}
		}
	}
	own := p.fromOpusDNS()
	switch status := response.Status; {
	case status == http.StatusConflict && p.is("ERROR_USER_IDENTITY_MANAGED_BY_SSO", "user-identity-managed-by-sso"):
		return &refusal{failure: fieldsManagedBySSO(cmp.Or(inSpec(p.Fields), "profile"))}
	case status == http.StatusForbidden:
		return &refusal{failure: denied().WithVendorFormat(own), unclear: own, unexplained: own}
	case status == http.StatusUnprocessableEntity:
		return &refusal{unexplained: own, failure: backend.Errorf(backend.Rejected,
			"OpusDNS rejected %s as invalid (HTTP 422); check the spec against the backend's rules", p.invalidFields()).WithVendorFormat(own)}
	default:
		failure := transport.StatusError(status).WithVendorFormat(own)
		return &refusal{failure: failure, unclear: own && status == http.StatusNotFound, unexplained: own && failure.Kind == backend.Rejected}
	}
}

func (p problem) is(code, slug string) bool { return p.Code == code || p.Code == "" && p.Slug == slug }

// fromOpusDNS tells the vendor's own refusal from a gateway's, which may be JSON too.
func (p problem) fromOpusDNS() bool {
	return strings.HasPrefix(p.Code, "ERROR_") || p.Code == "" && slugForm.MatchString(p.Slug)
}

// slugForm fits the vendor's types of problem, and not the URLs that other servers put there.
var slugForm = regexp.MustCompile(`^[a-z]+(-[a-z]+)*$`)

func (p problem) invalidFields() string {
	var names []string
	for _, fault := range p.Errors {
		for _, step := range fault.Location {
			names = append(names, strings.Trim(string(step), `"`))
		}
	}
	return cmp.Or(inSpec(names), "the request")
}

// inSpec lists those of the vendor's names that are fields of a manifest.
func inSpec(names []string) string {
	var fields []string
	for _, name := range names {
		if field, known := specFields[name]; known {
			fields = append(fields, field)
		}
	}
	slices.Sort(fields)
	return strings.Join(slices.Compact(fields), ", ")
}

func isUnclear(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	return ok && refused.unclear
}

func denied() *backend.Error {
	return backend.Errorf(backend.Forbidden, "OpusDNS does not let the credential do this (HTTP 403); "+
		"give the key the admin role, and check the organization's IP allow-list")
}

func roleNotFound() *backend.Error {
	return backend.Errorf(backend.NotFound, "the organization has no such role")
}

func userNotFound() *backend.Error {
	return backend.Errorf(backend.NotFound, "the organization has no such user")
}

func builtIn() *backend.Error {
	return backend.LastingError(backend.BuiltIn, "the role is built into OpusDNS and cannot be written; use a custom role")
}
