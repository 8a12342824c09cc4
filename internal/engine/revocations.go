package engine

import (
	"cmp"
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxBlockMessage bounds the message of an entry in status.blockedUsers.
const maxBlockMessage = 512

// Revocation is access that a connection ends by itself, with no binding behind it.
type Revocation struct {
	UserID string
	// Role is the role of an unmanaged grant. It is empty for a blocked user, who loses every role.
	Role string
}

// RevocationWork is what to ask of the backend for one revocation.
type RevocationWork struct {
	Revocation
	Work
	phase Phase
}

func (r Revocation) decide(in plan.Input) plan.Decision {
	if r.Role == "" {
		return in.Block(r.UserID)
	}
	return in.RevokeUnmanaged(r.UserID, r.Role)
}

// StepNow decides again just before the write, and returns nil if no write is wanted any more.
func (r Revocation) StepNow(in Input) *plan.Step {
	// A grant may only look unmanaged while listings fail, but a block holds regardless.
	if !in.hasSnapshot() || in.Health.Halted() || r.Role != "" && (in.Health.Failing() || in.Health.Stale) {
		return nil
	}
	return r.decide(in.forPlan()).Step
}

// advance moves one revocation on. The condition is zero while there is nothing to say.
func (f *connectionFacts) advance(revocation Revocation) (condition plan.Condition, counts bool) {
	sync, known := f.before[revocation]
	if !known {
		sync.minReadSeq = f.state.minReadSeq
	}
	in := f.Input
	in.Running = f.RunningJobs[revocation]
	decision := revocation.decide(in.forPlan())
	result := sync.advance(in, decision, sync.missingReads(in, decision), plan.PriorityUpdate)

	f.state.revocations[revocation] = sync
	f.result.Revocations = append(f.result.Revocations, RevocationWork{revocation, result.Work, result.phase})
	f.result.Requeue.NoLaterThan(result.retryAt, plan.PriorityNormal)
	if result.counts {
		return cmp.Or(result.failure, decision.Condition), true
	}
	return result.failure, false
}

func isProblem(condition plan.Condition) bool {
	return condition.NotReady() && condition.Reason != v1.ReasonProgressing
}

func (f *connectionFacts) outstanding(reason, message string) {
	f.result.Outstanding = append(f.result.Outstanding, plan.Condition{Reason: reason, Message: message})
}

// revokeBlockedUsers takes every role from the blocked users, and says in status how that stands.
func (f *connectionFacts) revokeBlockedUsers() {
	f.status.BlockedUsers = nil
	for _, entry := range f.Connection.Settings.BlockedUsers {
		blocked, learnt := f.revokeBlockedUser(entry)
		if !learnt {
			blocked = cmp.Or(findBlock(f.Connection.Status.BlockedUsers, entry), blocked)
		}
		f.status.BlockedUsers = append(f.status.BlockedUsers, blocked)
		if blocked.State == v1.BlockNotRevoked {
			f.outstanding(v1.ReasonNotRevoked, "a blocked user still has access: "+blocked.Message)
		}
	}
	for _, blocked := range f.status.BlockedUsers {
		if blocked.State == v1.BlockPending {
			f.outstanding(v1.ReasonProgressing, fmt.Sprintf("working to block %q", blocked.User))
		}
	}
}

// revokeBlockedUser reports false while it waits for a read, and so has learnt nothing new.
func (f *connectionFacts) revokeBlockedUser(entry string) (blocked v1.BlockedUser, learnt bool) {
	ids := f.forPlan().BlockedIDs(entry)
	switch {
	case len(ids) == 0 && f.listingFresh:
		return v1.BlockedUser{User: entry, State: v1.BlockNotFound}, true
	case len(ids) == 0:
		return v1.BlockedUser{User: entry, State: v1.BlockPending}, false
	}

	blocked, learnt = v1.BlockedUser{User: entry, State: v1.BlockRevoked}, true
	var problem plan.Condition
	for _, id := range ids {
		condition, counts := f.advance(Revocation{UserID: id})
		if isProblem(condition) {
			problem = cmp.Or(problem, condition)
		} else if !condition.Ready() {
			blocked.State, learnt = v1.BlockPending, learnt && counts
		}
	}
	if problem.Reason != "" {
		return v1.BlockedUser{User: entry, State: v1.BlockNotRevoked, Message: plan.Clip(problem.Message, maxBlockMessage)}, true
	}
	return blocked, learnt
}

// findBlock returns a zero BlockedUser if the entry is not there.
func findBlock(blocks []v1.BlockedUser, entry string) (found v1.BlockedUser) {
	if i := slices.IndexFunc(blocks, func(blocked v1.BlockedUser) bool { return blocked.User == entry }); i >= 0 {
		found = blocks[i]
	}
	return found
}

// unconfirmBlockedUsers stops status from confirming a block that the connection can no longer see.
func (f *connectionFacts) unconfirmBlockedUsers() {
	before := f.status.BlockedUsers
	f.status.BlockedUsers = nil
	for _, entry := range f.Connection.Settings.BlockedUsers {
		blocked := findBlock(before, entry)
		if blocked.State != v1.BlockNotRevoked {
			blocked = v1.BlockedUser{User: entry, State: v1.BlockPending}
		}
		f.status.BlockedUsers = append(f.status.BlockedUsers, blocked)
	}
}
