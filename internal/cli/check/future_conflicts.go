package check

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// addFutureConflicts repeats one organization's dry run at each later start or end that may bring a Conflict, with
// only the bindings concerned. An object keeps its earliest message.
func addFutureConflicts(
	ctx context.Context, messages map[plan.ObjectKey]string, cluster dryrun.Cluster, key plan.OrganizationKey, objects []plan.Object, now time.Time,
) error {
	others := slices.DeleteFunc(slices.Clone(objects), func(object plan.Object) bool { return plan.KeyOf(object).Kind == v1.KindUserRoleBinding })
	contested := map[time.Time][]plan.Object{}
	for _, bindings := range bindingsByPerson(objects) {
		for _, at := range phaseChanges(bindings, now) {
			active := slices.DeleteFunc(slices.Clone(bindings), func(b *v1.UserRoleBinding) bool { return plan.PhaseOf(b, at) != plan.BindingActive })
			if mayConflict(active) {
				contested[at] = append(contested[at], agedByStart(active)...)
			}
		}
	}
	for _, at := range slices.SortedFunc(maps.Keys(contested), time.Time.Compare) {
		outcome, err := madeUpDryRun(cluster, key, slices.Concat(others, contested[at]), at).Run(ctx)
		if err != nil {
			return err
		}
		for object, condition := range outcome.Conditions {
			if condition.Reason == v1.ReasonConflict && messages[object] == "" {
				messages[object] = "from " + plan.Timestamp(at) + ": " + condition.Message
			}
		}
	}
	return nil
}

// bindingsByPerson takes a username and an address for one person if an OrgUser has both.
func bindingsByPerson(objects []plan.Object) map[plan.Key][]*v1.UserRoleBinding {
	usernames, byPerson := map[plan.Key]plan.Key{}, map[plan.Key][]*v1.UserRoleBinding{}
	for _, object := range objects {
		if account, is := object.(*v1.OrgUser); is {
			usernames[plan.EmailKey(account.Spec.Email)] = plan.UsernameKey(account.Spec.Username)
		}
	}
	for _, object := range objects {
		if binding, is := object.(*v1.UserRoleBinding); is {
			named := plan.SelectorKey(binding.Spec.User)
			person := cmp.Or(usernames[named], named)
			byPerson[person] = append(byPerson[person], binding)
		}
	}
	return byPerson
}

// phaseChanges are the starts and ends that lie ahead. An end matters because it can uncover a conflict between
// the bindings that it overrode.
func phaseChanges(bindings []*v1.UserRoleBinding, now time.Time) (times []time.Time) {
	for _, binding := range bindings {
		for at := plan.NextPhaseChange(binding, now); !at.IsZero(); at = plan.NextPhaseChange(binding, at) {
			times = append(times, at.UTC())
		}
	}
	slices.SortFunc(times, time.Time.Compare)
	return slices.CompactFunc(times, time.Time.Equal)
}

// mayConflict spares a dry run for the usual shift, which overrides a standing binding or follows another shift.
func mayConflict(active []*v1.UserRoleBinding) bool {
	for i, a := range active {
		for _, b := range active[:i] {
			differ := a.Spec.RoleRef != b.Spec.RoleRef || !reflect.DeepEqual(a.Spec.Scopes, b.Spec.Scopes)
			equals := a.Spec.Priority == b.Spec.Priority && (a.Spec.ExpiresAt == nil) == (b.Spec.ExpiresAt == nil)
			if a.Namespace != b.Namespace || differ && equals {
				return true
			}
		}
	}
	return false
}

// agedByStart returns copies of which the first to start is the oldest, and so wins as it would in a cluster.
func agedByStart(bindings []*v1.UserRoleBinding) (aged []plan.Object) {
	for _, binding := range bindings {
		if binding = binding.DeepCopy(); binding.Spec.NotBefore != nil {
			binding.CreationTimestamp = *binding.Spec.NotBefore
		}
		aged = append(aged, binding)
	}
	return aged
}
