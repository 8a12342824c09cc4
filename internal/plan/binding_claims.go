package plan

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// grantCase is a binding beside the user that it names.
type grantCase struct {
	rank
	binding *v1.UserRoleBinding
	phase   BindingPhase
	policy  Policy
	user    backend.User
	role    boundRole
	// own are the roles of the binding's saved claim on this user.
	own []string
	// notAllowed is set for a tenant's binding above its ceiling.
	notAllowed Condition
	// obstacle says why the binding could not grant its role now; it is zero if it could.
	obstacle Condition
}

func (c grantCase) allowed() bool   { return c.notAllowed == Condition{} }
func (c grantCase) writable() bool  { return c.obstacle == Condition{} }
func (c grantCase) temporary() bool { return c.binding.Spec.ExpiresAt != nil }

// competes keeps a binding that could do nothing for the user from taking a claim. Such a claim
// would only shut out others, and make its deletion revoke what it never granted.
func (c grantCase) competes() bool {
	return c.allowed() && (c.claim != "" || c.matches || c.writable())
}

func (in Input) grantCase(binding *v1.UserRoleBinding, user backend.User) grantCase {
	c := grantCase{
		rank: rank{object: binding}, binding: binding, phase: in.phaseFor(binding, user), policy: in.policy(binding),
		user: user, role: in.boundRole(binding),
	}
	if in.claims(binding) && binding.Status.UserID == user.ID {
		c.claim, c.own = v1.ClaimHeld, binding.Status.Claim.Roles
	}
	c.matches = user.Holds(c.role.name) && (c.role.usability >= keepable || slices.Contains(c.own, c.role.name))
	if in.Connection.Shared() {
		c.notAllowed = in.ceilingRefusal(c)
	}
	c.obstacle = in.grantObstacle(c)
	return c
}

func (in Input) ceilingRefusal(c grantCase) Condition {
	entries := in.ceilings(c.binding)
	if len(entries) == 0 {
		return notATenant(in.Connection, c.binding.Namespace)
	}
	if entries = entries.where(func(entry ceiling) bool { return entry.admits(c.user.Profile) }); len(entries) == 0 {
		return outsiderUser()
	}
	if role, exists := in.Backend.Role(c.role.name); exists {
		if entries = entries.where(func(entry ceiling) bool { return entry.allowsRole(role) }); len(entries) == 0 {
			return roleAboveCeiling(role)
		}
	}
	if in.can(backend.SeveralRoles) || c.policy.Observe {
		return Condition{}
	}
	foreign := slices.DeleteFunc(in.Connection.Grants(c.user), func(name string) bool { return slices.Contains(c.own, name) })
	if !slices.ContainsFunc(entries, func(entry ceiling) bool { return in.allowsHeld(entry, foreign) }) {
		return condition(v1.ReasonNotAllowed,
			"%q holds %s, which is above this namespace's ceiling, so a tenant cannot replace it; ask the connection's administrator",
			c.user.Label(), holding(foreign))
	}
	return Condition{}
}

func outsiderUser() Condition {
	return condition(v1.ReasonNotAllowed, "spec.user %s", outsider().Message)
}

func (in Input) grantObstacle(c grantCase) Condition {
	if blocker := in.blockedBy(c.user); blocker != nil {
		return condition(v1.ReasonBlocked, "%q is in the blockedUsers of %s and gets no role; remove this binding, or that entry",
			c.user.Label(), blocker.Key)
	}
	if refusal, protected := in.protection(c.user); protected {
		return refusal
	}
	switch holds := holding(c.user.Roles); {
	case c.role.usability != grantable:
		return c.role.problem
	case !in.can(backend.GrantRoles):
		return condition(v1.ReasonUnsupported, "%s cannot assign roles, and %q holds %s; give them role %q by hand",
			in.Connection.Traits.Name, c.user.Label(), holds, c.role.name)
	case c.policy.Paused:
		return condition(v1.ReasonDrifted, "%q holds %s, not %q, and writes are paused", c.user.Label(), holds, c.role.name)
	default:
		return Condition{}
	}
}

