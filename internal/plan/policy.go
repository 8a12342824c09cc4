package plan

import (
	"fmt"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Dependant is an object that goes through a connection: an OrgRole, UserRoleBinding or OrgUser.
type Dependant interface {
	metav1.Object
	Progress() *v1.Progress
}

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
func PolicyOf(object Dependant) Policy {
	build := func(kind string, ref v1.ConnectionReference, management v1.Management,
		deletion v1.DeletionPolicy, suspend bool, claimScope string,
	) Policy {
		return Policy{
			Kind:       kind,
			Connection: ConnectionKeyOf(object.GetNamespace(), ref),
			Observe:    management == v1.ManagementObserve,
			Paused:     suspend || annotatedPaused(object),
			Orphan:     deletion == v1.DeletionPolicyOrphan,
			Deleted:    object.GetDeletionTimestamp() != nil,
			ClaimScope: claimScope,
		}
	}
	switch o := object.(type) {
	case *v1.OrgRole:
		return build(v1.KindOrgRole, o.Spec.ConnectionRef, o.Spec.Management,
			o.Spec.DeletionPolicy, o.Spec.Suspend, o.Status.Claim.Organization)
	case *v1.UserRoleBinding:
		return build(v1.KindUserRoleBinding, o.Spec.ConnectionRef, o.Spec.Management,
			o.Spec.DeletionPolicy, o.Spec.Suspend, o.Status.Claim.Organization)
	case *v1.OrgUser:
		return build(v1.KindOrgUser, o.Spec.ConnectionRef, o.Spec.Management,
			o.Spec.DeletionPolicy, o.Spec.Suspend, o.Status.Claim.Organization)
	default:
		panic(fmt.Sprintf("plan: %T is no dependant", object))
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

// OwesNothing reports whether a deleted object can go without a look at the backend.
func (p Policy) OwesNothing() bool {
	return p.ClaimScope == "" || p.Observe || p.Orphan && p.Kind == v1.KindUserRoleBinding
}

func (w World) policy(object Dependant) Policy { return PolicyOf(object).Under(w.Connection) }

// claims reports whether the object has saved a claim in this organization.
func (w World) claims(object Dependant) bool {
	scope := PolicyOf(object).ClaimScope
	return scope != "" && scope == w.Connection.Scope()
}

// deletedElsewhere decides for a deleted object that owes this organization nothing.
func (w World) deletedElsewhere(policy Policy) (Decision, bool) {
	switch {
	case policy.OwesNothing():
		return Decision{Release: true}, true
	case policy.ClaimScope == w.Connection.Scope():
		return Decision{}, false
	case policy.Orphan:
		return Decision{Release: true}, true
	default:
		return report(v1.ReasonWrongOrganization,
			"the connection has moved, and what this object made is still in its earlier organization; remove it there by hand"), true
	}
}

// Reported is what the object says for its present spec; zero if it has said nothing yet.
func Reported(object Dependant) Verdict {
	ready := meta.FindStatusCondition(object.Progress().Conditions, v1.ConditionReady)
	if ready == nil || ready.ObservedGeneration != object.GetGeneration() {
		return Verdict{}
	}
	return Verdict{Reason: ready.Reason, Message: ready.Message}
}

// nameOf is how a message names another object.
func nameOf(object Dependant) string { return KeyOf(object).String() }
