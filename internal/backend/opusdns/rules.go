package opusdns

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rolesync/rolesync/internal/backend"
)

const (
	maxRoleName   = 64
	maxPersonName = 255
)

var (
	scopes               = []string{"read", "manage", "delete"}
	resourceForm         = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)
	unpredictableInLabel = regexp.MustCompile(`[^A-Za-z0-9 _-]|[a-z0-9][A-Z]|[A-Z]{2}[a-z]`)
	usernameForm         = regexp.MustCompile(`^[a-zA-Z0-9\-+_@.]{3,128}$`)
	emailForm            = regexp.MustCompile(`^[^@\s]+@[^@\s]+\.[^@\s]+$`)
)

// RoleName returns the label that a name yields. It keeps letters outside ASCII, so that a role
// made by hand with such a label can be named.
func (Driver) RoleName(typed string) string { return labelOf(typed) }

func labelOf(name string) string {
	separates := func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(name), separates), "_")
}

// producesLabel reports whether a role made with this name can be expected to get this label. What the
// vendor makes of punctuation, camel case and characters outside ASCII is not known.
func producesLabel(name, label string) bool {
	return !unpredictableInLabel.MatchString(name) && label != "" && labelOf(name) == label
}

// Permission returns its argument: the vendor's permissions are in lower case.
func (Driver) Permission(lowerCase string) string { return lowerCase }

// Implied returns nothing: no scope is documented to bring another.
func (Driver) Implied(string) []string { return nil }

// CheckPermission checks the form and the scope, but not the resource, since that list grows.
func (Driver) CheckPermission(permission string) string {
	resource, scope, found := strings.Cut(permission, ":")
	switch {
	case !found || !resourceForm.MatchString(resource):
		return `is not of the form resource:scope; write it like "dns:read"`
	case !slices.Contains(scopes, scope):
		return fmt.Sprintf("has an unknown scope; write %q, %q or %q", resource+":read", resource+":manage", resource+":delete")
	default:
		return ""
	}
}

// CheckRole lists the names that are too long.
func (Driver) CheckRole(role backend.Role) []backend.FieldError {
	return slices.Concat(
		tooLong("roleName", role.Name, maxRoleName),
		tooLong("displayName", role.DisplayName, maxRoleName),
	)
}

// CheckAccount checks the fields that are set. What only a new account needs is left to
// CreateAccount, so that an existing one can be adopted by its username alone.
func (Driver) CheckAccount(account backend.Account) []backend.FieldError {
	var faults []backend.FieldError
	if !usernameForm.MatchString(account.Username) {
		faults = append(faults, backend.FieldError{
			Field: "username", Message: "must be 3 to 128 characters from a-z, A-Z, 0-9 and -+_@.",
		})
	}
	if account.Email != "" && !emailForm.MatchString(account.Email) {
		faults = append(faults, backend.FieldError{Field: "email", Message: "is not an e-mail address; write it like jane@example.com"})
	}
	if _, set := account.Attributes[""]; set {
		faults = append(faults, backend.FieldError{Field: "attributes", Message: "has an empty key; name or remove it"})
	}
	if _, set := account.Attributes[backend.MarkKey]; set {
		faults = append(faults, backend.FieldError{
			Field: "attributes", Message: fmt.Sprintf("has the key %q, which holds the ownership mark; choose another", backend.MarkKey),
		})
	}
	return slices.Concat(faults,
		tooLong("firstName", account.FirstName, maxPersonName),
		tooLong("lastName", account.LastName, maxPersonName),
	)
}

func tooLong(field, value string, limit int) []backend.FieldError {
	if utf8.RuneCountInString(value) <= limit {
		return nil
	}
	return []backend.FieldError{{Field: field, Message: fmt.Sprintf("is past the limit of %d characters at OpusDNS; shorten it", limit)}}
}
