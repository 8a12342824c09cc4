package engine

import (
	"maps"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// ConnectionState is what is remembered of a connection between reconciles.
type ConnectionState struct {
	seen seenVersion
	// minReadSeq is what a listing must be newer than to count for the present spec.
	minReadSeq  Seq
	revocations map[Revocation]revocationState
	unmanaged   unmanagedState
	blocks      map[plan.ObjectKey]blockState
}

// NewConnectionState is the state of a connection that this process has not yet reconciled.
func NewConnectionState(connection plan.Object) ConnectionState {
	return ConnectionState{seen: versionInStatus(connection)}
}

// ConnectionInput is the facts that a connection's reconcile is given.
type ConnectionInput struct {
	Input
	// Audit has the same facts as Input, for the search for unmanaged grants. That reads every user,
	// so the controller does not subscribe to each of those reads.
	Audit plan.Input
	// Outcomes are the jobs that have ended since the last reconcile, and RunningJobs those under way.
	Outcomes    map[Revocation]*Outcome
	RunningJobs map[Revocation]*Job

	// CRDsPresent says that all of Rolesync's CRDs were just seen in place. If neither it nor
	// Uninstalling is set, that is not known.
	CRDsPresent bool
	// GracePeriodOver treats every unmanaged grant as due, which lets a dry run look ahead.
	GracePeriodOver bool
	// Held is how many objects the brake holds.
	Held int
	// HistoryProblem is why the connection's history cannot be written, or "".
	HistoryProblem string
	// Delivered says how far the receivers of notifications have been served, and ReceiverProblems why some cannot be.
	Delivered        []v1.NotificationStatus
	ReceiverProblems []string
	// UsedBy is how many objects keep a deleted connection from going; FirstUsedBy is one of them.
	UsedBy      int
	FirstUsedBy plan.ObjectKey
}

// ConnectionResult is what to do for a connection.
type ConnectionResult struct {
	Summary
	// Object is a copy of the connection with the status to save.
	Object plan.Object
	// SharedReads asks for a listing while there is none that is newer than the spec.
	SharedReads []Read
	// Revocations are all that are being worked on. Jobs of any others are to be withdrawn.
	Revocations []RevocationWork
	// Outstanding describes each revocation that is not done, the most serious first.
	Outstanding []plan.Condition
	// Blocks has a report for each block that reaches the connection.
	Blocks map[plan.ObjectKey]BlockReport
}

// connectionFacts are what connectionReadyRules go by, and the result so far.
type connectionFacts struct {
	ConnectionInput
	previous, problem plan.Condition
	// pinned says that the saved status names the snapshot's organization. Claims are told apart by
	// that name, so no grant can be judged before it is saved.
	pinned       bool
	listingFresh bool

	// before holds the revocations as they stood before this reconcile.
	before map[Revocation]revocationState
	state  ConnectionState
	status *v1.ConnectionStatus
	result ConnectionResult
}

// NextConnection reconciles a connection: it describes the organization in status, and revokes the
// roles of blocked users and unmanaged grants.
func NextConnection(state ConnectionState, in ConnectionInput) (ConnectionState, ConnectionResult) {
	f := &connectionFacts{ConnectionInput: in, previous: plan.ReadyOf(in.Connection.Object), problem: in.Health.problem(), state: state}
	f.result.Object, f.status = in.Connection.Edit()
	f.updateState()
	blocks := in.Cluster.Blocks(in.Connection.Key)
	f.noteBlocks(blocks)

	if in.Health.Verified && !in.Health.Halted() {
		plan.FillConnectionStatus(f.status, in.Health.Organization.Endpoint, in.Snapshot, in.Snapshot.Catalogue())
		if f.listingFresh = in.Snapshot.Fresh(plan.Listing, f.state.minReadSeq); !f.listingFresh {
			f.result.SharedReads = []Read{{plan.Listing, f.state.minReadSeq}}
		}
		f.pinned = in.hasSnapshot()
	}
	if f.problem.Reason != "" || f.listingFresh {
		f.status.LastHandledReconcileAt = f.state.seen.reconcileAt
	}
	var blocked blockedAccounts
	if f.pinned {
		grants := in.Audit.UnmanagedGrants()
		plan.FillUnmanagedStatus(f.status, grants, in.Audit.UnmanagedRoles())
		f.state.revocations = map[Revocation]revocationState{}
		blocked = f.revokeBlocked(blocks)
		f.reportBlockedUsers(blocked)
		if in.Held > 0 {
			f.result.Outstanding = append(f.result.Outstanding, plan.HeldCondition(in.Held))
		}
		f.revokeUnmanagedGrants(grants)
		// A block that is under way must not hide a problem.
		slices.SortStableFunc(f.result.Outstanding, func(a, b plan.Condition) int { return seriousness(b) - seriousness(a) })
	}
	if f.reportBlocks(blocks, blocked); f.cannotRead() {
		f.unconfirmBlockedUsers()
	}

	f.result.Phase = f.phase()
	f.result.Rule, f.result.Ready = firstMatch(connectionReadyRules, f)
	f.result.Requeue.NoLaterThan(setConditions(f.result.Object, f.result.Ready, in.Connection.Paused(), in.Now), plan.PriorityBackground)
	setFailing(f.result.Object, v1.ConditionHistoryFailing, v1.ReasonNotRecorded, f.historyMessage(), in.Now)
	f.status.Notifications = in.Delivered
	setFailing(f.result.Object, v1.ConditionNotificationsFailing, v1.ReasonNotDelivered, strings.Join(in.ReceiverProblems, "; "), in.Now)
	if delayEnd := in.Connection.DelayEnd(in.Connection.Object); in.Now.Before(delayEnd) {
		f.result.Requeue.NoLaterThan(delayEnd, plan.PriorityBackground)
	}
	return f.state, f.result
}

func (f *connectionFacts) historyMessage() string {
	if f.HistoryProblem == "" {
		return ""
	}
	return "changes of access are kept in memory, and not saved: " + f.HistoryProblem
}

// cannotRead reports whether the connection has a stale snapshot, or a problem and no snapshot.
func (f *connectionFacts) cannotRead() bool {
	return f.Health.Stale || !f.pinned && f.problem.Reason != ""
}

func seriousness(outstanding plan.Condition) int {
	if isProblem(outstanding) {
		return 1
	}
	return 0
}

// updateState takes in the jobs that have ended, and any change to the connection.
func (f *connectionFacts) updateState() {
	var changed bool
	if changed, f.result.ListNow = f.state.seen.update(f.Connection.Object, f.Now); changed {
		f.state.minReadSeq = f.Seq
	}
	f.before = maps.Clone(f.state.revocations)
	for revocation, sync := range f.before {
		if outcome := f.Outcomes[revocation]; outcome != nil {
			sync.record(*outcome)
		}
		f.before[revocation] = sync
	}
	f.state.revocations = f.before
}

// phase is that of the first revocation which is not settled, if nothing more basic is amiss.
func (f *connectionFacts) phase() Phase {
	if f.problem.Reason != "" {
		return ConnectionDown
	}
	if !f.pinned || !f.listingFresh {
		return AwaitingRead
	}
	for _, revocation := range f.result.Revocations {
		if revocation.phase != Settled {
			return revocation.phase
		}
	}
	return Settled
}
