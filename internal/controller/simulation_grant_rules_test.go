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

// This file has what a history does with grantRules, and what must then hold. There is no admission here, so
// the controllers alone enforce them. The model keeps apart the bindings that surely break a rule, to judge a
// write, and those that may break one, to judge a refusal.

// longestGrant is the maxDuration of every rule that has one.
const longestGrant = 3 * interval

type rulesModel struct {
	// withinRules are the grants that some binding asks for without surely breaking a rule.
	withinRules factTimes
	// ruleEditsSeenAt is when a late watch has delivered the last edit of a connection or a role.
	ruleEditsSeenAt time.Time
}

// ruleRecord is what the model remembers of one binding's dates. All but brokenSince are Unix seconds.
type ruleRecord struct {
	// firstStart is the earliest start that the binding has had, and claimedStart the one with which it made its claim.
	firstStart, claimedStart int64
	// allowedUntil is the latest end that it has had without surely extending a grant against a rule.
	allowedUntil int64
	brokenSince  time.Time
}

func limited(rule v1.GrantRule) v1.GrantRule {
	rule.MaxDuration = &metav1.Duration{Duration: longestGrant}
	return rule
}

func explained(rule v1.GrantRule) v1.GrantRule {
	rule.RequireReason = true
	return rule
}

func forRoles(roles ...string) v1.GrantRule { return v1.GrantRule{Roles: roles} }
func forPermission(permission string) v1.GrantRule {
	return v1.GrantRule{Permissions: []string{permission}}
}

// riskyPermission is implied by no other.
func (v vendor) riskyPermission() string { return v.permissions[len(v.permissions)-1] }

func withGrantRules(t *rapid.T, c *choices) []action {
	role := pick(t, c.builtIn...)
	someRole := func(t *rapid.T) string { return pick(t, role, pick(t, c.roles...)) }
	subjects := []v1.GrantRule{forRoles(role), forRoles(role, customRoles[0]), forRoles(role, includedRoles[0])}
	var scene []action
	if c.can(backend.HoldCustomRoles) {
		subjects = append(subjects, forPermission(c.riskyPermission()), forPermission(c.riskyPermission()))
		c.roles = append(slices.Repeat(customRoles[:1], 2), c.roles...)
		c.add(func(t *rapid.T) action {
			return applyManifest(roleManifest(firstConnection, customRoles[0], pick(t, c.permissions, c.permissions[:1])...))
		})
		scene = append(scene, applyManifest(roleManifest(firstConnection, customRoles[0], c.permissions[0])))
	}
	rules := func(t *rapid.T) action {
		subject := pick(t, subjects...)
		return setGrantRules(pick(t, firstConnection, pick(t, c.connections...)),
			pick(t, []v1.GrantRule{limited(subject)}, []v1.GrantRule{explained(subject)}, []v1.GrantRule{limited(subject), explained(pick(t, subjects...))}, nil)...)
	}
	binding := func(t *rapid.T) action {
		return bindWithReason(someNamespace(t), pick(t, "a", "b", "c", "d"), pick(t, c.persons...), someRole(t), pick(t, 2*interval, interval, longestGrant+interval, 0))
	}
	c.add(rules, binding, binding,
		func(t *rapid.T) action {
			return oneOrAll(t, v1.KindUserRoleBinding).extend(pick(t, settled, longestGrant, time.Hour))
		},
		func(t *rapid.T) action {
			return someOf(t, everyBinding).setDates(pick(t, shift{-time.Second, longestGrant - time.Second}, shift{}))
		},
		func(t *rapid.T) action {
			reason := pick(t, "INC-42", "")
			return pick(t, someOf(t, everyBinding).setReason(reason), someOf(t, everyGroupBinding).setReason(reason))
		},
	)
	return append(scene, rules(t), binding(t))
}

func setGrantRules(connection string, rules ...v1.GrantRule) action {
	return configure(connection, fmt.Sprintf("grantRules %+v", rules), func(s *v1.ConnectionSettings) { s.GrantRules = rules })
}

