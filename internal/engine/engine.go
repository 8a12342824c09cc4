package engine

import (
	"cmp"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// orphanWait is how long a deleted object with deletionPolicy Orphan tries to remove its mark from
// the backend, counted from the end of its revocationDelay or a later change of policy. Then it is
// released regardless.
const orphanWait = 10 * time.Second

// Summary is what every reconcile comes to, for a connection as for a managed object.
type Summary struct {
	Phase Phase
	// Rule names the rule that chose Ready, or says why there is no Ready to choose.
	Rule  string
	Ready plan.Condition
	// ListNow asks for a listing, because the reconcile-at annotation has a new value.
	ListNow bool
	Requeue Requeue
}

// Result is what to do for a managed object. In the phase Released, that is to remove its finalizer.
type Result struct {
	Summary
	Work
	// Revocations, if not nil, must be saved in the connection's status before anything else. If that
	// fails, the Result and the new State must both be dropped.
	Revocations *v1.RevocationLedger
	// Object is a copy of the object with the status to save; nil if there is nothing to say yet.
	Object plan.ManagedObject
	// Memory is what StepNow needs for Job.
	Memory plan.Memory
	// Urgent says that the object is taking access away, and so goes first in every queue.
	Urgent bool
	// Prior is what plan.Input.Attribute needs for Job.
	Prior plan.PriorState
	// AccessRemains is a warning to give once the status is saved or the finalizer is removed, or "".
	AccessRemains string
}

// Next reconciles a managed object: it asks plan for a decision, checks whether that counts yet, and
// chooses the Ready condition.
func Next(state State, in Input, object plan.ManagedObject) (State, Result) {
	changed, reconcileRequested := state.seen.update(object, in.Now)
	result := Result{Summary: Summary{ListNow: reconcileRequested}}
	if changed {
		state.restart(in.Seq)
		state.drift, state.successorDeadline = drift{}, time.Time{}
	}
	policy := plan.EffectivePolicy(in.Cluster, in.Connection, object)
	if policy.Deleted && (policy.NeedsNoCleanup() || in.Uninstalling) {
		result.Phase, result.Rule = Released, "NothingToCleanUp"
		return state, result
	}

	f := &objectFacts{Input: in, object: object, policy: policy, previous: plan.CurrentReady(object, in.Now), endingAccess: plan.EndingAccess(object, in.Now)}
	decided := state.decideAndAdvance(f, &result)
	if f.counts {
		if state.drift.observe(in, f.decision, state.acceptedWrites); f.endingAccess {
			// An expiry is not a repair.
			state.drift = drift{}
		}
		result.Prior, result.AccessRemains = state.drift.prior, f.decision.AccessRemains
	}
	f.contested = f.counts && state.drift.replaces(cmp.Or(f.failure, f.decision.Condition))
	f.firstStatusAt = firstStatusAt(f, state.seen.changedAt)
	result.Phase, result.Work = f.phase, f.Work
	result.Rule, result.Ready = firstMatch(readyRules, f)

	orphanDeadline := slices.MaxFunc([]time.Time{state.seen.changedAt, in.Connection.DelayEnd(object)}, time.Time.Compare).Add(orphanWait)
	if policy.Deleted && policy.Orphan {
		result.Requeue.NoLaterThan(orphanDeadline, plan.PriorityRevocation)
	}
	if f.counts && f.decision.Release ||
		policy.Deleted && policy.Orphan && (result.Ready.Reason != v1.ReasonProgressing || !in.Now.Before(orphanDeadline)) {
		result.Phase = Released
		return state, result
	}

	state.addTimers(f, &result)
	if result.Ready.Reason == "" {
		return state, result
	}
	if f.counts {
		result.Object = decided
		decided.Progress().LastHandledReconcileAt = state.seen.reconcileAt
	} else {
		// A decision that does not count yet may change nothing but the conditions.
		result.Object = object.DeepCopyObject().(plan.ManagedObject)
	}
	stallsAt := setConditions(result.Object, withDeletionHint(f, result.Ready), policy.Paused, in.Now)
	result.Requeue.NoLaterThan(stallsAt, plan.PriorityBackground)
	return state, result
}

// decideAndAdvance fills in the decision and where it stands. It returns the object with the decided
// status, or nil if there is no snapshot to decide on.
func (s *State) decideAndAdvance(f *objectFacts, result *Result) (decided plan.ManagedObject) {
	f.phase, result.Urgent = ConnectionDown, f.endingAccess
	if !f.hasSnapshot() {
		return nil
	}
	s.sentGrants = s.sentGrants.stillInDoubt(f.Now, f.object)
	result.Memory = s.Memory(f.Input)
	f.decision, decided = decide(f.Input, f.object, result.Memory)
	s.sentGrants = s.sentGrants.withGrantsOfOthers(f.Now, f.object, decided)
	if f.Health.Halted() && f.policy.Deleted && len(f.decision.RequiredReads) > 0 {
		// A halted connection makes no periodic listings that would show when the deletion can finish.
		f.decision.RereadEvery = 1
	}
	missing := s.missingReads(f.Input, f.decision)
	fresh := len(missing) == 0 && f.Running == nil
	result.Urgent = result.Urgent || s.endsAccess(f.decision)

	if !f.Health.allows(f.decision.Step, f.policy.Deleted) {
		// A decision that needs neither a read nor a write holds while the connection is down.
		if fresh && f.decision.Step == nil && f.decision.AskBrake == nil {
			f.phase, f.counts = Settled, true
		}
		return decided
	}
	if fresh && f.decision.AskBrake != nil {
		f.decision, result.Revocations = f.Connection.ApplyBrake(f.decision, decided, f.Now)
	}
	if f.decision.AwaitsSuccessor && s.successorDeadline.IsZero() {
		s.successorDeadline = f.Now.Add(successorWait)
	}

	readPriority := plan.PriorityNormal
	if result.Urgent {
		readPriority = plan.PriorityRevocation
	} else if f.decision.Step == nil && f.previous.Ready() {
		readPriority = plan.PriorityBackground
	}
	f.syncResult = s.advance(f.Input, f.decision, missing, readPriority)
	return decided
}

func decide(in Input, object plan.ManagedObject, memory plan.Memory) (plan.Decision, plan.ManagedObject) {
	input := in.forPlan()
	input.Memory = memory
	return input.Decide(object)
}

// addTimers requeues the object for everything that depends on time alone.
func (s *State) addTimers(f *objectFacts, result *Result) {
	retryPriority := plan.PriorityBackground
	if f.endingAccess {
		retryPriority = plan.PriorityRevocation
	}
	result.Requeue.NoLaterThan(f.decision.RecheckAt, plan.PriorityRevocation)
	result.Requeue.NoLaterThan(plan.NextPhaseChange(f.object, f.Now), plan.PriorityRevocation)
	result.Requeue.NoLaterThan(f.decision.RereadAt, plan.PriorityRevocation)
	if f.decision.AwaitsSuccessor && f.Now.Before(s.successorDeadline) {
		result.Requeue.NoLaterThan(s.successorDeadline, plan.PriorityRevocation)
	}
	result.Requeue.NoLaterThan(f.retryAt, retryPriority)
	if f.counts && s.drift.contested {
		result.Requeue.NoLaterThan(s.drift.quietAt, plan.PriorityBackground)
	}
	if result.Ready.Reason == "" && f.Now.Before(f.firstStatusAt) {
		result.Requeue.NoLaterThan(f.firstStatusAt, plan.PriorityBackground)
	}
}
