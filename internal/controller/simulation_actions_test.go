package controller

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// action is one thing that a person, or bad luck, does, and the time that passes after it.
type action struct {
	about string
	do    func(*world)
	then  time.Duration
}

func (a action) GoString() string { return a.about }

func pick[T any](t *rapid.T, from ...T) T { return rapid.SampledFrom(from).Draw(t, "") }

func anyAction(v vendor) *rapid.Generator[action] {
	kinds := []func(*rapid.T, vendor) action{
		applyBinding, applyBinding, applyBinding, deleteObject, deleteObject, renameObject, editUser, injectBackendFaults, injectBackendFaults, injectClusterFaults,
	}
	if v.can(backend.CreateRoles) {
		kinds = append(kinds, applyRole, applyRole, editRole)
	}
	return rapid.Custom(func(t *rapid.T) action {
		a := pick(t, kinds...)(t, v)
		a.then = pick(t, 0, 0, 10*time.Millisecond, 50*time.Millisecond, 150*time.Millisecond, time.Second, 3*time.Second, 2*interval)
		return a
	})
}

var viaDefault = v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}

func somePermissions(t *rapid.T, v vendor) []string {
	return rapid.SliceOfNDistinct(rapid.SampledFrom(v.permissions), 1, 2, rapid.ID).Draw(t, "")
}

func applyRole(t *rapid.T, v vendor) action {
	name := pick(t, append(slices.Repeat(customRoles, 3), foreignRole)...)
	role := &v1.OrgRole{
		ObjectMeta: metav1.ObjectMeta{Namespace: pick(t, namespaces...), Name: name},
		Spec:       v1.OrgRoleSpec{ConnectionRef: viaDefault, RoleName: name, Permissions: somePermissions(t, v), Adoption: v1.AdoptionNever},
	}
	return action{about: fmt.Sprint("apply ", plan.KeyOf(role), role.Spec.Permissions), do: func(w *world) { w.apply(role.DeepCopy()) }}
}

func applyBinding(t *rapid.T, v vendor) action {
	ref := v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: pick(t, v.builtIn...)}
	if v.can(backend.HoldCustomRoles) && pick(t, false, true) {
		ref = v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: pick(t, append(slices.Repeat(customRoles, 3), foreignRole)...)}
	}
	user, lasts := pick(t, append(slices.Repeat(people, 3), protectedUser, "nobody")...), pick(t, 0, 0, 0, 2*time.Second, 3*interval)
	binding := &v1.UserRoleBinding{
		ObjectMeta: metav1.ObjectMeta{Namespace: pick(t, namespaces...), Name: pick(t, "a", "b", "c", "d")},
		Spec:       v1.UserRoleBindingSpec{ConnectionRef: viaDefault, User: v1.UserSelector{Email: user + "@example.com"}, RoleRef: ref},
	}
	return action{about: fmt.Sprint("apply ", plan.KeyOf(binding), " ", user, ref, lasts), do: func(w *world) {
		applied := binding.DeepCopy()
		if lasts > 0 {
			applied.Spec.ExpiresAt = new(metav1.NewTime(time.Now().Add(lasts).Truncate(time.Second)))
		}
		w.apply(applied)
	}}
}

// nth returns one of the roles and bindings that are not being deleted, or nil.
func (w *world) nth(n int) plan.Object {
	w.mu.Lock()
	defer w.mu.Unlock()
	live := slices.DeleteFunc(slices.Collect(maps.Values(w.objects)), func(o plan.Object) bool {
		return isConnection(o) || o.GetDeletionTimestamp() != nil
	})
	if len(live) == 0 {
		return nil
	}
	slices.SortFunc(live, func(a, b plan.Object) int { return strings.Compare(plan.KeyOf(a).String(), plan.KeyOf(b).String()) })
	w.tracef("   that is %s", plan.KeyOf(live[n%len(live)]))
	return live[n%len(live)]
}