func bindWithReason(namespace, name, person, role string, lasts time.Duration) action {
	return bindEdited(namespace, name, person, role, lasts, " with a reason", func(b *v1.UserRoleBinding) { b.Spec.Reason = "INC-42" })
}

func (s selection) setReason(reason string) action {
	return s.edit(fmt.Sprintf("set the reason %q on", reason), func(object plan.Object) { specOf(object).FieldByName("Reason").SetString(reason) })
}

func (s selection) extend(by time.Duration) action {
	return s.editBindings(fmt.Sprint("add ", by, " to"), func(b *v1.UserRoleBinding) {
		if b.Spec.ExpiresAt != nil {
			b.Spec.ExpiresAt = new(metav1.NewTime(b.Spec.ExpiresAt.Add(by)))
		}
	})
}

func (w *world) rulesOf(object plan.Object) []v1.GrantRule {
	return w.settings(connectionName(object)).GrantRules
}

// noteRuleEdit takes in an edit of an object that may decide which rules apply.
func (w *world) noteRuleEdit(object plan.Object) {
	kind := plan.KeyOf(object).Kind
	if _, hasLagged := w.lag[kind]; hasLagged && (kind == v1.KindOrgRole || isConnection(object)) {
		w.ruleEditsSeenAt = time.Now().Add(delay + time.Millisecond)
	}
}

// ownPeriod starts at the binding's creation if it has no notBefore.
func ownPeriod(binding *v1.UserRoleBinding) period {
	if binding.Spec.NotBefore == nil {
		return periodOf(&binding.CreationTimestamp, binding.Spec.ExpiresAt)
	}
	return periodOf(binding.Spec.NotBefore, binding.Spec.ExpiresAt)
}

// noteRules follows one binding.
func (w *world) noteRules(binding *v1.UserRoleBinding, withinRules map[fact]bool) {
	record, own, unclaimed := &w.recordOf(binding).ruleRecord, ownPeriod(binding), w.claimedPerson(binding) == ""
	if record.firstStart == 0 || own.start < record.firstStart {
		record.firstStart = own.start
	}
	if unclaimed {
		record.claimedStart = own.start
	}
	broken := slices.ContainsFunc(w.rulesOf(binding), func(rule v1.GrantRule) bool {
		return w.surelyApplies(rule, binding) && w.surelyFails(rule, binding)
	})
	if track(&record.brokenSince, broken); !broken || unclaimed {
		record.allowedUntil = max(record.allowedUntil, own.end)
	}
	if !broken && isInForce(binding) {
		withinRules[grantOf(binding)] = true
	}
}

// fails reports whether the binding lacks what the rule asks for, had it started then.
func fails(rule v1.GrantRule, binding *v1.UserRoleBinding, start int64) bool {
	return rule.RequireReason && binding.Spec.Reason == "" ||
		rule.MaxDuration != nil && ownPeriod(binding).end > start+int64(rule.MaxDuration.Seconds())
}

// surelyFails counts a grant that is being extended from when it began, whatever notBefore says now.
func (w *world) surelyFails(rule v1.GrantRule, binding *v1.UserRoleBinding) bool {
	record, own := w.recordOf(binding), ownPeriod(binding)
	if w.claimedPerson(binding) == personOf(binding) && !isBeforeStart(binding) && own.end > record.allowedUntil {
		own.start = min(own.start, record.claimedStart)
	}
	return fails(rule, binding, own.start) && !isPastExpiry(binding) && !w.isObserved(binding) && !time.Now().Before(w.ruleEditsSeenAt)
}

// surelyApplies goes by what Git says of a custom role, since the operator may not have seen a hand edit.
func (w *world) surelyApplies(rule v1.GrantRule, binding *v1.UserRoleBinding) bool {
	name := grantOf(binding).value
	if !isCustomRole(name) {
		return slices.Contains(rule.Roles, name) || listsAny(rule, w.roles[name].Permissions)
	}
	role := w.roleObjectOf(binding)
	if role == nil {
		return false
	}
	permissions, known := w.statedPermissions(role)
	return slices.Contains(rule.Roles, name) || known && (listsAny(rule, permissions) || w.includesAny(role, rule.Roles))
}

