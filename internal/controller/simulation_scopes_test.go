package controller

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// This file has what a history does with scopes, and what must then hold.

// sweptWithin is how long a hand edit of scopes may go unseen: the rest between two sweeps, and both sweeps.
const sweptWithin = 3*interval + 10*time.Second

// scopesSet is true of a person while a binding sets their scopes or has a claim on them.
const scopesSet = "(scopes set)"

var allScopes = []string{"account:team", "zone:a.test", "zone:b.test"}

func withScopes(t *rapid.T, c *choices) []action {
	some := func(t *rapid.T) []string {
		return slices.DeleteFunc(slices.Clone(allScopes), func(string) bool { return pick(t, true, false) })
	}
	binding := func(t *rapid.T) action {
		return bindInScopes(someNamespace(t), pick(t, "a", "b", "c", "d"), pick(t, c.persons...), pick(t, c.roles...), someLifetime(t), some(t))
	}
	byHand := func(t *rapid.T) action { return setScopesByHand(pick(t, people...), some(t)...) }
	c.add(binding, binding, byHand, func(t *rapid.T) action {
		return oneOrAll(t, v1.KindUserRoleBinding).setScopes(pick(t, some(t), some(t), nil))
	})
	return []action{addScopes(), byHand(t), binding(t)}
}

func addScopes() action {
	return underLock("add zones, and give the bystander every scope", func(w *world) {
		w.server.(sandbox.Scoped).PutZone("team.test", "team")
		w.server.(sandbox.Scoped).SetScopes("bystander", allScopes...)
		w.hasScopes = true
		w.noteBackend()
	})
}

func bindInScopes(namespace, name, person, role string, lasts time.Duration, scopes []string) action {
	return bindEdited(namespace, name, person, role, lasts, fmt.Sprint(" with scopes ", scopes), func(b *v1.UserRoleBinding) { b.Spec.Scopes = slices.Clone(scopes) })
}

// setScopes leaves the tenants' bindings alone, whose ceiling allows no scope.
func (s selection) setScopes(scopes []string) action {
	return s.editBindings(fmt.Sprintf("set scopes %#v on", scopes), func(b *v1.UserRoleBinding) {
		if connectionName(b) != sharedConnection {
			b.Spec.Scopes = slices.Clone(scopes)
		}
	})
}

func setScopesByHand(person string, scopes ...string) action {
	return underLock(fmt.Sprint("by hand, give ", person, " the scopes ", scopes), func(w *world) {
		held := w.users[person].Scopes
		w.byHand(person, func() { w.server.(sandbox.Scoped).SetScopes(w.users[person].Username, scopes...) })
		// Each scope is an edit of its own, and byHand has counted one.
		for range len(plan.Without(scopes, held)) + len(plan.Without(held, scopes)) - 1 {
			w.excuseEventsAfterEdit(person)
		}
	})
}

// exactScopes is the fact that a person holds these scopes and no others.
func exactScopes(person string, scopes []string) fact {
	return fact{person, fmt.Sprint("the scopes ", scopes)}
}

// noteWantedScopes adds what a binding asks for to the facts of the model.
func (w *world) noteWantedScopes(binding *v1.UserRoleBinding, desired, permitted map[fact]bool) {
	writes := !w.isObserved(binding) && (!w.isPaused(binding) || isPastExpiry(binding))
	if len(binding.Status.Claim.Scopes) > 0 || binding.Status.Claim.ManagesScopes {
		claimed := fact{w.claimedPerson(binding), scopesSet}
		permitted[claimed] = permitted[claimed] || writes && !w.isOrphaned(binding)
	}
	for _, scope := range binding.Spec.Scopes {
		if wanted := (fact{personOf(binding), scope}); isInForce(binding) {
			desired[wanted], permitted[wanted] = true, permitted[wanted] || writes && !w.isBlocked(wanted.subject)
		}
	}
}

// scopesOfKey tells the network whose scope a request is for.
type scopesOfKey struct{}

func (c *recordingClient) AddScope(ctx context.Context, user backend.User, scope string) error {
	return c.Client.AddScope(context.WithValue(ctx, scopesOfKey{}, personName(user.Username, user.Email)), user, scope)
}

func (c *recordingClient) RemoveScope(ctx context.Context, user backend.User, scope string) error {
	return c.Client.RemoveScope(context.WithValue(ctx, scopesOfKey{}, personName(user.Username, user.Email)), user, scope)
}

// resentScopes reports whether a write for someone else may have undone a hand edit, or landed late. A
// zone's form resends the holders that it has read, and the server has no locking.
func (w *world) resentScopes(sent sentWrite, person string) bool {
	return strings.HasPrefix(sent.path, "/domain/") && person != sent.scopesOf &&
		(w.edited(person, sent.decidedAfter()) || time.Since(sent.at) > requestTimeout)
}

