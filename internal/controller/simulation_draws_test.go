package controller

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Each history switches on only a few features (swarm testing). Those then meet each other often, and
// a failure is short enough to read.

// feature adds to what a history can draw, and may return actions that set the scene.
type feature struct {
	name string
	// needs is empty for a feature that every backend has.
	needs  backend.Capability
	enable func(*rapid.T, *choices) []action
}

func (f feature) GoString() string { return f.name }

// commonFeatures are each on in half of the histories.
var commonFeatures = []feature{
	{"custom roles", backend.CreateRoles, withCustomRoles},
	{"hand edits", "", withHandEdits},
	{"scopes", backend.Scopes, withScopes},
	{"failing requests", "", withFailingRequests},
	{"a failing cluster", "", withFailingCluster},
	{"groups", "", withGroups},
}

// rareFeatures are on up to three at a time, and are enabled in this order.
var rareFeatures = []feature{
	{"OrgUsers", backend.CreateAccounts, withOrgUsers},
	{"renames", backend.RenameAccounts, withRenames},
	{"tenants", "", withTenants},
	{"blocks", "", withBlocks},
	{"the brake", backend.GrantRoles, withBrake},
	{"unmanaged grants", backend.GrantRoles, withUnmanagedGrants},
	{"pauses", "", withPauses},
	{"Observe", "", withObserve},
	{"a dead connection", "", withDeadConnection},
	{"failing grants", backend.GrantRoles, withFailingGrants},
	{"remade roles", backend.HoldCustomRoles, withRemadeRoles},
	{"a rebuilt cluster", "", withRebuilds},
	{"wrong lists", "", withWrongLists},
	{"lagging reads", "", withLaggingReads},
	{"a gateway", "", withGateway},
	{"late writes", "", withLateWrites},
	// Each of these two capabilities stands for the one backend that has it.
	{"managers", backend.SeveralRoles, withManagers},
	{"single sign-on", backend.AccountAttributes, withSingleSignOn},
	{"a revocation delay", "", withRevocationDelay},
	{"priorities", backend.GrantRoles, withPriorities},
	{"includes", backend.CreateRoles, withIncludes},
	{"schedules", "", withSchedules},
	{"grant rules", backend.GrantRoles, withGrantRules},
}

// choices are what one history draws from. A repeated entry is drawn more often.
type choices struct {
	vendor
	persons, roles, connections []string
	actions                     []func(*rapid.T) action
}

func (c *choices) add(draws ...func(*rapid.T) action) { c.actions = append(c.actions, draws...) }

func pick[T any](t *rapid.T, from ...T) T { return rapid.SampledFrom(from).Draw(t, "") }

func drawHistory(t *rapid.T, v vendor) []action {
	return rapid.Custom(func(t *rapid.T) (history []action) {
		c := &choices{vendor: v, persons: slices.Clone(people), roles: slices.Clone(v.builtIn), connections: []string{firstConnection, secondConnection}}
		c.add(c.binding, c.binding, c.binding, deleteOne, deleteOne, func(t *rapid.T) action { return someOf(t, allObjects).rename() })
		for _, f := range drawFeatures(t, v) {
			history = append(history, sequence("with "+f.name, f.enable(t, c)...))
		}
		// Most faults need access that is already there.
		for _, person := range c.persons {
			if pick(t, false, true, true) {
				history = append(history, bind(firstConnection, person, person, pick(t, c.roles...), 0))
			}
		}
		history = append(history, sequence("let that settle").wait(pick(t, 0, toReport)))
		return append(history, rapid.SliceOfN(rapid.Custom(c.action), 10, 30).Draw(t, "")...)
	}).Draw(t, "history")
}

func drawFeatures(t *rapid.T, v vendor) []feature {
	available := func(all []feature) []feature {
		return slices.DeleteFunc(slices.Clone(all), func(f feature) bool { return f.needs != "" && !v.can(f.needs) })
	}
	features := slices.DeleteFunc(available(commonFeatures), func(feature) bool { return pick(t, true, false) })
	rare := available(rareFeatures)
	// rapid favours the first entries of a list, so the features come from a seed.
	order := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, ""), rapid.Uint64().Draw(t, ""))).Perm(len(rare))
	for _, i := range slices.Sorted(slices.Values(order[:rapid.IntRange(0, 3).Draw(t, "")])) {
		features = append(features, rare[i])
	}
	return features
}

func (c *choices) action(t *rapid.T) action {
	// The last features' actions come first, where rapid draws most often.
	draw := c.actions[len(c.actions)-1-rapid.IntRange(0, len(c.actions)-1).Draw(t, "")]
	if pick(t, true, false, false) {
		draw = pick(t, c.binding, c.binding, deleteOne)
	}
	return draw(t).wait(pick(t, 0, 0, 10*time.Millisecond, 50*time.Millisecond, 150*time.Millisecond, time.Second, 3*time.Second, 2*interval))
}

func someOf(t *rapid.T, all selection) selection { return all.nth(rapid.IntRange(0, 11).Draw(t, "")) }

