package orgstack

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/rolesync/rolesync/internal/backend"
)

// Lengths are in Unicode characters.
const (
	minName        = 3
	maxName        = 50
	minDisplayName = 2
	maxDisplayName = 100
	maxDescription = 500
)

var (
	nameAlphabet   = regexp.MustCompile(`^[a-z0-9-]+$`)
	nameSeparators = regexp.MustCompile(`[^a-z0-9]+`)
	permissionForm = regexp.MustCompile(`^[^.\s]+\.[^.\s]+$`)
)

// RoleName implements backend.Driver. It never shortens: two long names could become one.
func (Driver) RoleName(typed string) string {
	if nameAlphabet.MatchString(typed) && len(typed) >= minName {
		return typed
	}
	return strings.Trim(nameSeparators.ReplaceAllString(strings.ToLower(typed), "-"), "-")
}

func (Driver) Permission(lowerCase string) string { return lowerCase }

// Implied returns the implications that the vendor states, and infers no others.
func (Driver) Implied(permission string) []string {
	switch permission {
	case "organizations.delete":
		return []string{"organizations.read", "organizations.update"}
	case "users.delete":
		return []string{"users.read", "users.update"}
	case "roles.assign":
		return []string{"roles.read"}
	default:
		return nil
	}
}

// CheckPermission checks the form only, since the set is open.
func (Driver) CheckPermission(permission string) string {
	switch {
	case strings.Contains(permission, "*"):
		return "has a wildcard, which OrgStack does not define; list each permission"
	case !permissionForm.MatchString(permission):
		return `is not of the form resource.action; write it like "users.read"`
	default:
		return ""
	}
}

func (Driver) CheckRole(role backend.Role) []backend.FieldError {
	var faults []backend.FieldError
	refuse := func(field, format string, args ...any) {
		faults = append(faults, backend.FieldError{Field: field, Message: fmt.Sprintf(format, args...)})
	}
	if !nameAlphabet.MatchString(role.Name) || len(role.Name) < minName || len(role.Name) > maxName {
		refuse("roleName", `must be %d to %d characters of a-z, 0-9 and "-"; write it like "support-staff"`, minName, maxName)
	}
	if length := utf8.RuneCountInString(role.DisplayName); length > 0 && length < minDisplayName || length > maxDisplayName {
		refuse("displayName", "must be %d to %d characters; change it, or leave it out to use the role's name",
			minDisplayName, maxDisplayName)
	}
	if length := utf8.RuneCountInString(role.Description); length > maxDescription {
		refuse("description", "has %d characters; shorten it to OrgStack's limit of %d", length, maxDescription)
	}
	if len(role.Permissions) == 0 {
		refuse("permissions", "is empty, which OrgStack does not allow; list at least one")
	}
	if _, taken := role.Metadata[backend.MarkKey]; taken {
		refuse("orgStack.metadata", "has the key %q, which holds the ownership mark; use another key", backend.MarkKey)
	}
	return faults
}

// CheckAccount refuses every account.
func (Driver) CheckAccount(backend.Account) []backend.FieldError {
	return []backend.FieldError{{Field: "username", Message: noAccounts.Message}}
}
