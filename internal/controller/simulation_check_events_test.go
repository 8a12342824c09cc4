package controller

import (
	"fmt"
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
	// username is the account's before the change.
	username string
	// excused is set when the operator can no longer know that its write took effect.
	excused bool
}

// announcements matches the operator's Events with its changes.
type announcements struct {
	expected []expectedEvent
	// unclaimedEdits are the hand edits of each subject. Each can make one write without effect look
	// as if it had worked.
	unclaimedEdits map[string][]time.Time
	// claimedOnce are the grants that a status has ever claimed. After a crash, any of them may have been sent.
	claimedOnce map[fact]bool
}

// maxReadBack is the longest time from a write's decision to its read-back.
const maxReadBack = 3 * inFlight

// expectEvents notes what one request of the operator has changed.
func (w *world) expectEvents(sent sentWrite, users map[string]sandbox.User, roles map[string]sandbox.Role) {
	// The read-back of a write that lands after its time-out has been and gone.
	late := time.Since(sent.at) > requestTimeout
	expect := func(reason, user, role string) {
		w.expected = append(w.expected, expectedEvent{announcement{reason, user, role}, time.Now(), users[user].Username, late})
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
	for name := range users {
		if _, exists := w.users[name]; !exists {
			expect("AccountDeleted", name, "")
		}
	}
	for name, user := range w.users {
		if old, existed := users[name]; !existed {
			expect("AccountCreated", name, "")
		} else if old.Username != user.Username || old.Email != user.Email {
			expect("AccountUpdated", name, "")
		}
		for _, scope := range plan.Without(user.Scopes, users[name].Scopes) {
			expect("ScopeAdded", name, scope)
		}
		for _, scope := range plan.Without(users[name].Scopes, user.Scopes) {
			expect("ScopeRemoved", name, scope)
		}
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

var changeNote = regexp.MustCompile(`^\w+(?: (?:role|scope) "([^"]*)")?(?: (?:to|from|account) "([^"]*)")?(?: on connection \S+)?: before`)

// checkEvent: nothing is announced that did not happen, and nothing twice.
func (w *world) checkEvent(event *eventsv1.Event) {
	parts := changeNote.FindStringSubmatch(event.Note)
	if parts == nil {
		return
	}
	w.tracef("operator announces %s: %s", event.Reason, event.Note)
	said := announcement{event.Reason, parts[2], parts[1]}
	matches := func(e expectedEvent) bool {
		// After a swap both people have gone by both names.
		if said.reason == "AccountUpdated" && e.username != said.user {
			return false
		}
		// The revocation of a grant that was never seen names the role that it clears otherwise.
		sameRole := e.role == said.role || strings.Contains(event.Note, fmt.Sprintf("never seen, or else role %q", e.role))
		return e.reason == said.reason && sameRole && (e.user == said.user || w.knownAs[fact{e.user, said.user}])
	}
	for _, excused := range []bool{false, true} {
		for i, e := range slices.Backward(w.expected) {
			if matches(e) && e.excused == excused {
				w.expected = slices.Delete(w.expected, i, i+1)
				return
			}
		}
	}
	// The model does not see an account's mark. A stale read can make a write without effect look needed.
	if said.reason == "AccountUpdated" || w.answeredStaleSince(time.Now().Add(-maxReadBack)) {
		return
	}
	// The operator cannot know whether such a grant ever took effect, and its Event says so.
	if said.reason == "Revoked" && strings.Contains(event.Note, "never seen") && w.mayHaveGranted(said.user, said.role) {
		return
	}
	for _, subject := range []string{w.personKnownAs(said.user), said.role} {
		edits := w.unclaimedEdits[subject]
		if i := slices.IndexFunc(edits, func(at time.Time) bool { return time.Since(at) < maxReadBack }); i >= 0 {
			w.unclaimedEdits[subject] = edits[i+1:]
			return
		}
	}
	w.violatef("%v was announced, but did not happen or was announced before", said)
}

func (w *world) mayHaveGranted(name, role string) bool {
	return slices.ContainsFunc(w.people, func(person string) bool { return w.knownAs[fact{person, name}] && w.claimedOnce[fact{person, role}] })
}

// excuseEventsAfterEdit excuses the changes to a subject that is edited by hand before their read-back.
func (w *world) excuseEventsAfterEdit(subject string) {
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
	// The model does not follow the reads of scopes.
	return w.running != nil && !slices.Contains(allScopes, e.role) && slices.ContainsFunc(connectionNames, func(connection string) bool {
		return w.running.lastShown(connection, kind, subject, time.Now()).After(e.at.Add(delay))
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
		if !e.excused && !w.answeredStaleBetween(e.at, e.at.Add(maxReadBack)) {
			w.violatef("%v, made at %s, was never announced", e.announcement, e.at.Format("04:05.000"))
		}
	}
}
