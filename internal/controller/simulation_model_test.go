package controller

import (
	"maps"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// The model knows none of plan's rules. It keeps who asked for what and what the backend held, and
// until when. The simulation_check_* files judge the operator against that.

// inFlight is how long after a manifest has stopped asking for something, or a person has edited the
// backend, a write that was decided before may still be sent: a late watch, and the faults of one job.
const inFlight = 15 * time.Second

// toReport is how long a status may take to follow a read: a late watch, and a few failed saves.
const toReport = 3 * time.Second

// fact is a person holding a role or a scope, a role having a set of permissions, or one of the states below.
type fact struct{ subject, value string }

const (
	accountDeleted     = "(account deleted)"
	personBlocked      = "(blocked)"
	connectionWritable = "(writable)"
)

// factTimes is when each fact was last true.
type factTimes struct {
	now          map[fact]bool
	began, ended map[fact]time.Time
}

func (h *factTimes) set(facts map[fact]bool) {
	if h.ended == nil {
		h.began, h.ended = map[fact]time.Time{}, map[fact]time.Time{}
	}
	maps.DeleteFunc(facts, func(_ fact, holds bool) bool { return !holds })
	for f := range h.now {
		if !facts[f] {
			h.ended[f] = time.Now()
		}
	}
	for f := range facts {
		if !h.now[f] {
			h.began[f] = time.Now()
		}
	}
	h.now = facts
}

func (h *factTimes) since(f fact, then time.Time) bool {
	ended, was := h.ended[f]
	return h.now[f] || was && !ended.Before(then)
}

// trueFor is zero for a fact that is not true.
func (h *factTimes) trueFor(f fact) time.Duration {
	if !h.now[f] {
		return 0
	}
	return time.Since(h.began[f])
}

type model struct {
	// desired is what a manifest asks for. permitted is the part of it that may also be written.
	// abandoned are the grants that a binding only observes, or leaves behind as Orphan.
	desired, permitted, abandoned factTimes
	held                          factTimes
	// users are by person.
	users map[string]sandbox.User
	roles map[string]sandbox.Role
	// personByID and knownAs also remember accounts and names that are gone.
	personByID map[string]string
	knownAs    map[fact]bool
	// granted are the grants that the operator made or reported as Synced, and no person has touched since.
	granted map[fact]bool
	// keptByRebuild are the grants that the cluster being rebuilt had settled on, each with its binding.
	keptByRebuild map[fact]*v1.UserRoleBinding
	// editedAt is when a person last changed each user or role.
	editedAt map[string]time.Time
	// ssoSince is when an identity provider took over each person's role.
	ssoSince map[string]time.Time
	records  map[types.UID]*objectRecord
}

func newModel() model {
	return model{
		personByID: map[string]string{}, knownAs: map[fact]bool{}, granted: map[fact]bool{},
		editedAt: map[string]time.Time{}, ssoSince: map[string]time.Time{}, records: map[types.UID]*objectRecord{},
	}
}

// objectRecord is what the model remembers of one object. Times are zero while they do not apply.
type objectRecord struct {
	// overSince is when the binding was deleted, expired or was postponed.
	overSince time.Time
	// deadline is the last expiresAt that was applied in time, and syncedUntil one that the operator is known to have seen.
	deadline, syncedUntil time.Time
	// endingSince is when the object began to take someone's access away, and heldSince when the brake held that.
	endingSince, heldSince time.Time
	// unsoundSince is when the binding's role stopped being ours, or began to give too much, or when a parent
	// should have stopped being Ready.
	unsoundSince time.Time
	// stated is what an OrgRole has asked for since statedSince.
	stated      fact
	statedSince time.Time
	// outOfStepSince is when a parent's children began to differ from those that it asks for.
	outOfStepSince time.Time
	// inForeground says that the garbage collector deletes a deleted parent's children.
	inForeground bool
	editedByHand bool
	ruleRecord
}

func (w *world) recordOf(object plan.Object) *objectRecord {
	if w.records[object.GetUID()] == nil {
		w.records[object.GetUID()] = &objectRecord{}
	}
	return w.records[object.GetUID()]
}

// track keeps since at the time when the condition last became true.
func track(since *time.Time, condition bool) {
	if !condition {
		*since = time.Time{}
	} else if since.IsZero() {
		*since = time.Now()
	}
}

func permissionsFact(role string, permissions []string) fact {
	return fact{role, strings.Join(slices.Sorted(slices.Values(permissions)), ",")}
}

func (w *world) noteDesired() {
	desired, permitted, abandoned, withinRules := map[fact]bool{}, map[fact]bool{}, map[fact]bool{}, map[fact]bool{}
	for _, object := range w.objects {
		var asked fact
		switch o := object.(type) {
		case *v1.UserRoleBinding:
			w.noteBinding(o, abandoned)
			w.noteRules(o, withinRules)
			w.noteWantedScopes(o, desired, permitted)
			if asked = grantOf(o); !isInForce(o) {
				continue
			}
			desired[asked] = true
			if !w.isAllowed(o) || w.isBlocked(asked.subject) {
				continue
			}
		case *v1.OrgRole:
			if asked = w.noteStated(o); o.DeletionTimestamp != nil {
				continue
			}
		case *v1.OrgUser:
			w.noteEnding(o)
			if asked = (fact{personOf(o), accountDeleted}); !deletesAccount(o) {
				continue
			}
		case *v1.UserBlock, *v1.ClusterUserBlock, *v1.OrgGroup, *v1.GroupRoleBinding, *v1.OrgRoleSet:
			continue
		default:
			asked = fact{connectionName(o), connectionWritable}
		}
		desired[asked] = true
		permitted[asked] = permitted[asked] || !w.isPaused(object) && !w.isObserved(object)
	}
	for _, person := range w.people {
		desired[fact{person, personBlocked}] = w.isBlocked(person)
	}
	w.noteGroups()
	w.noteCauses()
	w.desired.set(desired)
	w.permitted.set(permitted)
	w.abandoned.set(abandoned)
	w.withinRules.set(withinRules)
	maps.DeleteFunc(w.granted, func(grant fact, _ bool) bool { return abandoned[grant] })
}

func (w *world) noteBinding(binding *v1.UserRoleBinding, abandoned map[fact]bool) {
	record := w.recordOf(binding)
	for _, grant := range w.claimedGrants(binding) {
		w.claimedOnce[grant] = true
	}
	track(&record.overSince, !isInForce(binding))
	switch claimed := w.claimedPerson(binding); {
	case claimed != "" && (claimed != personOf(binding) || isBeforeStart(binding)) && !record.deadline.IsZero():
		// The grant to an earlier account, or from before a postponement, keeps its date.
	case binding.Spec.ExpiresAt == nil:
		record.deadline = time.Time{}
	case !isPastExpiry(binding):
		record.deadline = binding.Spec.ExpiresAt.Time
	}
	w.noteEnding(binding)
	if w.isOrphaned(binding) || w.isObserved(binding) {
		for _, grant := range append(w.claimedGrants(binding), grantOf(binding)) {
			abandoned[grant] = true
		}
	}
}

// noteStatus takes in a status that the operator is saving.
func (w *world) noteStatus(object plan.Object) {
	reason := plan.ReadyOf(object).Reason
	if reason == v1.ReasonRevocationHeld && !isConnection(object) {
		w.checkHold(object)
	}
	if binding, is := object.(*v1.UserRoleBinding); is && reason == v1.ReasonSynced {
		w.recordOf(binding).syncedUntil = w.recordOf(binding).deadline
		if grant := grantOf(binding); w.held.now[grant] && w.vendor.writes() && slices.Contains(w.people, grant.subject) {
			w.granted[grant] = true
		}
	}
}

func (w *world) noteBackend() {
	facts := map[fact]bool{}
	w.users, w.roles = map[string]sandbox.User{}, map[string]sandbox.Role{}
	for _, user := range w.server.Users() {
		person := personName(user.Username, user.Email)
		w.users[person], w.personByID[user.ID] = user, person
		w.knownAs[fact{person, user.Username}], w.knownAs[fact{person, user.Email}] = true, true
		for _, held := range slices.Concat(user.Roles, user.Scopes) {
			facts[fact{person, held}] = true
		}
		if w.hasScopes {
			facts[exactScopes(person, user.Scopes)] = true
		}
	}
	for _, role := range w.server.Roles() {
		w.roles[role.Name], facts[permissionsFact(role.Name, role.Permissions)] = role, true
	}
	maps.DeleteFunc(w.granted, func(grant fact, _ bool) bool { return !facts[grant] })
	w.held.set(facts)
	w.lastActivity = time.Now()
	w.pastUsers = append(w.pastUsers, usersAt{time.Now(), w.users})
}

func (w *world) personKnownAs(name string) string {
	for _, person := range w.people {
		if w.knownAs[fact{person, name}] && w.users[name].ID == "" {
			return person
		}
	}
	return name
}

func (w *world) edited(subject string, since time.Time) bool {
	at, was := w.editedAt[subject]
	return was && !at.Before(since)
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

// claimedPerson is whom the binding has saved that it answers for, or "".
func (w *world) claimedPerson(binding *v1.UserRoleBinding) string {
	if binding.Status.Claim.Organization == "" {
		return ""
	}
	return w.personByID[binding.Status.UserID]
}

func (w *world) claimedGrants(binding *v1.UserRoleBinding) (grants []fact) {
	for _, role := range binding.Status.Claim.Roles {
		grants = append(grants, fact{w.claimedPerson(binding), role})
	}
	return grants
}

// answersFor reports whether the binding has saved that it will take the grant away.
func (w *world) answersFor(binding *v1.UserRoleBinding, grant fact) bool {
	return w.claimedPerson(binding) == grant.subject && (slices.Contains(binding.Status.Claim.Roles, grant.value) || !w.vendor.severalRoles())
}

func (w *world) anyBinding(matches func(*v1.UserRoleBinding) bool) bool {
	return slices.ContainsFunc(w.bindings(), matches)
}

// permissionsBeyond returns the permissions that the allowed ones neither name nor imply.
func (w *world) permissionsBeyond(permissions, allowed []string) []string {
	return slices.DeleteFunc(slices.Clone(permissions), func(permission string) bool {
		return slices.ContainsFunc(allowed, func(one string) bool {
			return one == permission || slices.Contains(w.vendor.driver.Implied(one), permission)
		})
	})
}
