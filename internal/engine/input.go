package engine

import (
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// Seq is a sequence number that orders reads, writes and reconciles within one process. Unlike a
// clock, it never gives two events the same value and never runs backwards.
type Seq uint64

// StaleAfter is how many intervals a snapshot is believed without a new listing.
const StaleAfter = 5

// Snapshot is what reads of the backend have shown, and when.
type Snapshot interface {
	plan.Observed
	// Catalogue is the permissions that a custom role may grant.
	Catalogue() []string
	// Fresh reports whether the target was read after since, and after the last write to it.
	Fresh(target plan.Target, since Seq) bool
}

// Input is the facts that one reconcile is given.
type Input struct {
	Cluster plan.Cluster
	// Connection is nil if it does not exist.
	Connection *plan.Connection
	Health     Health
	// Snapshot is nil before the connection's first listing.
	Snapshot Snapshot

	// Running is the object's job if that has started and not yet ended, or nil.
	Running *Job
	// LastArrival is when an object of the organization was last created or edited.
	LastArrival time.Time
	// LastGroupEdit is the same for the groups and parents of the object's namespace.
	LastGroupEdit time.Time
	// Importing says that many objects wait for one shared listing.
	Importing bool
	// Uninstalling says that the object is being deleted only because its CRD is.
	Uninstalling bool

	Now time.Time
	// Seq must be taken after the object was fetched, so that a read with a higher number is known to
	// be newer than the spec.
	Seq Seq
}

// hasSnapshot reports whether there is a snapshot of the organization that the connection is pinned to.
func (in Input) hasSnapshot() bool {
	return in.Connection != nil && in.Snapshot != nil && in.Health.Organization == in.Connection.Organization()
}

func (in Input) forPlan() plan.Input {
	return plan.Input{Cluster: in.Cluster, Connection: in.Connection, Backend: in.Snapshot, Now: in.Now}
}

// Health is how far a connection's snapshot and credential can be relied on.
type Health struct {
	// Organization is the snapshot's; it is zero until the first listing.
	Organization plan.OrganizationKey
	// Verified says that the credential is known to lead to Organization.
	Verified   bool
	Credential Credential
	// Halt says why the connection's spec or Secret cannot be used, or is zero.
	Halt plan.Condition
	// Failure is why the last listing failed; it is zero if the listing succeeded.
	Failure backend.Error
	// Stale says that no listing has succeeded for StaleAfter intervals.
	Stale bool
}

// Credential changes whenever a request that was refused may now succeed. It holds no secret.
type Credential struct {
	// Generation counts the credentials that the connection has had.
	Generation int
	// Role is the role that the credential holds at the backend.
	Role string
}

// Failing reports whether the last listing failed.
func (h Health) Failing() bool { return h.Failure.Kind != "" }

// Halted reports whether the connection runs only to finish deletions.
func (h Health) Halted() bool { return h.Halt.Reason != "" }

// allows reports whether the connection may be used for reads, and for the step if there is one.
func (h Health) allows(step *plan.Step, deleted bool) bool {
	// A revocation goes ahead on a stale snapshot, because it reads its user again first.
	return h.Verified && (deleted || !h.Halted() && (!h.Stale || step == nil || step.Priority == plan.PriorityRevocation))
}

// problem is what the connection reports about itself, or zero if nothing is wrong.
func (h Health) problem() plan.Condition {
	switch {
	case h.Halted():
		return h.Halt
	case h.Failing():
		return plan.Condition{Reason: reasonOf(h.Failure.Kind), Message: h.Failure.Message}
	case h.Stale:
		return plan.Condition{Reason: v1.ReasonStale, Message: "the backend has not answered a whole listing for five intervals"}
	default:
		return plan.Condition{}
	}
}
