package engine

import (
	"maps"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// maxBlockMessage bounds a message about one blocked account.
	maxBlockMessage = 512
	// maxBlockedAccounts bounds the accounts that one object remembers.
	maxBlockedAccounts = 2048
)

// blockedAccounts is what one reconcile of a connection has found of everyone who is blocked on it,
// whether by blockedUsers or by a block.
type blockedAccounts struct {
	// byEntry has the accounts of each entry of blockedUsers, and byBlock those of each block in reach.
	byEntry [][]v1.BlockedAccount
	byBlock map[plan.ObjectKey][]v1.BlockedAccount
	results map[string]revocationResult
}

// revokeBlocked takes all access from every blocked account. Each is worked on once, however many names
// match it.
func (f *connectionFacts) revokeBlocked(blocks []*plan.Block) blockedAccounts {
	type cause struct {
		by         plan.Object
		minReadSeq Seq
	}
	in, causes := f.forPlan(), map[string]cause{}
	match := func(name plan.BlockedName, by plan.Object, minReadSeq Seq) []v1.BlockedAccount {
		accounts := in.BlockedAccounts(name)
		for _, account := range accounts {
			if earlier, known := causes[account.UserID]; !known || minReadSeq > earlier.minReadSeq {
				causes[account.UserID] = cause{by, minReadSeq}
			}
		}
		return accounts
	}

	found := blockedAccounts{byBlock: map[plan.ObjectKey][]v1.BlockedAccount{}, results: map[string]revocationResult{}}
	for _, name := range f.Connection.BlockedNames {
		found.byEntry = append(found.byEntry, match(name, f.Connection.Object, f.state.minReadSeq))
	}
	for _, block := range blocks {
		for _, name := range block.Names {
			found.byBlock[block.Key] = append(found.byBlock[block.Key], match(name, block.Object, f.state.blocks[block.Key].minReadSeq)...)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(causes)) {
		whole, cause := Revocation{UserID: id}, causes[id]
		found.results[id] = f.advance(whole, cause.by, cause.minReadSeq)
		// A role or scope that the backend will not remove must not keep the others in place.
		if last := f.state.revocations[whole].lastWrite; last != nil && last.step != nil && (last.failure != nil || last.tries > 1) {
			for _, part := range in.OtherBlockedParts(last.step) {
				f.advance(Revocation{UserID: id, Part: part}, cause.by, cause.minReadSeq)
			}
		}
	}
	return found
}

// accountOutcome is where the block of one account stands.
type accountOutcome struct {
	state v1.AccessState
	// problem is why the state is NotRevoked.
	problem plan.Condition
	// known is false while a read is awaited, and what was said before still stands.
	known bool
	holds []string
}

func (f *connectionFacts) outcomeOf(userID string, result revocationResult) accountOutcome {
	holds, exists := f.forPlan().AccessOf(userID)
	outcome := accountOutcome{state: v1.AccessPending, known: result.counts, holds: holds}
	switch {
	case isProblem(result.Condition):
		outcome.state, outcome.known = v1.AccessNotRevoked, true
		outcome.problem = plan.Condition{Reason: v1.ReasonNotRevoked, Message: plan.Clip(result.Message, maxBlockMessage)}
		if result.Reason == v1.ReasonContested {
			outcome.problem.Reason = result.Reason
		}
	case result.Ready() && exists:
		outcome.state = v1.AccessRevoked
	case result.Ready():
		outcome.state = v1.AccessNoAccount
	}
	return outcome
}

// keepsEarlierState reports whether an earlier state can be kept in place of this outcome. Revoked cannot while the
// snapshot shows access.
func (o accountOutcome) keepsEarlierState(earlierWasRevoked bool) bool {
	return !o.known && (!earlierWasRevoked || len(o.holds) == 0)
}

// newestOfEach returns the last entry for each account, which has its latest names.
func newestOfEach(accounts []v1.BlockedAccount) (newest []v1.BlockedAccount) {
	for _, account := range accounts {
		if i := slices.IndexFunc(newest, func(other v1.BlockedAccount) bool { return other.UserID == account.UserID }); i >= 0 {
			newest[i] = account
		} else {
			newest = append(newest, account)
		}
	}
	return newest
}
