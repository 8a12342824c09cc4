package recorder

import (
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// A change that is found by comparing after a restart may be the last process's own, made just before it stopped.
// An object saves its claim before any write, and a deleted one stays until its change is recorded, so the
// objects as that process left them tell which changes were its own.

// inference has what is known of the time in which nothing was recorded.
type inference struct {
	in plan.Input
	// objects are by the key of their account or role.
	objects map[plan.Key][]plan.ManagedObject
	// since is the time of the last record.
	since time.Time
	// lastCause is that of the last recorded change, by the same keys.
	lastCause       map[plan.Key]v1.Cause
	blockedOrEdited map[plan.ObjectKey]bool
}

func (r *Recorder) newInference(copied *stateCopy, past history.Past) inference {
	connection := r.Index.Connection(r.Connection)
	f := inference{
		in: plan.Input{Cluster: r.Index, Connection: connection, Now: copied.at}, since: past.LastRecordAt,
		objects: map[plan.Key][]plan.ManagedObject{}, lastCause: map[plan.Key]v1.Cause{}, blockedOrEdited: copied.blockedOrEdited,
	}
	for change := range past.Changes {
		f.lastCause[subjectOf(change)] = change.Cause
	}
	for _, object := range copied.objects {
		managed, is := object.(plan.ManagedObject)
		if !is || connection == nil {
			continue
		}
		if theirs := r.Index.Connection(plan.PolicyOf(managed).Connection); theirs == nil || theirs.Organization() != connection.Organization() {
			continue
		}
		keys := plan.LookupKeys(managed)
		if binding, is := managed.(*v1.UserRoleBinding); is {
			keys = []plan.Key{plan.IDKey(binding.Status.UserID)}
		}
		for _, key := range keys {
			f.objects[key] = append(f.objects[key], managed)
		}
	}
	return f
}

func subjectOf(change history.Record) plan.Key {
	if change.Role != nil {
		return plan.RoleKey(change.Role.Name)
	}
	return plan.IDKey(change.Person.ID)
}

// attribute gives HandEdit, unless an object's spec or status explains the change.
func (f inference) attribute(change history.Record) plan.Attribution {
	var object plan.Object
	cause := v1.CauseApplied
	switch {
	case f.in.Connection == nil, f.in.Connection.Object.GetCreationTimestamp().After(f.since):
		// These are not the objects that the records were made with, as on a rebuilt cluster.
		cause = v1.CauseUnknown
	case change.Type == history.RolesChanged:
		object, cause = f.causeOfRoles(change)
	default:
		if object = f.responsibleObject(change); object == nil {
			cause = v1.CauseHandEdit
		} else if object.GetDeletionTimestamp() != nil {
			cause = v1.CauseDeleted
		}
	}
	if cause == v1.CauseHandEdit && f.mayHaveLeftNoTrace(change) {
		cause = v1.CauseUnknown
	}
	if object == nil {
		return plan.Attribution{Cause: cause}
	}
	// Undoing a hand edit is DriftRepaired, unless the object was created after the edit.
	if cause == v1.CauseApplied && f.lastCause[subjectOf(change)] == v1.CauseHandEdit && object.GetGeneration() == 1 &&
		object.GetCreationTimestamp().Add(time.Second).Before(f.since) {
		cause = v1.CauseDriftRepaired
	}
	return plan.AttributeTo(f.in.Cluster, object, cause)
}

// mayHaveLeftNoTrace reports whether a loss could be the work of a deleted object that has gone since. Such an
// object waits only for its own connection's record, and only while records can be saved.
func (f inference) mayHaveLeftNoTrace(change history.Record) bool {
	gone := change.Type == history.RoleDeleted || change.Type == history.AccountDeleted
	if !gone && (change.Type != history.RolesChanged || len(plan.Without(change.Lost(), []string{f.in.Connection.Traits.BaseRole})) == 0) {
		return false
	}
	last := f.lastCause[subjectOf(change)]
	wasManaged := last == v1.CauseApplied || last == v1.CauseStarted || last == v1.CauseDriftRepaired
	return len(f.in.Cluster.Connections(f.in.Connection.Organization())) > 1 || wasManaged && len(f.objects[subjectOf(change)]) == 0
}

// responsibleObject returns the OrgRole or OrgUser whose spec or deletion calls for the change, or nil.
func (f inference) responsibleObject(change history.Record) plan.Object {
	candidates := f.objects[subjectOf(change)]
	if change.Type == history.AccountCreated {
		candidates = f.objects[plan.UsernameKey(change.Person.Username)]
	}
	gone := change.Type == history.RoleDeleted || change.Type == history.AccountDeleted
	for _, object := range candidates {
		if policy := plan.PolicyOf(object); policy.ClaimOrganization == "" || policy.Deleted != gone {
			continue
		}
		switch typed := object.(type) {
		case *v1.OrgRole:
			wanted := f.in.Connection.Effective(plan.PermissionsOf(f.in.Cluster, typed).All())
			if gone || slices.Equal(wanted, f.in.Connection.Effective(change.After)) {
				return object
			}
		case *v1.OrgUser:
			if person := change.Person; gone || !change.ChangesOwnerOrLogin() &&
				plan.UsernameKey(typed.Spec.Username) == plan.UsernameKey(person.Username) && plan.EmailKey(typed.Spec.Email) == plan.EmailKey(person.Email) {
				return object
			}
		}
	}
	return nil
}

func (f inference) causeOfRoles(change history.Record) (plan.Object, v1.Cause) {
	base := []string{f.in.Connection.Traits.BaseRole}
	gained, lost := plan.Without(change.Gained(), base), plan.Without(change.Lost(), base)
	candidates, ending := f.granting(change, gained), f.ending(change, lost)
	var granting *v1.UserRoleBinding
	if len(candidates) > 0 {
		granting = candidates[0]
	}
	if granting != nil && ending != nil && (claimsAny(ending, gained) || plan.Overrides(granting, ending)) {
		// The grant did not depend on that end, which may well have come after it.
		ending = nil
	}
	person := change.Person
	blocker := f.in.BlockerOf(backend.User{ID: person.ID, Profile: backend.Profile{Username: person.Username, Email: person.Email}})
	started := granting != nil && plan.Starts(granting, ending)
	switch {
	case slices.ContainsFunc(candidates, func(other *v1.UserRoleBinding) bool { return plan.Starts(other, ending) != started }):
		// One binding was scheduled and another was not, and either may have made the grant.
		return nil, v1.CauseUnknown
	case started && f.lastCause[subjectOf(change)] != v1.CauseHandEdit:
		return granting, v1.CauseStarted
	case len(gained) == 0 && blocker == nil && slices.ContainsFunc(f.bindings(change), f.wasBlockedOrEdited):
		// The roles may have been removed by a block that has since been lifted, or under an earlier spec.
		return nil, v1.CauseUnknown
	case ending != nil && len(gained) == 0 && (blocker != nil || f.hasTwoReasons(ending, lost)):
		// Either may have come first.
		return nil, v1.CauseUnknown
	case ending != nil && (granting != nil || len(gained) == 0):
		return ending, plan.CauseOfEnding(plan.PhaseOf(ending, f.in.Now))
	case granting != nil:
		return granting, v1.CauseApplied
	case len(gained) == 0 && blocker != nil:
		return blocker, v1.CauseBlocked
	case len(gained) == 0 && slices.ContainsFunc(f.in.Cluster.Connections(f.in.Connection.Organization()), (*plan.Connection).RevokesUnmanaged) &&
		!slices.ContainsFunc(f.bindings(change), func(binding *v1.UserRoleBinding) bool { return claimsAny(binding, lost) }):
		// Revoking an unmanaged grant leaves no trace in any object.
		return nil, v1.CauseUnknown
	default:
		return nil, v1.CauseHandEdit
	}
}

// hasTwoReasons reports whether at least two of these could each have removed the roles: an edit of the binding's
// user or role, its deletion, and its expiry.
func (f inference) hasTwoReasons(binding *v1.UserRoleBinding, lost []string) bool {
	selector, role := plan.Key(binding.Status.Claim.Selector), f.in.RoleNameOf(binding)
	edited := selector != "" && selector != plan.SelectorKey(binding.Spec.User) || role != "" && !slices.Contains(lost, role)
	deleted, expired := binding.DeletionTimestamp != nil, plan.PhaseOf(binding, f.in.Now).PastExpiry()
	// A binding that expired first has the cause Expired, whether or not it was deleted later.
	deletedThenExpired := deleted && expired && !plan.PhaseOf(binding, binding.DeletionTimestamp.Time).PastExpiry()
	return edited && (deleted || expired) || deletedThenExpired
}

func (f inference) bindings(change history.Record) (bindings []*v1.UserRoleBinding) {
	for _, object := range f.objects[subjectOf(change)] {
		if binding, is := object.(*v1.UserRoleBinding); is {
			bindings = append(bindings, binding)
		}
	}
	return bindings
}

func (f inference) wasBlockedOrEdited(binding *v1.UserRoleBinding) bool {
	return showsBlocked(binding) || f.blockedOrEdited[plan.KeyOf(binding)]
}

func showsBlocked(binding *v1.UserRoleBinding) bool {
	return plan.ReadyOf(binding).Reason == v1.ReasonBlocked
}

// BlockedOrEditedBindings returns the bindings that may have lost a role for a reason that no longer shows: a block that may
// have been lifted since, or a spec that has been edited since.
func BlockedOrEditedBindings(objects []plan.Object) map[plan.ObjectKey]bool {
	blockedOrEdited := map[plan.ObjectKey]bool{}
	for _, object := range objects {
		if binding, is := object.(*v1.UserRoleBinding); is && (showsBlocked(binding) || editedSinceStatus(binding)) {
			blockedOrEdited[plan.KeyOf(binding)] = true
		}
	}
	return blockedOrEdited
}

func editedSinceStatus(binding *v1.UserRoleBinding) bool {
	edits := binding.Generation - binding.Status.ObservedGeneration
	if binding.DeletionTimestamp != nil {
		// A deletion raises the generation too.
		edits--
	}
	return binding.Status.ObservedGeneration > 0 && edits > 0
}

func claimsAny(binding *v1.UserRoleBinding, roles []string) bool {
	return slices.ContainsFunc(binding.Status.Claim.Roles, among(roles))
}

func among(roles []string) func(string) bool {
	return func(role string) bool { return slices.Contains(roles, role) }
}

// granting returns the bindings that had sent a grant of one of the roles, or have reported it since the last record.
func (f inference) granting(change history.Record, roles []string) (bindings []*v1.UserRoleBinding) {
	for _, binding := range f.bindings(change) {
		sent := slices.ContainsFunc(binding.Status.Claim.UnconfirmedRoles, among(roles))
		if sent || claimsAny(binding, roles) && slices.ContainsFunc(strings.Split(binding.Status.Role, ","), among(roles)) {
			bindings = append(bindings, binding)
		}
	}
	return bindings
}

// ending returns a binding that was taking one of the roles away, or had just done so.
func (f inference) ending(change history.Record, roles []string) *v1.UserRoleBinding {
	for _, binding := range f.bindings(change) {
		revoking := slices.Contains(roles, binding.Status.PreviousRole)
		switch phase := plan.PhaseOf(binding, f.in.Now); {
		case claimsAny(binding, roles) && (revoking || phase != plan.BindingActive && plan.ReadyOf(binding).Reason == v1.ReasonProgressing):
			return binding
		case phase == plan.BindingExpired && revoking && f.reportedSinceLastRecord(binding):
			return binding
		}
	}
	return nil
}

func (f inference) reportedSinceLastRecord(object plan.Object) bool {
	return slices.ContainsFunc(object.Progress().Conditions, func(condition metav1.Condition) bool {
		return !condition.LastTransitionTime.Time.Before(f.since.Truncate(time.Second))
	})
}
