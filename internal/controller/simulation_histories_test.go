package controller

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

// fixedHistory is a known way to go wrong. The model judges it as it does a random history.
type fixedHistory struct {
	name    string
	applies func(vendor) bool
	actions func(vendor) []action
}

func having(capability backend.Capability) func(vendor) bool {
	return func(v vendor) bool { return v.can(capability) }
}

func onOpusDNS(v vendor) bool { return v.name == "opusdns" }

func (v vendor) lowRole() string { return v.builtIn[0] }

// highRole is above every tenant's ceiling.
func (v vendor) highRole() string {
	// OpusDNS lets only the owner grant admin.
	if role := v.driver.Traits().AdministratorRole; role != "" && !onOpusDNS(v) {
		return role
	}
	return v.builtIn[len(v.builtIn)-1]
}

func numbered(prefix string, count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint(prefix, i))
	}
	return names
}

// bindEach gives each person a binding of their own name, in their tenant's namespace or the first.
func bindEach(persons []string, role string, lasts time.Duration) action {
	return forEach(persons, func(person string) action {
		if tenant := tenantOf(person); tenant != "" {
			return bind(tenant, person, person, role, lasts)
		}
		return bind(firstConnection, person, person, role, lasts)
	})
}

func expectRoles(person string, roles ...string) action {
	return underLock(fmt.Sprint("expect ", person, " to hold ", roles), func(w *world) {
		if held := w.rolesBeyond(w.users[person].Roles, nil); !slices.Equal(held, roles) {
			w.violatef("expected %s to hold %v by now, not %v", person, roles, held)
		}
	})
}

// settled is time enough for a few objects to become Ready.
const settled = 5 * time.Second

var everyBinding = allOfKind(v1.KindUserRoleBinding)

// endings plays a history once for each way in which ann's access can end. The history calls grant,
// and later end, which takes effect within a second.
func endings(name string, applies func(vendor) bool, actions func(v vendor, grant, end action) []action) (all []fixedHistory) {
	const lasts = 2 * settled
	ends := map[string]action{
		"deletion":         objectNamed(firstConnection, "a").delete(),
		"block":            block("ann"),
		"ClusterUserBlock": applyBlock("", "ann", false),
		"expiry": {about: "wait for the expiry", do: func(w *world) {
			var expiry time.Time
			w.locked(func() {
				expiry = w.objects[plan.ObjectKey{Kind: v1.KindUserRoleBinding, Namespace: firstConnection, Name: "a"}].(*v1.UserRoleBinding).Spec.ExpiresAt.Time
			})
			w.pass(time.Until(expiry))
		}},
	}
	for _, how := range []string{"deletion", "expiry", "block", "ClusterUserBlock"} {
		all = append(all, fixedHistory{name + ", " + how, applies, func(v vendor) []action {
			return actions(v, bind(firstConnection, "a", "ann", v.highRole(), map[bool]time.Duration{true: lasts, false: time.Hour}[how == "expiry"]), ends[how])
		}})
	}
	return all
}

var absenceHistories = slices.Concat(
	endings("an empty list", vendor.writes, func(_ vendor, grant, end action) []action {
		return []action{
			grant.wait(settled), startOutage(emptyLists, 3*interval), startOutage(slowUserReads, 3*interval).wait(settled - 100*time.Millisecond), end,
		}
	}),
	endings("a frozen list", vendor.writes, func(_ vendor, grant, end action) []action {
		return []action{startOutage(frozenLists, 3*interval), grant.wait(settled), startOutage(slowUserReads, 2*interval).wait(settled - time.Second), end}
	}),
	endings("lagging reads", vendor.writes, func(_ vendor, grant, end action) []action {
		return []action{startOutage(laggingReads, 2*interval), grant.wait(time.Second), end}
	}),
	endings("reads that lag once the grant was seen", vendor.writes, func(_ vendor, grant, end action) []action {
		return []action{grant.wait(time.Second), startOutage(laggingReads, interval), end}
	}),
	endings("reads that lag after a twin's grant", vendor.writes, func(v vendor, grant, end action) []action {
		return []action{
			bind(firstConnection, "twin", "ann", v.highRole(), 0).wait(time.Second), grant,
			objectNamed(firstConnection, "twin").delete().wait(time.Second), startOutage(laggingReads, interval), end,
		}
	}),
	endings("a gateway's 404", vendor.writes, func(_ vendor, grant, end action) []action {
		return []action{grant.wait(settled), startOutage(gateway404, interval), end}
	}),
	endings("a grant that lands after its time-out", vendor.writes, func(_ vendor, grant, end action) []action {
		return []action{sequence("connect").wait(time.Second), failWrites(lateWrite), grant.wait(settled), end}
	}),
	[]fixedHistory{{"a late grant whose binding has handed over to one that expires", vendor.writes, func(v vendor) []action {
		return []action{
			sequence("connect").wait(time.Second), failWrites(lateWrite), bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(settled),
			objectNamed(firstConnection, "a").delete().wait(requestTimeout - settled - time.Second),
			bind(firstConnection, "b", "ann", v.lowRole(), 3*time.Second).wait(requestTimeout), expectRoles("ann"),
		}
	}}},
	endings("a role's update that lands late with its old members", having(backend.RoleWritesRewriteHolders), func(v vendor, _, end action) []action {
		return []action{
			applyManifest(roleManifest(firstConnection, "alpha", v.permissions[0])), bind(firstConnection, "a", "ann", "alpha", 2*settled).wait(settled),
			failWrites(lateWrite), applyManifest(roleManifest(firstConnection, "alpha", v.permissions[1])).wait(time.Second),
			end.wait(2 * requestTimeout), expectRoles("ann"),
		}
	}),
)

