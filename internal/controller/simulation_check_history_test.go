package controller

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
)

// historyModel is what the stored records are judged against, beside pastUsers.
type historyModel struct {
	// listings are the sound listings of users, of all the operator's lives.
	listings []reading
	// ownWrites has, by position in pastUsers, the causes that the objects gave for each of the operator's writes.
	ownWrites map[int]map[fact]bool
	// causes are pairs of a person and a cause that some object gives for changing their roles.
	causes factTimes
	// startedAt is when the operator last started.
	startedAt time.Time
	// landedLate says that a write has landed after its time-out. A binding that undoes one repairs drift.
	landedLate bool
	// roleFormFaults are when a request for a role's form, which has its members, met a fault.
	roleFormFaults []time.Time
}

// noteCauses follows the objects.
func (w *world) noteCauses() {
	causes := map[fact]bool{}
	give := func(person string, cause v1.Cause, given bool) {
		causes[fact{person, string(cause)}] = causes[fact{person, string(cause)}] || given
	}
	for _, binding := range w.bindings() {
		claimedUntil := binding.Status.Claim.ExpiresAt
		for _, person := range []string{personOf(binding), w.claimedPerson(binding)} {
			give(person, v1.CauseExpired, isPastExpiry(binding) || claimedUntil != nil && !time.Now().Before(claimedUntil.Time))
			give(person, v1.CauseDeleted, binding.DeletionTimestamp != nil)
			give(person, v1.CauseStarted, binding.Spec.NotBefore != nil && isInForce(binding))
			give(person, v1.CauseApplied, !isOver(binding) && !waitedForStart(binding) && (isInForce(binding) || w.claimedPerson(binding) != ""))
			give(person, v1.CauseDriftRepaired, isInForce(binding))
		}
	}
	for person := range w.users {
		give(person, v1.CauseBlocked, w.isBlocked(person))
		give(person, v1.CauseUnmanaged, w.connection(firstConnection) != nil && w.revokesUnmanaged())
	}
	w.causes.set(causes)
}

// noteOwnWrite says that the last of pastUsers is the operator's doing.
func (w *world) noteOwnWrite(sent sentWrite) {
	w.landedLate = w.landedLate || time.Since(sent.at) > requestTimeout
	possible := map[fact]bool{}
	for cause := range w.causes.began {
		possible[cause] = w.causes.since(cause, sent.decidedAfter())
	}
	for person := range w.users {
		// A write that lands after its sender has died leaves no trace, unless a binding from that time answers for it.
		possible[fact{person, string(v1.CauseHandEdit)}] = sent.at.Before(w.startedAt) && !w.anyBinding(func(binding *v1.UserRoleBinding) bool {
			return w.claimedPerson(binding) == person && binding.CreationTimestamp.Time.Before(sent.at)
		})
	}
	if w.ownWrites == nil {
		w.ownWrites = map[int]map[fact]bool{}
	}
	w.ownWrites[len(w.pastUsers)-1] = possible
}

// checkHistory judges each connection's stored records.
func (w *world) checkHistory() {
	for _, connection := range connectionNames {
		log := w.storedHistory(connection)
		w.checkReplay(connection, log)
		w.checkRecords(connection, log)
	}
}

func (w *world) storedHistory(connection string) history.Log {
	segments := w.storedLogs(func(stored *v1.AccessLog) bool { return connectionOfLog(stored) == connection })
	history.Sort(segments)
	log, err := history.Unpack(segments...)
	if err != nil || !history.Complete(segments) {
		w.violatef("the history of %s is not whole: %v", connection, err)
	}
	return log
}

// checkReplay: at each listing the records give what the backend held, or say that they do not know. They
// must know at the last one.
func (w *world) checkReplay(connection string, log history.Log) {
	listings := slices.DeleteFunc(slices.Clone(w.listings), func(listing reading) bool { return listing.connection != connection })
	for i, listing := range listings {
		past, err := log.At(listing.ended, time.Now())
		if err != nil {
			if w.dead[connection] == "" && i == len(listings)-1 {
				w.violatef("the history of %s lacks its last listing: %v", connection, err)
			}
			continue
		}
		for _, person := range w.people {
			held, steady := w.rolesThroughout(person, listing.began.Add(-delay), listing.ended)
			if recorded, known := past.People[w.usersAsOf(listing.ended)[person].ID]; steady && known && !slices.Equal(recorded.Roles, held) {
				w.violatef("the history of %s gives %s %v at %s, and the backend had %v", connection, person, recorded.Roles, listing.ended.Format("04:05.000"), held)
			}
		}
	}
}

