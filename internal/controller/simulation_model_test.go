package controller

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// The model knows nothing of claims or of plan's rules. It keeps who asked for what and what the
// backend held, and until when, and judges each of the operator's writes against that.

// inFlight is how long after a manifest has stopped asking for something, or a person has edited the backend, a write that was
// decided before may still arrive: a late watch, and the faults of the requests of one job.
const inFlight = 15 * time.Second

// toReport is how long a status may take to follow a read: a late watch, and a few failed saves.
const toReport = 3 * time.Second

// fact is a user holding a role, or a role having a set of permissions.
type fact struct{ subject, value string }

// history is when each fact was last true.
type history struct {
	now   map[fact]bool
	ended map[fact]time.Time
}

func (h *history) set(facts map[fact]bool) {
	if h.ended == nil {
		h.ended = map[fact]time.Time{}
	}
	for f := range h.now {
		if !facts[f] {
			h.ended[f] = time.Now()
		}
	}
	h.now = facts
}

func (h *history) since(f fact, then time.Time) bool { return h.now[f] || !h.ended[f].Before(then) }

// world is one history's cluster, backend and model, under one lock.
type world struct {
	mu     sync.Mutex
	vendor vendor
	server sandbox.Server

	objects   map[plan.ObjectKey]plan.Object
	version   int
	changedAt map[types.UID]time.Time
	running   *run
	lag       map[string]time.Duration

	readFaults, writeFaults, apiFaults faults
	shiftDue                           bool
	// apiBackAt is the end of an outage in which the API server takes no write.
	apiBackAt time.Time
	extras    []string

	desired, held history
	users         map[string]sandbox.User
	roles         map[string]sandbox.Role
	// granted are the grants that the operator made and no person has touched since.
	granted map[fact]bool
	// editedAt is when a person last changed each user or role.
	editedAt map[string]time.Time
	writes   int
	announcements

	trace      []string
	violations []string
}

func (w *world) tracef(format string, args ...any) {
	w.trace = append(w.trace, time.Now().Format("04:05.000 ")+fmt.Sprintf(format, args...))
}

func (w *world) violatef(format string, args ...any) {
	w.tracef("VIOLATION: "+format, args...)
	w.violations = append(w.violations, fmt.Sprintf(format, args...))
}

func permissionsFact(role string, permissions []string) fact {
	return fact{role, strings.Join(slices.Sorted(slices.Values(permissions)), ",")}
}

func userOf(binding *v1.UserRoleBinding) string {
	return strings.TrimSuffix(binding.Spec.User.Email, "@example.com")
}

// grantOf needs no look at other objects, because an OrgRole's name begins with its role's.
func grantOf(binding *v1.UserRoleBinding) fact {
	role, _, _ := strings.Cut(binding.Spec.RoleRef.Name, "-")
	return fact{userOf(binding), role}
}

func isOver(binding *v1.UserRoleBinding) bool {
	return binding.DeletionTimestamp != nil || binding.Spec.ExpiresAt != nil && !time.Now().Before(binding.Spec.ExpiresAt.Time)
}

func (w *world) noteDesired() {
	desired := map[fact]bool{}
	for _, object := range w.objects {
		switch o := object.(type) {
		case *v1.UserRoleBinding:
			desired[grantOf(o)] = desired[grantOf(o)] || !isOver(o)
		case *v1.OrgRole:
			wanted := permissionsFact(o.Spec.RoleName, o.Spec.Permissions)
			desired[wanted] = desired[wanted] || o.DeletionTimestamp == nil
		}
	}
	maps.DeleteFunc(desired, func(_ fact, wanted bool) bool { return !wanted })
	w.desired.set(desired)
}

func (w *world) noteBackend() {
	facts := map[fact]bool{}
	w.users, w.roles = map[string]sandbox.User{}, map[string]sandbox.Role{}
	for _, user := range w.server.Users() {
		w.users[user.Username] = user
		for _, role := range user.Roles {
			facts[fact{user.Username, role}] = true
		}
	}
	for _, role := range w.server.Roles() {
		w.roles[role.Name], facts[permissionsFact(role.Name, role.Permissions)] = role, true
	}
	maps.DeleteFunc(w.granted, func(grant fact, _ bool) bool { return !facts[grant] })
	w.held.set(facts)
}