func oneOrAll(t *rapid.T, kind string) selection {
	return pick(t, someOf(t, allOfKind(kind)), allOfKind(kind))
}

func deleteOne(t *rapid.T) action { return someOf(t, allObjects).delete() }

func someNamespace(t *rapid.T) string {
	return pick(t, firstConnection, firstConnection, firstConnection, secondConnection)
}

func someLifetime(t *rapid.T) time.Duration { return pick(t, 0, 0, 0, 2*time.Second, 3*interval) }

func (c *choices) binding(t *rapid.T) action {
	person := pick(t, append(slices.Repeat(c.persons, 3), protectedUser, "nobody")...)
	return bind(someNamespace(t), pick(t, "a", "b", "c", "d"), person, pick(t, c.roles...), someLifetime(t))
}

func (c *choices) somePermissions(t *rapid.T) []string {
	return rapid.SliceOfNDistinct(rapid.SampledFrom(c.permissions), 1, 2, rapid.ID).Draw(t, "")
}

func withCustomRoles(t *rapid.T, c *choices) []action {
	names := append(slices.Repeat(customRoles, 2), foreignRole)
	if c.can(backend.HoldCustomRoles) {
		c.roles = slices.Concat(c.roles, names, c.roles)
	}
	apply := func(t *rapid.T) action {
		return applyManifest(roleManifest(someNamespace(t), pick(t, names...), c.somePermissions(t)...))
	}
	c.add(apply, apply, func(t *rapid.T) action {
		return editRoleByHand(pick(t, customRoles...), pick(t, nil, c.somePermissions(t)))
	})
	return []action{apply(t)}
}

func withHandEdits(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		return setRolesByHand(pick(t, c.persons...), pick(t, nil, c.builtIn[:1], c.builtIn[len(c.builtIn)-1:])...)
	})
	return nil
}

// someFaults puts a few sound requests before the fault, so that it can strike anywhere in a job.
func someFaults(t *rapid.T, from ...fault) faults {
	return append(make(faults, rapid.IntRange(0, 4).Draw(t, "")), slices.Repeat(faults{pick(t, from...)}, pick(t, 1, 1, 2))...)
}

func withFailingRequests(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		return failReads(someFaults(t, throttled, serverError, timeOut, slow, staleRead, lostAnswer, shiftedPage)...)
	}, func(t *rapid.T) action {
		return failWrites(someFaults(t, throttled, serverError, timeOut, slow, staleRead, lostAnswer, ignored, crashBefore, crashAfter)...)
	})
	return nil
}

func withFailingCluster(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		if pick(t, true, false) {
			return failSaves(someFaults(t, serverError, lostAnswer, crashBefore, crashAfter)...)
		}
		kind := pick(t, v1.KindOrgRole, v1.KindUserRoleBinding, v1.KindOrgConnection, v1.KindGroupRoleBinding, v1.KindOrgGroup)
		lag := pick(t, 0, 100*time.Millisecond, delay)
		return underLock(fmt.Sprint("the watch of ", kind, " lags by ", lag), func(w *world) { w.lag[kind] = lag })
	})
	return nil
}

func withOrgUsers(_ *rapid.T, c *choices) []action {
	hired := []string{"max", "noa", "oli"}
	c.persons = append(c.persons, hired...)
	c.add(func(t *rapid.T) action {
		return addOrgUser(someNamespace(t), pick(t, hired...), pick(t, v1.DeletionPolicyDelete, v1.DeletionPolicyOrphan))
	}, func(t *rapid.T) action { return oneOrAll(t, v1.KindOrgUser).delete() })
	return []action{forEach(hired, func(person string) action { return addOrgUser(firstConnection, person, v1.DeletionPolicyDelete) })}
}

func withRenames(_ *rapid.T, c *choices) []action {
	c.persons = slices.Concat(renamedPeople, c.persons)
	c.add(func(t *rapid.T) action {
		return renameUsers(rapid.Permutation([]string{"lee", "kim", "kim.park"}).Draw(t, "")[:2]...)
	})
	return []action{addRenamedPeople().wait(toReport)}
}

func withTenants(t *rapid.T, c *choices) []action {
	staff := []string{"web-ann", "web-bob", "shop-cat"}
	c.connections = append(c.connections, sharedConnection)
	binding := func(t *rapid.T) action {
		person, role := pick(t, append(slices.Clone(staff), tenantUser, "ann")...), pick(t, c.builtIn[0], pick(t, c.builtIn...))
		tenant := cmp.Or(tenantOf(person), tenants[0])
		if c.can(backend.HoldCustomRoles) && pick(t, false, false, true) {
			role = tenantRoles[tenant]
		}
		return bind(tenant, pick(t, "a", "b", "c"), person, role, someLifetime(t))
	}
	c.add(binding, binding, func(t *rapid.T) action { return setRolesByHand(pick(t, staff...), pick(t, c.builtIn...)) })
	if c.can(backend.CreateRoles) {
		c.add(func(t *rapid.T) action {
			tenant := pick(t, tenants...)
			return applyManifest(roleManifest(tenant, tenantRoles[tenant], c.somePermissions(t)...))
		})
	}
	if c.can(backend.CreateAccounts) {
		c.add(func(t *rapid.T) action {
			return addTenantUser(pick(t, awaitedUser, tenantUser, absentProtectedUser))
		})
	}
	return []action{
		addPeople(staff...), addTenants(pick(t, false, true)), bind(firstConnection, awaitedUser, awaitedUser, c.builtIn[len(c.builtIn)-1], 0),
		forEach(staff, func(person string) action { return bind(tenantOf(person), person, person, c.builtIn[0], 0) }),
	}
}

