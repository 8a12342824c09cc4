package engine

import (
	"cmp"
	"time"

	"github.com/rolesync/rolesync/internal/plan"
)

// syncState carries the decisions about one thing through to the backend. It waits for the reads
// that a decision requires, asks for its write, and spaces out the retries.
type syncState struct {
	// minReadSeq is what the required reads must be newer than.
	minReadSeq Seq
	// freshSince is when the required reads were first complete; zero until then.
	freshSince time.Time
	// rereadOnceAt is the last decision's RereadAt.
	rereadOnceAt time.Time

	// lastWrite is kept while the decision asks for the same write. failedRead is kept while a read is
	// missing. They are separate, so that a failed read does not reset the wait after a write.
	lastWrite, failedRead *attempt
	// acceptedWrites counts the writes that the backend answered with success.
	acceptedWrites int
	// altersRoles says that the last role write to have an effect stored something other than it sent.
	altersRoles bool
	// mayHaveCreated becomes plan.Memory.MayHaveCreated.
	mayHaveCreated bool
	// scopeWriteFailed becomes plan.Memory.ScopeWriteFailed.
	scopeWriteFailed bool
}

// restart makes the next decision wait for new reads, and ends any wait for a retry.
func (s *syncState) restart(seq Seq) {
	s.minReadSeq, s.freshSince, s.scopeWriteFailed = seq, time.Time{}, false
	s.lastWrite, s.failedRead = s.lastWrite.dueNow(), s.failedRead.dueNow()
}

// Read asks for a target to be read after a sequence number.
type Read struct {
	Target plan.Target
	After  Seq
}

// Work is what to ask of the backend.
type Work struct {
	// SharedReads are served by a listing or refresh that many objects share.
	SharedReads []Read
	// ReadPriority is the priority of SharedReads.
	ReadPriority plan.Priority
	// Job is submitted only once the status is saved, so that no write precedes its claim. Nil
	// withdraws a job that is still queued.
	Job *Job
}

// syncResult is where a decision stands.
type syncResult struct {
	Work
	phase Phase
	// counts says that every read which the decision requires is fresh, and that no job is running.
	counts bool
	// failure describes the last attempt, if that is worth reporting.
	failure plan.Condition
	retryAt time.Time
}

// endsAccess reports whether the decision, or the write before it, takes access away.
func (s *syncState) endsAccess(decision plan.Decision) bool {
	revokes := func(step *plan.Step) bool { return step != nil && step.Priority == plan.PriorityRevocation }
	return decision.Release || revokes(decision.Step) || s.lastWrite != nil && revokes(s.lastWrite.step)
}

// missingReads returns the reads that the decision waits for. A deleted binding is released only
// when there is none, so this is the check that confirms a revocation.
func (s *syncState) missingReads(in Input, decision plan.Decision) (missing []Read) {
	for _, rereadAt := range []time.Time{s.rereadAt(in, decision), s.rereadOnceAt} {
		if !rereadAt.IsZero() && !in.Now.Before(rereadAt) {
			s.minReadSeq, s.freshSince = in.Seq, time.Time{}
		}
	}
	s.rereadOnceAt = decision.RereadAt

	// require notes a read that is missing, and reports whether the target is fresh.
	require := func(target plan.Target, after Seq) bool {
		if in.Snapshot.Fresh(target, after) {
			return true
		}
		if target.Kind == plan.TargetUser && in.Health.Failing() && s.endsAccess(decision) {
			// Shared reads stop while listings fail, and a revocation cannot wait for them.
			target.Kind = plan.TargetAccess
		}
		missing = append(missing, Read{target, after})
		return false
	}

	for _, target := range decision.RequiredReads {
		require(target, s.minReadSeq)
	}
	if decision.Step != nil {
		require(decision.Step.Target(), 0)
	}
	// The last write must be read back. If its failure contradicts the snapshot, so must everything else.
	if last := s.lastWrite; last != nil && last.sent && require(last.step.Target(), 0) && last.contradictsSnapshot() {
		require(plan.Listing, last.endedSeq)
	}
	return missing
}

// rereadAt is when the required reads go out of date; zero for never. The timer starts when the
// reads are complete; otherwise a slow read would be out of date on arrival.
func (s *syncState) rereadAt(in Input, decision plan.Decision) time.Time {
	if decision.RereadEvery == 0 || decision.Step != nil || s.freshSince.IsZero() {
		return time.Time{}
	}
	return s.freshSince.Add(time.Duration(decision.RereadEvery) * in.Connection.Interval())
}

// advance chooses the phase, and the work that moves the decision on.
func (s *syncState) advance(in Input, decision plan.Decision, missing []Read, readPriority plan.Priority) syncResult {
	result := s.choosePhase(in, decision, missing, readPriority)
	if decision.DependsOnScopes() {
		result.SharedReads = append(result.SharedReads, Read{Target: plan.WatchScopes})
	}
	return result
}

func (s *syncState) choosePhase(in Input, decision plan.Decision, missing []Read, readPriority plan.Priority) syncResult {
	switch {
	case in.Running != nil && in.Running.IsWrite():
		return syncResult{phase: Writing}
	case in.Running != nil:
		return syncResult{phase: s.readingPhase()}
	case len(missing) > 0:
		return s.awaitReads(in, decision, missing, readPriority)
	}

	s.failedRead = nil
	if s.freshSince.IsZero() {
		s.freshSince = in.Now
	}
	if !s.lastWrite.wasFor(decision.Step) {
		s.lastWrite = nil
	}
	if decision.Step == nil {
		return syncResult{phase: Settled, counts: true, retryAt: s.rereadAt(in, decision)}
	}

	result := syncResult{phase: Writing, counts: true}
	if last := s.lastWrite; last != nil {
		if decision.Step.Scope != "" && !s.scopeWriteFailed {
			// The decision may be another now that this is known.
			s.scopeWriteFailed, result.retryAt = true, in.Now
		}
		if result.failure = last.condition(); !last.due(in) {
			result.phase, result.retryAt = BackingOff, cmp.Or(result.retryAt, last.retryAt)
			return result
		}
	}
	result.Job = newJob(in, decision, decision.Step.Target(), decision.Step.Priority)
	return result
}

func (s *syncState) readingPhase() Phase {
	if s.lastWrite != nil && s.lastWrite.sent {
		return AwaitingReadBack
	}
	return AwaitingRead
}

func (s *syncState) awaitReads(in Input, decision plan.Decision, missing []Read, priority plan.Priority) syncResult {
	result := syncResult{phase: s.readingPhase(), Work: Work{ReadPriority: priority}}
	var direct []plan.Target
	for _, read := range missing {
		if read.Target.Direct() {
			direct = append(direct, read.Target)
		} else {
			result.SharedReads = append(result.SharedReads, read)
		}
	}
	if s.lastWrite.wasFor(decision.Step) && s.lastWrite.temporary() {
		result.failure = s.lastWrite.condition()
	}
	if len(direct) == 0 {
		return result
	}

	if failed := s.failedRead; failed != nil {
		// A short outage is not reported on an object that has nothing else to report.
		long := in.Now.Sub(failed.firstTriedAt) >= StaleAfter*in.Connection.Interval()
		if long || !failed.temporary() || decision.NotReady() || decision.Release {
			result.failure = failed.condition()
		}
		if !failed.due(in) {
			result.phase, result.retryAt = BackingOff, failed.retryAt
			return result
		}
	}
	result.Job = newJob(in, decision, direct[0].Subject(), priority)
	result.Job.Reads = direct
	return result
}