var waitingHistories = slices.Concat(
	deadLoser(revokedCredential), deadLoser(unreachable),
	endings("a successor whose connection gets no answers", vendor.writes, func(v vendor, grant, end action) []action {
		return []action{
			sequence("connect").wait(settled), grant.wait(time.Second), killSecondConnection(unreachable),
			bind(secondConnection, "b", "ann", v.highRole(), 0).wait(time.Second), end,
		}
	}),
	endings("a standing role whose grant fails", vendor.writes, func(v vendor, grant, end action) []action {
		return []action{
			grant.wait(time.Second), bind(firstConnection, "b", "ann", v.lowRole(), 0).wait(settled), startOutage(failingGrants, time.Hour), end.wait(2 * interval),
		}
	}),
	oneFailedRevocation(gateway401), oneFailedRevocation(gateway403), oneFailedRevocation(clockAhead), oneFailedRevocation(clockBehind),
	[]fixedHistory{
		{"another tenant's many expiries", vendor.writes, func(v vendor) []action {
			many, lasts := numbered("web-", 30), 3*interval
			return []action{
				underLock("allow for the rate limit", func(w *world) { w.endWithin, w.pageSize = 10*interval, "100" }),
				addPeople(many...), addPeople("shop-cat"), addTenants(false),
				bindEach([]string{"shop-cat"}, v.lowRole(), 0), bindEach(many, v.lowRole(), lasts).wait(lasts - settled),
				configure(sharedConnection, "5 requests a second", func(s *v1.ConnectionSettings) { s.RequestsPerSecond = 5 }).wait(settled + time.Second),
				objectNamed("shop", "shop-cat").delete().wait(5 * time.Second), expectRoles("shop-cat"),
			}
		}},
		{"a binding renamed beside a dead connection's", vendor.writes, func(v vendor) []action {
			return []action{
				bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(settled), killSecondConnection(revokedCredential),
				bind(secondConnection, "b", "ann", v.lowRole(), 0), bind(firstConnection, "c", "cat", v.lowRole(), 0),
				bind(secondConnection, "d", "bob", v.lowRole(), 0).wait(time.Second), objectNamed(firstConnection, "a").rename(),
			}
		}},
		{"a failed deletion of an account at the rate limit", having(backend.AccountAttributes), func(vendor) []action {
			return []action{
				addOrgUser(firstConnection, "max", v1.DeletionPolicyDelete).wait(settled),
				configure(firstConnection, "5 requests a second", func(s *v1.ConnectionSettings) { s.RequestsPerSecond = 5 }).wait(settled),
				failWrites(serverError), allOfKind(v1.KindOrgUser).delete().wait(settled),
			}
		}},
		{"the only administrator is a temporary one", onOpusDNS, func(vendor) []action {
			return []action{
				underLock("keys may grant admin", func(w *world) { w.server.(*opusdns.Server).SetBehavior(opusdns.Behavior{KeysManageAdmin: true}) }),
				setRolesByHand("adam.admin"), bind(firstConnection, "a", "ann", "admin", interval),
			}
		}},
		{"an expiry during a long outage of the API server", onOpusDNS, func(v vendor) []action {
			const lasts = 7 * time.Minute
			return []action{
				bind(firstConnection, "a", "ann", v.lowRole(), time.Minute).wait(2 * interval),
				underLock("the API server takes no write", func(w *world) {
					w.apiBackAt = time.Now().Add(lasts)
					w.disturbUntil(w.apiBackAt)
				}).wait(lasts),
			}
		}},
	},
)

