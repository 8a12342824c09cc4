package plan

import (
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

func roleManagedBySSO(user backend.User) Condition {
	return condition(v1.ReasonManagedBySSO, "the identity provider sets the role of %q, which is now %s; change it there",
		user.Label(), describeRoles(user.Roles))
}

// ssoField is one field of a profile, with whether an identity provider sets it.
type ssoField struct {
	name    string
	managed bool
	value   *string
}

func ssoFields(sso backend.SSOManaged, profile *backend.Profile) []ssoField {
	return []ssoField{
		{"username", sso.Username, &profile.Username}, {"email", sso.Email, &profile.Email},
		{"firstName", sso.FirstName, &profile.FirstName}, {"lastName", sso.LastName, &profile.LastName},
	}
}

// fieldsManagedBySSO returns a refusal if the change touches a field that an identity provider sets.
func fieldsManagedBySSO(user backend.User, change backend.Profile) (Condition, bool) {
	var names []string
	for _, field := range ssoFields(user.SSO, &change) {
		if field.managed && *field.value != "" {
			names = append(names, field.name)
		}
	}
	return condition(v1.ReasonManagedBySSO, "the identity provider sets the %s of account %q; change that there, or make the spec match",
		strings.Join(names, " and "), user.Label()), len(names) > 0
}

// updateAroundSSO brings the other fields into line first, and reports the refusal once only it remains.
func (in Input) updateAroundSSO(c accountCase, refusal Condition) Decision {
	for _, field := range ssoFields(c.user.SSO, &c.wanted.Profile) {
		if field.managed {
			*field.value = ""
		}
	}
	if decision := in.syncAccount(c); !decision.Ready() {
		return decision
	}
	return Decision{Condition: refusal}
}
