package plan

import (
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Policy is what the three kinds of dependant say in the same words.
type Policy struct {
	Kind       string
	Connection ConnectionKey
	// Observe and Paused are the object's own; its connection can add either.
	Observe bool
	Paused  bool
	Orphan  bool
	Deleted bool
	// ClaimScope is where the object's saved claim holds, or "" if it has none.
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

// Under adds what the connection imposes. The connection may be nil.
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

// deletedElsewhere decides for a deleted object that owes this organization nothing.
func (in Input) deletedElsewhere(policy Policy) (Decision, bool) {
	switch {
	case policy.NeedsNoCleanup():
		return Decision{Release: true}, true
	case policy.ClaimScope == in.Connection.Scope():
		return Decision{}, false
	case policy.Orphan:
		return Decision{Release: true}, true
	default:
		return report(v1.ReasonWrongOrganization,
			"the connection has moved, and what this object made is still in its earlier organization; remove it there by hand"), true
	}
}

// ReadyOf is what the object says for its present spec; zero if it has said nothing yet.
func ReadyOf(object Object) Condition {
	ready := meta.FindStatusCondition(object.Progress().Conditions, v1.ConditionReady)
	if ready == nil || ready.ObservedGeneration != object.GetGeneration() {
		return Condition{}
	}
	return Condition{Reason: ready.Reason, Message: ready.Message}
}

// nameOf is how a message names another object.
func nameOf(object ManagedObject) string { return KeyOf(object).String() }
