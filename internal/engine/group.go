package engine

import (
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// GroupResult is what to do for an OrgGroup.
type GroupResult struct {
	Summary
	// Object is a copy of the group with the status to save.
	Object *v1.OrgGroup
}

// NextGroup reconciles an OrgGroup, which only says whether its members are known.
func NextGroup(cluster plan.References, group *plan.Group, now time.Time) GroupResult {
	object, membership := *group.Object, plan.MembershipOf(cluster, group)
	result := GroupResult{Object: &object, Summary: Summary{Phase: Settled, Rule: "MembersUnknown", Ready: membership.Problem}}
	if object.Status.Members = nil; membership.Problem.Reason == "" {
		object.Status.Members = new(plan.Int32(membership.Count()))
		result.Rule, result.Ready = "MembersKnown", plan.Condition{
			Reason: v1.ReasonSynced, Message: "the members are known; each GroupRoleBinding of the group says whether their bindings are ready",
		}
	}
	object.Status.LastHandledReconcileAt = reconcileAtOf(&object)
	result.Requeue.NoLaterThan(setConditions(&object, result.Ready, false, now), plan.PriorityBackground)
	return result
}
