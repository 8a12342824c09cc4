package plan

import (
	"cmp"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// peers are all connections to the organization. A user that any of them protects or blocks is
// protected or blocked for all.
func (in Input) peers() []*Connection {
	return in.Cluster.Connections(in.Connection.Organization())
}

func listed(people map[Key]bool, user backend.User) bool {
	return len(people) > 0 && slices.ContainsFunc(UserKeys(user), func(key Key) bool { return people[key] })
}

// protection returns the reason, if any, why the user must never be changed.
func (in Input) protection(user backend.User) (Condition, bool) {
	if user.Owner {
		return condition(v1.ReasonProtected, "%q is the organization's owner, who is never changed", user.Label()), true
	}
	isCredential := user.ID == in.Backend.Identity().UserID
	for _, peer := range in.peers() {
		if listed(peer.protected, user) && listed(peer.protected, in.withoutTenantNames(user)) {
			return condition(v1.ReasonProtected,
				"%q is in the protectedUsers of %s; take them off that list to allow changes", user.Label(), peer.Key), true
		}
		isCredential = isCredential || user.ID == peer.Status.Credential.UserID
	}
	if isCredential {
		return condition(v1.ReasonProtected,
			"%q is the account that a connection logs in as; give the connection another account first", user.Label()), true
	}
	return Condition{}, false
}

// roleProtection returns the reason, if any, why the role must never be changed.
func (in Input) roleProtection(name string) (Condition, bool) {
	if in.Backend.Identity().Role != name &&
		!slices.ContainsFunc(in.peers(), func(peer *Connection) bool { return peer.Status.Credential.Role == name }) {
		return Condition{}, false
	}
	return condition(v1.ReasonProtected,
		"a connection's own credential holds role %q, so changing it could lock the operator out; give that credential another role first",
		name), true
}

// guardedWrite decides on a step that changes or deletes an account, or takes the lost roles from its
// user. Every such step comes through here, so that protected users and the last administrator are
// safe.
func (in Input) guardedWrite(step Step, lost []string) Decision {
	user := step.User
	if refusal, protected := in.protection(user); protected {
		return Decision{Condition: refusal}
	}
	if user.SSO.Role && (step.Action == Grant || step.Action == Revoke) {
		return Decision{Condition: roleManagedBySSO()}
	}
	step.Rereads = append(step.Rereads, AccessTarget(user.ID))

	administrator := in.Connection.Traits.AdministratorRole
	if administrator == "" || !slices.Contains(lost, administrator) ||
		step.Action != DeleteAccount && in.holdsTemporarily(user, administrator) {
		return writeStep(step)
	}
	// Another administrator is read again just before the write; otherwise two steps could each remove
	// the administrator that the other relies on.
	holders := slices.SortedFunc(in.Backend.Holders(administrator), func(a, b backend.User) int { return cmp.Compare(a.ID, b.ID) })
	otherAdmin := slices.IndexFunc(holders, func(other backend.User) bool {
		return other.ID != user.ID && !in.holdsTemporarily(other, administrator)
	})
	if otherAdmin < 0 {
		return noWrite(v1.ReasonProtected,
			"%q is the last user with role %q; make someone else an administrator first", user.Label(), administrator)
	}
	step.RemovesAdministrator = true
	step.Rereads = append(step.Rereads, AccessTarget(holders[otherAdmin].ID))
	return writeStep(step)
}

// holdsTemporarily reports whether a temporary binding granted the role to the user. The organization
// did without such an administrator before, so the guard neither keeps one nor relies on one.
func (in Input) holdsTemporarily(user backend.User, role string) bool {
	return slices.ContainsFunc(lookUp[*v1.UserRoleBinding](in.Cluster, IDKey(user.ID)), func(binding *v1.UserRoleBinding) bool {
		_, same := in.withConnection(PolicyOf(binding).Connection)
		return same && in.claimsUser(binding, user.ID) && slices.Contains(binding.Status.Claim.TemporaryRoles, role)
	})
}
