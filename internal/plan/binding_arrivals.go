package plan

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// The objects of one apply arrive one by one, in any order. A binding does not take a role away while
// an object that keeps the role may still arrive, as when a new cluster is filled from Git.

// How long no object must have arrived before an apply counts as complete. Replacing a role waits less,
// because someone is waiting for the new role.
const (
	quietBeforeRevoking  = 5 * time.Second
	quietBeforeReplacing = time.Second
	// quietForNewConnection gives a first listing time for one request that times out.
	quietForNewConnection = 45 * time.Second
)

func (in Input) arriving(quiet time.Duration) bool { return in.Now.Before(in.LastArrival.Add(quiet)) }

// quietBeforeRevokingUnclaimed is longer while a binding that wants the grant waits for its connection's
// first listing.
func (in Input) quietBeforeRevokingUnclaimed(c grantCase) time.Duration {
	if slices.ContainsFunc(in.BindingsNaming(c.user, c.role.name), func(other *v1.UserRoleBinding) bool {
		connection := in.Cluster.Connection(PolicyOf(other).Connection)
		return connection != nil && !connection.Pinned()
	}) {
		return quietForNewConnection
	}
	return quietBeforeRevoking
}

func (in Input) awaitArrivals(quiet time.Duration) Decision {
	decision := noWrite(v1.ReasonProgressing, "waiting for objects to stop arriving, in case one of them keeps the user's role")
	decision.RecheckAt = in.LastArrival.Add(quiet)
	return decision
}

// awaitNewConnection waits for a connection that blocks or protects the user, and may turn out to lead to this
// organization. It returns false if there is none.
func (in Input) awaitNewConnection(user backend.User) (Decision, bool) {
	if !in.arriving(quietForNewConnection) {
		return Decision{}, false
	}
	for _, other := range in.Cluster.Unpinned() {
		forbids := listed(other.protected, user) || !other.Observing() && in.blocks(other, user)
		// Look the connection up by key, so that the object is reconciled again once the connection learns its organization.
		if forbids && in.Connection.MayShareOrganization(in.Cluster.Connection(other.Key)) {
			decision := in.awaitArrivals(quietForNewConnection)
			decision.Message = "waiting for a new connection to learn its organization, in case it blocks or protects the user"
			return decision, true
		}
	}
	return Decision{}, false
}

// awaitRestOfApply decides on a new binding that would take away what a binding yet to come may keep, or whose user
// may turn out to be blocked, protected or a tenant's account. It returns false if there is nothing to wait for.
func (in Input) awaitRestOfApply(c grantCase) (Decision, bool) {
	if !c.inSync && c.allowed() && c.canGrant() {
		if decision, waits := in.awaitNewConnection(c.user); waits {
			return decision, true
		}
	}
	switch replaces := in.replacesUnclaimedRole(c); {
	case replaces && in.arriving(quietBeforeRevoking) && in.groupYetToArrive(c):
		return in.awaitArrivals(quietBeforeRevoking), true
	case in.arriving(quietBeforeReplacing) && (replaces || in.removesUnclaimedScopes(c)):
		return in.awaitArrivals(quietBeforeReplacing), true
	case in.arriving(quietBeforeReplacing) && !in.Connection.Shared() && !c.inSync && c.canGrant() && len(in.tenantsFreeToName(c.binding, c.user)) > 0:
		decision := in.awaitArrivals(quietBeforeReplacing)
		decision.Message = "waiting for objects to stop arriving, in case one of them shows that a tenant chose the user's name"
		return decision, true
	case replaces:
		return in.awaitChild(c)
	default:
		return Decision{}, false
	}
}

// replacesUnclaimedRole reports whether the binding's grant would take away a role that no binding
// is responsible for.
func (in Input) replacesUnclaimedRole(c grantCase) bool {
	if in.can(backend.SeveralRoles) || c.inSync || !c.allowed() || !c.canGrant() || len(in.Connection.Grants(c.user)) == 0 {
		return false
	}
	others := in.competitorsOf(c)
	return !others.anyWithdrawing && !slices.ContainsFunc(others.active, func(other grantCase) bool { return other.inSync || other.claim != "" })
}
