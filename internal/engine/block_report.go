package engine

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Bounds of the lists in an entry of a block's status.
const (
	maxAccessItems = 32
	maxAccessItem  = 256
)

// BlockReport is what one connection has to say about one block. The connections do a block's work, and
// NextBlock puts their reports together. A report does not change once it is made.
type BlockReport struct {
	// UID and Generation are the block's.
	UID        string
	Generation int64
	// HandledReconcileAt is the block's reconcile-at annotation, once the connection has answered it.
	HandledReconcileAt string

	Entries []v1.BlockedOrganization
	// Contested says that an entry is NotRevoked because access keeps coming back.
	Contested bool
	// Accounts replace those that the block remembers in Organization, which is "" if it was not read.
	Organization string
	Accounts     []v1.BlockedAccount
}

// blockState is what a connection remembers of a block between reconciles.
type blockState struct {
	seen seenVersion
	// minReadSeq is what a read must be newer than to count for the block.
	minReadSeq Seq
	report     BlockReport
}

// reportInStatus is the connection's part of the block's saved status. If that is about an earlier spec,
// only its record of what was ended still holds.
func reportInStatus(block *plan.Block, connection plan.ConnectionKey) BlockReport {
	report := BlockReport{UID: string(block.Object.GetUID()), Generation: block.Status.ObservedGeneration, HandledReconcileAt: block.Status.LastHandledReconcileAt}
	for _, entry := range block.Status.Organizations {
		if entry.Connection == connection.Path() {
			report.Entries = append(report.Entries, entry)
		}
	}
	return report
}

// forGeneration returns the report with every entry Pending, unless it is about that generation.
func (r BlockReport) forGeneration(generation int64, connection plan.ConnectionKey) BlockReport {
	if r.Generation == generation && len(r.Entries) > 0 {
		return r
	}
	report := BlockReport{UID: r.UID, Generation: generation, HandledReconcileAt: r.HandledReconcileAt, Entries: slices.Clone(r.Entries)}
	if len(report.Entries) == 0 {
		report.Entries = []v1.BlockedOrganization{{Connection: connection.Path()}}
	}
	for i := range report.Entries {
		entry := &report.Entries[i]
		entry.State, entry.Message, entry.Since = v1.AccessPending, "", nil
	}
	return report
}

// noteBlocks takes in the blocks that are new or have changed, and forgets those that have gone.
func (f *connectionFacts) noteBlocks(blocks []*plan.Block) {
	before := f.state.blocks
	f.state.blocks = make(map[plan.ObjectKey]blockState, len(blocks))
	for _, block := range blocks {
		state, known := before[block.Key]
		if !known || state.report.UID != string(block.Object.GetUID()) {
			// This process may have written the block's status before any read, so only reads from now on count.
			state = blockState{minReadSeq: f.Seq, report: reportInStatus(block, f.Connection.Key)}
		}
		if changed, _ := state.seen.update(block.Object, f.Now); changed {
			state.minReadSeq = f.Seq
		}
		state.minReadSeq = max(state.minReadSeq, f.state.minReadSeq)
		state.report = state.report.forGeneration(block.Object.GetGeneration(), f.Connection.Key)
		f.state.blocks[block.Key] = state
	}
}

// reportBlocks makes the report for each block. found is zero if the organization cannot be read.
func (f *connectionFacts) reportBlocks(blocks []*plan.Block, found blockedAccounts) {
	f.result.Blocks = make(map[plan.ObjectKey]BlockReport, len(blocks))
	for _, block := range blocks {
		state := f.state.blocks[block.Key]
		earlier, report := state.report, state.report
		report.Entries = slices.Clone(earlier.Entries)
		listed := f.pinned && f.Snapshot.Fresh(plan.Listing, state.minReadSeq)
		if f.pinned {
			report.Organization, report.Accounts = f.Connection.OrganizationName(), found.byBlock[block.Key]
			report.Entries, report.Contested = f.blockEntries(block, earlier, found, listed)
			if !listed {
				f.result.SharedReads = append(f.result.SharedReads, Read{plan.Listing, state.minReadSeq})
			}
		}
		for i := range report.Entries {
			f.finishEntry(&report.Entries[i], earlier)
		}
		if listed || f.problem.Reason != "" {
			report.HandledReconcileAt = state.seen.reconcileAt
		}
		state.report = report
		f.state.blocks[block.Key], f.result.Blocks[block.Key] = state, report
	}
}

