package engine

import (
	"cmp"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Revocation is access that a connection ends by itself, with no binding behind it.
type Revocation struct {
	UserID string
	// Role is the role of an unmanaged grant. It is empty for a blocked user, who loses every role.
	Role string
	// Part is one role or scope of a blocked user, which goes by itself while another cannot be removed.
	Part string
}

// RevocationWork is what to ask of the backend for one revocation.
type RevocationWork struct {
	Revocation
	Work
	// By is the block or the connection that asks for the revocation.
	By    plan.Object
	phase Phase
}

// revocationState is what is remembered of a revocation between reconciles.
type revocationState struct {
	syncState
	drift drift
}

// revocationResult is where a revocation stands.
type revocationResult struct {
	// Condition is zero while there is nothing to say.
	plan.Condition
	// counts says that the condition rests on fresh reads.
	counts bool
}

func (r Revocation) decide(in plan.Input) plan.Decision {
	switch {
	case r.Role != "":
		return in.RevokeUnmanaged(r.UserID, r.Role)
	case r.Part != "":
		return in.RevokeBlockedPart(r.UserID, r.Part)
	default:
		return in.RevokeBlocked(r.UserID)
	}
}

// StepNow decides again just before the write, and returns nil if no write is wanted any more.
func (r Revocation) StepNow(in Input) *plan.Step {
	// A grant may only look unmanaged while listings fail, but a block holds regardless.
	if !in.hasSnapshot() || in.Health.Halted() || r.Role != "" && (in.Health.Failing() || in.Health.Stale) {
		return nil
	}
	return r.decide(in.forPlan()).Step
}

// advance moves one revocation on. Its reads must be newer than minReadSeq.
func (f *connectionFacts) advance(revocation Revocation, by plan.Object, minReadSeq Seq) revocationResult {
	state := f.before[revocation]
	if minReadSeq > state.minReadSeq {
		state.restart(minReadSeq)
	}
	in := f.Input
	in.Running = f.RunningJobs[revocation]
	decision := revocation.decide(in.forPlan())
	result := state.advance(in, decision, state.missingReads(in, decision), plan.PriorityUpdate)
	if result.counts {
		state.drift.observe(in, decision, state.acceptedWrites)
	}

	f.state.revocations[revocation] = state
	f.result.Revocations = append(f.result.Revocations, RevocationWork{revocation, result.Work, by, result.phase})
	f.result.Requeue.NoLaterThan(result.retryAt, plan.PriorityNormal)
	switch condition := cmp.Or(result.failure, decision.Condition); {
	case !result.counts:
		return revocationResult{Condition: result.failure}
	case state.drift.replaces(condition):
		f.result.Requeue.NoLaterThan(state.drift.quietAt, plan.PriorityBackground)
		return revocationResult{plan.Condition{Reason: v1.ReasonContested, Message: "access keeps coming back, and is revoked each time; " +
			"a directory login may restore it, so disable the person there"}, true}
	default:
		return revocationResult{condition, true}
	}
}

func (f *connectionFacts) addOutstanding(reason, message string) {
	f.result.Outstanding = append(f.result.Outstanding, plan.Condition{Reason: reason, Message: message})
}
