package plan

import (
	"cmp"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// wants reports whether the binding's spec means this user. A binding that still has a claim on
// another user does not want this user yet.
func (in Input) wants(binding *v1.UserRoleBinding, user backend.User) bool {
	selector, hasClaim := SelectorKey(binding.Spec.User), in.claims(binding)
	if hasClaim && (binding.Status.UserID != user.ID || Key(binding.Status.Claim.Selector) == selector) {
		return binding.Status.UserID == user.ID
	}
	found, _ := in.matchingUsers(binding)
	if !hasClaim {
		return len(found) == 1 && found[0].ID == user.ID
	}
	return slices.ContainsFunc(found, func(other backend.User) bool { return other.ID == user.ID }) || in.beingRenamedFor(binding, user)
}

// matchingUsers returns the accounts that spec.user names. If it leaves out an account that has the
// name, passedOver says why.
func (in Input) matchingUsers(binding *v1.UserRoleBinding) (found []backend.User, passedOver string) {
	found = in.Backend.Users(SelectorKey(binding.Spec.User))
	if binding.Spec.User.ID != "" || !in.can(backend.CreateAccounts) {
		return found, ""
	}
	found = slices.DeleteFunc(found, func(user backend.User) bool {
		why := in.whyNameDoesNotCount(binding, user)
		passedOver = cmp.Or(passedOver, why)
		return why != ""
	})
	return found, passedOver
}

const chosenByTenant = "a tenant of a ClusterOrgConnection can give that name to its own accounts; name the user by id, " +
	"or by the field that the tenant's patterns restrict"

// namesByTenantsChoice reports whether spec.user leads to the account only by a name that a tenant may have given it.
func (in Input) namesByTenantsChoice(binding *v1.UserRoleBinding, user backend.User) bool {
	return binding.Spec.User.ID == "" && in.can(backend.CreateAccounts) && in.whyNameDoesNotCount(binding, user) == chosenByTenant
}

func (in Input) whyNameDoesNotCount(binding *v1.UserRoleBinding, user backend.User) string {
	field, accounts := fieldOf(binding.Spec.User), in.accountObjects(user)
	for _, account := range accounts {
		switch wanted := field.inSpec(account); {
		case account.Namespace != binding.Namespace && in.tenantChooses(account, user, field):
			return chosenByTenant
		case wanted != "" && normalize(wanted) != normalize(field.of(user.Profile)) && account.DeletionTimestamp == nil:
			return "its OrgUser is changing that name; name the user as the OrgUser does"
		}
	}
	if in.mayBeTenantsAccount(binding, user) {
		return chosenByTenant
	}
	return ""
}

// mayBeTenantsAccount covers an account on which its tenant has no claim, because the OrgUser was deleted or the
// cluster is new. The name still counts for a role that the account holds, so that no tenant can keep a binding from adopting a grant.
func (in Input) mayBeTenantsAccount(binding *v1.UserRoleBinding, user backend.User) bool {
	entries := in.tenantsFreeToName(binding, user)
	if len(entries) == 0 {
		return false
	}
	role, exists := in.Backend.Role(in.RoleNameOf(binding))
	if !exists || user.Holds(role.Name) {
		return false
	}
	return slices.ContainsFunc(entries, func(entry ceiling) bool { return !entry.allowsRole(role) || in.tenantAsksFor(entry, binding, user) })
}

// nameForbidsScopes is mayBeTenantsAccount for the scopes that the user has yet to get.
func (in Input) nameForbidsScopes(c grantCase) bool {
	if !c.scoped() {
		return false
	}
	missing := keepIf(c.wantedScopes, scopeSetOf(c.user.Scopes).lacks)
	return len(missing) > 0 && slices.ContainsFunc(in.tenantsFreeToName(c.binding, c.user), func(entry ceiling) bool {
		return !entry.allowsScopes(missing) || in.tenantAsksFor(entry, c.binding, c.user)
	})
}

// tenantAsksFor reports whether a tenant outside the binding's namespace has an OrgUser that would manage the account.
func (in Input) tenantAsksFor(entry ceiling, binding *v1.UserRoleBinding, user backend.User) bool {
	return slices.ContainsFunc(lookUp[*v1.OrgUser](in.Cluster, UsernameKey(user.Username)), func(account *v1.OrgUser) bool {
		policy := PolicyOf(account)
		return account.Namespace != binding.Namespace && !policy.Observe && policy.Connection == entry.connection.Key &&
			entry.selects(in.Cluster, account.Namespace)
	})
}

// tenantsFreeToName returns the ceilings of the tenants that could have made the account, and given it the name in
// spec.user. It includes connections that have yet to learn their organization.
func (in Input) tenantsFreeToName(binding *v1.UserRoleBinding, user backend.User) (entries ceilings) {
	if binding.Spec.User.ID != "" || !in.can(backend.CreateAccounts) {
		return nil
	}
	for _, shared := range in.Cluster.ConnectionsIn("") {
		for i := range shared.Tenants {
			entry := ceiling{&shared.Tenants[i], shared}
			// Look it up by key, so that the binding is reconciled again once the connection learns its organization.
			if entry.admits(user.Profile) && !fieldOf(binding.Spec.User).restrictedBy(entry) && in.Connection.MayShareOrganization(in.Cluster.Connection(shared.Key)) {
				entries = append(entries, entry)
			}
		}
	}
	// An account that is managed from the binding's own namespace is trusted.
	if len(entries) > 0 && slices.ContainsFunc(in.accountObjects(user), func(account *v1.OrgUser) bool { return account.Namespace == binding.Namespace }) {
		return nil
	}
	return entries
}

// tenantChooses reports whether the object is a tenant's, and no pattern limits what that tenant puts in
// the user's field.
func (in Input) tenantChooses(object ManagedObject, user backend.User, field nameField) bool {
	theirs, same := in.withConnection(PolicyOf(object).Connection)
	return same && theirs.Connection.Shared() &&
		!slices.ContainsFunc(theirs.ceilings(object), func(entry ceiling) bool { return entry.admits(user.Profile) && field.restrictedBy(entry) })
}

// withoutTenantNames blanks the names that a tenant was free to choose, so that its account cannot
// pass for a protected user.
func (in Input) withoutTenantNames(user backend.User) backend.User {
	var objects []ManagedObject
	for _, account := range in.accountObjects(user) {
		// A pending claim may name anybody's account, and must not lift their protection.
		if account.Status.Claim.State == v1.ClaimHeld {
			objects = append(objects, account)
		}
	}
	for _, binding := range lookUp[*v1.UserRoleBinding](in.Cluster, IDKey(user.ID)) {
		// The user was not protected when this binding granted, and the OrgUser may have gone since.
		if binding.Status.UserID == user.ID && len(binding.Status.Claim.TemporaryRoles) > 0 && PhaseOf(binding, in.Now).PastExpiry() {
			objects = append(objects, binding)
		}
	}
	trusted := user
	for _, object := range objects {
		if in.tenantChooses(object, user, usernameField) {
			trusted.Username = ""
		}
		if in.tenantChooses(object, user, emailField) {
			trusted.Email = ""
		}
	}
	return trusted
}

// beingRenamedFor reports whether an OrgUser is giving the account the name in the binding's spec. A
// binding that was edited together with the OrgUser then still means the same person, also while
// another account has that name.
func (in Input) beingRenamedFor(binding *v1.UserRoleBinding, user backend.User) bool {
	selector := SelectorKey(binding.Spec.User)
	return slices.ContainsFunc(in.accountObjects(user), func(account *v1.OrgUser) bool {
		// A tenant must not be able to keep another namespace's binding on its own account.
		trusted := account.Namespace == binding.Namespace || account.Spec.ConnectionRef.Kind != v1.KindClusterOrgConnection
		return trusted && (UsernameKey(account.Spec.Username) == selector || EmailKey(account.Spec.Email) == selector)
	})
}

// accountObjects returns the OrgUsers that manage the account, or have just created it.
func (in Input) accountObjects(user backend.User) []*v1.OrgUser {
	return slices.DeleteFunc(lookUp[*v1.OrgUser](in.Cluster, IDKey(user.ID), UsernameKey(user.Username)), func(account *v1.OrgUser) bool {
		switch theirs, same := in.withConnection(PolicyOf(account).Connection); {
		case !same || !in.claims(account):
			return true
		case account.Status.Claim.State == v1.ClaimHeld:
			return account.Status.UserID != user.ID
		default:
			// A tenant cannot have just created an account outside its ceiling.
			return theirs.Connection.Shared() && !theirs.ceilings(account).admit(user.Profile)
		}
	})
}

// nameField is one of the two names of an account that an OrgUser can set.
type nameField bool

const (
	usernameField nameField = false
	emailField    nameField = true
)

func fieldOf(selector v1.UserSelector) nameField { return selector.Email != "" }

func (f nameField) of(profile backend.Profile) string {
	if f == emailField {
		return profile.Email
	}
	return profile.Username
}

func (f nameField) inSpec(account *v1.OrgUser) string {
	return f.of(backend.Profile{Username: account.Spec.Username, Email: account.Spec.Email})
}

func (f nameField) restrictedBy(entry ceiling) bool {
	if f == emailField {
		return len(entry.Emails) > 0
	}
	return len(entry.Usernames) > 0
}
