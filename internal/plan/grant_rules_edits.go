package plan

import (
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// A grant that is in place needs no write to last longer or to give more. This file keeps grantRules from being
// bypassed that way: by an edit of the binding's dates, or of its role's permissions.

// refusesExtension reports whether the binding's grant is to end at the date that it had before an edit.
func (in Input) refusesExtension(binding *v1.UserRoleBinding) bool {
	claim, expiresAt := &binding.Status.Claim, binding.Spec.ExpiresAt
	switch {
	case !extendsGrant(binding):
		return false
	case expiresAt != nil && !in.Now.Before(expiresAt.Time):
		// Time passing must not lift the refusal.
		return claim.ExtensionRefused
	}
	// A pause or the brake can keep the grant in place, so it counts also if notBefore is now ahead. So does
	// an earlier role, which stays until the new one can be granted.
	inPlace := *binding
	if in.Now.Before(timeOrZero(binding.Spec.NotBefore)) {
		inPlace.Spec.NotBefore = claim.NotBefore
	}
	return slices.ContainsFunc(with(claim.Roles, in.RoleNameOf(binding)), func(role string) bool {
		return in.ruleBrokenWith(&inPlace, in.contentsOfBackendRole(binding, role)).Reason != ""
	})
}

// unextendedGrant is the value for the status of a binding without a claim. Without it, a binding whose dates
// were both moved would pass for a new one once its grant has ended, and grant again.
func (in Input) unextendedGrant(binding *v1.UserRoleBinding) v1.GrantPeriod {
	ended := *binding
	if claim := binding.Status.Claim; claim.ExtensionRefused && Key(claim.Selector) == SelectorKey(binding.Spec.User) {
		start := metav1.NewTime(startOr(claim.NotBefore, binding, in.Now))
		ended.Status = v1.UserRoleBindingStatus{UnextendedGrant: v1.GrantPeriod{Start: &start, End: claim.ExpiresAt}}
	}
	if ended.Status.UnextendedGrant.End == nil || in.BrokenGrantRule(&ended).Reason == "" {
		return v1.GrantPeriod{}
	}
	return ended.Status.UnextendedGrant
}

// wideningRefusal keeps a role from gaining permissions if one of its holders would then have it against a grant rule.
func (in Input) wideningRefusal(c roleCase) Condition {
	if c.askedByBinding || !slices.ContainsFunc(in.peers(), func(peer *Connection) bool { return len(peer.Settings.GrantRules) > 0 }) {
		return Condition{}
	}
	// Only the wanted permissions count, so that one which was added by hand does not hold up its own removal.
	updated := contentsOfOrgRole(in.Cluster, in.Connection, c.object)
	gained := Without(in.Connection.Effective(c.wanted.Permissions), in.Connection.Effective(c.have.Permissions))
	if len(gained) == 0 {
		return Condition{}
	}
	var breaking []string
	for holder := range in.Backend.Holders(c.wanted.Name) {
		breaking = append(breaking, in.bindingsBreakingRules(holder, c.wanted.Name, updated)...)
	}
	if len(breaking) == 0 {
		return Condition{}
	}
	return condition(v1.ReasonNotAllowed, "role %q does not get %s while these bindings of it break the connection's grantRules: %s; "+
		"give them the reason or the expiresAt that the rules ask for",
		c.wanted.Name, QuoteNames(gained), QuoteNames(slices.Compact(slices.Sorted(slices.Values(breaking)))))
}

// bindingsBreakingRules counts a binding without a claim, as on a rebuilt cluster, only if no binding that
// keeps the rules gives the same role.
func (in Input) bindingsBreakingRules(holder backend.User, name string, updated roleContents) (names []string) {
	var unclaimed []string
	anyCompliant := false
	for _, binding := range lookUp[*v1.UserRoleBinding](in.Cluster, UserKeys(holder)...) {
		theirs, same := in.withConnection(PolicyOf(binding).Connection)
		if !same || theirs.policy(binding).Observe {
			continue
		}
		claims := theirs.claimsUser(binding, holder.ID) && slices.Contains(binding.Status.Claim.Roles, name)
		if !claims && (theirs.phaseFor(binding, holder) != BindingActive || theirs.RoleNameOf(binding) != name) {
			continue
		}
		role := roleContents{names: slices.Concat(updated.names, theirs.contentsOfBackendRole(binding, name).names), permissions: updated.permissions}
		switch {
		case theirs.ruleBrokenWith(binding, role).Reason == "":
			anyCompliant = true
		case claims:
			names = append(names, binding.Namespace+"/"+binding.Name)
		default:
			unclaimed = append(unclaimed, binding.Namespace+"/"+binding.Name)
		}
	}
	if anyCompliant {
		return names
	}
	return append(names, unclaimed...)
}