func listsAny(rule v1.GrantRule, permissions []string) bool {
	return slices.ContainsFunc(permissions, func(permission string) bool { return slices.Contains(rule.Permissions, permission) })
}

// includesAny needs a role whose includes are all there, and on no cycle.
func (w *world) includesAny(role *v1.OrgRole, names []string) bool {
	return slices.ContainsFunc(role.Spec.Includes, func(name string) bool {
		included := w.objects[plan.ObjectKey{Kind: v1.KindOrgRole, Namespace: role.Namespace, Name: name}].(*v1.OrgRole)
		return slices.Contains(names, name) || w.includesAny(included, names)
	})
}

func (w *world) surelyBreaksRule(binding *v1.UserRoleBinding) bool {
	return !w.recordOf(binding).brokenSince.IsZero()
}

// mayBreakRule allows for permissions that the model does not know, and for the binding's earlier roles and starts.
func (w *world) mayBreakRule(binding *v1.UserRoleBinding) bool {
	return slices.ContainsFunc(w.rulesOf(binding), func(rule v1.GrantRule) bool {
		mayApply := func(name string) bool {
			return slices.Contains(rule.Roles, name) || len(rule.Permissions) > 0 && !isCustomRole(name) || listsAny(rule, w.roles[name].Permissions)
		}
		applies := mayApply(grantOf(binding).value) || slices.ContainsFunc(binding.Status.Claim.Roles, mayApply)
		if role := w.roleObjectOf(binding); role != nil {
			permissions, _ := w.statedPermissions(role)
			applies = applies || listsAny(rule, permissions) || len(role.Spec.Includes) > 0 && slices.Contains(rule.Roles, includedRoles[0])
		}
		return applies && fails(rule, binding, w.recordOf(binding).firstStart)
	})
}

// rulesMayRefuse reports whether a rule explains why a binding or a role says NotAllowed.
func (w *world) rulesMayRefuse(object plan.Object) bool {
	switch o := object.(type) {
	case *v1.UserRoleBinding:
		return w.mayBreakRule(o)
	case *v1.OrgRole:
		return w.anyBinding(func(b *v1.UserRoleBinding) bool {
			meant := grantOf(b).value == o.Spec.RoleName || slices.Contains(b.Status.Claim.Roles, o.Spec.RoleName)
			return meant && w.isHeld(o.Spec.RoleName) &&
				slices.ContainsFunc(w.rulesOf(b), func(rule v1.GrantRule) bool { return fails(rule, b, w.recordOf(b).firstStart) })
		})
	default:
		return false
	}
}

// isOverextended reports whether the binding's grant has reached the date that it had before an edit against a rule.
func (w *world) isOverextended(binding *v1.UserRoleBinding) bool {
	return w.surelyBreaksRule(binding) && time.Now().Unix() >= w.recordOf(binding).allowedUntil
}

// checkBrokenRules: no binding stays Synced against a rule.
func (w *world) checkBrokenRules() {
	if !w.canReport() || !w.calmFor(recoverWithin) {
		return
	}
	for _, binding := range w.bindings() {
		if w.surelyBreaksRule(binding) && time.Since(w.recordOf(binding).brokenSince) > toFollow && w.dead[connectionName(binding)] == "" &&
			plan.ReadyOf(binding).Reason == v1.ReasonSynced {
			w.violatef("%s stays Synced against a grant rule", plan.KeyOf(binding))
		}
	}
}

// checkRuleRevokesNothing: a grant whose binding breaks a rule goes only for another cause.
func (w *world) checkRuleRevokesNothing(sent sentWrite, lost fact) {
	for _, cause := range []v1.Cause{v1.CauseDeleted, v1.CauseExpired, v1.CauseBlocked} {
		if w.causes.since(fact{lost.subject, string(cause)}, sent.decidedAfter()) {
			return
		}
	}
	for _, binding := range w.bindings() {
		if w.surelyBreaksRule(binding) && isInForce(binding) && grantOf(binding) == lost && slices.Contains(w.claimedGrants(binding), lost) &&
			w.changedAt[binding.UID].Before(sent.decidedAfter()) && w.problemWithRole(binding) != notOurs &&
			!w.anyRival(binding, func(*v1.UserRoleBinding) bool { return true }) {
			w.violatef("%s lost %s only because of a grant rule", lost.subject, lost.value)
		}
	}
}

