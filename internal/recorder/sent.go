package recorder

import (
	"maps"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// landsWithin is how long after it was sent a write can first show in a read.
const landsWithin = transport.RequestTimeout + engine.SettleTime

// sentWrites are the writes whose effect has not been seen, by their subject.
type sentWrites map[plan.Key][]sentWrite

type sentWrite struct {
	step *plan.Step
	at   time.Time
}

// subjectsOf has two keys for a role, because a backend may derive the name from the display name.
func subjectsOf(step *plan.Step) []plan.Key {
	subjects := []plan.Key{step.Target().Key()}
	if named := plan.RoleKey(step.Role.DisplayName); step.Action == plan.CreateRole && step.Role.DisplayName != "" && named != subjects[0] {
		subjects = append(subjects, named)
	}
	return subjects
}

// Sending implements org.Observer.
func (r *Recorder) Sending(step *plan.Step) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if step.Attribution == nil || r.settings.Retention == 0 {
		return
	}
	for _, subject := range subjectsOf(step) {
		// If one of two equal writes shows, the other may still land, so both get the newer time.
		for i, earlier := range slices.Backward(r.sent[subject]) {
			if earlier.step.Same(step) {
				r.sent[subject][i].at = time.Now()
				break
			}
		}
		r.sent[subject] = append(r.sent[subject], sentWrite{step, time.Now()})
	}
}

// expectEarlierWrites notes the writes that bindings had under way when the last process stopped. The backend
// may carry one out after this process's first listing.
func (r *Recorder) expectEarlierWrites(objects []plan.Object) {
	connection := r.Index.Connection(r.Connection)
	for _, object := range objects {
		binding, is := object.(*v1.UserRoleBinding)
		if !is || connection == nil || binding.Status.Claim.Organization != connection.ClaimOrganization() || plan.ReadyOf(binding).Ready() {
			continue
		}
		expect := func(action plan.Action, role string, cause v1.Cause) {
			step := &plan.Step{
				Action: action, User: backend.User{ID: binding.Status.UserID}, Role: backend.Role{Name: role}, Leaves: connection.Traits.BaseRole,
				Attribution: new(plan.AttributeTo(r.Index, binding, cause)),
			}
			r.sent[step.Target().Key()] = append(r.sent[step.Target().Key()], sentWrite{step, time.Now()})
		}
		granted := v1.CauseApplied
		if plan.Starts(binding, nil) {
			granted = v1.CauseStarted
		}
		for _, role := range binding.Status.Claim.UnconfirmedRoles {
			expect(plan.Grant, role, granted)
		}
		if role := binding.Status.PreviousRole; slices.Contains(binding.Status.Claim.Roles, role) {
			expect(plan.Revoke, role, plan.CauseOfEnding(plan.PhaseOf(binding, time.Now())))
		}
	}
}

// Refused implements org.Observer.
func (r *Recorder) Refused(step *plan.Step) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, subject := range subjectsOf(step) {
		r.sent.forget(subject, func(write sentWrite) bool { return write.step == step })
	}
}

// MembersResent implements org.Observer.
func (r *Recorder) MembersResent(role string, until time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if until.After(r.oldMembersUntil[role]) {
		r.oldMembersUntil[role] = until
	}
}

// mayComeFromResentMembers needs the lock.
func (r *Recorder) mayComeFromResentMembers(change history.Record) bool {
	return change.Type == history.RolesChanged &&
		slices.ContainsFunc(slices.Concat(change.Gained(), change.Lost()), func(role string) bool { return !r.oldMembersUntil[role].IsZero() })
}

func (s sentWrites) forget(subject plan.Key, match func(sentWrite) bool) {
	if s[subject] = slices.DeleteFunc(s[subject], match); len(s[subject]) == 0 {
		delete(s, subject)
	}
}

// forgetBefore drops the writes that a listing which began after the time would have shown.
func (s sentWrites) forgetBefore(listingBegan time.Time) {
	for _, subject := range slices.Collect(maps.Keys(s)) {
		s.forget(subject, func(write sentWrite) bool { return write.at.Add(landsWithin).Before(listingBegan) })
	}
}

// explain finds the last write that has the change as its effect, and forgets it. Earlier attempts may yet land.
func (s sentWrites) explain(change history.Record, severalRoles bool) (plan.Attribution, bool) {
	var subject plan.Key
	switch {
	case change.Role != nil:
		subject = plan.RoleKey(change.Role.Name)
	case change.Type == history.AccountCreated:
		subject = plan.UsernameKey(change.Person.Username)
	default:
		subject = plan.IDKey(change.Person.ID)
	}
	for i, write := range slices.Backward(s[subject]) {
		if causes(write.step, change) || causesWithLater(write.step, s[subject][i+1:], change) {
			return s.take(write.step), true
		}
	}
	for _, write := range slices.Backward(s[subject]) {
		if !severalRoles && clearedLaterRole(write.step, change) {
			return s.take(write.step), true
		}
	}
	return plan.Attribution{}, false
}

// take forgets a write, and returns its attribution.
func (s sentWrites) take(step *plan.Step) plan.Attribution {
	for _, key := range subjectsOf(step) {
		s.forget(key, func(write sentWrite) bool { return write.step == step })
	}
	return *step.Attribution
}

// clearedLaterRole is for a revocation that lands late. Where a user has one role, it clears whichever they hold by then.
func clearedLaterRole(step *plan.Step, change history.Record) bool {
	return change.Type == history.RolesChanged && step.Action == plan.Revoke && len(plan.Without(change.Gained(), []string{step.Leaves})) == 0
}

// causesWithLater is for a grant that replaced the lost role, and was revoked before any read showed it. A second
// connection to the organization sees only the result of both writes.
func causesWithLater(step *plan.Step, later []sentWrite, change history.Record) bool {
	change.Before = []string{step.Role.Name}
	return change.Type == history.RolesChanged && step.Replaces && slices.ContainsFunc(later, func(write sentWrite) bool {
		return write.step.Action == plan.Revoke && causes(write.step, change)
	})
}

func causes(step *plan.Step, change history.Record) bool {
	switch change.Type {
	case history.RolesChanged:
		// A revocation that leaves another role than it was to leave has been overtaken by a hand edit.
		revoked := step.Action == plan.Revoke && (step.Unseen || slices.Contains(change.Lost(), step.Role.Name)) &&
			!slices.ContainsFunc(change.Gained(), func(role string) bool { return role != step.Leaves })
		return revoked || step.Action == plan.Grant && slices.Contains(change.Gained(), step.Role.Name)
	case history.ManagerRolesChanged:
		return step.Action == plan.Revoke && slices.Contains(change.Before, step.Role.Name)
	case history.ScopesChanged:
		return step.Action == plan.AddScope && slices.Contains(change.After, step.Scope) ||
			step.Action == plan.RemoveScope && slices.Contains(change.Before, step.Scope)
	case history.AccountCreated:
		return step.Action == plan.CreateAccount
	case history.AccountUpdated:
		return step.Action == plan.UpdateAccount && (step.Account.Username != "" || step.Account.Email != "")
	case history.AccountDeleted:
		return step.Action == plan.DeleteAccount
	case history.RoleCreated:
		return step.Action == plan.CreateRole
	case history.RoleUpdated:
		// An update that only marks a role, or rewords it, changes no permission.
		return step.Action == plan.UpdateRole && step.ChangesPermissions
	default:
		return step.Action == plan.DeleteRole
	}
}
