package controller

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxBlockMessage bounds the message of an entry in status.blockedUsers.
const maxBlockMessage = 512

// enforcement is the revocations that a connection makes for no object, in one round.
type enforcement struct {
	*connectionRound
	object dependant
	// pursued are the owners that this round has dealt with.
	pursued map[org.Owner]bool
}

// enforce returns a zero verdict if all that the connection asks for is so.
func (r *connectionRound) enforce(
	ctx context.Context, object dependant, status *v1.ConnectionStatus, state org.State, grants []plan.UnmanagedGrant,
) plan.Verdict {
	e := enforcement{connectionRound: r, object: object, pursued: map[org.Owner]bool{}}
	blocked, unmanaged := e.block(ctx, status), e.revokeUnmanaged(ctx, state, grants)

	// What is no longer wanted may still have a write to announce.
	for _, owner := range slices.Collect(maps.Keys(r.memo.pursuits)) {
		if !e.pursued[owner] && !e.pursue(ctx, owner, nil, func(plan.World) plan.Decision { return plan.Decision{} }).waiting {
			delete(r.memo.pursuits, owner)
		}
	}
	if blocked != (plan.Verdict{}) {
		return blocked
	}
	return unmanaged
}

// pursue carries one decision forward. Its write is made only while the CRDs of the kinds stay.
func (e enforcement) pursue(ctx context.Context, owner org.Owner, kinds []string, decide func(plan.World) plan.Decision) progress {
	e.pursued[owner] = true
	p := e.memo.pursuits[owner]
	if p == nil {
		p = &pursuit{owner: owner, since: e.memo.since, sinceTime: e.now}
		e.memo.pursuits[owner] = p
	}

	var s sighting
	running := e.view.Running(owner)
	e.view.Look(func(snapshot *org.Snapshot, state org.State) {
		if running = running || state.Organization != e.connection.Organization(); running {
			s.running = true
			return
		}
		watched := watchedSnapshot{Snapshot: snapshot, connection: e.connection.Key, pass: e.pass}
		world := plan.World{Cluster: watchedCluster{e.index, e.pass}, Connection: e.connection, Backend: watched, Now: e.now}
		s = p.sight(world, watched, state, decide(world), running)
	})
	if s.landed != nil {
		e.announce(ctx, e.object, s.landed, s.survivors)
	}

	o, view, key, asked := e.operator, e.view, e.connection.Key, org.Now()
	at := p.advance(s, errand{
		view: view, connection: e.connection, urgency: plan.Corrective,
		finished: func() { o.alarms.Listed(key) },
		decide: func(ctx context.Context) (*plan.Step, error) {
			var step *plan.Step
			connection := o.index.Connection(key)
			view.Look(func(snapshot *org.Snapshot, state org.State) {
				if connection != nil && state.Organization == connection.Organization() && !state.Halted() {
					step = decide(plan.World{Cluster: o.index, Connection: connection, Backend: snapshot, Now: time.Now()}).Step
				}
			})
			if step == nil {
				return nil, nil //nolint:nilnil // Nothing to do.
			}
			return step, o.uninstall.refuse(ctx, asked, kinds...)
		},
	})
	p.hand(view, at.job)
	e.schedule.at(at.retryAt, priorityWoken)
	return at
}

// block takes every role from the blocked users, and says in status how that stands.
func (e enforcement) block(ctx context.Context, status *v1.ConnectionStatus) plan.Verdict {
	var verdict plan.Verdict
	before := status.BlockedUsers
	status.BlockedUsers = nil
	for _, entry := range e.connection.Settings.BlockedUsers {
		outcome, known := e.blockEntry(ctx, entry)
		if i := slices.IndexFunc(before, func(old v1.BlockedUser) bool { return old.User == entry }); !known && i >= 0 {
			outcome = before[i]
		}
		status.BlockedUsers = append(status.BlockedUsers, outcome)
		switch {
		case outcome.State == v1.BlockNotRevoked && verdict.Reason != v1.ReasonNotRevoked:
			verdict = plan.Verdict{Reason: v1.ReasonNotRevoked, Message: "a blocked user still has access: " + outcome.Message}
		case outcome.State == v1.BlockPending && verdict.Reason == "":
			verdict = plan.Verdict{Reason: v1.ReasonProgressing, Message: fmt.Sprintf("working to block %q", entry)}
		}
	}
	return verdict
}