// checkWidening: a role gains no listed permission while the binding of one of its holders breaks that rule.
func (w *world) checkWidening(sent sentWrite, role string, before, after []string) {
	// The write was decided no sooner than Git asked for it.
	since, asked := sent.decidedAfter(), permissionsFact(role, after)
	if began := w.desired.began[asked]; began.After(since) && w.desired.ended[asked].Before(since) {
		since = began
	}
	since = since.Add(-delay)
	for _, binding := range w.bindings() {
		grant, connection := grantOf(binding), w.connection(connectionName(binding))
		if grant.value != role || !slices.Contains(w.claimedGrants(binding), grant) || !isInForce(binding) || w.answeredWronglySince(since) ||
			w.held.trueFor(grant) < time.Since(since) || w.changedAt[binding.UID].After(since) || connection == nil || w.changedAt[connection.GetUID()].After(since) {
			continue
		}
		for _, rule := range w.rulesOf(binding) {
			if listsAny(rule, after) && !listsAny(rule, before) && w.surelyFails(rule, binding) {
				w.violatef("role %s gained %v while %s breaks the rule for that", role, rule.Permissions, plan.KeyOf(binding))
			}
		}
	}
}

func expectPermissions(role string, permissions ...string) action {
	return underLock(fmt.Sprint("expect ", role, " to give ", permissions), func(w *world) {
		if !w.held.now[permissionsFact(role, permissions)] {
			w.violatef("expected %s to give %v by now, not %v", role, permissions, w.roles[role].Permissions)
		}
	})
}

func expectNotAllowed(name string) action {
	return expectReason(v1.KindUserRoleBinding, name, v1.ReasonNotAllowed)
}

// refusedGrants has ann lack a reason, bob last too long, and cat come through a group with neither.
func refusedGrants(name string, applies func(vendor) bool, scene func(vendor) (role string, subject v1.GrantRule, roles action)) fixedHistory {
	return fixedHistory{name, applies, func(v vendor) []action {
		role, subject, roles := scene(v)
		return []action{
			setGrantRules(firstConnection, limited(explained(subject))), roles.wait(settled),
			expectWrites(0, sequence("break the rule",
				bind(firstConnection, "a", "ann", role, longestGrant), bindWithReason(firstConnection, "b", "bob", role, longestGrant+time.Second),
				team("red", role, "cat").wait(settled), restart().wait(settled))),
			expectNotAllowed("a"), expectNotAllowed("b"), expectReason(v1.KindGroupRoleBinding, "red", v1.ReasonNotAllowed),
			objectNamed(firstConnection, "a").setReason("INC-42"), objectNamed(firstConnection, "b").extend(-time.Second).wait(settled),
			expectRoles("ann", role), expectRoles("bob", role), expectRoles("cat"),
		}
	}}
}

// refusedExtension makes the edit half way through ann's grant.
func refusedExtension(name string, grant func(role string) action, edit action) fixedHistory {
	return fixedHistory{name, vendor.writes, func(v vendor) []action {
		return []action{
			setGrantRules(firstConnection, limited(forRoles(v.lowRole()))), grant(v.lowRole()).wait(interval), edit.wait(interval - time.Second),
			expectRoles("ann", v.lowRole()).wait(settled), expectWrites(0, sequence("it stays over", expectRoles("ann"), restart().wait(2*interval))),
		}
	}}
}

func bindAnn(role string) action { return bind(firstConnection, "a", "ann", role, 2*interval) }

