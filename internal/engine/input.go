package engine

import (
	"time"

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
	// LastArrival is when an object of the organization was last created or edited, or a connection or block created.
	LastArrival time.Time
	// LastGroupEdit is when a group or a parent of the object's namespace was last created or edited.
	LastGroupEdit time.Time
	// LateGrants becomes plan.Memory.LateGrants.
	LateGrants []plan.SentGrant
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
