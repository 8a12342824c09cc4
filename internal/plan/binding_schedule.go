package plan

import (
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// maxStartProblem bounds status.startProblem.
const maxStartProblem = 2048

// scheduledBinding decides on a binding that has no claim, and whose notBefore lies ahead. An error that waiting
// cannot fix makes it not Ready now. A missing account or role is only mentioned, since either may come in time.
func (in Input) scheduledBinding(binding *v1.UserRoleBinding, found []backend.User, passedOver string, status *v1.UserRoleBindingStatus) Decision {
	errs := bindingErrors(in.Connection, binding)
	if errs.checkWindow("spec", binding.Spec.NotBefore, binding.Spec.ExpiresAt, in.Now); len(errs) > 0 {
		return Decision{Condition: errs.Condition()}
	}
	var refusal, problem Condition
	if len(found) == 1 {
		c := in.grantCase(binding, found[0])
		refusal, problem = c.notAllowed, c.cannotGrant
	} else if problem = in.noSingleUser(binding, len(found), passedOver).Condition; problem.Reason == v1.ReasonNotAllowed {
		refusal = problem
	} else {
		refusal = in.BrokenGrantRule(binding)
	}
	if refusal.Reason != "" {
		return Decision{Condition: refusal}
	}
	decision := Decision{Condition: scheduledCondition(binding)}
	if problem.Reason != "" && problem.Reason != v1.ReasonDrifted && problem.Reason != v1.ReasonSkipped {
		decision.Message += "; as things stand it will fail, because " + problem.Message
		status.StartProblem = Clip(problem.Message, maxStartProblem)
	}
	return decision
}

// StartProblem is why a Scheduled binding's grant would fail as things stand, or "". ready is the object's Ready
// condition; under any other reason the field may be left over from before an edit or the start.
func StartProblem(object Object, ready Condition) string {
	if binding, is := object.(*v1.UserRoleBinding); is && ready.Reason == v1.ReasonScheduled {
		return binding.Status.StartProblem
	}
	return ""
}

func scheduledCondition(binding *v1.UserRoleBinding) Condition {
	return condition(v1.ReasonScheduled, "the binding starts at %s and grants nothing until then", Timestamp(binding.Spec.NotBefore.Time))
}

// ContinuedByNext reports whether another binding gives the same user the same role when this one expires.
func ContinuedByNext(cluster Cluster, binding *v1.UserRoleBinding) bool {
	end := Expiry(binding)
	return slices.ContainsFunc(lookUp[*v1.UserRoleBinding](cluster, SelectorKey(binding.Spec.User)), func(next *v1.UserRoleBinding) bool {
		ready := ReadyOf(next)
		return next.Namespace == binding.Namespace && next.Spec.ConnectionRef == binding.Spec.ConnectionRef && next.Spec.RoleRef == binding.Spec.RoleRef &&
			PhaseOf(next, end) == BindingActive && !PolicyOf(next).Observe && ready.Ready() && StartProblem(next, ready) == ""
	})
}
