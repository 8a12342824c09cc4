package controller

import (
	"fmt"
	"math"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// This file has what a history does with start dates and shifts, and what must then hold.

// startWithin is how long a start may take while nothing is wrong. It is far below the interval.
const startWithin = 2 * time.Second

// rota is the name of a group with dates, and of its binding.
const rota = "rota"

// shift is a window that counts from the time of its action. Zero leaves a date out.
type shift struct{ from, until time.Duration }

func (s shift) String() string { return fmt.Sprintf("from %s until %s", s.from, s.until) }

func (s shift) dates() (notBefore, expiresAt *metav1.Time) { return dateIn(s.from), dateIn(s.until) }

func dateIn(duration time.Duration) *metav1.Time {
	if duration == 0 {
		return nil
	}
	return new(metav1.NewTime(time.Now().Add(duration).Truncate(time.Second)))
}

// period is a window in Unix seconds.
type period struct{ start, end int64 }

func periodOf(notBefore, expiresAt *metav1.Time) period {
	p := period{math.MinInt64, math.MaxInt64}
	if notBefore != nil {
		p.start = notBefore.Unix()
	}
	if expiresAt != nil {
		p.end = expiresAt.Unix()
	}
	return p
}

func (p period) includesNow() bool { return p.start <= time.Now().Unix() && time.Now().Unix() < p.end }

func someShift(t *rapid.T) shift {
	from := pick(t, 2*time.Second, settled, interval, -settled, time.Hour)
	if lasts := pick(t, 0, 3*time.Second, interval, 2*interval); lasts != 0 && from+lasts > 0 {
		return shift{from, from + lasts}
	}
	return shift{from: from}
}

// someShifts follow each other without a gap, or are unrelated.
func someShifts(t *rapid.T) []shift {
	change := pick(t, settled, interval)
	return pick(t, []shift{{pick(t, 0, 2*time.Second), change}, {change, pick(t, 0, change+interval)}}, []shift{someShift(t), someShift(t)})
}

func withSchedules(t *rapid.T, c *choices) []action {
	role := pick(t, c.builtIn...)
	someRole := func(t *rapid.T) string { return pick(t, role, pick(t, c.roles...)) }
	binding := func(t *rapid.T) action {
		return bindShift(someNamespace(t), pick(t, "a", "b", "c", "d"), pick(t, c.persons...), someRole(t), someShift(t))
	}
	group := func(t *rapid.T) action {
		shifts, person := someShifts(t), pick(t, people...)
		return applyRota(shiftOf{person, shifts[0]}, shiftOf{pick(t, person, person, pick(t, people...)), shifts[1]})
	}
	groupBinding := func(t *rapid.T) action { return bindRota(someRole(t), pick(t, shift{}, shift{}, someShift(t))) }
	c.add(binding, binding, group, groupBinding,
		func(t *rapid.T) action { return bindShifts(pick(t, c.persons...), someRole(t), someShifts(t)...) },
		func(t *rapid.T) action { return someOf(t, everyBinding).setDates(pick(t, someShift(t), shift{})) },
		func(t *rapid.T) action { return extendRota(pick(t, settled, 2*interval)) },
		func(t *rapid.T) action { return stopOperator(pick(t, time.Second, settled, interval+settled)) },
	)
	if pick(t, true, false) {
		return []action{binding(t)}
	}
	return []action{group(t), groupBinding(t)}
}

func bindShift(namespace, name, person, role string, s shift) action {
	return bindEdited(namespace, name, person, role, 0, fmt.Sprint(", ", s), func(b *v1.UserRoleBinding) { b.Spec.NotBefore, b.Spec.ExpiresAt = s.dates() })
}

func bindShifts(person, role string, shifts ...shift) action {
	var actions []action
	for i, s := range shifts {
		actions = append(actions, bindShift(firstConnection, fmt.Sprint("shift", i), person, role, s))
	}
	return sequence("shifts of "+person, actions...)
}

func (s selection) setDates(to shift) action {
	return s.editBindings(fmt.Sprint("set dates ", to, " on"), func(b *v1.UserRoleBinding) { b.Spec.NotBefore, b.Spec.ExpiresAt = to.dates() })
}

type shiftOf struct {
	person string
	shift  shift
}

func (s shiftOf) String() string { return fmt.Sprint(s.person, " ", s.shift) }

func applyRota(shifts ...shiftOf) action {
	return action{about: fmt.Sprint("apply the group ", rota, " with ", shifts), do: func(w *world) {
		group := groupManifest(firstConnection, rota, nil)
		for _, s := range shifts {
			member := membersNamed(s.person)[0]
			member.NotBefore, member.ExpiresAt = s.shift.dates()
			group.Spec.Members = append(group.Spec.Members, member)
		}
		w.apply(group)
	}}
}

func bindRota(role string, s shift) action {
	return action{about: fmt.Sprint("bind the group ", rota, " to ", role, ", ", s), do: func(w *world) {
		binding := groupBindingManifest(firstConnection, rota, rota, role)
		binding.Spec.NotBefore, binding.Spec.ExpiresAt = s.dates()
		w.apply(binding)
	}}
}

func extendRota(by time.Duration) action {
	return groupNamed(rota).editMembers(fmt.Sprint("add ", by, " to each shift of"), func(members []v1.GroupMember) []v1.GroupMember {
		for i, member := range members {
			if member.ExpiresAt != nil {
				members[i].ExpiresAt = new(metav1.NewTime(member.ExpiresAt.Add(by)))
			}
		}
		return members
	})
}

// stopOperator returns at once, so that the next actions happen while the operator is down.
func stopOperator(downFor time.Duration) action {
	return sequence(fmt.Sprint("stop the operator for ", downFor), underLock("keep it down", func(w *world) {
		w.downUntil = time.Now().Add(downFor)
		w.disturbUntil(w.downUntil)
	}), restart())
}

func isBeforeStart(binding *v1.UserRoleBinding) bool {
	return binding.Spec.NotBefore != nil && time.Now().Before(binding.Spec.NotBefore.Time)
}

// isInForce reports whether the binding asks for its grant now.
func isInForce(binding *v1.UserRoleBinding) bool { return !isOver(binding) && !isBeforeStart(binding) }

// waitedForStart reports whether the binding is in force, and has been as it is since before its start.
func waitedForStart(binding *v1.UserRoleBinding) bool {
	return isInForce(binding) && binding.Generation == 1 && binding.Spec.NotBefore != nil && binding.CreationTimestamp.Before(binding.Spec.NotBefore)
}

// startedSince reports whether a binding's notBefore has called for the grant since then.
func (w *world) startedSince(grant fact, then time.Time) bool {
	return w.anyBinding(func(b *v1.UserRoleBinding) bool {
		return grantOf(b) == grant && b.Spec.NotBefore != nil && !isBeforeStart(b) && b.Spec.NotBefore.After(then)
	})
}

// checkStarts: a binding stops saying Scheduled at its start, and then has its grant unless something is in the way.
func (w *world) checkStarts() {
	if !w.canReport() || !w.calmFor(recoverWithin) || len(w.lag) > 0 {
		return
	}
	for _, binding := range w.bindings() {
		if binding.Spec.NotBefore == nil || !isInForce(binding) || w.dead[connectionName(binding)] != "" {
			continue
		}
		start, grant := binding.Spec.NotBefore.Time, grantOf(binding)
		switch {
		case time.Since(start) < startWithin || !w.changedAt[binding.UID].Before(start.Add(-toFollow)):
		case plan.ReadyOf(binding).Reason == v1.ReasonScheduled:
			w.violatef("%s did not start in time: it is still Scheduled", plan.KeyOf(binding))
		case time.Since(start) < interval && !w.held.since(grant, start) && w.isUnhindered(binding, start.Add(-inFlight)):
			w.violatef("%s did not start in time: %s lacks %s", plan.KeyOf(binding), grant.subject, grant.value)
		}
	}
}

// isUnhindered reports whether nothing has stood in the way of the binding's grant since then.
func (w *world) isUnhindered(binding *v1.UserRoleBinding, since time.Time) bool {
	grant := grantOf(binding)
	user := w.usersAsOf(since)[grant.subject]
	return w.vendor.writes() && slices.Contains(people, grant.subject) && !isCustomRole(grant.value) && w.isAllowed(binding) &&
		len(w.rolesBeyond(user.Roles, nil)) == 0 && !w.edited(grant.subject, since) && !w.hasSSO(grant.subject) &&
		w.permitted.trueFor(grant) >= startWithin && len(w.outages) == 0 && !w.mayBreakRule(binding) &&
		!w.anyRival(binding, func(rival *v1.UserRoleBinding) bool { return !isBeforeStart(rival) || w.claimedPerson(rival) != "" })
}

func setInterval(length time.Duration) action {
	return forEach(connectionNames, func(connection string) action {
		return configure(connection, fmt.Sprint("interval ", length), func(s *v1.ConnectionSettings) { s.Interval = &metav1.Duration{Duration: length} })
	})
}

// expectCauses judges all the changes of the person's roles that the first connection has stored.
func expectCauses(person string, causes ...v1.Cause) action {
	return underLock(fmt.Sprint("expect the history of ", person, " to say ", causes), func(w *world) {
		var recorded []v1.Cause
		for _, record := range w.storedHistory(firstConnection) {
			if record.Type == history.RolesChanged && w.personByID[record.Person.ID] == person {
				recorded = append(recorded, record.Cause)
			}
		}
		if !slices.Equal(recorded, causes) {
			w.violatef("expected the history of %s to say %v, not %v", person, causes, recorded)
		}
	})
}

func idle(length time.Duration) action { return sequence("wait").wait(length) }

// promptStart has a start that no listing follows. What happens meanwhile may take up to five intervals.
func promptStart(name string, meanwhile action) fixedHistory {
	return fixedHistory{name, vendor.writes, func(v vendor) []action {
		const ahead = 6 * interval
		return []action{
			setInterval(time.Hour), bindShift(firstConnection, "a", "ann", v.lowRole(), shift{from: ahead}),
			applyRota(shiftOf{"bob", shift{from: ahead}}), bindRota(v.lowRole(), shift{}),
			{about: "until just before the start: " + meanwhile.about, do: func(w *world) {
				start := dateIn(ahead).Time
				w.pass(settled)
				w.perform(meanwhile)
				w.pass(time.Until(start) - time.Millisecond)
			}},
			expectRoles("ann"), expectRoles("bob").wait(startWithin), expectRoles("ann", v.lowRole()), expectRoles("bob", v.lowRole()),
			idle(toReport), setInterval(interval),
		}
	}}
}

// backToBack has ann work two shifts, which change after two intervals.
func backToBack(name string, apply func(role string, first, second shift) action, beforeChange action) fixedHistory {
	return fixedHistory{name, vendor.writes, func(v vendor) []action {
		return []action{
			apply(v.lowRole(), shift{until: 2 * interval}, shift{2 * interval, 5 * interval}).wait(2*interval - settled), expectRoles("ann", v.lowRole()),
			expectWrites(0, beforeChange.wait(2*interval)), idle(2 * interval), expectRoles("ann"), expectCauses("ann", v1.CauseApplied, v1.CauseExpired),
		}
	}}
}

func asBindings(role string, first, second shift) action {
	return bindShifts("ann", role, first, second)
}

func asMembers(role string, first, second shift) action {
	return sequence("a rota", applyRota(shiftOf{"ann", first}, shiftOf{"ann", second}), bindRota(role, shift{}))
}

var scheduleHistories = []fixedHistory{
	promptStart("a start between two listings", idle(0)),
	promptStart("a start after a restart", restart()),
	promptStart("a start on a rebuilt cluster", rebuildShuffled(1, 100*time.Millisecond)),
	backToBack("back-to-back bindings", asBindings, idle(0)),
	backToBack("back-to-back members", asMembers, idle(0)),
	backToBack("back-to-back bindings that change while the operator is down", asBindings, stopOperator(interval)),
	backToBack("back-to-back members that change while the operator is down", asMembers, stopOperator(interval)),
	{"a window that passes while the operator is down", vendor.writes, func(v vendor) []action {
		window := shift{interval, interval + settled}
		return []action{
			bindShift(firstConnection, "a", "ann", v.lowRole(), window), applyRota(shiftOf{"bob", window}), bindRota(v.lowRole(), shift{}).wait(settled),
			expectWrites(0, stopOperator(interval+time.Second).wait(3*interval)), expectReason(v1.KindUserRoleBinding, "a", v1.ReasonExpired),
		}
	}},
	{"a shift over a standing role", holdsOneRole, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.lowRole(), 0), bindShift(firstConnection, "b", "ann", v.builtIn[1], shift{interval, 2 * interval}).wait(settled),
			expectRoles("ann", v.lowRole()).wait(interval), expectRoles("ann", v.builtIn[1]).wait(2 * interval), expectRoles("ann", v.lowRole()),
			expectCauses("ann", v1.CauseApplied, v1.CauseStarted, v1.CauseExpired),
		}
	}},
	{"a start that is postponed, and then brought forward", vendor.writes, func(v vendor) []action {
		return []action{
			bindShift(firstConnection, "a", "ann", v.lowRole(), shift{from: settled}).wait(interval), expectRoles("ann", v.lowRole()),
			everyBinding.setDates(shift{from: time.Hour}).wait(2 * interval), expectRoles("ann"), expectReason(v1.KindUserRoleBinding, "a", v1.ReasonScheduled),
			everyBinding.setDates(shift{settled, interval}).wait(settled + startWithin), expectRoles("ann", v.lowRole()).wait(2 * interval),
			expectCauses("ann", v1.CauseStarted, v1.CauseApplied, v1.CauseStarted, v1.CauseExpired),
		}
	}},
	{"a start that is set after a grant whose record was lost", vendor.writes, func(v vendor) []action {
		return []action{
			idle(settled), bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(700 * time.Millisecond),
			stopOperator(settled), everyBinding.setDates(shift{from: settled}).wait(2 * interval), expectCauses("ann", v1.CauseApplied),
		}
	}},
	{"a standing binding that is deleted after a start whose record was lost", holdsOneRole, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.lowRole(), 0),
			bindShift(firstConnection, "b", "ann", v.builtIn[1], shift{interval, time.Hour}).wait(interval + 700*time.Millisecond),
			stopOperator(settled).wait(time.Second), objectNamed(firstConnection, "a").delete().wait(2 * interval),
			expectCauses("ann", v1.CauseApplied, v1.CauseStarted),
		}
	}},
	{"a binding that is deleted after a change of role whose record was lost", holdsOneRole, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(settled),
			bind(firstConnection, "a", "ann", v.builtIn[1], 0), bind(firstConnection, "b", "ann", v.builtIn[1], 0).wait(700 * time.Millisecond),
			stopOperator(settled).wait(time.Second), objectNamed(firstConnection, "a").delete().wait(2 * interval),
			expectCauses("ann", v1.CauseApplied, v1.CauseApplied),
		}
	}},
	{"a start that lands after a crash", vendor.writes, func(v vendor) []action {
		return []action{
			bindShift(firstConnection, "a", "ann", v.lowRole(), shift{from: settled}), failWrites(lateWrite).wait(interval),
			startOutage(failingGrants, 4*interval), restart().wait(5 * interval), expectCauses("ann", v1.CauseStarted),
		}
	}},
	{"a member's dates within those of the group's binding", vendor.writes, func(v vendor) []action {
		return []action{
			applyRota(shiftOf{"ann", shift{}}, shiftOf{"bob", shift{until: settled}}, shiftOf{"cat", shift{2 * interval, time.Hour}}),
			bindRota(v.lowRole(), shift{interval, 3 * interval}).wait(interval - time.Second), everyoneHolds().wait(settled),
			expectRoles("ann", v.lowRole()), expectRoles("bob"), expectRoles("cat").wait(interval), expectRoles("cat", v.lowRole()).wait(2 * interval),
			everyoneHolds(), expectCauses("bob"), expectCauses("cat", v1.CauseStarted, v1.CauseExpired),
		}
	}},
	{"a grant by hand before the start", vendor.writes, func(v vendor) []action {
		return []action{
			revokeUnmanaged(5), bindShift(firstConnection, "a", "ann", v.lowRole(), shift{from: time.Hour}),
			setRolesByHand("ann", v.lowRole()).wait(gracePeriod + 2*interval), expectRoles("ann"),
		}
	}},
}
