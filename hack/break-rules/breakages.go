package main

type breakage struct {
	rule, file, original, broken string
	// violation matches what the simulation must say.
	violation string
	// history selects the fixed histories to play. Without it, random ones are played.
	history string
}

var breakages = []breakage{
	{
		rule: "touch only what is ours", file: "internal/plan/ownership.go",
		original: "case !o.exists, owner == candidate.mark,", broken: `case !o.exists, owner == "", owner == candidate.mark,`,
		violation: "is not ours, and was written|was granted foreign",
	},
	{
		rule: "never change a protected user", file: "internal/plan/protection.go",
		original: "if listed(peer.protected, user) &&", broken: "if false &&",
		violation: "whom nothing may touch",
	},
	{
		rule: "revoke before the finalizer goes", file: "internal/plan/binding_withdrawal.go",
		original: "case len(toRevoke) > 0:", broken: "case len(toRevoke) > 0 && c.phase != BindingDeleting:",
		violation: "went while",
	},
	{
		rule: "be Ready only on a fresh read", file: "internal/engine/sync.go",
		original: "require(target, s.minReadSeq)", broken: "_ = target",
		violation: "is Synced, but|went while",
	},
	{
		rule: "let one claim win", file: "internal/plan/binding_grant.go",
		original: "decision, outranked = in.outranked(c, others)", broken: "_ = in.outranked",
		violation: "has not converged|writes after all had converged|is Synced, but",
	},
	{
		rule: "stop being Ready on a read", file: "internal/engine/ready.go",
		original:  "return f.decision.Condition, f.counts",
		broken:    "if f.previous.Ready() && f.decision.Reason == v1.ReasonProgressing { return f.previous, true }; return f.decision.Condition, f.counts",
		violation: "stays Synced",
	},
	{
		rule: "revoke before saying Expired", file: "internal/plan/binding_withdrawal.go",
		original: "case len(toRevoke) > 0:", broken: "case len(toRevoke) > 0 && !c.phase.PastExpiry():",
		violation: "said Expired while",
	},
	{
		rule: "announce a write whose answer was lost", file: "internal/org/job.go",
		original: "if outcome.MayHaveLanded() {", broken: "if err == nil {",
		violation: "was never announced",
	},
	{
		rule: "announce only what a read has shown", file: "internal/org/confirm.go",
		original: "in.Done(write.step) {", broken: "true {",
		violation: "announced, but did not happen",
	},
	{
		rule: "wait for a grant that may yet land", file: "internal/engine/sent_grants.go",
		original: `SettleTime = 10 * time.Second`, broken: `SettleTime = 0 * time.Second`,
		violation: "access did not end in time", history: "absence/a_grant_that_lands",
	},
	{
		rule: "hold revocations past the limit", file: "internal/plan/brake.go",
		original: `limit := int64(*c.Settings.MaxRevocations)`, broken: `limit := int64(1000)`,
		violation: "past the brake:", history: "brake/pruned",
	},
	{
		rule: "count a person only once", file: "internal/plan/brake.go",
		original: `if limit > 0 && slices.Contains(users, userID) {`, broken: `if false {`,
		violation: "held without cause", history: "brake/one_account",
	},
	{
		rule: "let objects arrive before revoking", file: "internal/plan/binding_arrivals.go",
		original: `return in.Now.Before(in.LastArrival.Add(quiet))`, broken: `return false`,
		violation: "the rebuilt cluster revoked", history: "recovery/expired",
	},
	{
		rule: "ignore a name that a tenant chose", file: "internal/plan/binding_user.go",
		original: `return why != ""`, broken: `return false`,
		violation: "tenant's ceiling", history: "wrong_person/a_tenant",
	},
	{
		rule: "be Ready only on the role in Git", file: "internal/plan/binding_role.go",
		original: `return r.usability >= keepable && !r.excessive`, broken: `return true`,
		violation: "is Synced on a role that", history: "false_Ready",
	},
	{
		rule: "keep a block from Ready while access lasts", file: "internal/engine/block.go",
		original: `return ready, len(problems) > 0`, broken: `return ready, false`,
		violation: "is Ready while", history: "block/a_block_that",
	},
	{
		rule: "remember a blocked account's names", file: "internal/plan/block_match.go",
		original: `keys = append(keys, accountKeys(account)...)`, broken: `_ = account`,
		violation: "who is blocked", history: "block/a_block_by_ID",
	},
	{
		rule: "sweep scopes afresh before access counts as ended", file: "internal/org/snapshot_scopes.go",
		original: `return f.sweptAt > since && len`, broken: `return f.sweptAt > 0 && len`,
		violation: "holds the scope", history: "scopes/",
	},
	{
		rule: "let the higher priority win", file: "internal/plan/binding_winner.go",
		original: `return c.binding.Spec.Priority }`, broken: `return 0 }`,
		violation: "no binding above it|has no equal",
	},
	{
		rule: "never take a missing role for an empty one", file: "internal/plan/role_includes.go",
		original: `= walk.roles, walk.unresolved`, broken: `= walk.roles, nil`,
		violation: "which no manifest asks for", history: "includes/",
	},
	{
		rule: "never take a missing group for an empty one", file: "internal/plan/children.go",
		original: `return Children{Problem: problem}`, broken: `members = nil`,
		violation: "has not stopped asking", history: "groups/members",
	},
	{
		rule: "leave no gap in a move between groups", file: "internal/plan/binding_groups.go",
		original: `quietAfterGroupEdit = 500 * time.Millisecond`, broken: `quietAfterGroupEdit = 0 * time.Millisecond`,
		violation: "all along|expected 0 writes", history: "groups/moves",
	},
	{
		rule: "keep a parent until its children have gone", file: "internal/engine/parent.go",
		original: `if parent.Deleted() && len(children.All) == 0 && len(state.writes) == 0 {`, broken: `if parent.Deleted() {`,
		violation: "went before its child", history: "groups/a_set",
	},
	{
		rule: "grant nothing before the start", file: "internal/plan/binding_phase.go",
		original: `case binding.Spec.NotBefore != nil && now.Before(binding.Spec.NotBefore.Time):`, broken: `case false:`,
		violation: "which nothing may grant", history: "schedule/a_shift_over",
	},
	{
		rule: "start without waiting for a listing", file: "internal/plan/binding_phase.go",
		original: `return earliest(binding.Spec.NotBefore.Time, Expiry(binding))`, broken: `return Expiry(binding)`,
		violation: "did not start in time", history: "schedule/a_start_between",
	},
	{
		rule: "start each member at their own date", file: "internal/plan/group_binding_kind.go",
		original: `whom.within(g.window()).dates()`, broken: `g.window().dates()`,
		violation: "does not ask for", history: "schedule/a_member",
	},
	{
		rule: "leave no gap before the next shift starts", file: "internal/plan/binding_withdrawal.go",
		original: `others := in.successors(in.competitorsOf(c))`, broken: `others := competitors{}`,
		violation: "all along", history: "schedule/back-to-back",
	},
	{
		rule: "grant nothing against a grant rule", file: "internal/plan/binding_case.go",
		original: `c.brokenRule = in.BrokenGrantRule(binding);`, broken: `c.brokenRule = (Condition{});`,
		violation: "was granted .* against a grant rule", history: "grant_rules/bindings",
	},
	{
		rule: "apply a grant rule through includes", file: "internal/plan/grant_rules.go",
		original: `append([]*v1.OrgRole{object}, stated.roles...)`, broken: `[]*v1.OrgRole{object}`,
		violation: "was granted .* against a grant rule", history: "grant_rules/bindings.*included",
	},
	{
		rule: "revoke nothing for a new grant rule", file: "internal/plan/binding.go",
		original: `case c.phase != BindingActive:`, broken: `case c.phase != BindingActive, c.brokenRule.Reason != "":`,
		violation: "only because of a grant rule", history: "grant_rules/a_new_rule",
	},
	{
		rule: "extend no grant against a grant rule", file: "internal/plan/grant_rules_edits.go",
		original: `case !extendsGrant(binding):`, broken: `case true:`,
		violation: "access did not end in time", history: "grant_rules/an_ex",
	},
	{
		rule: "widen no role against a grant rule", file: "internal/plan/grant_rules_edits.go",
		original: `if len(breaking) == 0 {`, broken: `if true {`,
		violation: "breaks the rule for that", history: "grant_rules/a_held_role",
	},
	{
		rule: "record a start as a start", file: "internal/plan/attribution.go",
		original: `cause = v1.CauseStarted`, broken: `cause = v1.CauseApplied`,
		violation: "gives the wrong cause", history: "schedule/a_member",
	},
}
