package plan

import (
	"cmp"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// UnmanagedGrant is a role that a user holds and no binding names.
type UnmanagedGrant struct {
	UserID string
	// User is the user's label.
	User string
	Role string
}

// UnmanagedGrants lists the unmanaged grants, sorted by user. It leaves out the owner's roles, and those
// that an identity provider sets.
func (in Input) UnmanagedGrants() []UnmanagedGrant {
	var grants []UnmanagedGrant
	for user := range in.Backend.AllUsers() {
		for _, role := range in.Connection.Grants(user) {
			if !user.Owner && !user.SSO.Role && len(in.BindingsNaming(user, role)) == 0 {
				grants = append(grants, UnmanagedGrant{UserID: user.ID, User: user.Label(), Role: role})
			}
		}
	}
	slices.SortFunc(grants, func(a, b UnmanagedGrant) int {
		return cmp.Or(cmp.Compare(a.User, b.User), cmp.Compare(a.Role, b.Role), cmp.Compare(a.UserID, b.UserID))
	})
	return grants
}

// BindingsNaming returns the bindings that keep a grant from being unmanaged: those with a claim on that very
// role, and bindings within their ceiling that may mean it. Those count also if they only observe, lose to a
// competitor or break a grant rule; otherwise a rule would revoke on a rebuilt cluster, where nothing has a claim.
func (in Input) BindingsNaming(user backend.User, role string) []*v1.UserRoleBinding {
	return slices.DeleteFunc(lookUp[*v1.UserRoleBinding](in.Cluster, UserKeys(user)...), func(binding *v1.UserRoleBinding) bool {
		theirs, same := in.withLikelyConnection(PolicyOf(binding).Connection)
		return !same || !theirs.namesGrant(binding, user, role)
	})
}

// namesGrant is the test that BindingsNaming puts to each binding.
func (in Input) namesGrant(binding *v1.UserRoleBinding, user backend.User, role string) bool {
	hasClaim := in.claimsUser(binding, user.ID)
	switch phase := PhaseOf(binding, in.Now); {
	case hasClaim && slices.Contains(binding.Status.Claim.Roles, role):
		return !in.replacedByHand(binding, role)
	case in.Connection.Shared() && in.ceilingRefusal(in.grantCase(binding, user)).Reason != "",
		binding.Status.UnextendedGrant.End != nil:
		return false
	case hasClaim && !in.can(backend.SeveralRoles):
		// The binding replaces or revokes whatever the user holds.
		return true
	case phase.PastExpiry() || in.Now.Before(timeOrZero(binding.Spec.NotBefore)) || !slices.Contains(UserKeys(user), SelectorKey(binding.Spec.User)),
		!hasClaim && in.namesByTenantsChoice(binding, user):
		return false
	}
	if name := in.RoleNameOf(binding); name != "" {
		return name == role
	}
	// A missing OrgRole could turn out to be any role, and in doubt nothing is revoked. For a tenant it
	// can only be a role within the ceiling.
	return !in.Connection.Shared() ||
		slices.ContainsFunc(in.ceilings(binding), func(entry ceiling) bool { return in.allowsHeld(entry, []string{role}) })
}

// replacedByHand reports whether the binding's OrgRole has lost its role to another of the same name.
func (in Input) replacedByHand(binding *v1.UserRoleBinding, name string) bool {
	if binding.Spec.RoleRef.Kind == v1.RoleKindBuiltIn {
		return false
	}
	object := in.Cluster.Role(binding.Namespace, binding.Spec.RoleRef.Name)
	if object == nil || object.Status.RoleName != name || in.claims(object) || in.policy(object).Observe {
		return false
	}
	role, _ := in.Backend.Role(name)
	return role.Mark != in.Connection.Mark(object.Namespace)
}

// withLikelyConnection is withConnection, but also accepts a connection to the same server that has
// not learned its organization yet. That happens after a restore in which one Secret arrives late.
func (in Input) withLikelyConnection(key ConnectionKey) (Input, bool) {
	other := in.Cluster.Connection(key)
	if other == nil || other.Pinned() {
		return in.withConnection(key)
	}
	same := in.Connection.MayShareOrganization(other)
	in.Connection = other
	return in, same
}

// UnmanagedRoles lists the custom roles that no OrgRole names.
func (in Input) UnmanagedRoles() []string {
	var names []string
	for role := range in.Backend.AllRoles() {
		if !role.BuiltIn && !in.namedByAnother(role.Name, "") {
			names = append(names, role.Name)
		}
	}
	slices.Sort(names)
	return names
}

// RevokeUnmanaged decides on a grant whose grace period is over. The decision has no Step if the grant
// is gone, a binding or a group now names it, or it may not be revoked.
func (in Input) RevokeUnmanaged(userID, role string) Decision {
	user, _ := in.user(userID)
	if !in.Connection.RevokesUnmanaged() || in.Connection.Observing() || in.Connection.Paused() ||
		in.Connection.Object.GetDeletionTimestamp() != nil ||
		!user.Holds(role) || len(in.BindingsNaming(user, role)) > 0 || in.groupMayCoverGrant(user, role) {
		return Decision{}
	}
	switch {
	case !in.revokingOnlyWidens(role):
		return in.revoke(user, role)
	case len(in.zonesOf(user.Scopes)) > 0 || in.Backend.ScopeFailure() != nil:
		return Decision{}
	default:
		return in.requiringScopes(in.revoke(user, role), user)
	}
}

// TooManyUnmanaged returns a condition if there are more unmanaged grants than may be revoked. Grants
// in their grace period count too, and so do those just revoked; otherwise grants that turn unmanaged
// one after another would never reach the limit.
func (c *Connection) TooManyUnmanaged(number int) (Condition, bool) {
	limit := *c.Settings.MaxUnmanagedRevocations
	if number <= int(limit) {
		return Condition{}, false
	}
	return condition(v1.ReasonRevocationHeld,
		"%d unmanaged grants await revocation or were just revoked, and maxUnmanagedRevocations is %d, so none is revoked; "+
			"see status.unmanagedGrants, and add bindings for them or raise the limit", number, limit), true
}
