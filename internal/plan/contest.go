package plan

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// rank is what decides between claims on one thing.
type rank struct {
	object ManagedObject
	// claim is what the object has saved, or "".
	claim v1.ClaimState
	// matches says that the backend already is as the object wants.
	matches bool
}

var claimOrder = []v1.ClaimState{v1.ClaimHeld, v1.ClaimPending, ""}

// compare puts the present winner first, then one that matches the backend, then the older.
func (r rank) compare(other rank) int {
	return cmp.Or(
		cmp.Compare(slices.Index(claimOrder, r.claim), slices.Index(claimOrder, other.claim)),
		trueFirst(r.matches, other.matches),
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

// contender is a managing object that names a role or an account.
type contender struct {
	rank
	policy Policy
	mark   backend.Mark
	// adoption is Never for a tenant, whatever its spec says.
	adoption v1.Adoption
	tenant   bool
	// sidelined says that the object is not allowed, or is invalid and has no claim yet.
	sidelined bool
	// wants is equal for objects that want the same.
	wants string
}

func (in Input) contender(object ManagedObject, adoption v1.Adoption, claim v1.Claim, errs FieldErrors) contender {
	c := contender{
		rank: rank{object: object}, policy: in.policy(object), mark: in.Connection.Mark(object.GetNamespace()),
		adoption: adoption, tenant: in.Connection.Shared(),
	}
	if c.tenant {
		c.adoption = v1.AdoptionNever
	}
	if in.claims(object) {
		c.claim = claim.State
	}
	c.sidelined = errs.has(v1.ReasonNotAllowed) || len(errs) > 0 && c.claim == ""
	return c
}

// contest is all the contenders for one role or account.
type contest struct {
	// subject names it in messages.
	subject string
	exists  bool
	// stored is the mark at the backend.
	stored     backend.Mark
	contenders []contender
}

// owner is the stored mark or, where there is none, that of an object which already holds the
// thing: a mark that was merely removed is drift.
func (c contest) owner() backend.Mark {
	owner := c.stored
	if owner != "" {
		return owner
	}
	for _, other := range c.contenders {
		if other.claim == v1.ClaimHeld && (owner == "" || !other.policy.Deleted) {
			owner = other.mark
		}
	}
	return owner
}

func (c contest) mayOwn(candidate contender) bool {
	owner := c.owner()
	switch {
	case !c.exists, owner == candidate.mark, candidate.adoption == v1.AdoptionAlways:
		return true
	case owner == "":
		return candidate.adoption == v1.AdoptionIfUnowned
	default:
		// The next in line inherits from a winner that is going.
		return !candidate.tenant && slices.ContainsFunc(c.contenders, func(other contender) bool {
			return other.policy.Deleted && other.claim != "" && other.mark == owner
		})
	}
}

func (c contest) winner() (best contender, found bool) {
	for _, candidate := range c.contenders {
		if !candidate.policy.Deleted && !candidate.sidelined && c.mayOwn(candidate) &&
			(!found || candidate.compare(best.rank) < 0) {
			best, found = candidate, true
		}
	}
	return best, found
}

// refusal says why the object may not manage the thing, if so.
func (c contest) refusal(me contender) (Condition, bool) {
	winner, found := c.winner()
	switch {
	case found && (winner.mark != me.mark || winner.wants != me.wants):
		return condition(v1.ReasonConflict, "%s manages %s; remove one of the two objects, or make them equal in one namespace",
			nameOf(winner.object), c.subject), true
	case found:
		return Condition{}, false
	case me.tenant:
		return condition(v1.ReasonNotOwned, "%s exists and is not this namespace's, and tenants cannot adopt; choose another name",
			c.subject), true
	case c.owner() == "":
		return condition(v1.ReasonNotOwned,
			"%s exists and was not made by Rolesync; set adoption: IfUnowned to take it over, or management: Observe",
			c.subject), true
	default:
		return condition(v1.ReasonNotOwned,
			"%s belongs to another namespace or ownerID; set adoption: Always to take it over, or management: Observe",
			c.subject), true
	}
}

// handover decides for a deleted object that has nothing left to delete, or an heir to wait for.
func (c contest) handover(me contender) (Decision, bool) {
	if !c.exists || c.owner() != me.mark {
		return release(), true
	}
	heir, found := c.winner()
	switch {
	case !found:
		return Decision{}, false
	case heir.mark == me.mark && heir.claim == v1.ClaimHeld:
		return release(), true
	case heir.mark != me.mark && (heir.policy.Paused || hasFailed(heir.object)),
		heir.policy.Connection != me.policy.Connection && isCutOff(ReadyOf(heir.object).Reason):
		return report(v1.ReasonConflict, "%s is next in line for %s but cannot take it over; see its status",
			nameOf(heir.object), c.subject), true
	default:
		return report(v1.ReasonProgressing, "waiting for %s to take over %s", nameOf(heir.object), c.subject), true
	}
}

// isFailure reports whether an object with this reason has tried its write and cannot make it.
func isFailure(reason string) bool {
	switch reason {
	case v1.ReasonRejected, v1.ReasonForbidden, v1.ReasonUnauthorized, v1.ReasonDrifted,
		v1.ReasonUnsupported, v1.ReasonProtected:
		return true
	default:
		return false
	}
}

// Failing reports whether others should stop waiting for the object to take over.
func Failing(object ManagedObject) bool {
	return hasFailed(object) || isCutOff(ReadyOf(object).Reason)
}

// hasFailed also counts a write that has met nothing but outages for as long as it takes to stall.
func hasFailed(object ManagedObject) bool {
	reason := ReadyOf(object).Reason
	return isFailure(reason) ||
		reason == v1.ReasonBackendUnavailable && meta.IsStatusConditionTrue(object.Progress().Conditions, v1.ConditionStalled)
}

func isCutOff(reason string) bool {
	return reason == v1.ReasonConnectionNotReady || reason == v1.ReasonStale
}
