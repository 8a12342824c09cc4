package controller

import (
	"fmt"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// obstacle says why nothing can be asked of the backend for the object. The verdict is zero for
// the moment in which a connection is starting.
func (r *round[T]) obstacle(state org.State, seen bool, s sighting) (plan.Verdict, bool) {
	if r.connection == nil {
		return plan.Verdict{
			Reason:  v1.ReasonConnectionNotReady,
			Message: fmt.Sprintf("%s does not exist; create it, or check spec.connectionRef", r.memo.connection),
		}, true
	}
	if seen && usable(state, r.policy.Deleted, s.Step) {
		return plan.Verdict{}, false
	}
	return r.connectionTrouble(state, seen), true
}

// usable reports whether a view may be asked for reads, and for the step if there is one.
func usable(state org.State, deleted bool, step *plan.Step) bool {
	switch {
	case !state.Verified:
		return false
	case deleted:
		return true
	default:
		// Access is still taken away on old knowledge, since its target is read again first.
		return !state.Halted() && (!state.Stale || step == nil || step.Urgency == plan.Immediate)
	}
}

func (r *round[T]) connectionTrouble(state org.State, seen bool) plan.Verdict {
	trouble := troubleOf(state)
	if trouble == (plan.Verdict{}) {
		return trouble
	}
	reason := v1.ReasonConnectionNotReady
	if seen && state.Verified && (trouble.Reason == v1.ReasonBackendUnavailable || trouble.Reason == v1.ReasonStale) {
		reason = v1.ReasonBackendUnavailable
	}
	return plan.Verdict{Reason: reason, Message: fmt.Sprintf("%s is not ready: %s", r.connection.Key, trouble.Message)}
}

// troubleOf says what is wrong with a view, if anything.
func troubleOf(state org.State) plan.Verdict {
	switch {
	case state.Halted():
		return state.Halt
	case state.Failing():
		return plan.Verdict{Reason: reasonOf(state.Failure.Kind), Message: state.Failure.Message}
	case state.Stale:
		return plan.Verdict{Reason: v1.ReasonStale, Message: "the backend has not answered a whole listing for five intervals"}
	default:
		return plan.Verdict{}
	}
}

// meanwhile is the verdict while a decision does not count yet.
func (r *round[T]) meanwhile(s sighting, at progress, state org.State, obstacle plan.Verdict, obstructed bool) plan.Verdict {
	if binding, is := plan.Dependant(r.object).(*v1.UserRoleBinding); is {
		if ended, has := plan.Ended(binding, r.now); has {
			return ended
		}
	}
	if !obstructed {
		if at.verdict != (plan.Verdict{}) {
			return at.verdict
		}
		if state.Failing() || state.Stale {
			obstacle = r.connectionTrouble(state, true)
		}
	}

	before := plan.Reported(r.object)
	expiring := priorityOf(r.object, priorityNew) == priorityUrgent
	undermined := r.connection == nil || s.Reason != "" && !s.Ready() || expiring && obstacle != plan.Verdict{}
	stands := before.Ready() && !undermined || before.Reason == v1.ReasonStale && !undermined ||
		// What needs a person still does, however long the backend is away.
		!before.Ready() && before.Reason != "" && before.Reason != v1.ReasonProgressing && !isWait(before.Reason) &&
			r.connection != nil && !r.policy.Deleted
	switch {
	case stands:
		return before
	case obstacle != plan.Verdict{}:
		return obstacle
	case before.Reason != "" && !before.Ready():
		return before
	default:
		return checking
	}
}