// checkScopeWrite: a scope is added only if a manifest asks for it, and removed only by a binding that
// has claimed the person's scopes, or by a block.
func (w *world) checkScopeWrite(sent sentWrite, person string, before, after sandbox.User) {
	lately, gained, lost := sent.decidedAfter(), plan.Without(after.Scopes, before.Scopes), plan.Without(before.Scopes, after.Scopes)
	if len(gained)+len(lost) == 0 {
		return
	}
	w.tracef("%s: scopes %v -> %v", person, before.Scopes, after.Scopes)
	switch {
	case w.resentScopes(sent, person):
		w.editedAt[person] = time.Now()
		w.excuseEventsAfterEdit(person)
	case person != sent.scopesOf:
		w.violatef("a write for %s changed the scopes of %s, which nothing asks for", sent.scopesOf, person)
	case slices.ContainsFunc(gained, func(scope string) bool { return !w.permitted.since(fact{person, scope}, lately) }):
		w.violatef("%s was given %v, which nothing asks for", person, gained)
	case len(lost) > 0 && !w.permitted.since(fact{person, scopesSet}, lately) && !w.desired.since(fact{person, personBlocked}, lately):
		w.violatef("%s lost %v, which nothing asks for", person, lost)
	}
}

// checkSyncedScopes: a binding that is Synced on scopes has seen exactly those since the given time. A sweep
// reads one scope after another, so it may miss a hand edit meanwhile.
func (w *world) checkSyncedScopes(object plan.Object, since time.Time) {
	binding, is := object.(*v1.UserRoleBinding)
	if _, synced := w.reportedBy(object); !is || !synced || binding.Spec.Scopes == nil {
		return
	}
	if claimed := exactScopes(personOf(binding), binding.Spec.Scopes); !w.held.since(claimed, since) && !w.edited(claimed.subject, since) {
		w.violatef("%s is Synced, but %s has not had %s since %s", plan.KeyOf(binding), claimed.subject, claimed.value, since.Format("04:05"))
	}
}

// checkBlockedScopes: a block is not Ready while its person has held a scope since before the given time.
func (w *world) checkBlockedScopes(block plan.Object, since time.Time) {
	if !plan.IsBlock(block) || !plan.ReadyOf(block).Ready() {
		return
	}
	for _, scope := range w.users[personOf(block)].Scopes {
		if w.held.began[fact{personOf(block), scope}].Before(since) {
			w.violatef("%s is Ready while %s holds the scope %s", plan.KeyOf(block), personOf(block), scope)
		}
	}
}

// checkStandingScopes: nothing stays Ready on scopes that a background sweep must have shown otherwise.
func (w *world) checkStandingScopes() {
	if !w.hasScopes || !w.canReport() || !w.calmFor(recoverWithin+sweptWithin) {
		return
	}
	for _, object := range w.objects {
		if w.dead[connectionName(object)] == "" {
			w.checkSyncedScopes(object, time.Now().Add(-sweptWithin))
			w.checkBlockedScopes(object, time.Now().Add(-sweptWithin))
		}
	}
}

// checkScopesEnded judges a binding that lets go of its claim on scopes, having been over since the given time.
func (w *world) checkScopesEnded(binding *v1.UserRoleBinding, how string, over time.Time) {
	person := w.claimedPerson(binding)
	if !binding.Status.Claim.ManagesScopes || w.isOrphaned(binding) || w.edited(person, over) || w.abandoned.since(grantOf(binding), over) {
		return
	}
	for _, scope := range w.users[person].Scopes {
		if !w.desired.since(fact{person, scope}, time.Now().Add(-inFlight)) {
			w.violatef("%s %s while %s holds the scope %s", plan.KeyOf(binding), how, person, scope)
		}
	}
}

// mayKeepForScopes reports whether an ending binding may leave a custom role in place, because User allows
// more in the scopes that it does not remove.
func (w *world) mayKeepForScopes(binding *v1.UserRoleBinding) bool {
	person := w.claimedPerson(binding)
	hadScopes := slices.ContainsFunc(allScopes, func(scope string) bool { return w.held.since(fact{person, scope}, time.Now().Add(-sweptWithin)) })
	othersSetScopes := w.anyBinding(func(b *v1.UserRoleBinding) bool { return b != binding && personOf(b) == person && b.Spec.Scopes != nil })
	custom := slices.ContainsFunc(slices.Concat(w.users[person].Roles, binding.Status.Claim.Roles), isCustomRole)
	// An expiry revokes such a role, since every role of the simulation allows something that User does not.
	keepsRole := slices.ContainsFunc(w.users[person].Roles, isCustomRole)
	return hadScopes && custom && (!isPastExpiry(binding) || !keepsRole) && (!binding.Status.Claim.ManagesScopes || othersSetScopes)
}

var scopeHistories = []fixedHistory{
	{"a grant by hand just before the binding is deleted", having(backend.Scopes), func(v vendor) []action {
		return []action{
			addScopes(), bindInScopes(firstConnection, "a", "ann", v.lowRole(), 0, allScopes[:2]).wait(settled),
			setScopesByHand("ann", allScopes...).wait(time.Second), objectNamed(firstConnection, "a").delete().wait(interval),
		}
	}},
	{"a block of someone who has only scopes", having(backend.Scopes), func(vendor) []action {
		return []action{
			addScopes(), setScopesByHand("ann", allScopes...).wait(time.Second), applyBlock("", "ann", false).wait(interval),
			setScopesByHand("ann", allScopes[1]).wait(recoverWithin + 2*sweptWithin),
		}
	}},
}
