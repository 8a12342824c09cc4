package plan

import (
	"cmp"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Bounds of a binding's status.
const (
	maxShownScopes   = 256
	maxClaimedScopes = 1024
)

// scoped reports whether the binding sets its user's scopes, if only to none.
func (c grantCase) scoped() bool { return c.binding.Spec.Scopes != nil }

func (c grantCase) scopesMatch() bool { return slices.Equal(c.wantedScopes, scopeSetOf(c.user.Scopes)) }

// mayManageScopes reports whether the binding may set the user's scopes. One that could never have set
// them must not remove them when it ends.
func (c grantCase) mayManageScopes() bool {
	return c.scoped() && c.role.name != "" && (c.managesScopes || c.canGrant() || c.scopesMatch())
}

// heldRole is the user's one role; scopes exist only where a user holds one.
func (c grantCase) heldRole() string { return strings.Join(c.user.Roles, ",") }

// scopeWinners has, for each of the winners, the binding with the same precedence and role that sets the
// scopes. A binding that omits scopes agrees with any.
type scopeWinners struct {
	winners
	// inPlace is the highest of all the winners whose role the user holds, or nil.
	inPlace *grantCase
}

func scopeWinnersOf(cases []grantCase) (scoped scopeWinners) {
	for _, best := range winnersOf(cases) {
		if best.inSync && scoped.inPlace == nil {
			scoped.inPlace = &best
		}
		peers := slices.DeleteFunc(slices.Clone(cases), func(c grantCase) bool {
			return !c.mayManageScopes() || c.binding.Namespace != best.binding.Namespace || c.comparePrecedence(best) != 0 || c.role.name != best.role.name
		})
		if len(peers) > 0 {
			scoped.winners = append(scoped.winners, slices.MinFunc(peers, func(a, b grantCase) int {
				return cmp.Or(trueFirst(a.managesScopes, b.managesScopes), trueFirst(a.scopesMatch(), b.scopesMatch()), a.compare(b.rank))
			}))
		}
	}
	return scoped
}

// needsNoGrant reports whether the user holds the binding's role, or one that overrides it.
func (w scopeWinners) needsNoGrant(c grantCase) bool {
	return c.inSync || w.inPlace != nil && w.inPlace.comparePrecedence(c) > 0
}

// scopeOwner is the binding whose scopes the user should hold, or nil. A binding that overrides another owns
// them also while its writes fail; otherwise the two would keep undoing each other's.
func (in Input) scopeOwner(best scopeWinners) (standing *grantCase) {
	for _, c := range best.winners {
		if best.needsNoGrant(c) || c.canGrant() && !in.otherConnectionDown(c) {
			return &c
		}
		if !c.temporary() {
			standing = &c
		}
	}
	return standing
}

func (c grantCase) differsInScopes(other *grantCase) bool {
	return c.scoped() && other != nil && !slices.Equal(other.wantedScopes, c.wantedScopes)
}

// scopeWinnersWith counts the binding itself among the competitors.
func (in Input) scopeWinnersWith(c grantCase, others competitors) scopeWinners {
	cases := in.successors(others).active
	if c.competes() {
		cases = append(cases, c)
	}
	return scopeWinnersOf(cases)
}

// outrankedInScopes decides on a binding that loses to a competitor with other scopes. It returns false
// if the binding does not lose.
func (in Input) outrankedInScopes(c grantCase, others competitors) (Decision, bool) {
	if !c.scoped() {
		return Decision{}, false
	}
	best := in.scopeWinnersWith(c, others)
	switch peer, owner := best.equalOf(c), in.scopeOwner(best); {
	case c.differsInScopes(peer):
		return in.requiringScopes(noWrite(v1.ReasonConflict,
			"%s already sets other scopes for %q; list them all in one binding, or remove one of the two", nameOf(peer.binding), c.user.Label()), c.user), true
	case !c.differsInScopes(owner):
		return Decision{}, false
	case c.comparePrecedence(*owner) > 0:
		return Decision{Condition: c.cannotGrant}, !c.canGrant()
	case best.needsNoGrant(*owner):
		return overridden(c, *owner, "other scopes"), true
	default:
		return in.waitingFor(*owner), true
	}
}

// claimScopes brings the claim on scopes into line with the spec. Without spec.scopes there is none.
func (in Input) claimScopes(c grantCase, claim *v1.GrantClaim) {
	if claim.ManagesScopes, claim.Scopes = c.mayManageScopes(), nil; !claim.ManagesScopes {
		return
	}
	held := scopeSetOf(c.user.Scopes)
	earlier := keepIf(c.claimedScopes, func(scope string) bool {
		// Before the role is in place, no sweep need have been made.
		return c.wantedScopes.lacks(scope) && (held.has(scope) || !c.inSync || !in.scopesSettleAt(scopeSet{scope}).IsZero())
	})
	claim.Scopes = slices.Concat(c.wantedScopes, earlier)
	claim.Scopes = claim.Scopes[:min(len(claim.Scopes), maxClaimedScopes)]
}

// keepScopes decides on the scopes of an active binding, and on its role by decideRole. Scopes are
// removed before the role changes and added afterwards, so that the user never has more than either
// the old or the new spec gives.
func (in Input) keepScopes(c grantCase, others competitors, status *v1.UserRoleBindingStatus, decideRole func() Decision) Decision {
	if !c.scoped() {
		return decideRole()
	}
	extra, failure := keepIf(c.user.Scopes, c.wantedScopes.lacks), in.Backend.ScopeFailure()
	var decision Decision
	switch {
	case len(extra) > 0 && status.Claim.ManagesScopes:
		decision = in.removeExtraScopes(c, others, extra)
	case failure != nil && (c.inSync || c.canGrant()):
		decision = scopesUnknown(v1.ReasonBackendUnavailable, c.user, failure)
	default:
		if decision = decideRole(); decision.Ready() {
			decision = in.addScopes(c, decision)
		}
	}
	in.showScopes(c, status)
	// A scope whose addition timed out may still turn up after the spec has dropped it.
	decision.RereadAt = in.scopesSettleAt(keepIf(c.claimedScopes, c.wantedScopes.lacks))
	return in.requiringScopes(decision, c.user)
}

// roleGoesFirst reports whether the binding's role allows no more in the user's scopes than the one they
// hold, so that its grant need not wait for a sweep.
func (in Input) roleGoesFirst(c grantCase) bool {
	return !c.inSync && c.canGrant() && !in.widensInScopes(c.heldRole(), c.role.name)
}

func (in Input) removeExtraScopes(c grantCase, others competitors, extra []string) Decision {
	switch ending := others.awaitingBrake; {
	case c.policy.Paused:
		return in.scopesDrifted(c, "and writes are paused")
	case ending != nil && slices.ContainsFunc(extra, scopeSetOf(ending.Status.Claim.Scopes).has):
		return waitingForBrake(c.user, describeScopes(extra), ending)
	case others.anyWithdrawing:
		return in.removeScope(c.user, extra, PriorityRevocation)
	default:
		return in.removeScope(c.user, extra, PriorityUpdate)
	}
}

// addScopes decides on a binding whose role is in place. ready is the decision on that role.
func (in Input) addScopes(c grantCase, ready Decision) Decision {
	var missing, unknown, ambiguous []string
	for _, wanted := range c.wantedScopes {
		switch found := in.Backend.ScopesLike(ScopeKey(wanted)); {
		case len(found) == 0:
			unknown = append(unknown, wanted)
		case len(found) > 1:
			ambiguous = append(ambiguous, wanted)
		case !slices.Contains(c.user.Scopes, found[0].Name):
			missing = append(missing, found[0].Name)
		}
	}
	differs := len(missing) > 0 || slices.ContainsFunc(c.user.Scopes, c.wantedScopes.lacks)
	switch {
	case differs && c.policy.Observe:
		return in.scopesDrifted(c, "and the grant is only observed").requiring(ready.RequiredReads...)
	case differs && c.policy.Paused:
		return in.scopesDrifted(c, "and writes are paused")
	case differs && !c.canGrant():
		return Decision{Condition: c.cannotGrant}
	case len(missing) > 0:
		if outdated := in.outdated(c.binding); outdated.Reason != "" {
			return Decision{Condition: outdated}
		}
		return in.guardedWrite(Step{
			Action: AddScope, User: c.user, Scope: missing[0], Priority: PriorityNormal,
			Before: "no " + describeScopes(missing[:1]), After: describeScopes(missing[:1]),
		}, nil)
	case len(unknown) > 0:
		ready.Condition = condition(v1.ReasonNotFound, "spec.scopes: the backend has no %s; check the spelling, or create it there", describeScopes(unknown))
	case len(ambiguous) > 0:
		ready.Condition = condition(v1.ReasonConflict,
			"spec.scopes: the backend has %s in several spellings, so none is chosen; rename all but one there", describeScopes(ambiguous))
	case ready.Reason == v1.ReasonSynced:
		ready.Message += " in " + describeScopes(c.user.Scopes)
	}
	return ready
}

func (in Input) scopesDrifted(c grantCase, why string) Decision {
	var differences []string
	if extra := keepIf(c.user.Scopes, c.wantedScopes.lacks); len(extra) > 0 {
		differences = append(differences, "also holds "+in.describeScopesFor(c, extra))
	}
	if missing := keepIf(c.wantedScopes, scopeSetOf(c.user.Scopes).lacks); len(missing) > 0 {
		differences = append(differences, "lacks "+describeScopes(missing))
	}
	return noWrite(v1.ReasonDrifted, "%q %s, %s", c.user.Label(), strings.Join(differences, " and "), why)
}

// removesUnclaimedScopes reports whether the binding would take away a scope that no binding is responsible for.
func (in Input) removesUnclaimedScopes(c grantCase) bool {
	if !c.allowed() || !c.mayManageScopes() || !slices.ContainsFunc(c.user.Scopes, c.wantedScopes.lacks) {
		return false
	}
	others := in.competitorsOf(c)
	return !others.anyWithdrawing && !slices.ContainsFunc(others.active, func(other grantCase) bool { return other.managesScopes })
}

func (in Input) showScopes(c grantCase, status *v1.UserRoleBindingStatus) {
	if in.Backend.ScopeFailure() == nil {
		shown := in.withinCeiling(c, c.user.Scopes)
		status.Scopes = shown[:min(len(shown), maxShownScopes)]
	}
}

// withinCeiling returns the scopes that the binding's namespace may know of and remove.
func (in Input) withinCeiling(c grantCase, scopes []string) []string {
	if !in.Connection.Shared() {
		return keepIf(scopes, func(string) bool { return true })
	}
	entries := in.ceilings(c.binding).where(func(entry ceiling) bool { return entry.admits(c.user.Profile) })
	return keepIf(scopes, func(scope string) bool { return c.claimedScopes.has(scope) || entries.allowScopes([]string{scope}) })
}

// describeScopesFor is describeScopes with the zones of each account, and with no name that the binding's
// namespace may not know.
func (in Input) describeScopesFor(c grantCase, scopes []string) string {
	const hidden = "scopes above this namespace's ceiling"
	named := in.withinCeiling(c, scopes)
	if len(named) == 0 {
		return hidden
	}
	text := describeScopes(named)
	if zones := in.zonesOf(keepIf(named, func(scope string) bool { return !strings.HasPrefix(scope, backend.ZoneScope) })); len(zones) > 0 {
		text += " (with zones " + QuoteNames(zones) + ")"
	}
	if len(named) < len(scopes) {
		text += " and " + hidden
	}
	return text
}
