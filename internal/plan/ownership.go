package plan

import (
	"cmp"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// rank orders the objects that claim the same role, account or user.
type rank struct {
	object ManagedObject
	// claim is the state of the object's saved claim, or "" if it has none.
	claim v1.ClaimState
	// inSync says that the backend already matches the object's spec.
	inSync bool
}

var claimOrder = []v1.ClaimState{v1.ClaimHeld, v1.ClaimPending, ""}

// compare orders by the strength of the saved claim, then by being in sync, then by age.
func (r rank) compare(other rank) int {
	return cmp.Or(
		cmp.Compare(slices.Index(claimOrder, r.claim), slices.Index(claimOrder, other.claim)),
		trueFirst(r.inSync, other.inSync),
		r.object.GetCreationTimestamp().Compare(other.object.GetCreationTimestamp().Time),
		cmp.Compare(r.object.GetNamespace(), other.object.GetNamespace()),
		cmp.Compare(r.object.GetName(), other.object.GetName()),
	)
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	default:
		return 1
	}
}

func sameObject(a, b ManagedObject) bool {
	return a.GetNamespace() == b.GetNamespace() && a.GetName() == b.GetName()
}

// claimant is an OrgRole or OrgUser that wants to manage a role or an account.
type claimant struct {
	rank
	policy Policy
	mark   backend.Mark
	// adoption is Never for a tenant, whatever its spec says.
	adoption v1.Adoption
	tenant   bool
	// ineligible says that the object cannot win: it is not allowed, or it is invalid and has no claim
	// yet.
	ineligible bool
	// desired is a fingerprint of the spec. Objects of one namespace with equal fingerprints do not
	// conflict.
	desired string
	// delayEnd is until when a deleted object waits for a successor; zero for no wait.
	delayEnd time.Time
}

func (in Input) claimant(object ManagedObject, adoption v1.Adoption, claim v1.Claim, errs FieldErrors) claimant {
	c := claimant{
		rank: rank{object: object}, policy: in.policy(object), mark: in.Connection.Mark(object.GetNamespace()),
		adoption: adoption, tenant: in.Connection.Shared(), delayEnd: in.delayedUntil(object),
	}
	if c.tenant {
		c.adoption = v1.AdoptionNever
	}
	if in.claims(object) {
		c.claim = claim.State
	}
	c.ineligible = errs.has(v1.ReasonNotAllowed) || len(errs) > 0 && c.claim == ""
	return c
}

// ownership decides which of the claimants manages one role or account.
type ownership struct {
	// subject names the role or account in messages.
	subject string
	exists  bool
	// storedMark is the mark at the backend.
	storedMark backend.Mark
	claimants  []claimant
}

// owner is the mark at the backend. If that is empty, it is the mark of a claimant with a held claim,
// because removing a mark by hand is drift and does not end ownership.
func (o ownership) owner() backend.Mark {
	owner := o.storedMark
	if owner != "" {
		return owner
	}
	for _, other := range o.claimants {
		if other.claim == v1.ClaimHeld && (owner == "" || !other.policy.Deleted) {
			owner = other.mark
		}
	}
	return owner
}

func (o ownership) mayOwn(candidate claimant) bool {
	owner := o.owner()
	switch {
	case !o.exists, owner == candidate.mark, candidate.adoption == v1.AdoptionAlways:
		return true
	case owner == "":
		return candidate.adoption == v1.AdoptionIfUnowned
	default:
		// A successor may take over from an owner that is being deleted.
		return !candidate.tenant && slices.ContainsFunc(o.claimants, func(other claimant) bool {
			return other.policy.Deleted && other.claim != "" && other.mark == owner
		})
	}
}

func (o ownership) winner() (best claimant, found bool) {
	for _, candidate := range o.claimants {
		if !candidate.policy.Deleted && !candidate.ineligible && o.mayOwn(candidate) &&
			(!found || candidate.compare(best.rank) < 0) {
			best, found = candidate, true
		}
	}
	return best, found
}

// refusal returns the reason, if any, why the object may not manage the role or account.
func (o ownership) refusal(self claimant) (Condition, bool) {
	winner, found := o.winner()
	switch {
	case found && (winner.mark != self.mark || winner.desired != self.desired):
		return condition(v1.ReasonConflict, "%s manages %s; remove one of the two objects, or make them equal in one namespace",
			nameOf(winner.object), o.subject), true
	case found:
		return Condition{}, false
	case self.tenant:
		return condition(v1.ReasonNotOwned, "%s exists and is not this namespace's, and tenants cannot adopt; choose another name",
			o.subject), true
	case o.owner() == "":
		return condition(v1.ReasonNotOwned,
			"%s exists and was not made by Rolesync; set adoption: IfUnowned to take it over, or management: Observe",
			o.subject), true
	default:
		return condition(v1.ReasonNotOwned,
			"%s belongs to another namespace or ownerID; set adoption: Always to take it over, or management: Observe",
			o.subject), true
	}
}

// handover decides on a deleted object that owns nothing, or has or awaits a successor. It returns false
// if the object must clean up at the backend itself.
func (o ownership) handover(self claimant) (Decision, bool) {
	if !o.exists || o.owner() != self.mark {
		return release(), true
	}
	successor, found := o.winner()
	switch {
	case !found && !self.delayEnd.IsZero():
		return delayed(o.subject+" stays", self.delayEnd), true
	case !found:
		return Decision{}, false
	case successor.mark == self.mark && successor.claim == v1.ClaimHeld:
		return release(), true
	case successor.mark != self.mark && (successor.policy.Paused || hasFailed(successor.object)),
		successor.policy.Connection != self.policy.Connection && isConnectionDown(ReadyOf(successor.object).Reason):
		return noWrite(v1.ReasonConflict, "%s is next in line for %s but cannot take it over; see its status",
			nameOf(successor.object), o.subject), true
	default:
		return noWrite(v1.ReasonProgressing, "waiting for %s to take over %s", nameOf(successor.object), o.subject), true
	}
}

// CannotTakeOver reports whether the object is unable to write, so that its competitors should stop waiting
// for it to take over.
func CannotTakeOver(object ManagedObject) bool {
	return hasFailed(object) || isConnectionDown(ReadyOf(object).Reason)
}

// hasFailed reports whether the object's last write failed or had no effect.
func hasFailed(object ManagedObject) bool {
	switch ReadyOf(object).Reason {
	case v1.ReasonRejected, v1.ReasonForbidden, v1.ReasonUnauthorized, v1.ReasonDrifted, v1.ReasonUnsupported, v1.ReasonProtected,
		v1.ReasonManagedBySSO, v1.ReasonBackendUnavailable:
		return true
	default:
		return false
	}
}

func isConnectionDown(reason string) bool {
	return reason == v1.ReasonConnectionNotReady || reason == v1.ReasonStale
}