func (r BlockReport) entryOf(userID string) (entry v1.BlockedOrganization) {
	if i := slices.IndexFunc(r.Entries, func(entry v1.BlockedOrganization) bool { return entry.UserID == userID }); i >= 0 {
		entry = r.Entries[i]
	}
	return entry
}

// blockEntries has an entry for each of the block's accounts, or one that says that there is none. listed
// says that a listing is newer than the block; without one the person may have an account that is not known.
func (f *connectionFacts) blockEntries(block *plan.Block, earlier BlockReport, found blockedAccounts, listed bool) (entries []v1.BlockedOrganization, contested bool) {
	for _, account := range newestOfEach(found.byBlock[block.Key]) {
		entry, outcome := earlier.entryOf(account.UserID), f.outcomeOf(account.UserID, found.results[account.UserID])
		if !listed && outcome.state != v1.AccessNotRevoked {
			outcome.state, outcome.known = v1.AccessPending, outcome.known && len(outcome.holds) > 0
		}
		if entry.State == "" || entry.State == v1.AccessPending || !outcome.keepsEarlierState(entry.State != v1.AccessNotRevoked) {
			entry.State, entry.Message = outcome.state, outcome.problem.Message
			contested = contested || outcome.problem.Reason == v1.ReasonContested
		} else {
			contested = contested || earlier.Contested && entry.State == v1.AccessNotRevoked
		}
		if entry.State == v1.AccessNoAccount {
			entry.Message = accountDeleted
		}
		entry.UserID, entry.Account = account.UserID, plan.AccountOf(account).Label()
		entries = append(entries, withAccess(entry, outcome, f.Now))
	}
	if len(entries) > 0 {
		return entries, contested
	}

	entry := earlier.entryOf("")
	switch {
	case block.NeedsAddressOn(f.Connection):
		entry.State, entry.Message = v1.AccessPending, "accounts here have no username; add the person's e-mail address to spec.users"
	case listed:
		entry.State, entry.Message = v1.AccessNoAccount, ""
	case entry.State != v1.AccessNoAccount:
		entry.State, entry.Message = v1.AccessPending, ""
	}
	return []v1.BlockedOrganization{entry}, false
}

// withAccess records what the account holds, and counts as ended what it held before and no longer does.
func withAccess(entry v1.BlockedOrganization, outcome accountOutcome, now time.Time) v1.BlockedOrganization {
	var holds []string
	for _, item := range outcome.holds {
		holds = append(holds, plan.Clip(item, maxAccessItem))
	}
	if !outcome.known {
		// Only fresh reads show that access has ended.
		holds = append(holds, entry.Remaining...)
	}
	holds = sortedSet(holds)
	lost := plan.Without(entry.Remaining, holds)
	if len(lost) > 0 {
		entry.EndedAt = new(metav1.NewTime(now.Truncate(time.Second)))
	}
	entry.Ended = firstN(sortedSet(plan.Without(slices.Concat(entry.Ended, lost), holds)), maxAccessItems)
	entry.Remaining = firstN(holds, maxAccessItems)
	return entry
}

// finishEntry makes the entry Pending if the organization cannot be read, and fills in the fields that every entry has.
func (f *connectionFacts) finishEntry(entry *v1.BlockedOrganization, earlier BlockReport) {
	if f.cannotRead() && entry.State != v1.AccessNotRevoked || f.problem.Reason != "" && entry.State == v1.AccessPending {
		entry.State, entry.Message = v1.AccessPending, plan.Clip("cannot be read: "+f.problem.Message, maxBlockMessage)
	}
	if entry.Connection = f.Connection.Key.Path(); f.pinned {
		entry.NotCovered = f.forPlan().NotCovered()
	}
	if before := earlier.entryOf(entry.UserID); entry.Since == nil || before.State != entry.State {
		entry.Since = new(metav1.NewTime(f.Now.Truncate(time.Second)))
	}
}
