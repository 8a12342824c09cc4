// Package plan compares the objects with a snapshot of the backend, and returns a Decision: one
// write, or a condition. It does no I/O. Every rule about access is here, once, for the controllers,
// the webhook and the plugin alike.
//
// Start at Input.Role, Input.Account or Input.Binding. Each gathers its facts into a roleCase,
// accountCase or grantCase, and decides from that.
//
// An object's claim is the part of its status that says which role, account or grant it is responsible
// for. It is saved before the first write, so that a deletion or a restart knows what to clean up.
//
// What goes in and what comes out:
//
//	input.go        Input: the objects, the snapshot and the time
//	decision.go     Decision: a write or a condition
//	target.go       Target: the part of an organization that a read or a write is about
//	step.go         Step: one write, its priority, and how to tell that it took effect
//	attribution.go  Attribution: why a write is made
//	author.go       who made an object's last change
//	kinds.go        the list of kinds; *_kind.go adapts each kind to it
//	validation.go   the checks at admission; *_validation.go has each kind's checks
//
// What happens to an object:
//
//	role.go                 Is an OrgRole's role created, updated or only observed?
//	role_includes.go        Which permissions does it have, with those of the roles that it includes?
//	role_holders.go         Who holds it?
//	role_deletion.go        When is the role deleted?
//	account.go              Is an OrgUser's account created, updated or deleted?
//	*_diff.go, change.go    How does a role or an account differ from its spec?
//	ownership.go            Which OrgRole or OrgUser manages it, and who may adopt it?
//	binding.go              Is a UserRoleBinding kept, withdrawn or only observed?
//	binding_user.go         Which account does it mean?
//	binding_arrivals.go     When does it wait for the rest of an apply?
//	binding_phase.go        Is the binding scheduled, active, moving, being deleted or expired?
//	binding_schedule.go     What does it say before its start?
//	binding_role.go         Which role does it mean, and is that role ready to be granted?
//	binding_case.go         May it grant the role, and can it?
//	binding_competitors.go  Which other bindings name the user?
//	binding_winner.go       Which of a user's bindings wins?
//	binding_grant.go        What does an active binding write?
//	binding_withdrawal.go   What is revoked when it ends, and when is it released?
//	binding_scopes*.go      Which scopes does it add and remove, and in what order with the role?
//	binding_proof.go        What if reads lag behind its grant?
//
// Groups and many organizations:
//
//	group.go           Who is in an OrgGroup? group_member.go has each member's dates.
//	parent.go          Which connections does a GroupRoleBinding or an OrgRoleSet go through?
//	children.go        Which of its children are created, updated or deleted? child_names.go names them.
//	binding_groups.go  When does an ending binding wait for a child that has yet to be made?
//
// What limits every write:
//
//	policy.go             Is the object observing, paused or to be orphaned?
//	protection.go         Which users and roles are never changed?
//	sso.go                What does an identity provider set?
//	tenancy.go            What does a tenant's ceiling allow?
//	grant_rules.go        How long may a risky role be held, and does it need a reason?
//	grant_rules_edits.go  May an edit make a grant last longer, or give more?
//	brake.go              When does maxRevocations, the brake, hold a revocation?
//	revocation_delay.go   How long does a deleted object wait for a successor?
//
// Connections:
//
//	connection.go          either kind of connection, with its vendor's rules; connection_key.go names one
//	connection_pinning.go  which organization it is pinned to, and when it may move
//	connection_status.go   what its status shows of the organization
//	block_match.go         whom a block or blockedUsers names; block_kind.go has the two kinds of block
//	blocked.go             what is revoked from them
//	unmanaged.go           which grants and roles no object names
//
// Support:
//
//	index*.go, multi_index.go  the objects in memory, found by key
//	index_competitors.go       which of a user's many bindings a decision must look at
//	keys.go                    the keys, and how names are normalised
//	permissions.go             sets of permissions
//	reach.go                   where a role applies, and what counts as access
//	revoke.go                  the step that takes a role away, and what access remains
//	scopes.go                  names of scopes, and what bindings and blocks share about them
//	messages.go                wording that messages share
//	suggestions.go             "did you mean"; index_names.go has the names of objects for it
//	collections.go, times.go   small helpers
package plan