// Grants are the user's roles that a revocation can take away.
func (c *Connection) Grants(user backend.User) []string {
	return slices.DeleteFunc(slices.Clone(user.Roles), func(role string) bool { return role == c.Traits.BaseRole })
}

// field is the other bindings that name one user.
type field struct {
	// rivals are those that compete for the user.
	rivals []grantCase
	// ending says that one of the others is taking its access away.
	ending bool
	// changesAt is the next expiry among the rivals; zero if there is none.
	changesAt time.Time
}

func (in Input) fieldOf(me grantCase) field {
	var others field
	for _, binding := range lookUp[*v1.UserRoleBinding](in.Cluster, UserKeys(me.user)...) {
		if sameObject(binding, me.binding) {
			continue
		}
		there, same := in.through(PolicyOf(binding).Connection)
		if !same || there.policy(binding).Observe {
			continue
		}
		pinned := there.claims(binding) && binding.Status.UserID == me.user.ID
		if there.phaseFor(binding, me.user) != BindingActive {
			others.ending = others.ending || pinned
			continue
		}
		if rival := there.grantCase(binding, me.user); rival.competes() {
			others.rivals = append(others.rivals, rival)
			others.changesAt = earliest(others.changesAt, Expiry(binding))
		}
	}
	return others
}

// wants reports whether the binding's spec means this user, and it has no other user to leave first.
func (in Input) wants(binding *v1.UserRoleBinding, user backend.User) bool {
	selector := SelectorKey(binding.Spec.User)
	found := in.Backend.Users(selector)
	if !in.claims(binding) {
		return len(found) == 1 && found[0].ID == user.ID
	}
	if binding.Status.UserID != user.ID {
		return false
	}
	return Key(binding.Status.Claim.Selector) == selector ||
		slices.ContainsFunc(found, func(other backend.User) bool { return other.ID == user.ID }) ||
		len(found) == 0 && in.beingRenamedTo(user, selector)
}

// beingRenamedTo reports whether an OrgUser is about to give the account this username or address,
// so that a binding which was edited along with it means the same person.
func (in Input) beingRenamedTo(user backend.User, selector Key) bool {
	return slices.ContainsFunc(lookUp[*v1.OrgUser](in.Cluster, IDKey(user.ID)), func(account *v1.OrgUser) bool {
		return in.claims(account) && (UsernameKey(account.Spec.Username) == selector || EmailKey(account.Spec.Email) == selector)
	})
}

// podium is who decides the role of a user who can hold only one. Both are of one namespace, and
// either may be nil.
type podium struct {
	standing  *grantCase
	temporary *grantCase
}

func podiumOf(cases []grantCase) podium {
	var top podium
	if len(cases) == 0 {
		return top
	}
	cases = slices.SortedFunc(slices.Values(cases), func(a, b grantCase) int { return a.compare(b.rank) })
	for i := range cases {
		c := &cases[i]
		switch {
		case c.binding.Namespace != cases[0].binding.Namespace:
		case c.temporary() && top.temporary == nil:
			top.temporary = c
		case !c.temporary() && top.standing == nil:
			top.standing = c
		}
	}
	return top
}

// leader is the binding whose role the user is to hold. A temporary one leads only if its role is
// in place or on its way, or else a user could be left with neither role.
func (in Input) leader(top podium) *grantCase {
	if top.temporary != nil && (top.standing == nil || top.temporary.matches || in.willGrant(*top.temporary)) {
		return top.temporary
	}
	return top.standing
}

// willGrant reports whether it makes sense to wait for another binding's write.
func (in Input) willGrant(c grantCase) bool {
	return c.writable() && !hasFailed(c.binding) && !in.cutOff(c)
}

// cutOff reports whether another binding's own connection keeps it from doing anything.
func (in Input) cutOff(c grantCase) bool {
	return c.policy.Connection != in.Connection.Key && isCutOff(ReadyOf(c.binding).Reason)
}
