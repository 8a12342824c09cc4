package plan

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Bounds of a connection's status.
const (
	maxCatalogue    = 2048
	maxBuiltInRoles = 256
	maxListed       = 50
)

// FillConnectionStatus fills in a connection's status from what was read at the endpoint, which pins the
// connection to that endpoint.
func FillConnectionStatus(status *v1.ConnectionStatus, endpoint string, observed Observed, catalogue []string) {
	identity := observed.Identity()
	status.Endpoint, status.Organization = endpoint, identity.OrganizationID
	status.Credential = v1.CredentialStatus{ID: identity.CredentialID, UserID: identity.UserID, Role: identity.Role}
	if !identity.ExpiresAt.IsZero() {
		status.Credential.ExpiresAt = new(metav1.NewTime(identity.ExpiresAt.Truncate(time.Second)))
	}

	status.Capabilities = nil
	for _, capability := range slices.Sorted(slices.Values(identity.Capabilities)) {
		status.Capabilities = append(status.Capabilities, string(capability))
	}

	// Part of a catalogue would make valid permissions look like typos, so it is all or nothing.
	status.Permissions = slices.Compact(slices.Sorted(slices.Values(catalogue)))
	if len(status.Permissions) > maxCatalogue || slices.ContainsFunc(catalogue, func(permission string) bool {
		return permission == "" || len(permission) > maxPermissionLength
	}) {
		status.Permissions = nil
	}

	status.BuiltInRoles, status.Counts = nil, &v1.Counts{}
	for role := range observed.AllRoles() {
		if role.BuiltIn {
			status.BuiltInRoles = append(status.BuiltInRoles, role.Name)
		} else {
			status.Counts.CustomRoles++
		}
	}
	slices.Sort(status.BuiltInRoles)
	status.BuiltInRoles = status.BuiltInRoles[:min(len(status.BuiltInRoles), maxBuiltInRoles)]
	status.IncompleteAccounts = nil
	for user := range observed.AllUsers() {
		if status.Counts.Users++; user.Missing != "" {
			status.IncompleteAccounts = append(status.IncompleteAccounts, user.Label()+" has no "+user.Missing)
		}
	}
	slices.Sort(status.IncompleteAccounts)
	status.IncompleteAccounts = status.IncompleteAccounts[:min(len(status.IncompleteAccounts), maxListed)]
}

// FillUnmanagedStatus lists, in a connection's status, the grants and roles that no object names.
func FillUnmanagedStatus(status *v1.ConnectionStatus, grants []UnmanagedGrant, roles []string) {
	status.UnmanagedGrants = &v1.UnmanagedGrants{Total: Int32(len(grants))}
	for _, grant := range grants[:min(len(grants), maxListed)] {
		status.UnmanagedGrants.Items = append(status.UnmanagedGrants.Items, v1.Grant{User: grant.User, Role: grant.Role})
	}
	status.UnmanagedRoles = &v1.UnmanagedRoles{Total: Int32(len(roles)), Items: roles[:min(len(roles), maxListed)]}
}