func withBrake(t *rapid.T, c *choices) []action {
	c.persons = append(c.persons, "dan", "eve")
	c.add(
		func(t *rapid.T) action { return allowRevocations(pick(t, c.connections...)) },
		func(t *rapid.T) action { return oneOrAll(t, v1.KindUserRoleBinding).delete() },
		func(t *rapid.T) action { return oneOrAll(t, v1.KindUserRoleBinding).mistypeUser() },
		func(t *rapid.T) action { return oneOrAll(t, v1.KindUserRoleBinding).mistypeYear() },
	)
	return []action{addPeople("dan", "eve"), setMaxRevocations(pick[int32](t, 1, 2, 3))}
}

func withUnmanagedGrants(t *rapid.T, c *choices) []action {
	c.add(
		func(t *rapid.T) action { return setRolesByHand(pick(t, c.persons...), pick(t, c.builtIn...)) },
		func(t *rapid.T) action { return someOf(t, allOfKind(v1.KindUserRoleBinding)).orphan() },
	)
	return []action{revokeUnmanaged(pick[int32](t, 1, 2))}
}

func withPauses(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		paused := pick(t, true, false)
		return configure(pick(t, c.connections...), fmt.Sprint("suspend ", paused), func(s *v1.ConnectionSettings) { s.Suspend = paused })
	}, func(t *rapid.T) action { return someOf(t, allObjects).pause(pick(t, "true", "true", "")) })
	return nil
}

func withObserve(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		management := pick(t, v1.ManagementObserve, v1.ManagementManage)
		if pick(t, true, false) {
			return someOf(t, allOfKind(v1.KindUserRoleBinding)).editBindings(fmt.Sprint("set ", management, " on"),
				func(b *v1.UserRoleBinding) { b.Spec.Management = management })
		}
		connection := pick(t, c.connections...)
		if connection == firstConnection && slices.Contains(c.persons, renamedPeople[0]) {
			// An observed OrgUser renames nobody, so a binding with the new name rightly means whoever has it.
			connection = secondConnection
		}
		return configure(connection, string(management), func(s *v1.ConnectionSettings) { s.Management = management })
	})
	return nil
}

func withDeadConnection(t *rapid.T, c *choices) []action {
	death := pick(t, revokedCredential, unreachable)
	c.add(func(*rapid.T) action { return killSecondConnection(death) }, func(t *rapid.T) action {
		person := pick(t, c.persons...)
		return bind(secondConnection, person, person, pick(t, c.builtIn...), 0)
	})
	return nil
}

func someDuration(t *rapid.T) time.Duration { return pick(t, 8*time.Second, 2*time.Second, 2*interval) }

func withFailingGrants(_ *rapid.T, c *choices) []action {
	c.add(func(*rapid.T) action { return startOutage(failingGrants, 4*interval) })
	return nil
}

func withRemadeRoles(t *rapid.T, c *choices) []action {
	c.roles = append(slices.Repeat(customRoles[:1], 2), c.roles...)
	c.add(func(*rapid.T) action { return remakeRoleByHand(customRoles[0]) })
	return []action{applyManifest(roleManifest(firstConnection, customRoles[0], c.somePermissions(t)...))}
}

func withRebuilds(t *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		return rebuildShuffled(rapid.Uint64Range(0, 99).Draw(t, ""), pick(t, 0, 100*time.Millisecond, 500*time.Millisecond))
	}, func(t *rapid.T) action {
		return bind(firstConnection, pick(t, "past", "gone"), pick(t, c.persons...), pick(t, c.roles...), aYearAgo)
	})
	person, role := pick(t, c.persons...), pick(t, c.builtIn...)
	return []action{bind(firstConnection, "old", person, role, aYearAgo), bind(firstConnection, "standing", person, role, 0)}
}

func withWrongLists(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		return startOutage(pick(t, frozenLists, emptyLists, laggingLists, slowUserReads), someDuration(t))
	})
	return nil
}

func withLaggingReads(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action { return startOutage(laggingReads, someDuration(t)) })
	return nil
}

func withGateway(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		return startOutage(pick(t, gateway404, gateway403, gateway401), someDuration(t))
	}, func(t *rapid.T) action {
		return pick(t, failWrites, failReads)(someFaults(t, gateway403, gateway401, gateway404, clockAhead, clockBehind)...)
	})
	return nil
}

func withLateWrites(_ *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action { return failWrites(someFaults(t, lateWrite)...) })
	return nil
}
