package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// The backend refuses to change a role or field that a single sign-on identity provider sets, so no
// write is sent. The objects say so, and the change has to be made at the provider.

const identityProvider = "the single sign-on identity provider"

// roleManagedBySSO is the refusal of any write to such a user's role. It follows words that name the user.
func roleManagedBySSO() Condition {
	return condition(v1.ReasonManagedBySSO, "%s sets the user's role; change it there", identityProvider)
}

// ssoSetsOtherRole is for a binding that asks for another role than the provider gives.
func ssoSetsOtherRole(c grantCase) Condition {
	return condition(v1.ReasonManagedBySSO, "%q holds %s, not %q: %s, or %s",
		c.user.Label(), describeRoles(c.user.Roles), c.role.name, roleManagedBySSO().Message, howToRemove(c.binding))
}

// holdsRole describes a grant that is in place.
func holdsRole(user backend.User, role string) string {
	text := fmt.Sprintf("%q holds role %q", user.Label(), role)
	if user.SSO.Role {
		text += ", which " + identityProvider + " sets and Rolesync cannot revoke"
	}
	return text
}

// keptBySSO returns the provider's role if that gives all the access of a role that the ending binding
// claimed. UnmanagedGrants leaves such a role out, so nothing else would say that the access is still there.
func (in Input) keptBySSO(c grantCase) []string {
	return keepIf(in.Connection.Grants(c.user), func(held string) bool {
		return slices.ContainsFunc(c.claimedRoles, func(claimed string) bool { return in.covers(held, claimed) })
	})
}

// withOrphanHint says how to stop a revocation that single sign-on refuses. The engine adds that for a deleted binding.
func withOrphanHint(c grantCase, decision Decision) Decision {
	if decision.Reason == v1.ReasonManagedBySSO && !c.policy.Deleted {
		decision.Message += ", or leave the role in place by deleting the binding with deletionPolicy: Orphan"
	}
	return decision
}

// keepSSOFields returns the wanted profile with the provider's fields left as they are, and names those of
// them that the spec would change.
func keepSSOFields(user backend.User, wanted, patch backend.Profile) (possible backend.Profile, refused []string) {
	for _, field := range []struct {
		name        string
		managed     bool
		have, patch string
		wanted      *string
	}{
		{"username", user.SSO.Username, user.Username, patch.Username, &wanted.Username},
		{"email", user.SSO.Email, user.Email, patch.Email, &wanted.Email},
		{"firstName", user.SSO.FirstName, user.FirstName, patch.FirstName, &wanted.FirstName},
		{"lastName", user.SSO.LastName, user.LastName, patch.LastName, &wanted.LastName},
		{"locale", user.SSO.Locale, user.Locale, patch.Locale, &wanted.Locale},
		{"phone", user.SSO.Phone, user.Phone, patch.Phone, &wanted.Phone},
	} {
		if field.managed && field.patch != "" {
			*field.wanted, refused = field.have, append(refused, fmt.Sprintf("%s (now %q)", field.name, field.have))
		}
	}
	return wanted, refused
}

// syncExceptSSOFields brings the other fields and the mark into line first, and reports the provider's fields
// once only they differ. It returns false if the patch touches none of those.
func (in Input) syncExceptSSOFields(c accountCase, patch backend.Profile) (Decision, bool) {
	possible, refused := keepSSOFields(c.user, c.wanted.Profile, patch)
	if len(refused) == 0 {
		return Decision{}, false
	}
	c.wanted.Profile = possible
	if decision := in.syncAccount(c); !decision.Ready() {
		return decision, true
	}
	return noWrite(v1.ReasonManagedBySSO, "%s sets the %s of account %q; change that there, or make the spec match",
		identityProvider, strings.Join(refused, " and "), c.user.Label()), true
}