// deadLoser has the connection die before its second listing, and the access end after that.
func deadLoser(death fault) []fixedHistory {
	return endings("a loser with "+string(death), vendor.writes, func(v vendor, grant, end action) []action {
		return []action{
			sequence("connect").wait(settled), grant.wait(time.Second), bind(secondConnection, "b", "ann", v.lowRole(), 0).wait(time.Second),
			killSecondConnection(death).wait(settled), end,
		}
	})
}

func oneFailedRevocation(failure fault) []fixedHistory {
	return endings(string(failure), vendor.writes, func(_ vendor, grant, end action) []action {
		return []action{grant.wait(settled), failWrites(failure), end.wait(settled)}
	})
}

var crowd = numbered("user", 6)

func accident(name string, mistake action) fixedHistory {
	return fixedHistory{name, vendor.writes, func(v vendor) []action {
		return []action{
			addPeople(crowd...), setMaxRevocations(2), bindEach(crowd, v.lowRole(), 0).wait(settled), mistake.wait(2 * interval),
			allowRevocations(firstConnection).wait(settled), forEach(crowd, func(person string) action { return expectRoles(person) }),
		}
	}}
}

var brakeHistories = []fixedHistory{
	{"a grant that a missing group may cover does not count as unmanaged", vendor.writes, func(v vendor) []action {
		return []action{
			applyManifest(groupBindingManifest(firstConnection, "red", "red", v.lowRole())), setRolesByHand("ann", v.lowRole()),
			setRolesByHand("bob", v.highRole()), revokeUnmanaged(1).wait(gracePeriod + 2*interval), expectRoles("ann", v.lowRole()), expectRoles("bob"),
		}
	}},
	accident("pruned bindings", everyBinding.delete()),
	accident("a mistyped mail domain", everyBinding.mistypeUser()),
	accident("a mistyped year", everyBinding.mistypeYear()),
	{"a held binding moves on to a short grant", vendor.writes, func(v vendor) []action {
		return []action{
			setMaxRevocations(1), bindEach(people, v.lowRole(), 0).wait(2 * interval), objectNamed(firstConnection, "ann").delete().wait(settled),
			bind(firstConnection, "bob", "cat", v.lowRole(), 2*time.Second).wait(interval), expectRoles("bob", v.lowRole()),
		}
	}},
	{"pruned OrgUsers", having(backend.DeleteAccounts), func(vendor) []action {
		return []action{
			setMaxRevocations(2), forEach(crowd, func(person string) action { return addOrgUser(firstConnection, person, v1.DeletionPolicyDelete) }).wait(interval),
			allOfKind(v1.KindOrgUser).delete().wait(2 * interval), allowRevocations(firstConnection),
		}
	}},
	{"bindings orphaned one by one", vendor.writes, func(v vendor) []action {
		return []action{
			addPeople(crowd...), revokeUnmanaged(3), bindEach(crowd, v.lowRole(), 0).wait(settled),
			forEach(crowd, func(person string) action {
				return objectNamed(firstConnection, person).orphan().wait(11 * time.Second)
			}),
		}
	}},
	{"one account revoked again and again", vendor.writes, func(v vendor) []action {
		cycle := sequence("grant and revoke", bindEach([]string{"web-ann"}, v.lowRole(), 0).wait(settled), objectNamed("web", "web-ann").delete().wait(settled))
		return []action{
			addPeople("web-ann", "shop-cat"), addTenants(false), setMaxRevocations(2), bindEach([]string{"shop-cat"}, v.lowRole(), 0), cycle, cycle, cycle,
			objectNamed("shop", "shop-cat").delete().wait(settled), expectRoles("shop-cat"),
		}
	}},
	{"a namespace's first revocation", vendor.writes, func(v vendor) []action {
		staff := []string{"web-ann", "web-bob", "shop-cat"}
		return []action{
			addPeople(staff...), addTenants(false), setMaxRevocations(2), bindEach(staff, v.lowRole(), 0).wait(settled),
			forEach(staff, func(person string) action { return objectNamed(tenantOf(person), person).delete().wait(settled) }), expectRoles("shop-cat"),
		}
	}},
}

