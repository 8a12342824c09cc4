// Package engine is the state machine behind every reconcile. Package plan says what should happen.
// The engine adds three things: whether that decision rests on fresh reads, when to try a failed
// write again, and what the Ready condition says meanwhile.
//
// It is pure: it has no I/O, goroutine, clock or random number. The controllers and the plugin's dry
// run gather an Input, call one of the Next functions, and carry out the Result.
//
//	engine.go      Next: one reconcile of an OrgRole, UserRoleBinding or OrgUser
//	connection.go  NextConnection: one reconcile of a connection
//	revocations.go what a connection revokes by itself; blocked.go does that for everyone who is blocked
//	blocked_users.go, block_report.go
//	               what the connection then says of its blockedUsers, and to each block
//	block.go       NextBlock: one reconcile of a block, which sums up those reports
//	parent.go      NextParent and NextGroup: one reconcile of a GroupRoleBinding or OrgRoleSet, and of an
//	               OrgGroup; parent_status.go sums up a parent's children
//	unmanaged.go   the grace period and the brake for unmanaged grants
//	input.go       the facts that a reconcile is given
//	state.go       the phases, and what is remembered between reconciles
//	sync.go        which reads a decision waits for, and which job comes next
//	sent_grants.go which grants reads may not show yet
//	job.go         a job, and the second decision just before its write
//	attempt.go     Record: a job's outcome, the wait before a retry, and the failure's message
//	ready.go       the ordered rules that decide Ready; a new rule goes here
//	conditions.go  Reconciling, Stalled and Suspended, which follow from Ready
//	drift.go       when repeated repairs make an object Contested
//
// A new binding goes through AwaitingRead, Writing and AwaitingReadBack to Settled:
//
//	spec changes, or a                          a write is needed
//	read is required ──> AwaitingRead ─────────────────> Writing <──── BackingOff
//	                          │                             │              ^
//	                          │ no write is needed          v              │ the same write
//	                          └──────> Settled <──── AwaitingReadBack ─────┘ is still needed
//	                                      │
//	                                      v deleted, and its access was seen gone
//	                                  Released
//
// ConnectionDown can interrupt any phase. docs/architecture.md follows one binding through the code.
package engine
