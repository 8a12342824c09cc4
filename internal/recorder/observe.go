package recorder

import (
	"cmp"
	"maps"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxQueued bounds the records that wait in memory while they cannot be saved.
const maxQueued = 50_000

// copyPurpose says what a copy of the whole state is for.
type copyPurpose int

const (
	noCopy copyPurpose = iota
	// asBaseline is for a state that the records already lead to.
	asBaseline
	// toCompare is for a state that the stored records may not lead to, as after a restart.
	toCompare
)

// stateCopy is the whole state at one observation.
type stateCopy struct {
	*history.State
	purpose      copyPurpose
	at           time.Time
	severalRoles bool
	// objects are the cluster's at that moment, for a copy that is to be compared.
	objects []plan.Object
	// blockedOrEdited is Options.BlockedOrEditedAtStart for the first copy, and nil for later ones.
	blockedOrEdited map[plan.ObjectKey]bool
}

// watch is what the last observations showed of the view.
type watch struct {
	// listedAt is when the last periodic listing ended.
	listedAt time.Time
	// noGapOpen says that the records are complete.
	noGapOpen bool
}

// Observe implements org.Observer.
func (r *Recorder) Observe(o org.Observation) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if o.Snapshot == nil {
		return
	}
	at, listed := now(), !o.ListedAt.Equal(r.watch.listedAt)
	if o.NewSnapshot {
		r.nextCopy = toCompare
	}
	if r.nextCopy != toCompare {
		for _, difference := range o.Differences {
			r.addChanges(difference, o.Snapshot.Identity(), at)
		}
	}
	if listed {
		r.sent.forgetBefore(r.watch.listedAt)
		maps.DeleteFunc(r.oldMembersUntil, func(_ string, until time.Time) bool { return until.Before(r.watch.listedAt) })
		r.watch.listedAt = o.ListedAt
	}

	switch unreadable := o.Health.Stale || o.Health.Halted(); {
	case unreadable && r.watch.noGapOpen:
		why := cmp.Or(o.Health.Halt.Message, o.Health.Failure.Message, "the backend was not listed for five intervals")
		r.startGap(o.ListedAt, why)
	case unreadable || !r.watch.noGapOpen && !listed && r.nextCopy != toCompare:
		// The gap stays open until the next listing.
	case r.nextCopy != noCopy && r.hasRoom():
		r.add(item{state: r.copyState(o, at)})
		r.nextCopy, r.watch.noGapOpen = noCopy, true
	case !r.watch.noGapOpen:
		r.watch.noGapOpen = true
		r.add(item{record: history.Record{Time: at, Type: history.GapEnded}})
	}
}

func (r *Recorder) startGap(from time.Time, why string) {
	r.watch.noGapOpen = false
	r.add(item{record: history.Record{Time: from.UTC().Truncate(time.Millisecond), Type: history.GapStarted, Message: plan.Clip(why, plan.MaxAnnotation)}})
}

func (r *Recorder) hasRoom() bool { return r.settings.Retention > 0 && len(r.queue) < maxQueued }

// add needs the lock.
func (r *Recorder) add(added item) {
	if !r.hasRoom() {
		// What is dropped here is found by comparing, once records can be saved again.
		r.nextCopy = toCompare
		return
	}
	record := added.record
	mayWait := record.Cause == v1.CauseApplied || record.Cause == v1.CauseStarted || record.Type == history.Notice
	r.queue, r.lastQueuedAt = append(r.queue, added), time.Now()
	r.urgent = r.urgent || !mayWait
	r.wake()
}