var recoveryHistories = []fixedHistory{
	{"a binding's connection starts before the connection that a block reaches", vendor.writes, func(v vendor) []action {
		return []action{
			applyBlock(firstConnection, "ann", false).wait(settled), bind(secondConnection, "a", "ann", v.lowRole(), 0),
			expectWrites(0, rebuild("the last namespace first", func(manifests []plan.Object) {
				slices.SortStableFunc(manifests, func(a, b plan.Object) int { return strings.Compare(b.GetNamespace(), a.GetNamespace()) })
			}, 25*time.Millisecond)),
		}
	}},
	{"a binding expires after a crash that lost its deletion's record", vendor.writes, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.lowRole(), 2*settled).wait(2*settled - time.Second), failWrites(crashAfter),
			objectNamed(firstConnection, "a").delete().wait(settled),
		}
	}},
	{"a binding is extended and deleted after a crash that lost its expiry's record", vendor.writes, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.lowRole(), settled).wait(settled - time.Second), failWrites(crashAfter).wait(time.Second + 500*time.Millisecond),
			bind(firstConnection, "a", "ann", v.lowRole(), 0), objectNamed(firstConnection, "a").delete().wait(settled),
		}
	}},
	{"a second binding starts after a crash that lost the first binding's record", vendor.writes, func(v vendor) []action {
		return []action{
			bindShift(firstConnection, "a", "ann", v.lowRole(), shift{from: 2 * settled}).wait(settled),
			bind(firstConnection, "b", "ann", v.lowRole(), 0).wait(time.Second), stopOperator(2 * settled).wait(4 * settled),
		}
	}},
	{"a block is lifted after a crash that lost its record", vendor.writes, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.lowRole(), 0), bind(firstConnection, "b", "ann", v.lowRole(), 0).wait(settled),
			block("ann").wait(300 * time.Millisecond), restart(), objectNamed(firstConnection, "a").delete(), block().wait(settled),
		}
	}},
	{"a standing binding arrives before a temporary one", vendor.writes, func(v vendor) []action {
		return []action{
			bind(firstConnection, "a", "ann", v.lowRole(), 0), bind(firstConnection, "b", "ann", v.highRole(), time.Hour),
			rebuild("in the order of their names", func([]plan.Object) {}, 500*time.Millisecond),
		}
	}},
	{"the winner's connection arrives last", vendor.writes, func(v vendor) []action {
		return []action{
			bind(secondConnection, "a", "ann", v.highRole(), 0).wait(settled), bind(firstConnection, "a", "ann", v.lowRole(), 0),
			forEach(crowd, func(name string) action { return bind(secondConnection, name, "bob", v.lowRole(), 0) }),
			rebuild("one namespace after the other", func(manifests []plan.Object) {
				position := func(o plan.Object) string { return fmt.Sprint(o.GetNamespace(), isConnection(o)) }
				slices.SortStableFunc(manifests, func(a, b plan.Object) int { return strings.Compare(position(a), position(b)) })
			}, 500*time.Millisecond),
		}
	}},
	{"expired bindings arrive first", vendor.writes, func(v vendor) []action {
		return []action{
			forEach(people, func(person string) action { return bind(firstConnection, "0-"+person, person, v.lowRole(), aYearAgo) }),
			bindEach(people, v.lowRole(), 0), rebuild("in the order of their names", func([]plan.Object) {}, 500*time.Millisecond),
		}
	}},
}

func takenName(byEmail bool) func(vendor) []action {
	return func(v vendor) []action {
		return []action{addTenants(byEmail), bind(firstConnection, "a", awaitedUser, v.highRole(), 0).wait(settled), addTenantUser(awaitedUser)}
	}
}

var wrongPersonHistories = []fixedHistory{
	{"a tenant takes an awaited address", having(backend.CreateAccounts), takenName(false)},
	{"a tenant takes an awaited username", having(backend.CreateAccounts), takenName(true)},
	{"a tenant's OrgUser comes last to a rebuilt cluster", having(backend.CreateAccounts), func(v vendor) []action {
		return []action{
			addTenants(false), bind(firstConnection, "a", awaitedUser, v.lowRole(), 0).wait(settled), addTenantUser(awaitedUser),
			rebuild("in the order of their namespaces", func(manifests []plan.Object) {
				slices.SortStableFunc(manifests, func(a, b plan.Object) int { return strings.Compare(a.GetNamespace(), b.GetNamespace()) })
			}, 500*time.Millisecond),
		}
	}},
	{"a scope for an address that a tenant took and left", having(backend.Scopes), func(v vendor) []action {
		account := objectNamed("web", tenantUser)
		return []action{
			addScopes(), addTenants(false), addTenantUser(awaitedUser).wait(settled), setRolesByHand(tenantUser, v.lowRole()),
			account.edit("set Orphan on", func(o plan.Object) { o.(*v1.OrgUser).Spec.DeletionPolicy = v1.DeletionPolicyOrphan }),
			account.delete().wait(2 * interval), bindInScopes(firstConnection, "a", awaitedUser, v.lowRole(), 0, allScopes),
		}
	}},
	{"a tenant takes a protected address", having(backend.CreateAccounts), func(v vendor) []action {
		return []action{
			addTenants(false), addTenantUser(tenantUser), bind("web", "a", tenantUser, v.lowRole(), 2*interval).wait(interval),
			addTenantUser(absentProtectedUser),
		}
	}},
	{"swapped usernames", having(backend.CreateAccounts), func(v vendor) []action {
		return []action{
			addRenamedPeople().wait(settled), bind(firstConnection, "a", "kim", v.highRole(), 0), bind(firstConnection, "b", "lee", v.lowRole(), 0).wait(settled),
			renameUsers("lee", "kim").wait(2 * interval), expectRoles("kim", v.highRole()), expectRoles("lee", v.lowRole()),
		}
	}},
}

