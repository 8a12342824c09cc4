package opusdns

import (
	"net/http"
	"slices"
)

// SSO is what an identity provider sets of one user. The zero value is a local account.
type SSO struct {
	Role bool
	// Fields have the API's names, such as "first_name".
	Fields []string
}

// SetSSO hands parts of a user to the identity provider, or takes them back. SetRoles and the other
// hand edits then play the provider.
func (o *Organization) SetSSO(username string, sso SSO) {
	defer o.service.lock()()
	o.mustFind(username).sso = SSO{Role: sso.Role, Fields: slices.Clone(sso.Fields)}
}

type identityProviderBody struct {
	Name string `json:"name"`
}

type provisioningBody struct {
	ProvisionedBy    string                `json:"provisioned_by"`
	IdentityProvider *identityProviderBody `json:"identity_provider"`
	ManagedFields    []string              `json:"sso_managed_fields"`
}

func (sso SSO) show() provisioningBody {
	body := provisioningBody{ProvisionedBy: "local", ManagedFields: sortedSet(sso.Fields)}
	if sso.Role || len(sso.Fields) > 0 {
		body.ProvisionedBy, body.IdentityProvider = "scim", &identityProviderBody{Name: "Sandbox"}
	}
	return body
}

// refusal returns nil unless the edit changes a field that the provider sets.
func (sso SSO) refusal(before, after Account) *answer {
	changed := map[string]bool{
		"username": before.Username != after.Username, "email": before.Email != after.Email,
		"first_name": before.FirstName != after.FirstName, "last_name": before.LastName != after.LastName,
		"locale": before.Locale != after.Locale, "phone": before.Phone != after.Phone,
	}
	refused := userProblem(http.StatusConflict, "user-identity-managed-by-sso")
	refused.Fields = slices.DeleteFunc(sortedSet(sso.Fields), func(field string) bool { return !changed[field] })
	if len(refused.Fields) == 0 {
		return nil
	}
	return new(refused.answer())
}

// keepManagedRole answers a PUT on a role that the provider sets. The vendor names neither a status
// nor a code for that.
func (s *service) keepManagedRole(u *user) answer {
	switch status := s.behavior.ManagedRolePutStatus; status {
	case 0:
		return userProblem(http.StatusConflict, "role-not-assignable").answer()
	case http.StatusOK:
		return ok(u.assignment())
	default:
		return userProblem(status, "role-not-assignable").answer()
	}
}
