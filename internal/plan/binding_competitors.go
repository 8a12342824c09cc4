package plan

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// competitors are the other bindings that name the same user.
type competitors struct {
	// active are the bindings that want to set a role for the user.
	active []grantCase
	// anyWithdrawing says that another binding is taking its access away from the user.
	anyWithdrawing bool
	// awaitingBrake is another binding whose revocation the brake holds or has yet to count, or nil.
	// Replacing its role would get that revocation past the brake.
	awaitingBrake *v1.UserRoleBinding
	// removingScopes is another binding that is ending and has yet to remove its scopes, or nil.
	removingScopes *v1.UserRoleBinding
	// nextExpiry is the earliest expiry among the active bindings; zero if there is none.
	nextExpiry time.Time
}

func (in Input) competitorsOf(self grantCase) competitors {
	var others competitors
	for _, binding := range gather[*v1.UserRoleBinding](UserKeys(self.user), in.Cluster.Competitors) {
		if sameObject(binding, self.binding) {
			continue
		}
		theirs, same := in.withConnection(PolicyOf(binding).Connection)
		if !same || theirs.policy(binding).Observe {
			continue
		}
		hasClaim := theirs.claimsUser(binding, self.user.ID)
		if phase := theirs.phaseFor(binding, self.user); phase != BindingActive {
			others.anyWithdrawing = others.anyWithdrawing || hasClaim
			if hasClaim && theirs.awaitsBrake(binding, phase, self.user) {
				others.awaitingBrake = binding
			}
			if hasClaim && removingScopes(binding, self.user) {
				others.removingScopes = binding
			}
			continue
		}
		if competitor := theirs.grantCase(binding, self.user); competitor.competes() {
			others.active = append(others.active, competitor)
			others.nextExpiry = earliest(others.nextExpiry, Expiry(binding))
		}
	}
	return others
}

// awaitsBrake reports whether an ending binding will take a role or a scope from the user once the brake allows it.
func (in Input) awaitsBrake(binding *v1.UserRoleBinding, phase BindingPhase, user backend.User) bool {
	policy, claim := in.policy(binding), binding.Status.Claim
	asking := !policy.Paused && (!policy.Deleted || !policy.Orphan) && !in.Connection.unusable() && claim.Revocation == ""
	return (asking || claim.Revocation == v1.RevocationHeld) && endsByChange(binding, phase, in.Now) &&
		(slices.ContainsFunc(claim.Roles, user.Holds) || removingScopes(binding, user))
}

// successors leaves out the competitors that cannot save a claim now, because their connection is down. A
// short outage counts too: ending access does not wait for another connection.
func (in Input) successors(others competitors) competitors {
	others.active = slices.DeleteFunc(slices.Clone(others.active), func(c grantCase) bool {
		return c.claim == "" && c.policy.Connection != in.Connection.Key &&
			(in.otherConnectionDown(c) || ReadyOf(in.Cluster.Connection(c.policy.Connection).Object).Reason == v1.ReasonBackendUnavailable)
	})
	return others
}

// willGrant reports whether it makes sense to wait for another binding's write.
func (in Input) willGrant(c grantCase) bool {
	return c.canGrant() && !hasFailed(c.binding) && !in.otherConnectionDown(c)
}

// otherConnectionDown reports whether a competitor uses a different connection, which is not working.
func (in Input) otherConnectionDown(c grantCase) bool {
	if c.policy.Connection == in.Connection.Key {
		return false
	}
	connection := in.Cluster.Connection(c.policy.Connection)
	return connection == nil || connection.unusable() || isConnectionDown(ReadyOf(c.binding).Reason)
}

// wantingRole returns a competitor that wants the user to keep the role.
func (c competitors) wantingRole(role string) (grantCase, bool) {
	i := slices.IndexFunc(c.active, func(competitor grantCase) bool { return competitor.inSync && competitor.role.name == role })
	if i < 0 {
		return grantCase{}, false
	}
	return c.active[i], true
}

// claimed reports whether a competitor wants the user to keep the role, and has saved a claim on it.
func (c competitors) claimed(role string) bool {
	return slices.ContainsFunc(c.active, func(competitor grantCase) bool {
		return competitor.inSync && competitor.role.name == role && slices.Contains(competitor.claimedRoles, role)
	})
}
