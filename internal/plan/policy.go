package plan

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Policy holds the settings that all kinds of managed object have in common.
type Policy struct {
	Kind       string
	Connection ConnectionKey
	// PolicyOf takes Observe, Paused and Orphan from the object alone. EffectivePolicy adds the rest.
	Observe bool
	Paused  bool
	Orphan  bool
	Deleted bool
	// ClaimOrganization is where the object's saved claim holds, or "" if it has no claim.
	ClaimOrganization string
}

// PolicyOf reads an object's policy.
func PolicyOf(object ManagedObject) Policy { return rulesOf(object).policy() }

func newPolicy(object ManagedObject, management v1.Management, deletion v1.DeletionPolicy, suspend bool, claimScope string) Policy {
	kind, _ := kindOf(object)
	return Policy{
		Kind: kind, Connection: ConnectionKeyOf(object.GetNamespace(), object.GetConnectionRef()),
		Observe: management == v1.ManagementObserve, Paused: suspend || annotatedPaused(object),
		Orphan: deletion == v1.DeletionPolicyOrphan, Deleted: object.GetDeletionTimestamp() != nil, ClaimOrganization: claimScope,
	}
}

// EffectivePolicy is the object's policy with that of its connection and its parent added. The connection may
// be nil.
func EffectivePolicy(cluster References, connection *Connection, object ManagedObject) Policy {
	p := PolicyOf(object)
	if connection != nil {
		p.Observe = p.Observe || connection.Observing()
		p.Paused = p.Paused || connection.Paused()
	}
	key, isChild := ParentOf(object)
	if !isChild {
		return p
	}
	if parent := cluster.Parent(key); parent.Gone() {
		// A parent goes before its children only with its CRD, or if its finalizer is removed by hand. The
		// garbage collector then deletes them, and that must leave the backend as it is.
		p.Paused, p.Orphan = true, true
	} else {
		p.Observe, p.Paused, p.Orphan = p.Observe || parent.Observe, p.Paused || parent.Paused, p.Orphan || parent.orphans(connection)
	}
	return p
}

// NeedsNoCleanup reports whether a deleted object can go without a look at the backend.
func (p Policy) NeedsNoCleanup() bool {
	return p.ClaimOrganization == "" || p.Observe || p.Orphan && p.Kind == v1.KindUserRoleBinding
}

func (in Input) policy(object ManagedObject) Policy {
	return EffectivePolicy(in.Cluster, in.Connection, object)
}

// claims reports whether the object has saved a claim in this organization.
func (in Input) claims(object ManagedObject) bool {
	scope := PolicyOf(object).ClaimOrganization
	return scope != "" && scope == in.Connection.ClaimOrganization()
}

// claimsUser reports whether the binding has saved a claim on that account of this organization.
func (in Input) claimsUser(binding *v1.UserRoleBinding, userID string) bool {
	return in.claims(binding) && binding.Status.UserID == userID
}

// deleteWithoutClaim decides on a deleted object that has nothing to clean up in this organization. It
// returns false for any other object.
func (in Input) deleteWithoutClaim(policy Policy) (Decision, bool) {
	switch {
	case !policy.Deleted, policy.ClaimOrganization == in.Connection.ClaimOrganization() && !policy.NeedsNoCleanup():
		return Decision{}, false
	case policy.NeedsNoCleanup(), policy.Orphan:
		return release(), true
	default:
		return noWrite(v1.ReasonWrongOrganization,
			"the connection has moved, and what this object made is still in its earlier organization; remove it there by hand"), true
	}
}

func annotatedPaused(object metav1.Object) bool {
	value, present := object.GetAnnotations()[v1.AnnotationPaused]
	return present && normalize(value) != "false"
}
