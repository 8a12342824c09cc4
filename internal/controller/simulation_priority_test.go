package controller

import (
	"fmt"
	"strings"
	"time"

	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// This file has what a history does with priorities, and what must then hold.

func withPriorities(t *rapid.T, c *choices) []action {
	somePriority := func(t *rapid.T) int32 { return pick[int32](t, 1, 2, 0, -1) }
	binding := func(t *rapid.T) action {
		return bindWithPriority(someNamespace(t), pick(t, "a", "b", "c", "d"), pick(t, c.persons[:2]...), pick(t, c.roles...), someLifetime(t), somePriority(t))
	}
	c.add(binding, binding, func(t *rapid.T) action { return someOf(t, everyBinding).setPriority(somePriority(t)) })
	return []action{binding(t)}
}

func bindWithPriority(namespace, name, person, role string, lasts time.Duration, priority int32) action {
	return bindEdited(namespace, name, person, role, lasts, fmt.Sprint(" with priority ", priority), func(b *v1.UserRoleBinding) { b.Spec.Priority = priority })
}

func (s selection) setPriority(priority int32) action {
	return s.editBindings(fmt.Sprint("set priority ", priority, " on"), func(b *v1.UserRoleBinding) { b.Spec.Priority = priority })
}

// standing orders the bindings of one namespace: a step of priority outweighs being temporary.
func standing(binding *v1.UserRoleBinding) int32 {
	if binding.Spec.ExpiresAt != nil || binding.Status.Claim.ExtensionRefused {
		return 2*binding.Spec.Priority + 1
	}
	return 2 * binding.Spec.Priority
}

// anyRival reports whether another binding of the same person matches.
func (w *world) anyRival(binding *v1.UserRoleBinding, matches func(rival *v1.UserRoleBinding) bool) bool {
	return w.anyBinding(func(rival *v1.UserRoleBinding) bool {
		return rival.UID != binding.UID && (personOf(rival) == personOf(binding) || w.claimedPerson(rival) == personOf(binding)) && matches(rival)
	})
}

// checkPrecedence judges a binding once all has converged: it is overridden only from above in its own
// namespace, and is in conflict only with an equal or with another namespace.
func (w *world) checkPrecedence(binding *v1.UserRoleBinding) {
	switch ready := plan.ReadyOf(binding); {
	case ready.Reason == v1.ReasonOverridden && !w.anyRival(binding, func(rival *v1.UserRoleBinding) bool {
		return rival.Namespace == binding.Namespace && standing(rival) > standing(binding) && isInForce(rival) && w.held.now[grantOf(rival)]
	}):
		w.violatef("%s is Overridden, but no binding above it is in force", plan.KeyOf(binding))
	case ready.Reason == v1.ReasonConflict && strings.Contains(ready.Message, "already sets") && !w.anyRival(binding, func(rival *v1.UserRoleBinding) bool {
		return rival.Namespace != binding.Namespace || standing(rival) == standing(binding)
	}):
		w.violatef("%s is in Conflict, but has no equal", plan.KeyOf(binding))
	}
}

// waitsForHigherPriority reports whether a binding above this one keeps an earlier role, and says that it is not Ready.
func (w *world) waitsForHigherPriority(object plan.Object) bool {
	binding, is := object.(*v1.UserRoleBinding)
	return is && isInForce(binding) && plan.ReadyOf(binding).Reason == v1.ReasonProgressing && w.anyRival(binding, func(rival *v1.UserRoleBinding) bool {
		keeps := false
		for _, grant := range w.claimedGrants(rival) {
			keeps = keeps || w.held.now[grant]
		}
		return keeps && rival.Namespace == binding.Namespace && rival.Spec.Priority > binding.Spec.Priority && !plan.ReadyOf(rival).Ready()
	})
}

func holdsOneRole(v vendor) bool { return v.writes() && !v.severalRoles() && len(v.builtIn) > 1 }

// expectWrites counts the writes to the backend. The action must make no hand edit.
func expectWrites(count int, during action) action {
	var before int
	return sequence(fmt.Sprintf("with %d writes: %s", count, during.about),
		underLock("count the writes", func(w *world) { before = len(w.pastUsers) }),
		during,
		underLock("count them again", func(w *world) {
			if made := len(w.pastUsers) - before; made != count {
				w.violatef("expected %d writes to the backend, not %d", count, made)
			}
		}),
	)
}

var priorityHistories = []fixedHistory{
	{"a higher binding that comes and goes", holdsOneRole, func(v vendor) []action {
		low, high := v.builtIn[0], v.builtIn[1]
		return []action{
			bind(firstConnection, "a", "ann", low, time.Hour).wait(settled),
			expectWrites(1, bindWithPriority(firstConnection, "b", "ann", high, 0, 1).wait(settled)), expectRoles("ann", high),
			expectWrites(1, objectNamed(firstConnection, "b").delete().wait(settled)), expectRoles("ann", low),
		}
	}},
	{"a higher priority in another namespace", holdsOneRole, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.builtIn[0], 0).wait(settled),
			expectWrites(0, bindWithPriority(secondConnection, "a", "ann", v.builtIn[1], 0, 1).wait(interval)),
		}
	}},
}