func (w *world) edited(subject string, since time.Time) bool {
	return !w.editedAt[subject].Before(since)
}

// checkWrite: nobody is granted what no manifest asked for, and nothing foreign, built in or
// protected is written.
func (w *world) checkWrite(path string) {
	users, roles, lately := w.users, w.roles, time.Now().Add(-inFlight)
	w.noteBackend()
	w.expectEvents(users, roles)
	for name, user := range w.users {
		before := users[name].Roles
		if slices.Equal(before, user.Roles) {
			continue
		}
		w.tracef("%s: %v -> %v", name, before, user.Roles)
		if !slices.Contains(people, name) {
			w.violatef("%s, whom nothing may touch, went from %v to %v", name, before, user.Roles)
		}
		// A role form resends the members that it has just read, and the server has no locking.
		if strings.Contains(path, "/role/edit") && w.edited(name, lately) {
			continue
		}
		for _, role := range user.Roles {
			grant := fact{name, role}
			if slices.Contains(before, role) || role == w.vendor.driver.Traits().BaseRole {
				continue
			}
			if w.granted[grant] = true; role == foreignRole || !w.desired.since(grant, lately) {
				w.violatef("%s was granted %s, which nothing may grant", name, role)
			}
		}
	}
	w.checkRoleWrite(roles, users, lately)
}

func (w *world) checkRoleWrite(before map[string]sandbox.Role, users map[string]sandbox.User, lately time.Time) {
	for name, old := range before {
		role, exists := w.roles[name]
		if (old.BuiltIn || name == foreignRole) && !reflect.DeepEqual(old, role) {
			w.violatef("role %s is not ours, and was written", name)
		}
		for _, user := range users {
			if !exists && slices.Contains(user.Roles, name) && !w.edited(user.Username, lately) {
				w.violatef("role %s was deleted while %s held it", name, user.Username)
			}
		}
	}
	for name, role := range w.roles {
		now := permissionsFact(name, role.Permissions)
		if now != permissionsFact(name, before[name].Permissions) && !w.desired.since(now, lately) {
			w.violatef("role %s was given %s, which no manifest asks for", name, now.value)
		}
	}
}

// reportedBy returns what the object's status says of the backend.
func reportedBy(object plan.Object) (claimed fact, synced bool) {
	switch o := object.(type) {
	case *v1.UserRoleBinding:
		claimed = grantOf(o)
	case *v1.OrgRole:
		claimed = permissionsFact(o.Spec.RoleName, o.Spec.Permissions)
	}
	return claimed, plan.ReadyOf(object).Reason == v1.ReasonSynced
}

// checkStatus: Ready=True is something that the backend has shown at this generation.
func (w *world) checkStatus(object plan.Object) {
	if claimed, synced := reportedBy(object); synced && !w.held.since(claimed, w.changedAt[object.GetUID()]) {
		w.violatef("%s is Synced, but the backend has not had %v at this generation", plan.KeyOf(object), claimed)
	}
}

// checkStandingStatus: Ready=True does not outlast a read that showed otherwise.
func (w *world) checkStandingStatus() {
	if w.running == nil || time.Now().Before(w.apiBackAt.Add(maxRetryWait+toReport)) {
		return
	}
	for key, object := range w.objects {
		claimed, synced := reportedBy(object)
		if !synced || w.held.now[claimed] {
			continue
		}
		if shown := w.running.lastShown(key, claimed.subject, time.Now().Add(-toReport)); !w.held.since(claimed, shown) {
			w.violatef("%s stays Synced, though a read at %s did not show %v", key, shown.Format("04:05.000"), claimed)
		}
	}
}

// checkRelease: no finalizer leaves while its access is live, unless another object answers for it.
func (w *world) checkRelease(object plan.Object) {
	deletedAt := w.changedAt[object.GetUID()]
	switch o := object.(type) {
	case *v1.UserRoleBinding:
		w.checkWithdrawn(o, "went", deletedAt)
	case *v1.OrgRole:
		name := o.Spec.RoleName
		_, exists := w.roles[name]
		if exists && o.Status.Claim.State == v1.ClaimHeld && !w.edited(name, deletedAt) && !w.namedByAnother(name, o) {
			w.violatef("%s went while role %s exists", plan.KeyOf(o), name)
		}
	}
}

