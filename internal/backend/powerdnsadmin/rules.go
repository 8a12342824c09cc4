package powerdnsadmin

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rolesync/rolesync/internal/backend"
)

// The widths of the database's columns, which the application does not check.
const (
	maxRoleName    = 64
	maxDescription = 128
)

// RoleName joins the words of a name that the application would refuse: support-staff becomes
// SupportStaff.
func (Driver) RoleName(typed string) string {
	if !strings.ContainsFunc(typed, illegalInName) {
		return typed
	}
	var name strings.Builder
	for word := range strings.FieldsFuncSeq(typed, illegalInName) {
		first, size := utf8.DecodeRuneInString(word)
		name.WriteRune(unicode.ToUpper(first))
		name.WriteString(word[size:])
	}
	return name.String()
}

// Permission puts the record type in capitals.
func (Driver) Permission(lowerCase string) string {
	if spelled, known := spellings[lowerCase]; known {
		return spelled
	}
	return lowerCase
}

// Implied gives the read that comes with managing a record type.
func (Driver) Implied(permission string) []string {
	if implied := checkboxFor[permission].implies; implied != "" {
		return []string{implied}
	}
	return nil
}

// CheckPermission refuses whatever the role form has no checkbox for, since the application
// would ignore it silently.
func (Driver) CheckPermission(permission string) string {
	if _, known := checkboxFor[permission]; known {
		return ""
	}
	if permission == editRoles.permission {
		return "cannot be read back from a custom role, so it is never given to one; remove it, or grant Operator"
	}
	return "is not a PowerDNS-Admin permission; use history:read, domains:create, domains:delete, " +
		"dnssec:manage, domains.all:manage, or the form of records.forward.TXT:read and records.reverse.PTR:manage"
}

// CheckRole checks the name, and that the description leaves room for the mark.
func (Driver) CheckRole(role backend.Role) []backend.FieldError {
	return roleFaults(role.Name, strings.TrimSpace(role.Description), maxDescription-backend.MarkRoom)
}

// CheckAccount asks for a username, and refuses the fields that an account lacks.
func (Driver) CheckAccount(account backend.Account) []backend.FieldError {
	var faults []backend.FieldError
	if account.Username == "" {
		faults = append(faults, backend.FieldError{Field: "username", Message: "is required by PowerDNS-Admin; set it"})
	}
	return append(faults, unsupportedFields(account)...)
}

func illegalInName(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) }

func roleFaults(name, description string, descriptionRoom int) []backend.FieldError {
	var faults []backend.FieldError
	refuse := func(field, message string) {
		faults = append(faults, backend.FieldError{Field: field, Message: message})
	}

	if name == "" || strings.ContainsFunc(name, illegalInName) {
		refuse("roleName", "must be letters and digits only; write it like SupportStaff")
	}
	if utf8.RuneCountInString(name) > maxRoleName {
		refuse("roleName", fmt.Sprintf("is past the limit of %d characters; shorten it", maxRoleName))
	}
	if utf8.RuneCountInString(description) > descriptionRoom {
		refuse("description", fmt.Sprintf("is past the limit of %d characters; shorten it", descriptionRoom))
	}
	// HTML does not carry these back unchanged, so the role would look edited at every check.
	if strings.ContainsAny(description, "\r\x00") {
		refuse("description", "holds a carriage return or a NUL character; remove it")
	}
	return faults
}

func unsupportedFields(account backend.Account) []backend.FieldError {
	var faults []backend.FieldError
	refuseIf := func(given bool, field string) {
		if given {
			faults = append(faults, backend.FieldError{Field: field, Message: "has no place in a PowerDNS-Admin account; remove it"})
		}
	}
	refuseIf(account.Locale != "", "locale")
	refuseIf(account.Phone != "", "phone")
	refuseIf(len(account.Attributes) > 0, "attributes")
	return faults
}