func (r *Recorder) addChanges(d org.Difference, identity backend.Identity, at time.Time) {
	var changes []history.Record
	severalRoles := identity.Capabilities.Has(backend.SeveralRoles)
	if d.OldRole != nil || d.NewRole != nil {
		changes = history.RoleChanges(roleOf(d.OldRole), roleOf(d.NewRole))
	} else {
		changes = append(history.PersonChanges(personOf(d.OldUser), personOf(d.NewUser), severalRoles), otherChanges(d)...)
	}
	for _, change := range changes {
		about, ours := r.sent.explain(change, severalRoles)
		switch {
		case ours:
		case change.Type == history.ScopesChanged && !d.ScopesKnown, change.Type == history.ManagerRolesChanged && len(change.After) > 0:
			// It was there all along, and has only now been read.
			continue
		case change.Type == history.RolesChanged && slices.ContainsFunc(change.Gained(), inheritedBy(d.NewUser)):
			// Only a direct read shows an inherited role, so it may be old.
			about.Cause = v1.CauseUnknown
		case r.mayComeFromResentMembers(change):
			about.Cause = v1.CauseUnknown
		default:
			about.Cause = v1.CauseHandEdit
		}
		change.Time, change.Why = at, whyOf(about)
		r.add(item{record: change, object: about.Object, seenSince: r.watch.listedAt})
	}
}

func inheritedBy(user *backend.User) func(role string) bool {
	return func(role string) bool {
		return slices.ContainsFunc(user.Inherited, func(inherited backend.InheritedRole) bool { return inherited.Role == role })
	}
}

// otherChanges returns a record for each scope and manager role that comes or goes.
func otherChanges(d org.Difference) (changes []history.Record) {
	if d.OldUser == nil || d.NewUser == nil {
		return nil
	}
	compare := func(kind history.Type, before, after []string) {
		both := history.Record{Before: before, After: after}
		named := func() *history.Person {
			person := personOf(d.NewUser)
			person.Roles = nil
			return person
		}
		for _, name := range both.Lost() {
			changes = append(changes, history.Record{Type: kind, Person: named(), Before: []string{name}})
		}
		for _, name := range both.Gained() {
			changes = append(changes, history.Record{Type: kind, Person: named(), After: []string{name}})
		}
	}
	compare(history.ScopesChanged, d.OldUser.Scopes, d.NewUser.Scopes)
	compare(history.ManagerRolesChanged, d.OldUser.ManagerRoles, d.NewUser.ManagerRoles)
	return changes
}

// personOf counts inherited roles as held, because a listing may show them as direct ones.
func personOf(user *backend.User) *history.Person {
	if user == nil {
		return nil
	}
	roles := user.Roles
	for _, inherited := range user.Inherited {
		roles = slices.Compact(slices.Sorted(slices.Values(slices.Concat(roles, []string{inherited.Role}))))
	}
	return &history.Person{ID: user.ID, Username: user.Username, Email: user.Email, Owner: user.Owner, Disabled: user.Login.Disabled, Roles: roles}
}

func roleOf(role *backend.Role) *history.Role {
	if role == nil {
		return nil
	}
	return &history.Role{Name: role.Name, BuiltIn: role.BuiltIn, PermissionsUnknown: role.PermissionsUnknown, Permissions: role.Permissions}
}

func (r *Recorder) copyState(o org.Observation, at time.Time) *stateCopy {
	key := o.Health.Organization
	copied := &stateCopy{
		State:   history.NewState(history.Organization{Backend: string(key.Backend), URL: key.Endpoint, ID: key.ID}),
		purpose: r.nextCopy, at: at, severalRoles: o.Snapshot.Identity().Capabilities.Has(backend.SeveralRoles),
	}
	for role := range o.Snapshot.AllRoles() {
		copied.Roles[role.Name] = *roleOf(&role)
	}
	for user := range o.Snapshot.AllUsers() {
		copied.People[user.ID] = *personOf(&user)
	}
	if copied.purpose == toCompare {
		copied.objects = r.Index.List()
		copied.blockedOrEdited, r.BlockedOrEditedAtStart = r.BlockedOrEditedAtStart, nil
		if o.NewSnapshot {
			r.expectEarlierWrites(copied.objects)
		}
	}
	return copied
}