func deleteObject(t *rapid.T, _ vendor) action {
	n := rapid.IntRange(0, 11).Draw(t, "")
	return action{about: fmt.Sprint("delete object ", n), do: func(w *world) {
		if object := w.nth(n); object != nil {
			w.delete(plan.KeyOf(object))
		}
	}}
}

func renameObject(t *rapid.T, _ vendor) action {
	n := rapid.IntRange(0, 11).Draw(t, "")
	return action{about: fmt.Sprint("rename object ", n), do: func(w *world) {
		switch old := w.nth(n).(type) {
		case *v1.UserRoleBinding:
			w.apply(&v1.UserRoleBinding{ObjectMeta: metav1.ObjectMeta{Namespace: old.Namespace, Name: old.Name + "-x"}, Spec: old.Spec})
			w.delete(plan.KeyOf(old))
		case *v1.OrgRole:
			w.apply(&v1.OrgRole{ObjectMeta: metav1.ObjectMeta{Namespace: old.Namespace, Name: old.Name + "-x"}, Spec: old.Spec})
			w.delete(plan.KeyOf(old))
		}
	}}
}

func (w *world) byHand(subject string, edit func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	edit()
	w.excuseEventsAfterEdit(subject)
	w.editedAt[subject] = time.Now()
	maps.DeleteFunc(w.granted, func(grant fact, _ bool) bool { return grant.subject == subject })
	w.noteBackend()
}

func editUser(t *rapid.T, v vendor) action {
	user, roles := pick(t, people...), pick(t, nil, v.builtIn[:1], v.builtIn[len(v.builtIn)-1:])
	return action{about: fmt.Sprint("by hand, give ", user, " ", roles), do: func(w *world) {
		w.byHand(user, func() { w.server.SetRoles(user, roles...) })
	}}
}

func editRole(t *rapid.T, v vendor) action {
	name, permissions := pick(t, customRoles...), pick(t, nil, somePermissions(t, v))
	return action{about: fmt.Sprint("by hand, set or delete ", name, " ", permissions), do: func(w *world) {
		w.byHand(name, func() {
			role, exists := w.roles[name]
			if role.Permissions = permissions; exists && permissions == nil {
				w.server.RemoveRole(name)
			} else if exists {
				w.server.PutRole(role)
			}
		})
	}}
}

// someFaults puts a few sound requests before the fault, so that it can strike anywhere in a job.
func someFaults(t *rapid.T, from ...fault) faults {
	return append(make(faults, rapid.IntRange(0, 4).Draw(t, "")), slices.Repeat(faults{pick(t, from...)}, pick(t, 1, 1, 2))...)
}

func injectBackendFaults(t *rapid.T, _ vendor) action {
	if pick(t, true, false) {
		next := someFaults(t, throttled, serverError, timeOut, slow, staleRead, lostAnswer, shiftedPage)
		return action{about: fmt.Sprintf("faults on reads %q", next), do: func(w *world) { w.locked(func() { w.readFaults = next }) }}
	}
	next := someFaults(t, throttled, serverError, timeOut, slow, staleRead, lostAnswer, ignored, crashBefore, crashAfter)
	return action{about: fmt.Sprintf("faults on writes %q", next), do: func(w *world) { w.locked(func() { w.writeFaults = next }) }}
}

func injectClusterFaults(t *rapid.T, _ vendor) action {
	if pick(t, true, false) {
		next := someFaults(t, serverError, lostAnswer, crashBefore, crashAfter)
		return action{about: fmt.Sprintf("faults on saves %q", next), do: func(w *world) { w.locked(func() { w.apiFaults = next }) }}
	}
	kind, lag := pick(t, v1.KindOrgRole, v1.KindUserRoleBinding, v1.KindOrgConnection), pick(t, 0, 100*time.Millisecond, delay)
	return action{about: fmt.Sprint("the watch of ", kind, " lags by ", lag), do: func(w *world) { w.locked(func() { w.lag[kind] = lag }) }}
}
