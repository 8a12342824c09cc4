package controller

import (
	"maps"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// The model cannot tell in every race what the operator has counted. So it keeps those whom the brake
// must have counted, to judge a revocation, and those whom it may have counted, to judge a hold.

const (
	minBrakeWindow = 10 * time.Minute
	maxBrakeWindow = 11 * time.Minute
)

// revocation is one person losing access because of an object in one namespace.
type revocation struct{ connection, namespace, person string }

type brakeModel struct {
	// surelyCounted has when the object changed, and maybeCounted when it last asked for the revocation.
	surelyCounted, maybeCounted map[revocation]time.Time
	// allowedAt is when each connection's allow-revocations last got a new value.
	allowedAt map[string]time.Time
	rebuiltAt time.Time

	// unmanaged are the grants that no binding can be taken to stand for.
	unmanaged        factTimes
	revokedUnmanaged []time.Time
}

func newBrakeModel() brakeModel {
	return brakeModel{surelyCounted: map[revocation]time.Time{}, maybeCounted: map[revocation]time.Time{}, allowedAt: map[string]time.Time{}}
}

// losingPerson returns whose access the object is out to end, or "".
func (w *world) losingPerson(object plan.Object) string {
	switch o := object.(type) {
	case *v1.OrgUser:
		if deletesAccount(o) {
			return personOf(o)
		}
	case *v1.UserRoleBinding:
		claimed := w.claimedPerson(o)
		switch {
		case w.isOrphaned(o):
		case claimed != "" && (!isInForce(o) || claimed != personOf(o)):
			return claimed
		case isOver(o) && o.Status.ExpiredAt == nil:
			return personOf(o)
		}
	}
	return ""
}

func (w *world) noteEnding(object plan.Object) {
	person, record := w.losingPerson(object), w.recordOf(object)
	track(&record.endingSince, person != "")
	if person == "" {
		record.heldSince = time.Time{}
		return
	}
	if binding, is := object.(*v1.UserRoleBinding); !is || !w.surelyRanOut(binding) {
		w.maybeCounted[revocation{connectionName(object), object.GetNamespace(), person}] = time.Now()
	}
}

// checkBrakes judges the loss of a grant, with nothing in its place, or of an account.
func (w *world) checkBrakes(sent sentWrite, lost fact) {
	if w.desired.since(fact{lost.subject, personBlocked}, sent.decidedAfter()) && lost.value != accountDeleted {
		return
	}
	var cause plan.Object
	for _, object := range w.objects {
		binding, isBinding := object.(*v1.UserRoleBinding)
		if connectionName(object) != sent.connection || w.losingPerson(object) != lost.subject ||
			isBinding == (lost.value == accountDeleted) || isBinding && !w.answersFor(binding, lost) {
			continue
		}
		// An annotation releases what had changed by the time that the operator saw it.
		if isBinding && w.mayHaveRunOut(binding) || w.recordOf(object).endingSince.Before(w.allowedAt[sent.connection].Add(toReport)) {
			return
		}
		// An earlier role of the binding was to go anyway, and that write may have been on its way.
		if isBinding && personOf(binding) == lost.subject && grantOf(binding) != lost && w.recordOf(object).endingSince.After(sent.decidedAfter()) {
			return
		}
		cause = object
	}
	if cause != nil {
		w.surelyCounted[revocation{sent.connection, cause.GetNamespace(), lost.subject}] = w.recordOf(cause).endingSince
		w.checkMaxRevocations(sent.connection)
	} else if w.unmanaged.now[lost] && w.revokesUnmanaged() {
		w.checkMaxUnmanaged()
	}
}

// counted returns the distinct people and namespaces since the window or the last allowance began.
func (w *world) counted(all map[revocation]time.Time, connection string, window time.Duration) (persons, namespaces map[string]bool) {
	persons, namespaces = map[string]bool{}, map[string]bool{}
	for r, at := range all {
		if r.connection == connection && time.Since(at) < window && !at.Before(w.allowedAt[connection]) && !at.Before(w.rebuiltAt) {
			persons[r.person], namespaces[r.namespace] = true, true
		}
	}
	return persons, namespaces
}

// checkMaxRevocations: no more people lose access by changes of objects than the limit allows. One
// namespace can use up the limit, and each other still gets its first.
func (w *world) checkMaxRevocations(connection string) {
	limit := w.settings(connection).MaxRevocations
	persons, namespaces := w.counted(w.surelyCounted, connection, minBrakeWindow)
	if limit != nil && len(persons) > max(int(*limit), 1)+len(namespaces)-1 {
		w.violatef("past the brake: %v lost access through %s, whose limit is %d", slices.Sorted(maps.Keys(persons)), connection, *limit)
	}
}

// checkHold: nothing is held that the brake should let through.
func (w *world) checkHold(object plan.Object) {
	record, connection, person := w.recordOf(object), connectionName(object), w.losingPerson(object)
	if !record.heldSince.IsZero() || person == "" {
		return
	}
	record.heldSince = time.Now()
	limit := w.settings(connection).MaxRevocations
	if limit == nil || time.Since(w.allowedAt[connection]) < inFlight {
		return
	}
	others := maps.Clone(w.maybeCounted)
	maps.DeleteFunc(others, func(r revocation, _ time.Time) bool { return r.person == person })
	persons, namespaces := w.counted(others, connection, maxBrakeWindow+inFlight)
	already, _ := w.counted(w.surelyCounted, connection, minBrakeWindow)
	switch binding, is := object.(*v1.UserRoleBinding); {
	case is && w.surelyRanOut(binding):
		w.violatef("held without cause: the time of %s ran out", plan.KeyOf(object))
	case len(persons) < int(*limit):
		w.violatef("held without cause: %s, with at most %d other people counted and a limit of %d", plan.KeyOf(object), len(persons), *limit)
	case !namespaces[object.GetNamespace()]:
		w.violatef("held without cause: %s is the first of its namespace", plan.KeyOf(object))
	case already[person]:
		w.violatef("held without cause: %s is for %s, who has been counted", plan.KeyOf(object), person)
	}
}

func saysHeld(object plan.Object) bool {
	return slices.ContainsFunc(object.Progress().Conditions, func(c metav1.Condition) bool {
		return c.Reason == v1.ReasonRevocationHeld || c.Reason == v1.ReasonNotRevoked && strings.Contains(c.Message, v1.ReasonRevocationHeld)
	})
}

// checkStandingHolds: the connection says so while anything is held, and its annotation ends the hold.
func (w *world) checkStandingHolds() {
	for key, object := range w.objects {
		connection := connectionName(object)
		if isConnection(object) || !saysHeld(object) || !w.calmFor(recoverWithin) || !w.canWrite(connection) {
			continue
		}
		since, allowedAt := w.recordOf(object).heldSince, w.allowedAt[connection]
		switch {
		case since.IsZero() || time.Since(since) < endWithin || time.Since(allowedAt) < endWithin:
		case since.Before(allowedAt):
			w.violatef("%s is still held after allow-revocations got a new value", key)
		case !saysHeld(w.connection(connection)):
			w.violatef("%s is held, and its connection does not say so", key)
		}
	}
}

func (w *world) noteUnmanaged() {
	unmanaged, bindings := map[fact]bool{}, w.bindings()
	for _, person := range w.people {
		for _, role := range w.rolesBeyond(w.users[person].Roles, []string{managerRole}) {
			unmanaged[fact{person, role}] = !w.hasSSO(person) && !slices.ContainsFunc(bindings, func(b *v1.UserRoleBinding) bool {
				if grantOf(b) == (fact{person, role}) && w.claimedPerson(b) == person && w.isDisowned(b) && !w.isObserved(b) && w.dead[connectionName(b)] == "" {
					return false
				}
				named := personOf(b) == person || w.knownAs[fact{person, b.Spec.User.Username}] || w.knownAs[fact{person, b.Spec.User.Email}]
				return w.claimedPerson(b) == person || named && w.isAllowed(b) && !isBeforeStart(b) && plan.ReadyOf(b).Reason != v1.ReasonExpired
			})
		}
	}
	w.unmanaged.set(unmanaged)
}

// isDisowned reports whether the binding's role has no mark, and its OrgRole has given it up. Some
// backends cannot tell a role that was made again from one whose mark was edited away.
func (w *world) isDisowned(binding *v1.UserRoleBinding) bool {
	return w.problemWithRole(binding) == notOurs && w.roleObjectOf(binding).Status.Claim.State != v1.ClaimHeld
}

// checkMaxUnmanaged: no unmanaged grant is revoked while there are too many, counting those that went
// in the last grace period.
func (w *world) checkMaxUnmanaged() {
	w.revokedUnmanaged = append(slices.DeleteFunc(w.revokedUnmanaged, func(at time.Time) bool {
		return time.Since(at) > gracePeriod-toReport
	}), time.Now())
	total := len(w.revokedUnmanaged)
	for grant := range w.unmanaged.now {
		// The operator knows of a grant once a listing has shown it.
		if w.unmanaged.trueFor(grant) > toReport && w.held.trueFor(grant) > interval+toReport && !w.isBlocked(grant.subject) && !w.mayBeFrozenGrant(grant) {
			total++
		}
	}
	if limit := w.settings(firstConnection).MaxUnmanagedRevocations; limit != nil && total > int(*limit) && w.calmFor(recoverWithin) {
		w.violatef("past the brake on unmanaged grants: one of %d was revoked, and the limit is %d", total, *limit)
	}
}