// refusedWidening has the role of that name gain the permission. It is ann's role, or included in that.
func refusedWidening(name, widened string) fixedHistory {
	return fixedHistory{name, having(backend.HoldCustomRoles), func(v vendor) []action {
		low, both := v.permissions[:1], []string{v.permissions[0], v.riskyPermission()}
		return []action{
			setGrantRules(firstConnection, explained(forPermission(v.riskyPermission()))), applyManifest(roleManifest(firstConnection, "base", low...)),
			applyManifest(includingManifest(firstConnection, "alpha", low, "base")), bind(firstConnection, "a", "ann", "alpha", 0).wait(interval),
			objectNamed(firstConnection, widened).edit("add the permission to", func(role plan.Object) { role.(*v1.OrgRole).Spec.Permissions = both }).wait(2 * interval),
			expectPermissions("alpha", low...), expectRoles("ann", "alpha"),
			everyBinding.setReason("INC-42").wait(interval + settled), expectPermissions("alpha", both...),
		}
	}}
}

var grantRuleHistories = []fixedHistory{
	refusedGrants("bindings that break a rule for their role", vendor.writes, func(v vendor) (string, v1.GrantRule, action) {
		return v.lowRole(), forRoles(v.lowRole()), idle(0)
	}),
	refusedGrants("bindings that break a rule for a permission", having(backend.HoldCustomRoles), func(v vendor) (string, v1.GrantRule, action) {
		return "alpha", forPermission(v.riskyPermission()), applyManifest(roleManifest(firstConnection, "alpha", v.permissions...))
	}),
	refusedGrants("bindings that break a rule for an included role", having(backend.HoldCustomRoles), func(v vendor) (string, v1.GrantRule, action) {
		return "alpha", forRoles("base"), sequence("roles",
			applyManifest(roleManifest(firstConnection, "base", v.permissions...)), applyManifest(includingManifest(firstConnection, "alpha", nil, "base")))
	}),
	{"a new rule", vendor.writes, func(v vendor) []action {
		return []action{
			revokeUnmanaged(5), bindEach(people[:2], v.lowRole(), 0), team("red", v.lowRole(), "cat").wait(2 * interval),
			expectWrites(0, sequence("add the rule",
				setGrantRules(firstConnection, limited(forRoles(v.lowRole()))).wait(interval), restart().wait(gracePeriod+2*interval))),
			expectNotAllowed("ann"), setRolesByHand("ann"), objectNamed(firstConnection, "bob").delete().wait(2 * interval),
			expectRoles("ann"), expectRoles("bob"), expectRoles("cat", v.lowRole()),
		}
	}},
	{"a new rule, and a rebuilt cluster", vendor.writes, func(v vendor) []action {
		return []action{
			revokeUnmanaged(5), bind(firstConnection, "a", "ann", v.lowRole(), 0), team("red", v.lowRole(), "bob").wait(settled),
			setGrantRules(firstConnection, limited(forRoles(v.lowRole()))),
			expectWrites(0, rebuildShuffled(1, 100*time.Millisecond).wait(gracePeriod+2*interval)),
		}
	}},
	refusedExtension("an extension past the limit", bindAnn, everyBinding.extend(time.Hour)),
	refusedExtension("an expiry that is removed", bindAnn, everyBinding.setDates(shift{})),
	refusedExtension("an extension that moves both dates", bindAnn, everyBinding.setDates(shift{-time.Second, longestGrant - time.Second})),
	refusedExtension("an extension while the operator is down", bindAnn, sequence("extend it unseen", stopOperator(settled), everyBinding.extend(time.Hour))),
	refusedExtension("an extension of a member's shift", func(role string) action {
		return sequence("a rota", applyRota(shiftOf{"ann", shift{until: 2 * interval}}), bindRota(role, shift{}))
	}, extendRota(time.Hour)),
	{"an extension within the limit", vendor.writes, func(v vendor) []action {
		return []action{
			setGrantRules(firstConnection, limited(forRoles(v.lowRole()))), bindAnn(v.lowRole()).wait(interval),
			expectWrites(0, everyBinding.extend(interval).wait(interval+settled)), expectRoles("ann", v.lowRole()),
		}
	}},
	refusedWidening("a held role that is to gain a listed permission", "alpha"),
	refusedWidening("an included role that gains a listed permission", "base"),
}
