package plan

import (
	"cmp"
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Where a user holds only one role, one of their bindings wins. The best rank (a saved claim, then a role
// that is in place, then age) chooses the namespace. Precedence (priority, then being temporary) chooses
// within it, so no priority reaches into another namespace.

// comparePrecedence is positive if c overrides other: by its priority, or else by being temporary.
// Bindings for which it is zero are equals.
func (c grantCase) comparePrecedence(other grantCase) int {
	return cmp.Or(cmp.Compare(c.priority(), other.priority()), trueFirst(other.temporary(), c.temporary()))
}

// Overrides reports whether the first binding's role replaces the other's while both are active.
func Overrides(binding, other *v1.UserRoleBinding) bool {
	return binding.Namespace == other.Namespace && grantCase{binding: binding}.comparePrecedence(grantCase{binding: other}) > 0
}

func (c grantCase) priority() int32 { return c.binding.Spec.Priority }

func (c grantCase) holdsClaimedRole() bool { return slices.ContainsFunc(c.claimedRoles, c.user.Holds) }

// winners has the best binding among each set of equals, highest precedence first. All are from one namespace.
type winners []grantCase

func winnersOf(cases []grantCase) winners {
	if len(cases) == 0 {
		return nil
	}
	namespace := slices.MinFunc(cases, func(a, b grantCase) int { return a.compare(b.rank) }).binding.Namespace
	best := slices.DeleteFunc(slices.Clone(cases), func(c grantCase) bool { return c.binding.Namespace != namespace })
	slices.SortFunc(best, func(a, b grantCase) int { return cmp.Or(b.comparePrecedence(a), a.compare(b.rank)) })
	return slices.CompactFunc(best, func(a, b grantCase) bool { return a.comparePrecedence(b) == 0 })
}

// equalOf returns the best of the bindings with the precedence of c, or nil.
func (w winners) equalOf(c grantCase) *grantCase {
	if i := slices.IndexFunc(w, func(other grantCase) bool { return other.comparePrecedence(c) == 0 }); i >= 0 {
		return &w[i]
	}
	return nil
}

// winnersWith counts the binding itself among the competitors.
func (in Input) winnersWith(c grantCase, others competitors) winners {
	if c.inSync {
		// The role is in place and needs a claim, which a competitor whose connection is down cannot save.
		others = in.successors(others)
	}
	if c.competes() {
		return winnersOf(append(slices.Clone(others.active), c))
	}
	return winnersOf(others.active)
}

// winner is the binding whose role the user should hold, or nil. A binding overrides the next only if its
// role is in place or about to be granted; otherwise the user could be left with neither role.
func (in Input) winner(best winners) *grantCase {
	// A binding that cannot change to its new role keeps its earlier one against lower priorities. Otherwise
	// a mistyped roleRef would hand the user to a role that the priority was set to override.
	var keeper *grantCase
	for i := range best {
		switch c := &best[i]; {
		case keeper != nil && keeper.priority() > c.priority():
			return keeper
		case c.inSync, in.willGrant(*c), i == len(best)-1:
			return c
		case keeper == nil && c.holdsClaimedRole():
			keeper = c
		}
	}
	return nil
}

// outranked decides on a binding that loses to a competitor. It returns false if the binding does not lose.
func (in Input) outranked(c grantCase, others competitors) (Decision, bool) {
	best := in.winnersWith(c, others)
	winner, equal := in.winner(best), best.equalOf(c)
	conflict := func(with *grantCase, fix string) Decision {
		return noWrite(v1.ReasonConflict, "%s already sets the one role that %q can hold; remove one of the two bindings%s",
			nameOf(with.binding), c.user.Label(), fix).requiring(UserTarget(c.user.ID))
	}
	switch {
	case winner == nil:
		return Decision{}, false
	case winner.binding.Namespace != c.binding.Namespace:
		return conflict(winner, ", as priority counts only within a namespace"), true
	case equal != nil && equal.role.name != c.role.name:
		return conflict(equal, ", give one a higher priority, or bind a role that includes both"), true
	case c.comparePrecedence(*winner) >= 0, winner.role.name == c.role.name, c.inSync, !c.competes():
		return Decision{}, false
	default:
		return in.yieldingTo(c, *winner), true
	}
}

// unlessOverridden replaces a Conflict between equals while a higher priority makes it moot. The loser
// claims no new role, so the same equal wins again once that binding ends.
func (in Input) unlessOverridden(c grantCase, others competitors, conflict Decision) Decision {
	winner := in.winner(in.winnersWith(c, others))
	if winner == nil || winner.binding.Namespace != c.binding.Namespace || winner.priority() <= c.priority() {
		return conflict
	}
	// A winner that omits scopes leaves those in dispute.
	if owner := in.scopeOwner(in.scopeWinnersWith(c, others)); c.differsInScopes(owner) && owner.priority() <= c.priority() {
		return conflict
	}
	if conflict.Condition = c.cannotGrant; c.competes() {
		conflict.Condition = in.yieldingTo(c, *winner).Condition
	}
	return conflict
}

func (in Input) yieldingTo(c, winner grantCase) Decision {
	if winner.inSync {
		return overridden(c, winner, describeRoles([]string{winner.role.name}))
	}
	return in.waitingFor(winner)
}

func overridden(c, winner grantCase, with string) Decision {
	if winner.temporary() {
		with += " until " + Timestamp(Expiry(winner.binding))
	}
	if winner.priority() != c.priority() {
		with += fmt.Sprintf(", because its priority %d is above this binding's %d", winner.priority(), c.priority())
	}
	return noWrite(v1.ReasonOverridden, "%s gives %q %s", nameOf(winner.binding), c.user.Label(), with).requiring(UserTarget(c.user.ID))
}

// neverApplies reports whether a binding with a higher priority and another role is in place for at
// least as long as this one lasts.
func (in Input) neverApplies(c grantCase) bool {
	return !in.can(backend.SeveralRoles) && slices.ContainsFunc(in.competitorsOf(c).active, func(other grantCase) bool {
		return other.binding.Namespace == c.binding.Namespace && other.priority() > c.priority() && other.role.name != c.role.name &&
			(other.inSync || other.canGrant()) && (!other.temporary() || c.temporary() && !Expiry(other.binding).Before(Expiry(c.binding)))
	})
}