// blockEntry reports false if it has learnt nothing new.
func (e enforcement) blockEntry(ctx context.Context, entry string) (outcome v1.BlockedUser, known bool) {
	var ids []string
	e.view.Look(func(snapshot *org.Snapshot, _ org.State) {
		ids = plan.World{Backend: watchedSnapshot{Snapshot: snapshot, connection: e.connection.Key, pass: e.pass}}.BlockedIDs(entry)
	})
	outcome, known = v1.BlockedUser{User: entry, State: v1.BlockRevoked}, true
	if len(ids) == 0 {
		outcome.State = v1.BlockNotFound
		if e.pursue(ctx, "block", nil, func(plan.World) plan.Decision { return plan.Decision{Basis: []plan.Target{plan.Listing}} }).waiting {
			outcome.State, known = v1.BlockPending, false
		}
	}
	for _, id := range ids {
		at := e.pursue(ctx, org.Owner("block/"+id), []string{e.connection.Key.Kind()},
			func(world plan.World) plan.Decision { return world.Block(id) })
		switch {
		case at.verdict.Ready():
		case at.verdict.Reason == "", at.verdict.Reason == v1.ReasonProgressing:
			outcome.State, known = v1.BlockPending, known && !at.waiting
		default:
			return v1.BlockedUser{User: entry, State: v1.BlockNotRevoked, Message: plan.Clip(at.verdict.Message, maxBlockMessage)}, true
		}
	}
	return outcome, known
}

// doubtBlocked stops status from confirming what the connection can no longer see.
func (r *connectionRound) doubtBlocked(status *v1.ConnectionStatus) {
	before := status.BlockedUsers
	status.BlockedUsers = nil
	for _, entry := range r.connection.Settings.BlockedUsers {
		outcome := v1.BlockedUser{User: entry, State: v1.BlockPending}
		if i := slices.IndexFunc(before, func(old v1.BlockedUser) bool { return old.User == entry && old.State == v1.BlockNotRevoked }); i >= 0 {
			outcome = before[i]
		}
		status.BlockedUsers = append(status.BlockedUsers, outcome)
	}
}

// revokeUnmanaged takes away the unmanaged grants whose grace period is over, if that is asked for.
func (e enforcement) revokeUnmanaged(ctx context.Context, state org.State, grants []plan.UnmanagedGrant) plan.Verdict {
	since := e.memo.unmanagedSince
	e.memo.unmanagedSince = nil
	if e.connection.Settings.UnmanagedGrants != v1.UnmanagedGrantsRevoke || len(grants) == 0 {
		return plan.Verdict{}
	}
	// With a CRD away every grant looks unmanaged, so the grace period starts over once it is back.
	err := e.uninstall.refuse(ctx, org.Now(), allKinds...)
	if errors.Is(err, errUninstalling) {
		return plan.Verdict{}
	}

	e.memo.unmanagedSince = make(map[plan.UnmanagedGrant]time.Time, len(grants))
	var due []plan.UnmanagedGrant
	for _, grant := range grants {
		first, seen := since[grant]
		if !seen {
			first = e.now
		}
		e.memo.unmanagedSince[grant] = first
		if over := first.Add(e.connection.Settings.UnmanagedGracePeriod.Duration); e.now.Before(over) {
			e.schedule.at(over, priorityWoken)
		} else {
			due = append(due, grant)
		}
	}
	if err != nil || state.Failing() || state.Stale {
		return plan.Verdict{}
	}

	e.view.Look(func(snapshot *org.Snapshot, _ org.State) {
		world := plan.World{Cluster: e.index, Connection: e.connection, Backend: snapshot, Now: e.now}
		due = slices.DeleteFunc(due, func(grant plan.UnmanagedGrant) bool { return world.RevokeUnmanaged(grant).Step == nil })
	})
	verdict, held := e.connection.TooManyUnmanaged(len(due))
	if held {
		return verdict
	}
	for _, grant := range due {
		at := e.pursue(ctx, org.Owner("unmanaged/"+grant.UserID+"/"+grant.Role), allKinds,
			func(world plan.World) plan.Decision { return world.RevokeUnmanaged(grant) })
		// A retry that is under way is no news.
		if before := plan.Reported(e.object); at.waiting && before.Reason == v1.ReasonNotRevoked && verdict.Reason == "" {
			verdict = before
		}
		if at.verdict.Reason != "" && at.verdict.Reason != v1.ReasonProgressing && verdict.Reason == "" {
			verdict = plan.Verdict{Reason: v1.ReasonNotRevoked, Message: "an unmanaged grant is still live: " + at.verdict.Message}
		}
	}
	return verdict
}