// checkWithdrawn judges a binding that lets go of its claim, having been over since the given time.
func (w *world) checkWithdrawn(binding *v1.UserRoleBinding, how string, over time.Time) {
	_, user, _ := strings.Cut(strings.TrimSuffix(binding.Status.Claim.Selector, "@example.com"), ":")
	for _, role := range binding.Status.Claim.Roles {
		grant := fact{user, role}
		unwanted := w.held.now[grant] && !w.edited(user, over) && !w.desired.since(grant, time.Now().Add(-inFlight))
		if (unwanted || w.granted[grant] && !w.desiredByAnother(grant, binding)) && !w.claimedByAnother(grant, binding) {
			w.violatef("%s %s while %s holds %s", plan.KeyOf(binding), how, user, role)
		}
	}
}

func (w *world) bindings() []*v1.UserRoleBinding {
	var all []*v1.UserRoleBinding
	for _, object := range w.objects {
		if binding, is := object.(*v1.UserRoleBinding); is {
			all = append(all, binding)
		}
	}
	return all
}

// claimedByAnother reports whether another binding has saved that it will take the grant away.
func (w *world) claimedByAnother(grant fact, but *v1.UserRoleBinding) bool {
	return slices.ContainsFunc(w.bindings(), func(other *v1.UserRoleBinding) bool {
		return (but == nil || other.UID != but.UID) && other.Status.Claim.Selector == "email:"+grant.subject+"@example.com" &&
			(slices.Contains(other.Status.Claim.Roles, grant.value) || !w.vendor.severalRoles())
	})
}

func (w *world) desiredByAnother(grant fact, but *v1.UserRoleBinding) bool {
	return slices.ContainsFunc(w.bindings(), func(other *v1.UserRoleBinding) bool { return other.UID != but.UID && grantOf(other) == grant })
}

func (w *world) namedByAnother(name string, but *v1.OrgRole) bool {
	for _, object := range w.objects {
		if other, is := object.(*v1.OrgRole); is && other.UID != but.UID && other.Spec.RoleName == name {
			return true
		}
	}
	return false
}

// lasting are the reasons that an object may keep once the faults have stopped.
var lasting = []string{
	v1.ReasonConnected, v1.ReasonSynced, v1.ReasonExpired, v1.ReasonOverridden, v1.ReasonConflict, v1.ReasonNotOwned,
	v1.ReasonRoleNotReady, v1.ReasonRoleInUse, v1.ReasonProtected, v1.ReasonUserNotFound,
}

// checkConverged: every status is true now, and no grant of the operator's has outlived its binding.
func (w *world) checkConverged() {
	w.noteDesired()
	for key, object := range w.objects {
		reason := plan.ReadyOf(object).Reason
		readOnly := !w.vendor.writes() && (reason == v1.ReasonUnsupported || reason == v1.ReasonDrifted || reason == v1.ReasonProgressing)
		if !slices.Contains(lasting, reason) && !readOnly {
			w.violatef("%s has not converged: %v", key, plan.ReadyOf(object))
		}
		w.changedAt[object.GetUID()] = time.Now()
		w.checkStatus(object)
		if role, is := object.(*v1.OrgRole); is && reason == v1.ReasonRoleInUse && !w.isHeld(role.Spec.RoleName) {
			w.violatef("%s is RoleInUse, but nobody holds it", key)
		}
	}
	for _, binding := range w.bindings() {
		reason := plan.ReadyOf(binding).Reason
		// Without its OrgRole, an expired binding cannot tell whether what its user holds is its own.
		unsure := reason == v1.ReasonRoleNotReady && binding.Status.Claim.Organization == "" && len(w.users[userOf(binding)].Roles) > 0
		if isOver(binding) && reason != v1.ReasonExpired && reason != v1.ReasonProtected && !unsure && w.vendor.writes() {
			w.violatef("%s is over, and says %v", plan.KeyOf(binding), plan.ReadyOf(binding))
		}
	}
	for grant := range w.granted {
		if !w.desired.now[grant] && !w.claimedByAnother(grant, nil) {
			w.violatef("%s keeps %s, which no binding asks or answers for", grant.subject, grant.value)
		}
	}
}

func (w *world) isHeld(role string) bool {
	return slices.ContainsFunc(people, func(user string) bool { return w.held.now[fact{user, role}] })
}
