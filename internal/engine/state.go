package engine

import (
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Phase is what an object is waiting for.
type Phase string

const (
	// ConnectionDown needs a read or a write, and the connection is missing or cannot be used.
	ConnectionDown Phase = "ConnectionDown"
	// AwaitingRead has a decision that does not count until the backend has been read.
	AwaitingRead Phase = "AwaitingRead"
	// Writing has a write that is queued or under way.
	Writing Phase = "Writing"
	// AwaitingReadBack has sent a write, and waits for the read that shows its effect.
	AwaitingReadBack Phase = "AwaitingReadBack"
	// BackingOff waits to try again after a read or write that failed or had no effect.
	BackingOff Phase = "BackingOff"
	// Settled has nothing to do until something changes. It need not be Ready.
	Settled Phase = "Settled"
	// Released is a deleted object whose finalizer can be removed.
	Released Phase = "Released"
)

// State is what is remembered of an object between reconciles. A restart loses it, at the price of
// a few reads; whatever must survive a restart is in the object's status.
type State struct {
	syncState
	seen       seenVersion
	drift      drift
	sentGrants sentGrants
	// successorDeadline is until when ending access waits for a successor's write; zero before it waits.
	successorDeadline time.Time
}

// Resume is the state of an object that the operator has not reconciled since it started.
func Resume(object plan.ManagedObject, now time.Time) State {
	state := NewState(object)
	state.sentGrants = grantsOfEarlierProcess(object, now)
	return state
}

// NewState is the state of an object that has no grant under way, as in a dry run.
func NewState(object plan.ManagedObject) State {
	state := State{
		// A claim that an earlier process saved may have been followed by a create.
		syncState: syncState{mayHaveCreated: plan.PolicyOf(object).ClaimOrganization != ""},
		seen:      versionInStatus(object),
	}
	if plan.ReadyOf(object).Reason == v1.ReasonSynced {
		state.drift.prior = plan.WasSynced
	}
	return state
}

const (
	// successorWait is how long ending access waits for another binding to replace its role in one write.
	successorWait = 3 * time.Second
	// maxArrivalWait ends the wait for the rest of an apply, so that a busy namespace cannot keep access
	// alive.
	maxArrivalWait = 5 * time.Minute
	// maxGroupEditWait does the same for edits of groups, which delay every deleted binding.
	maxGroupEditWait = 3 * time.Second
)

// Memory is what plan is told of the state. StepNow takes the value from the reconcile that made its job.
func (s State) Memory(in Input) plan.Memory {
	memory := plan.Memory{
		MayHaveCreated: s.mayHaveCreated, SentGrants: s.sentGrants, LateGrants: in.LateGrants, ScopeWriteFailed: s.scopeWriteFailed,
		SuccessorOverdue: !s.successorDeadline.IsZero() && !in.Now.Before(s.successorDeadline),
	}
	if in.Now.Sub(s.seen.changedAt) < maxArrivalWait {
		memory.LastArrival = in.LastArrival
	}
	if in.Now.Sub(s.seen.changedAt) < maxGroupEditWait {
		memory.LastGroupEdit = in.LastGroupEdit
	}
	return memory
}