func (w *world) rolesThroughout(person string, from, until time.Time) (roles []string, steady bool) {
	roles = w.usersAsOf(from)[person].Roles
	// No listing shows a manager role.
	listed := slices.DeleteFunc(slices.Sorted(slices.Values(roles)), func(role string) bool { return role == managerRole })
	return listed, !slices.ContainsFunc(w.pastUsers, func(then usersAt) bool {
		return !then.at.Before(from) && !then.at.After(until) && !slices.Equal(then.users[person].Roles, roles)
	})
}

// checkRecords: each change begins where the last one ended, so none is lost or doubled, and has the right cause.
func (w *world) checkRecords(connection string, log history.Log) {
	held, recordedAt := map[string][]string{}, map[string]time.Time{}
	for _, record := range log {
		if record.Baseline != nil {
			for _, person := range record.Baseline.People {
				held[person.ID], recordedAt[person.ID] = person.Roles, record.Time
			}
		}
		if record.Type != history.RolesChanged && record.Type != history.AccountCreated {
			continue
		}
		id := record.Person.ID
		if record.Type == history.RolesChanged {
			if !slices.Equal(record.Before, held[id]) {
				w.violatef("the history of %s has %q after %v", connection, record.Describe(), held[id])
			}
			w.checkCause(connection, record, recordedAt[id])
		}
		if held[id] = record.After; !w.vendor.severalRoles() || recordedAt[id].IsZero() {
			recordedAt[id] = record.Time
		}
	}
}

// checkCause looks for a change at the backend, since the person's last record, that has the record's cause.
func (w *world) checkCause(connection string, record history.Record, since time.Time) {
	since = since.Add(-maxReadBack)
	if record.Cause == v1.CauseUnknown && record.Inferred || w.answeredStaleBetween(since, record.Time) {
		return
	}
	person, roles := w.personByID[record.Person.ID], slices.Concat(record.Gained(), record.Lost())
	byHand, byOperator := false, false
	for i := 1; i < len(w.pastUsers); i++ {
		change := history.Record{Before: w.pastUsers[i-1].users[person].Roles, After: w.pastUsers[i].users[person].Roles}
		touched := slices.ContainsFunc(slices.Concat(change.Gained(), change.Lost()), func(role string) bool { return slices.Contains(roles, role) })
		if at := w.pastUsers[i].at; !touched || at.Before(since) || at.After(record.Time.Add(time.Millisecond)) {
			continue
		}
		causes, own := w.ownWrites[i]
		byHand, byOperator = byHand || !own, byOperator || causes[fact{person, string(record.Cause)}]
	}
	_, editedByHand := w.editedAt[person]
	switch {
	case record.Cause == v1.CauseHandEdit && byHand, byOperator && (record.Cause != v1.CauseDriftRepaired || editedByHand || w.landedLate || w.answeredStaleSince(time.Time{})):
	case byHand && w.causes.since(fact{person, string(record.Cause)}, since):
		// Someone did by hand what the operator was about to do, or had sent.
	case record.Cause == v1.CauseUnknown && slices.ContainsFunc(roles, isCustomRole) && slices.ContainsFunc(w.roleFormFaults, func(at time.Time) bool {
		return at.Before(record.Time) && record.Time.Sub(at) < 2*requestTimeout+3*interval
	}):
		// The form may have landed late, and nothing tells that from a hand edit.
	case record.Cause == v1.CauseHandEdit && record.Inferred && slices.ContainsFunc(record.Gained(), func(role string) bool {
		return w.abandoned.since(fact{person, role}, since)
	}):
		// A crash lost the record, and the binding was orphaned before the next listing, which leaves no trace.
	default:
		w.violatef("the history of %s gives the wrong cause, %s, for %q at %s", connection, record.Cause, record.Describe(), record.Time.Format("04:05.000"))
	}
}
