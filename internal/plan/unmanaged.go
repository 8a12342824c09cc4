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

// UnmanagedGrants lists them by user, the owner's aside.
func (w World) UnmanagedGrants() []UnmanagedGrant {
	var grants []UnmanagedGrant
	for user := range w.Backend.AllUsers() {
		for _, role := range w.Connection.Grants(user) {
			if !user.Owner && len(w.BindingsNaming(user, role)) == 0 {
				grants = append(grants, UnmanagedGrant{UserID: user.ID, User: user.Label(), Role: role})
			}
		}
	}
	slices.SortFunc(grants, func(a, b UnmanagedGrant) int {
		return cmp.Or(cmp.Compare(a.User, b.User), cmp.Compare(a.Role, b.Role), cmp.Compare(a.UserID, b.UserID))
	})
	return grants
}

// BindingsNaming returns the bindings that answer for a grant or may mean it, whether they manage,
// observe, lose or are not allowed. In doubt a grant counts as named, and so is not revoked.
func (w World) BindingsNaming(user backend.User, role string) []*v1.UserRoleBinding {
	return slices.DeleteFunc(lookUp(UserKeys(user), w.Cluster.Bindings), func(binding *v1.UserRoleBinding) bool {
		there, same := w.perhapsThrough(PolicyOf(binding).Connection)
		if !same {
			return true
		}
		if there.claims(binding) && binding.Status.UserID == user.ID &&
			(!w.can(backend.SeveralRoles) && Reported(binding).Reason != v1.ReasonNotAllowed ||
				slices.Contains(binding.Status.Claim.Roles, role)) {
			return false
		}
		if Expired(binding, w.Now) || !slices.Contains(UserKeys(user), SelectorKey(binding.Spec.User)) {
			return true
		}
		if name := there.boundRoleName(binding); name != "" {
			return name != role
		}
		// A role that is missing may be any, but a tenant must not hide outsiders' grants that way.
		return there.Connection.Shared() && !there.ceilings(binding).admit(user.Profile)
	})
}

// perhapsThrough is through, but also takes a connection to the same server that has yet to learn
// its organization, as after a recovery in which one Secret is late.
func (w World) perhapsThrough(key ConnectionKey) (World, bool) {
	other := w.Cluster.Connection(key)
	if other == nil || other.Pinned() {
		return w.through(key)
	}
	endpoint, err := other.Endpoint()
	same := err == nil && other.Settings.Backend == w.Connection.Settings.Backend && endpoint == w.Connection.Status.Endpoint
	w.Connection = other
	return w, same
}

// UnmanagedRoles lists the custom roles that no OrgRole names.
func (w World) UnmanagedRoles() []string {
	var names []string
	for role := range w.Backend.AllRoles() {
		if !role.BuiltIn && !w.namedByAnother(role.Name, "") {
			names = append(names, role.Name)
		}
	}
	slices.Sort(names)
	return names
}

// RevokeUnmanaged decides on a grant whose grace period is over. It has no Step if the grant is
// gone, named after all, or never to be taken.
func (w World) RevokeUnmanaged(grant UnmanagedGrant) Decision {
	user, _ := w.user(grant.UserID)
	settings := w.Connection.Settings
	if settings.UnmanagedGrants != v1.UnmanagedGrantsRevoke || w.Connection.Observing() || w.Connection.Paused() ||
		w.Connection.Object.GetDeletionTimestamp() != nil ||
		!user.Holds(grant.Role) || len(w.BindingsNaming(user, grant.Role)) > 0 {
		return Decision{}
	}
	return w.revoke(user, grant.Role)
}

// TooManyUnmanaged says why none of the grants that are due is revoked, if so.
func (c *Connection) TooManyUnmanaged(due int) (Verdict, bool) {
	limit := *c.Settings.MaxUnmanagedRevocations
	if due <= int(limit) {
		return Verdict{}, false
	}
	return verdict(v1.ReasonRevocationHeld,
		"%d unmanaged grants are due and maxUnmanagedRevocations is %d, so none is revoked; "+
			"see status.unmanagedGrants, and add bindings for them or raise the limit", due, limit), true
}
