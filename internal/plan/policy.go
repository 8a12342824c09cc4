package plan

import (
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Policy holds the settings that all kinds of managed object have in common.
type Policy struct {
	Kind       string
	Connection ConnectionKey
	// Observe and Paused come from the object alone, until Under adds the connection's settings.
	Observe bool
	Paused  bool
	Orphan  bool
	Deleted bool
	// ClaimScope is the Connection.Scope of the object's saved claim, or "" if it has no claim.
	ClaimScope string
}

// PolicyOf reads an object's policy.
func PolicyOf(object ManagedObject) Policy { return rulesOf(object).policy() }

func newPolicy(object ManagedObject, management v1.Management, deletion v1.DeletionPolicy, suspend bool, claimScope string) Policy {
	kind, _ := kindOf(object)
	return Policy{
		Kind: kind, Connection: ConnectionKeyOf(object.GetNamespace(), object.GetConnectionRef()),
		Observe: management == v1.ManagementObserve, Paused: suspend || annotatedPaused(object),
		Orphan: deletion == v1.DeletionPolicyOrphan, Deleted: object.GetDeletionTimestamp() != nil, ClaimScope: claimScope,
	}
}

// Under returns the policy with the connection's Observe and Paused added. The connection may be nil.
func (p Policy) Under(connection *Connection) Policy {
	if connection != nil {
		p.Observe = p.Observe || connection.Observing()
		p.Paused = p.Paused || connection.Paused()
	}
	return p
}

// NeedsNoCleanup reports whether a deleted object can go without a look at the backend.
func (p Policy) NeedsNoCleanup() bool {
	return p.ClaimScope == "" || p.Observe || p.Orphan && p.Kind == v1.KindUserRoleBinding
}

func (in Input) policy(object ManagedObject) Policy { return PolicyOf(object).Under(in.Connection) }

// claims reports whether the object has saved a claim in this organization.
func (in Input) claims(object ManagedObject) bool {
	scope := PolicyOf(object).ClaimScope
	return scope != "" && scope == in.Connection.Scope()
}

// deleteWithoutClaim decides on a deleted object that has nothing to clean up in this organization. It
// returns false for any other object.
func (in Input) deleteWithoutClaim(policy Policy) (Decision, bool) {
	switch {
	case !policy.Deleted, policy.ClaimScope == in.Connection.Scope() && !policy.NeedsNoCleanup():
		return Decision{}, false
	case policy.NeedsNoCleanup(), policy.Orphan:
		return release(), true
	default:
		return noWrite(v1.ReasonWrongOrganization,
			"the connection has moved, and what this object made is still in its earlier organization; remove it there by hand"), true
	}
}

// ReadyOf returns the object's saved Ready condition; zero if there is none for the present
// generation.
func ReadyOf(object Object) Condition {
	ready := meta.FindStatusCondition(object.Progress().Conditions, v1.ConditionReady)
	if ready == nil || ready.ObservedGeneration != object.GetGeneration() {
		return Condition{}
	}
	return Condition{Reason: ready.Reason, Message: ready.Message}
}

// nameOf is how a message names another object.
func nameOf(object ManagedObject) string { return KeyOf(object).String() }
