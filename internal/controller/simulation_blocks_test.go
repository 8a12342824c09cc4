package controller

import (
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// This file has the three ways to block someone: what a history draws, and what must then hold.

func withBlocks(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		return block(rapid.SliceOfNDistinct(rapid.SampledFrom(c.persons), 0, 2, rapid.ID).Draw(t, "")...)
	}, func(t *rapid.T) action {
		return applyBlock(pick(t, "", firstConnection), pick(t, append(slices.Clone(c.persons), "nobody")...), pick(t, false, true))
	}, func(t *rapid.T) action { return oneOrAll(t, pick(t, plan.BlockKinds...)).delete() })
	return nil
}

func block(persons ...string) action {
	return configure(firstConnection, fmt.Sprint("block ", persons), func(s *v1.ConnectionSettings) {
		s.BlockedUsers = nil
		for _, person := range persons {
			s.BlockedUsers = append(s.BlockedUsers, emailOf(person))
		}
	})
}

// applyBlock applies a UserBlock, or a ClusterUserBlock for no namespace. It goes by the ID only of someone
// whose account no OrgUser can delete: a block that has never seen the account knows no other name.
func applyBlock(namespace, person string, byID bool) action {
	return action{about: fmt.Sprintf("apply a block of %s in %q, by ID: %t", person, namespace, byID), do: func(w *world) {
		selector := v1.UserSelector{Email: emailOf(person)}
		w.locked(func() {
			if byID && slices.Contains(people, person) {
				selector = v1.UserSelector{ID: w.users[person].ID}
			}
		})
		w.apply(blockManifest(namespace, person, selector))
	}}
}

func blockManifest(namespace, person string, selector v1.UserSelector) plan.Object {
	meta := metav1.ObjectMeta{Namespace: namespace, Name: "leaver", Annotations: map[string]string{meantPerson: person}}
	spec := v1.UserBlockSpec{Users: []v1.UserSelector{selector}}
	if namespace == "" {
		return &v1.ClusterUserBlock{ObjectMeta: meta, Spec: spec}
	}
	return &v1.UserBlock{ObjectMeta: meta, Spec: spec}
}

// reachedBy returns the names of the connections that a block reaches.
func (w *world) reachedBy(block plan.Object) []string {
	return slices.DeleteFunc(slices.Clone(connectionNames), func(name string) bool {
		return w.connection(name) == nil || block.GetNamespace() != "" && block.GetNamespace() != name
	})
}

// blockedOn returns the connections on which the person is blocked.
func (w *world) blockedOn(person string) (connections []string) {
	if slices.Contains(w.settings(firstConnection).BlockedUsers, emailOf(person)) {
		connections = append(connections, firstConnection)
	}
	for _, object := range w.objects {
		if personOf(object) == person && plan.IsBlock(object) {
			connections = append(connections, w.reachedBy(object)...)
		}
	}
	return connections
}

func (w *world) isBlocked(person string) bool {
	return slices.ContainsFunc(w.blockedOn(person), func(connection string) bool { return w.settings(connection).Management != v1.ManagementObserve })
}

// checkBlockStatus: a block is not Ready while its person has held a role since before the given time.
func (w *world) checkBlockStatus(block plan.Object, since time.Time) {
	if !plan.IsBlock(block) || !plan.ReadyOf(block).Ready() {
		return
	}
	person := personOf(block)
	if person == "nobody" {
		w.violatef("%s is Ready, but names nobody", plan.KeyOf(block))
	}
	for _, role := range w.rolesBeyond(w.users[person].Roles, nil) {
		if w.held.began[fact{person, role}].Before(since) {
			w.violatef("%s is Ready while %s holds %s", plan.KeyOf(block), person, role)
		}
	}
}

// checkStandingBlocks: nor does it stay Ready once a listing must have shown a new role.
func (w *world) checkStandingBlocks() {
	if w.canReport() && w.calmFor(recoverWithin) {
		for _, object := range w.objects {
			w.checkBlockStatus(object, time.Now().Add(-w.endWithin))
		}
	}
}

// checkNewAccount: no account is made for someone who is blocked.
func (w *world) checkNewAccount(sent sentWrite, person string) {
	if w.desired.trueFor(fact{person, personBlocked}) > time.Since(sent.decidedAfter()) {
		w.violatef("an account was made for %s, who is blocked", person)
	}
}

// blockMayLast reports whether a block may keep its reason once the faults have stopped.
func (w *world) blockMayLast(block plan.Object) bool {
	user, reached := w.users[personOf(block)], w.reachedBy(block)
	switch plan.ReadyOf(block).Reason {
	case v1.ReasonSynced:
		return true
	case v1.ReasonUserNotFound:
		return user.ID == ""
	case v1.ReasonNotRevoked:
		return len(w.rolesBeyond(user.Roles, nil))+len(user.Scopes) > 0 && (w.hasSSO(personOf(block)) || !slices.ContainsFunc(reached, w.canWrite)) ||
			slices.ContainsFunc(reached, func(connection string) bool { return w.dead[connection] != "" })
	default:
		return false
	}
}

func deleteAccountByHand(person string) action {
	return underLock("by hand, delete the account of "+person, func(w *world) {
		w.byHand(person, func() { w.server.RemoveUser(w.users[person].Username) })
	})
}

var blockHistories = []fixedHistory{
	{"a block by ID of an account that is deleted by hand", having(backend.CreateAccounts), func(v vendor) []action {
		return []action{
			addOrgUser(firstConnection, "max", v1.DeletionPolicyDelete), bind(firstConnection, "a", "max", v.highRole(), 0).wait(settled),
			action{about: "block max by ID", do: func(w *world) {
				var id string
				w.locked(func() { id = w.users["max"].ID })
				w.apply(blockManifest("", "max", v1.UserSelector{ID: id}))
			}}.wait(2 * interval),
			deleteAccountByHand("max").wait(2 * interval),
			objectNamed(firstConnection, "max").rename().wait(2 * interval),
		}
	}},
	{"a block that the connection cannot carry out", vendor.writes, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.highRole(), 0).wait(settled),
			configure(firstConnection, "suspend", func(s *v1.ConnectionSettings) { s.Suspend = true }), applyBlock(firstConnection, "ann", false).wait(interval),
		}
	}},
}
