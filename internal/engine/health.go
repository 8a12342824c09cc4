package engine

import (
	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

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
