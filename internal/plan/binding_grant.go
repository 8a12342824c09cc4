package plan

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// keepGrant decides on a binding that wants its user to hold its role.
func (in Input) keepGrant(c grantCase, status *v1.UserRoleBindingStatus) Decision {
	switch {
	case !c.allowed():
		// The claim stays on record, though it counts for nothing, so the grant can still be withdrawn.
		return Decision{Condition: c.notAllowed}
	case c.obstacle.Reason == v1.ReasonBlocked:
		return Decision{Condition: c.obstacle}
	case c.role.name == "":
		return Decision{Condition: c.role.problem}
	}

	others := in.fieldOf(c)
	decision, outranked := Decision{}, false
	if !in.can(backend.SeveralRoles) {
		decision, outranked = in.outranked(c, others)
	}
	if decision.Reason == v1.ReasonConflict {
		status.Claim = v1.GrantClaim{}
	} else if c.competes() {
		in.claimGrant(c, status, in.ownRoles(c, others))
	}
	if !outranked {
		decision = in.syncGrant(c, others, status)
	}
	decision.RecheckAt = others.changesAt
	return decision
}

// ownRoles are the role that the binding wants, and its earlier ones that it has yet to remove.
func (in Input) ownRoles(c grantCase, others field) []string {
	own := slices.DeleteFunc(slices.Clone(c.own), func(role string) bool {
		return role != c.role.name && (!c.user.Holds(role) || others.claimed(role))
	})
	if (c.matches || c.writable()) && !slices.Contains(own, c.role.name) {
		own = append(own, c.role.name)
	}
	if len(own) == 0 {
		return nil
	}
	return own
}

// outranked decides for a binding that is not the one to set the role of a single-role user.
func (in Input) outranked(c grantCase, others field) (Decision, bool) {
	cases := others.rivals
	if c.competes() {
		cases = append(slices.Clone(cases), c)
	}
	top := podiumOf(cases)
	leader := in.leader(top)
	if leader == nil {
		return Decision{}, false
	}
	peer := top.standing
	if c.temporary() {
		peer = top.temporary
	}
	if peer == nil || leader.binding.Namespace != c.binding.Namespace {
		peer = leader
	}
	sameNamespace := peer.binding.Namespace == c.binding.Namespace
	switch {
	case !sameNamespace, peer.role.name != c.role.name && peer.temporary() == c.temporary():
		return report(v1.ReasonConflict, "%s already sets the one role that %q can hold; remove one of the two bindings",
			nameOf(peer.binding), c.user.Label()).requiring(userTarget(c.user.ID)), true
	case c.temporary(), leader.role.name == c.role.name, c.matches, !c.competes():
		return Decision{}, false
	case leader.matches:
		return report(v1.ReasonOverridden, "%s gives %q role %q until %s", nameOf(leader.binding), c.user.Label(),
			leader.role.name, Expiry(leader.binding).UTC().Format(time.RFC3339)).requiring(userTarget(c.user.ID)), true
	default:
		return in.waitingFor(*leader), true
	}
}

func (in Input) waitingFor(heir grantCase) Decision {
	if in.cutOff(heir) {
		return report(v1.ReasonConflict, "%s is next in line for the role of %q but cannot take it over; see its status",
			nameOf(heir.binding), heir.user.Label())
	}
	return report(v1.ReasonProgressing, "waiting for %s to take over the role of %q", nameOf(heir.binding), heir.user.Label())
}

// syncGrant decides on a binding that nothing outranks.
func (in Input) syncGrant(c grantCase, others field, status *v1.UserRoleBindingStatus) Decision {
	if !c.matches {
		if !c.writable() {
			return Decision{Condition: c.obstacle}.requiring(userTarget(c.user.ID))
		}
		return in.grant(c, others, status)
	}

	// Where a user holds several roles, the new one is added first and the old one removed after.
	for _, old := range status.Claim.Roles {
		if old == c.role.name {
			continue
		}
		if heir, wanted := others.wanting(old); wanted {
			return in.waitingFor(heir)
		}
		if c.policy.Paused {
			return report(v1.ReasonDrifted, "%q still holds the earlier role %q, and writes are paused", c.user.Label(), old)
		}
		status.PreviousRole = old
		return in.revoke(c.user, old)
	}
	return report(v1.ReasonSynced, "%q holds role %q", c.user.Label(), c.role.name).requiring(in.grantsOf(c.user))
}

func (in Input) grant(c grantCase, others field, status *v1.UserRoleBindingStatus) Decision {
	step := Step{
		Action: Grant, User: c.user, Role: backend.Role{Name: c.role.name}, Priority: PriorityNormal,
		Before: holding(c.user.Roles), After: holding([]string{c.role.name}),
	}
	if in.Connection.Shared() {
		// A role that has grown since the listing may be above the ceiling by now.
		for _, name := range append(in.Connection.Grants(c.user), c.role.name) {
			if role, _ := in.Backend.Role(name); !role.BuiltIn {
				step.Rereads = append(step.Rereads, roleTarget(name))
			}
		}
	}
	if in.can(backend.SeveralRoles) {
		step.After = holding(append(slices.Clone(c.user.Roles), c.role.name))
		if len(c.own) > 1 {
			step.Priority = PriorityUpdate
		}
		return take(step)
	}

	replaced := in.Connection.Grants(c.user)
	if len(replaced) == 0 {
		if in.Connection.Shared() {
			// A role given by hand since the listing may be one that the tenant must not replace.
			step.Rereads = append(step.Rereads, accessTarget(c.user.ID))
		}
		return take(step)
	}
	step.Priority = PriorityUpdate
	if others.ending {
		step.Priority = PriorityRevocation
	}
	decision := in.takeAway(step, replaced)
	if decision.Step != nil {
		status.PreviousRole = joinRoles(replaced)
	}
	return decision
}
