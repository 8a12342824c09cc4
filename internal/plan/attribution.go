package plan

import (
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Attribution says why a write is made, for Events and history.
type Attribution struct {
	Cause v1.Cause
	// Object is the one whose change calls for the write, which need not be the one that makes it. Parent is
	// zero unless it is a child.
	Object, Parent ObjectKey
	// Group, Reason and Author are empty if there is none.
	Group, Reason, Author string
}

// AttributeTo describes the object as the origin of a change.
func AttributeTo(cluster References, object Object, cause v1.Cause) Attribution {
	a := Attribution{Cause: cause, Object: KeyOf(object)}
	if binding, is := object.(*v1.UserRoleBinding); is {
		a.Reason = binding.Spec.Reason
	} else if block := NewBlock(object); block != nil {
		a.Reason = block.Spec.Reason
	}
	if key, isChild := ParentOf(object); isChild {
		a.Parent, a.Group, a.Author = key, object.GetAnnotations()[v1.AnnotationGroup], authorOfChild(cluster, cluster.Parent(key), object)
	} else if object.GetDeletionTimestamp() == nil {
		// Kubernetes does not keep who deleted an object.
		a.Author = joinAuthors(authorOf(object), authorsOfIncluded(cluster, object)...)
	}
	return a
}

// CauseOfEnding is why a binding in the phase takes access away.
func CauseOfEnding(phase BindingPhase) v1.Cause {
	switch {
	case phase.PastExpiry():
		return v1.CauseExpired
	case phase == BindingDeleting:
		return v1.CauseDeleted
	default:
		return v1.CauseApplied
	}
}

// PriorState is how an object stood, with its present spec, before it needed a write.
type PriorState int

const (
	// NotYetSynced means that the write carries out the spec.
	NotYetSynced PriorState = iota
	// WasSynced means that the write undoes a change which someone made at the backend.
	WasSynced
	// WasOverridden means that the write follows from a change of the binding that overrode this one.
	WasOverridden
)

// Attribute says why the object makes the step.
func (in Input) Attribute(object ManagedObject, step *Step, prior PriorState) Attribution {
	binding, isBinding := object.(*v1.UserRoleBinding)
	var ending *v1.UserRoleBinding
	var endingPhase BindingPhase
	if isBinding && (step.Replaces || step.Action == Revoke || step.Action == RemoveScope) {
		ending, endingPhase = in.endingBinding(binding, step)
	}
	cause := v1.CauseApplied
	switch {
	case isBinding && in.phaseFor(binding, step.User) != BindingActive:
		cause = CauseOfEnding(in.phaseFor(binding, step.User))
	case object.GetDeletionTimestamp() != nil:
		cause = v1.CauseDeleted
	case isBinding && step.Action == Grant && prior != WasSynced && Starts(binding, ending):
		cause = v1.CauseStarted
	case ending != nil:
		return AttributeTo(in.Cluster, ending, CauseOfEnding(endingPhase))
	case prior == WasSynced:
		cause = v1.CauseDriftRepaired
	}
	attribution := AttributeTo(in.Cluster, object, cause)
	if prior == WasOverridden && cause == v1.CauseApplied {
		// Whoever wrote this binding did not ask for the change.
		attribution.Author = ""
	}
	return attribution
}

// Starts reports whether the binding's grant is the one that it was scheduled to make. ending is the binding
// whose role it replaces, or nil. If ending ended after the scheduled start, the cause is that end and not the start.
func Starts(binding, ending *v1.UserRoleBinding) bool {
	// spec.notBefore may have been edited since the grant.
	start := binding.Status.Claim.NotBefore
	if start == nil || !binding.CreationTimestamp.Before(start) || len(binding.Status.Claim.Roles) != 1 {
		return false
	}
	return ending == nil || !earliest(Expiry(ending), timeOrZero(ending.DeletionTimestamp)).After(start.Time)
}

// endingBinding returns another binding that is ending, and whose role or scope the step takes away.
func (in Input) endingBinding(self *v1.UserRoleBinding, step *Step) (*v1.UserRoleBinding, BindingPhase) {
	for _, other := range lookUp[*v1.UserRoleBinding](in.Cluster, IDKey(step.User.ID)) {
		theirs, same := in.withConnection(PolicyOf(other).Connection)
		if !same || sameObject(other, self) || !theirs.claimsUser(other, step.User.ID) {
			continue
		}
		claim := other.Status.Claim
		takes := step.Replaces && slices.ContainsFunc(claim.Roles, step.User.Holds) || step.Action == Revoke && slices.Contains(claim.Roles, step.Role.Name) ||
			step.Scope != "" && scopeSetOf(claim.Scopes).has(step.Scope)
		if phase := theirs.phaseFor(other, step.User); takes && phase != BindingActive {
			return other, phase
		}
	}
	return nil, ""
}
