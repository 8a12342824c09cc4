package plan

import (
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// scheduledBinding decides on a binding that has no claim, and whose notBefore lies ahead. An error that waiting
// cannot fix makes it not Ready now. A missing account or role is only mentioned, since either may come in time.
func (in Input) scheduledBinding(binding *v1.UserRoleBinding, found []backend.User, passedOver string) Decision {
	errs := bindingErrors(in.Connection, binding)
	if errs.checkWindow("spec", binding.Spec.NotBefore, binding.Spec.ExpiresAt, in.Now); len(errs) > 0 {
		return Decision{Condition: errs.Condition()}
	}
	var refusal, obstacle Condition
	if len(found) == 1 {
		c := in.grantCase(binding, found[0])
		refusal, obstacle = c.notAllowed, c.cannotGrant
	} else if obstacle = in.noSingleUser(binding, len(found), passedOver).Condition; obstacle.Reason == v1.ReasonNotAllowed {
		refusal = obstacle
	} else {
		refusal = in.BrokenGrantRule(binding)
	}
	if refusal.Reason != "" {
		return Decision{Condition: refusal}
	}
	decision := Decision{Condition: scheduledCondition(binding)}
	if obstacle.Reason != "" && obstacle.Reason != v1.ReasonDrifted && obstacle.Reason != v1.ReasonSkipped {
		decision.Message += obstacleIntroduction + obstacle.Message
	}
	return decision
}

const obstacleIntroduction = "; as things stand it will fail, because "

// ObstacleToStart is what a Scheduled binding's condition says against its start, or "".
func ObstacleToStart(ready Condition) string {
	if _, obstacle, found := strings.Cut(ready.Message, obstacleIntroduction); found && ready.Reason == v1.ReasonScheduled {
		return obstacle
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
			PhaseOf(next, end) == BindingActive && !PolicyOf(next).Observe && ready.Ready() && ObstacleToStart(ready) == ""
	})
}
