package engine

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxBlockEntries bounds a block's status.organizations. Ready also covers the entries past it.
const maxBlockEntries = 1024

// BlockResult is what to do for a block.
type BlockResult struct {
	Summary
	// Object is a copy of the block with the status to save.
	Object plan.Object
}

// blockFacts are what blockReadyRules go by.
type blockFacts struct {
	block    *plan.Block
	entries  []v1.BlockedOrganization
	accounts []v1.BlockedAccount
	// contested says that the only problem on any connection is that access keeps coming back.
	contested bool
}

// NextBlock reconciles a block. reports has an entry for every connection in reach, which is zero if the
// connection has yet to report.
func NextBlock(block *plan.Block, reports map[plan.ConnectionKey]BlockReport, now time.Time) BlockResult {
	object, status := block.Edit()
	f, reconcileAt := &blockFacts{block: block, contested: true}, reconcileAtOf(object)
	for _, name := range block.Names {
		f.accounts = append(f.accounts, name.Matched()...)
	}
	handled, reported := true, map[string]bool{}
	for _, connection := range slices.SortedFunc(maps.Keys(reports), func(a, b plan.ConnectionKey) int { return cmp.Compare(a.Path(), b.Path()) }) {
		report := reports[connection]
		if report.UID != string(object.GetUID()) || len(report.Entries) == 0 {
			report = reportInStatus(block, connection)
		}
		report = report.forGeneration(object.GetGeneration(), connection)
		f.entries, f.contested = append(f.entries, report.Entries...), f.contested && (report.Contested || !slices.ContainsFunc(report.Entries, hasProblem))
		handled = handled && report.HandledReconcileAt == reconcileAt
		if report.Organization != "" && !reported[report.Organization] {
			reported[report.Organization] = true
			f.accounts = append(slices.DeleteFunc(f.accounts, func(account v1.BlockedAccount) bool { return account.Organization == report.Organization }),
				report.Accounts...)
		}
	}
	f.accounts = distinct(f.accounts)
	slices.SortStableFunc(f.accounts, func(a, b v1.BlockedAccount) int { return cmp.Compare(a.Organization, b.Organization) })

	status.Organizations, status.Accounts = firstN(f.entries, maxBlockEntries), firstN(f.accounts, maxBlockedAccounts)
	if handled {
		status.LastHandledReconcileAt = reconcileAt
	}
	result := BlockResult{Object: object, Summary: Summary{Phase: Settled}}
	if result.Rule, result.Ready = firstMatch(blockReadyRules, f); result.Ready.Reason == v1.ReasonProgressing {
		result.Phase = AwaitingRead
	}
	result.Requeue.NoLaterThan(setConditions(object, result.Ready, false, now), plan.PriorityBackground)
	return result
}

// blockReadyRules decide the Ready condition of a block, as readyRules do for a managed object.
var blockReadyRules = []rule[*blockFacts]{
	{"AccessRemains", accessRemains},
	{"ConnectionsStillWorking", connectionsStillWorking},
	{"NobodyMatched", nobodyMatched},
	{"AccessEnded", accessEnded},
}

// hasProblem also covers an organization that cannot be read.
func hasProblem(entry v1.BlockedOrganization) bool {
	return entry.State == v1.AccessNotRevoked || entry.State == v1.AccessPending && entry.Message != ""
}

func accessRemains(f *blockFacts) (plan.Condition, bool) {
	var problems []string
	for _, entry := range f.entries {
		if hasProblem(entry) {
			problems = append(problems, entry.Connection+": "+entry.Message)
		}
	}
	ready := plan.Condition{Reason: v1.ReasonNotRevoked, Message: strings.Join(firstN(problems, 1), "")}
	if len(problems) > 1 {
		ready.Message += fmt.Sprintf("; further problems, listed in status.organizations: %d", len(problems)-1)
	}
	if f.contested {
		ready.Reason = v1.ReasonContested
	}
	return ready, len(problems) > 0
}

func connectionsStillWorking(f *blockFacts) (plan.Condition, bool) {
	i := slices.IndexFunc(f.entries, func(entry v1.BlockedOrganization) bool { return entry.State == v1.AccessPending })
	if i < 0 {
		return plan.Condition{}, false
	}
	return plan.Condition{Reason: v1.ReasonProgressing, Message: "waiting for connection " + f.entries[i].Connection}, true
}

// nobodyMatched keeps a typo from looking like an offboarding that is done.
func nobodyMatched(f *blockFacts) (plan.Condition, bool) {
	ready := plan.Condition{Reason: v1.ReasonUserNotFound, Message: "no organization in reach has an account with " + f.unmatched() + "; check the spelling"}
	switch {
	case len(f.entries) > 0:
		return ready, len(f.accounts) == 0
	case f.block.Key.Namespace == "":
		ready.Message = "the cluster has no connection, so the block reaches nothing"
	default:
		ready.Message = "the namespace has no OrgConnection, so the block reaches nothing; only a ClusterUserBlock reaches a ClusterOrgConnection"
	}
	return ready, true
}

func accessEnded(f *blockFacts) (plan.Condition, bool) {
	connections, accounts, notCovered := map[string]bool{}, 0, ""
	for _, entry := range f.entries {
		if connections[entry.Connection] = true; entry.State == v1.AccessRevoked {
			accounts++
		}
		if len(entry.NotCovered) > 0 {
			notCovered = "; status.organizations says what is not covered"
		}
	}
	reach := "any connection"
	if f.block.Key.Namespace != "" {
		reach = "this namespace's OrgConnections (a UserBlock reaches no ClusterOrgConnection)"
	}
	message := fmt.Sprintf("no access remains on %s; connections read: %d, accounts blocked: %d", reach, len(connections), accounts)
	if unmatched := f.unmatched(); unmatched != "" {
		message += "; no account has " + unmatched
	}
	return plan.Condition{Reason: v1.ReasonSynced, Message: message + notCovered}, true
}

func (f *blockFacts) unmatched() string { return strings.Join(f.block.Unmatched(f.accounts), " or ") }
