package engine

import (
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// informerWait is how long a write to a child is not repeated while the cache does not show it.
	informerWait = 5 * time.Second
	// After a failure, the wait doubles from the first to the second of these.
	minChildRetry, maxChildRetry = time.Second, 10 * time.Second
	// While children are at work, the time between two saves of the counts doubles likewise.
	minCountsWait, maxCountsWait = 5 * time.Second, 2 * time.Minute
)

// ParentState is what is remembered of a GroupRoleBinding or an OrgRoleSet between reconciles.
type ParentState struct {
	// writes has the last write to each child, by name, until the cache shows a change.
	writes map[string]childWrite
	// workingSince is when children were first seen at work; countsDueAt is when their counts are next saved.
	workingSince, countsDueAt time.Time
}

type childWrite struct {
	action plan.ChildAction
	// version is the resourceVersion that was written over; "" for a create.
	version            string
	firstAt, nextTryAt time.Time
	failure            plan.Condition
}

// ParentInput is the facts that a parent's reconcile is given.
type ParentInput struct {
	Cluster plan.Cluster
	// Uninstalling says that the parent is being deleted only because its CRD is.
	Uninstalling bool
	Now          time.Time
}

// ParentResult is what to do for a parent. In the phase Released, that is to remove its finalizer.
type ParentResult struct {
	Summary
	// Object is a copy of the parent with the status to save; nil if nothing is to be saved now.
	Object plan.Object
	// Writes are the children to write now, with deletions first. The outcomes go to ParentState.Record.
	Writes []plan.Child
}

// NextParent reconciles a GroupRoleBinding or an OrgRoleSet: it says which children to write, and sums up
// their status.
func NextParent(state ParentState, in ParentInput, parent *plan.Parent) (ParentState, ParentResult) {
	if parent.Deleted() && in.Uninstalling {
		return state, ParentResult{Summary: Summary{Phase: Released, Rule: "NothingToCleanUp"}}
	}
	children, result := parent.Children(in.Cluster, in.Now), ParentResult{Summary: Summary{Phase: Settled}}
	state.chooseWrites(children.All, in.Now, &result)
	if parent.Deleted() && len(children.All) == 0 && len(state.writes) == 0 {
		result.Phase, result.Rule = Released, "ChildrenGone"
		return state, result
	}

	f := gatherParentFacts(parent, children, state.writes, in.Now)
	for _, at := range []time.Time{parent.NotBefore(), parent.ExpiresAt(), f.nextPhaseChange} {
		if at.After(in.Now) {
			result.Requeue.NoLaterThan(at, plan.PriorityNormal)
		}
	}
	result.Rule, result.Ready = firstMatch(parentReadyRules, f)
	object := f.withStatus(result.Ready)
	result.Requeue.NoLaterThan(setConditions(object, result.Ready, parent.Paused, in.Now), plan.PriorityBackground)
	if !f.working {
		state.workingSince, state.countsDueAt = time.Time{}, time.Time{}
	} else if result.Phase = Writing; state.workingSince.IsZero() {
		state.workingSince = in.Now
	}
	switch {
	case equality.Semantic.DeepEqual(parent.Object, object):
	case in.Now.Before(state.countsDueAt) && sameConditions(parent.Object, object):
		// During an import the counts would otherwise be saved again for every child.
		result.Requeue.NoLaterThan(state.countsDueAt, plan.PriorityBackground)
	default:
		if result.Object = object; f.working {
			state.countsDueAt = in.Now.Add(min(max(in.Now.Sub(state.workingSince), minCountsWait), maxCountsWait))
		}
	}
	return state, result
}

// sameConditions reports whether two versions of a parent have the same conditions, but for their messages.
func sameConditions(a, b plan.Object) bool {
	sameType := func(a, b metav1.Condition) bool { return a.Type == b.Type }
	return plan.ReadyOf(a).Reason == plan.ReadyOf(b).Reason && slices.EqualFunc(a.Progress().Conditions, b.Progress().Conditions, sameType)
}

// chooseWrites leaves out the writes that were just made, and forgets those that the cache now shows.
func (s *ParentState) chooseWrites(children []plan.Child, now time.Time, result *ParentResult) {
	earlier := maps.Clone(s.writes)
	s.writes = map[string]childWrite{}
	for _, child := range children {
		last, written := earlier[child.Name]
		delete(earlier, child.Name)
		if written = written && last.action == child.Action && last.version == versionOf(child); written {
			s.writes[child.Name] = last
		}
		if written && now.Before(last.nextTryAt) {
			result.Requeue.NoLaterThan(last.nextTryAt, plan.PriorityNormal)
		} else if child.Action != "" {
			result.Writes = append(result.Writes, child)
		}
	}
	// A deleted parent must not go before a child that it has just created shows.
	for name, last := range earlier {
		if last.action == plan.CreateChild && now.Before(last.nextTryAt) {
			s.writes[name] = last
			result.Requeue.NoLaterThan(last.nextTryAt, plan.PriorityNormal)
		}
	}
}

func versionOf(child plan.Child) string {
	if child.Existing == nil {
		return ""
	}
	return child.Existing.GetResourceVersion()
}

// Record takes in a write to a child. failure is zero if the write succeeded, or only met a newer version.
func (s *ParentState) Record(child plan.Child, failure plan.Condition, now time.Time) {
	write := childWrite{action: child.Action, version: versionOf(child), firstAt: now, nextTryAt: now.Add(informerWait), failure: failure}
	if last, repeated := s.writes[child.Name]; repeated {
		write.firstAt = last.firstAt
	}
	if failure.Reason != "" {
		write.nextTryAt = now.Add(min(max(now.Sub(write.firstAt), minChildRetry), maxChildRetry))
	}
	s.writes[child.Name] = write
}