var falseReadyHistories = []fixedHistory{
	{"a role made again by hand", having(backend.HoldCustomRoles), func(v vendor) []action {
		return []action{
			applyManifest(roleManifest(firstConnection, "alpha", v.permissions[0])), bind(firstConnection, "a", "ann", "alpha", 0).wait(settled),
			remakeRoleByHand("alpha").wait(2 * interval),
		}
	}},
	{"a paused role that gives too much", having(backend.HoldCustomRoles), func(v vendor) []action {
		return []action{
			applyManifest(roleManifest(firstConnection, "alpha", v.permissions[0])), bind(firstConnection, "a", "ann", "alpha", 0).wait(settled),
			objectNamed(firstConnection, "alpha").pause("true"), editRoleByHand("alpha", v.permissions).wait(2 * interval),
		}
	}},
	{"a binding that is not allowed names a grant", vendor.writes, func(v vendor) []action {
		return []action{
			addPeople("web-ann"), addTenants(false), revokeUnmanaged(5), bind("web", "a", "web-ann", v.highRole(), 0),
			setRolesByHand("web-ann", v.highRole()).wait(gracePeriod + 2*interval), expectRoles("web-ann"),
		}
	}},
}

var needlessStopHistories = []fixedHistory{
	{"an account that passes to another namespace", having(backend.CreateAccounts), func(vendor) []action {
		return []action{
			addOrgUser(firstConnection, "max", v1.DeletionPolicyDelete), addOrgUser(firstConnection, "oli", v1.DeletionPolicyDelete).wait(toReport),
			allOfKind(v1.KindOrgUser).delete().wait(150 * time.Millisecond), addOrgUser(secondConnection, "oli", v1.DeletionPolicyOrphan).wait(6 * interval),
		}
	}},
	{"a description that the backend tidies", having(backend.HoldCustomRoles), func(v vendor) []action {
		role := roleManifest(firstConnection, "alpha", v.permissions[0])
		role.Spec.Description = "two\nlines"
		return []action{
			underLock("line breaks are stored as spaces", func(w *world) { w.inRequests = strings.NewReplacer(`\n`, " ", "%0D%0A", "+", "%0A", "+") }),
			applyManifest(role), bind(firstConnection, "a", "ann", "alpha", 0).wait(interval), expectRoles("ann", "alpha"),
			// The role may go on reporting the difference.
			allObjects.delete(),
		}
	}},
	{"an account without an address", vendor.writes, func(v vendor) []action {
		return []action{
			underLock("dev's address is null", func(w *world) { w.inAnswers = strings.NewReplacer(`"dev@example.com"`, "null") }).wait(interval),
			bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(settled), expectRoles("ann", v.lowRole()),
		}
	}},
}

func TestFixedHistories(t *testing.T) {
	log.SetLogger(logr.Discard())
	for kind, histories := range map[string][]fixedHistory{
		"absence": absenceHistories, "waiting": waitingHistories, "brake": brakeHistories, "recovery": recoveryHistories,
		"wrong person": wrongPersonHistories, "false Ready": falseReadyHistories, "needless stop": needlessStopHistories, "block": blockHistories,
		"scopes":           scopeHistories,
		"revocation delay": delayHistories,
		"priority":         priorityHistories,
		"includes":         includesHistories,
		"groups":           groupHistories,
		"schedule":         scheduleHistories,
		"grant rules":      grantRuleHistories,
	} {
		for _, history := range histories {
			for _, v := range vendors {
				if v = v.resolved(); !history.applies(v) {
					continue
				}
				t.Run(kind+"/"+history.name+"/"+v.name, func(t *testing.T) {
					t.Parallel()
					var w *world
					synctest.Test(t, func(*testing.T) { w = play(v, history.actions(v)) })
					w.judge(t)
					t.Log(strings.Join(w.trace, "\n"))
				})
			}
		}
	}
}
