// Package engine is the state machine behind every reconcile. Package plan says what should happen.
// The engine adds three things: whether that decision rests on fresh reads, when to try a failed
// write again, and what the Ready condition says meanwhile.
//
// It is pure: it has no I/O, goroutine, clock or random number. The controllers and the plugin's dry
// run gather an Input, call one of the Next functions, and carry out the Result.
//
// A decision counts once every read that it requires is newer than the object's last change, and no job
// of the object is running. Until then it changes nothing in status but the conditions.
//
// One reconcile of each kind:
//
//	engine.go      Next: an OrgRole, UserRoleBinding or OrgUser
//	connection.go  NextConnection: a connection; connection_ready.go decides its Ready
//	block.go       NextBlock: a block, which sums up the connections' reports
//	parent.go      NextParent: a GroupRoleBinding or OrgRoleSet; parent_status.go sums up its children
//	group.go       NextGroup: an OrgGroup
//
// What a connection revokes by itself:
//
//	revocations.go    one such revocation
//	unmanaged.go      the grace period and the limit for unmanaged grants
//	blocked.go        the revocations of everyone who is blocked
//	blocked_users.go  what the connection's status says of its blockedUsers
//	block_report.go   what the connection reports to each block
//
// The parts:
//
//	input.go              the facts that a reconcile is given; health.go has those about the connection
//	state.go              the phases, and what is remembered between reconciles
//	version.go            whether an object has changed since its last reconcile
//	sync.go               which reads a decision waits for, and which job comes next
//	sent_grants.go        which grants reads may not show yet
//	job.go                a job, and the second decision just before its write
//	attempt.go            Record: a job's outcome, and the wait before a retry
//	attempt_condition.go  the reason and the message of a failure
//	ready.go              the ordered rules that decide Ready; a new rule goes here
//	conditions.go         Reconciling, Stalled and Suspended, which follow from Ready
//	drift.go              when repeated repairs make an object Contested
//	requeue.go            when to reconcile again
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
