// Package rackspace grants the roles of Rackspace Cloud DNS through Cloud Identity v2.0.
package rackspace

import (
	"slices"
	"strings"
	"unicode"

	"github.com/rolesync/rolesync/internal/backend"
)

// Driver is the Rackspace vendor.
type Driver struct{}

var _ backend.Driver = Driver{}

func capabilities() backend.Capabilities {
	return backend.Capabilities{backend.GrantRoles, backend.SeveralRoles}
}

func (Driver) Traits() backend.Traits {
	return backend.Traits{
		Name:       "Rackspace",
		DefaultURL: "https://identity.api.rackspacecloud.com/v2.0",
		CredentialForms: [][]backend.CredentialKey{
			{backend.KeyUsername, backend.KeyAPIKey},
			{backend.KeyUsername, backend.KeyPassword},
		},
		Capabilities: capabilities(),
		Permissions:  permissionsAt(administer),
		BuiltInRoles: dnsRoleNames(),
		HidesOwner:   true,

		EveryProductRoles: []string{"admin", "observer"},
		NotCovered:        []string{"users of other accounts that this one trusts", "federated users"},
	}
}

// RoleName finds a DNS role under any punctuation, because an object's name cannot hold a colon.
func (Driver) RoleName(typed string) string {
	letters := lettersAndDigits(typed)
	if letters == "" {
		return ""
	}
	for _, name := range dnsRoleNames() {
		if lettersAndDigits(name) == letters {
			return name
		}
	}
	return strings.TrimSpace(typed)
}

func lettersAndDigits(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

func (Driver) Permission(lowerCase string) string { return lowerCase }

// Implied implements backend.Driver. No operation brings another with it.
func (Driver) Implied(string) []string { return nil }

func (Driver) CheckPermission(permission string) string {
	if slices.Contains(permissionsAt(administer), permission) {
		return ""
	}
	return `is not a Cloud DNS operation; use one from the connection's status.permissions, such as "domains:list"`
}

// CheckRole refuses every custom role.
func (Driver) CheckRole(backend.Role) []backend.FieldError {
	return []backend.FieldError{{Field: "roleName", Message: noCustomRoles().Message}}
}

// CheckAccount refuses every account.
func (Driver) CheckAccount(backend.Account) []backend.FieldError {
	return []backend.FieldError{{Field: "username", Message: noAccounts.Message}}
}

func (Driver) Connect(config backend.Config) (backend.Client, error) {
	return &client{NoAccounts: noAccounts, session: newSession(config)}, nil
}
