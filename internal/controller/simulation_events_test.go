package controller

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	eventsv1 "k8s.io/api/events/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// announcement is what an Event says. The user is empty for a change to a role.
type announcement struct{ reason, user, role string }

// expectedEvent is a change that the operator has made and not yet announced.
type expectedEvent struct {
	announcement
	at time.Time
	// excused is set when the operator can no longer know that its write took effect.
	excused bool
}

// announcements matches the operator's Events with its changes.
type announcements struct {
	expected []expectedEvent
	// unclaimedEdits are the hand edits of each subject. Each can make one write without effect look
	// as if it had worked.
	unclaimedEdits map[string][]time.Time
}

// maxReadBack is the longest time from a write's decision to its read-back.
const maxReadBack = 3 * inFlight

// expectEvents notes what one request of the operator has changed.
func (w *world) expectEvents(users map[string]sandbox.User, roles map[string]sandbox.Role) {
	expect := func(reason, user, role string) {
		w.expected = append(w.expected, expectedEvent{announcement: announcement{reason, user, role}, at: time.Now()})
	}
	for name, old := range roles {
		if role, exists := w.roles[name]; !exists {
			expect("RoleDeleted", "", name)
		} else if !reflect.DeepEqual(old, role) {
			expect("RoleUpdated", "", name)
		}
	}
	for name := range w.roles {
		if _, existed := roles[name]; !existed {
			expect("RoleCreated", "", name)
		}
	}
	for name, user := range w.users {
		gained, lost := w.rolesBeyond(user.Roles, users[name].Roles), w.rolesBeyond(users[name].Roles, user.Roles)
		for _, role := range gained {
			expect("Granted", name, role)
		}
		// Where a user holds one role, the grant that replaces it is one change.
		if len(gained) == 0 || w.vendor.severalRoles() {
			for _, role := range lost {
				expect("Revoked", name, role)
			}
		}
	}
}

// rolesBeyond returns the roles that are not among the others. The role that everybody has is none.
func (w *world) rolesBeyond(roles, others []string) []string {
	return slices.DeleteFunc(slices.Clone(roles), func(role string) bool {
		return slices.Contains(others, role) || role == w.vendor.driver.Traits().BaseRole
	})
}

var changeNote = regexp.MustCompile(`^\w+ role "([^"]*)"(?: (?:to|from) "([^"]*)")?: before`)

// checkEvent: nothing is announced that did not happen, and nothing twice.
func (w *world) checkEvent(event *eventsv1.Event) {
	parts := changeNote.FindStringSubmatch(event.Note)
	if parts == nil {
		return
	}
	w.tracef("operator announces %s: %s", event.Reason, event.Note)
	said := announcement{event.Reason, strings.TrimSuffix(parts[2], "@example.com"), parts[1]}
	for _, excused := range []bool{false, true} {
		if i := slices.IndexFunc(w.expected, func(e expectedEvent) bool { return e.announcement == said && e.excused == excused }); i >= 0 {
			w.expected = slices.Delete(w.expected, i, i+1)
			return
		}
	}
	for _, subject := range []string{said.user, said.role} {
		edits := w.unclaimedEdits[subject]
		if i := slices.IndexFunc(edits, func(at time.Time) bool { return time.Since(at) < maxReadBack }); i >= 0 {
			w.unclaimedEdits[subject] = edits[i+1:]
			return
		}
	}
	w.violatef("%v was announced, but did not happen or was announced before", said)
}

// excuseEventsAfterEdit excuses the changes to a subject that is edited by hand before their read-back.
func (w *world) excuseEventsAfterEdit(subject string) {
	if w.unclaimedEdits == nil {
		w.unclaimedEdits = map[string][]time.Time{}
	}
	w.unclaimedEdits[subject] = append(w.unclaimedEdits[subject], time.Now())
	for i, e := range w.expected {
		if (e.user == subject || e.role == subject) && !w.wasReadBack(e) {
			w.expected[i].excused = true
		}
	}
}

func (w *world) wasReadBack(e expectedEvent) bool {
	kind, subject := v1.KindUserRoleBinding, e.user
	if e.user == "" {
		kind, subject = v1.KindOrgRole, e.role
	}
	return w.running != nil && slices.ContainsFunc(namespaces, func(namespace string) bool {
		return w.running.lastShown(plan.ObjectKey{Kind: kind, Namespace: namespace}, subject, time.Now()).After(e.at.Add(delay))
	})
}

func (w *world) excuseEventsAfterCrash() {
	for i := range w.expected {
		w.expected[i].excused = true
	}
}

// checkAllAnnounced: each change has had its Event.
func (w *world) checkAllAnnounced() {
	for _, e := range w.expected {
		if !e.excused {
			w.violatef("%v, made at %s, was never announced", e.announcement, e.at.Format("04:05.000"))
		}
	}
}
