package controller

import (
	"context"
	"fmt"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// orphanWait is how long an orphaning deletion tries to remove its mark before it goes anyway.
const orphanWait = 10 * time.Second

// finding is what a round has come to.
type finding[T dependant] struct {
	// verdict is zero if there is nothing to say yet.
	verdict plan.Verdict
	// decided is a shallow copy of the object with the status to save, conditions aside.
	decided T
	// answered says that the verdict answers the reconcile-at annotation.
	answered bool
	release  bool
	job      *org.Job
	schedule schedule
}

// assess decides on the object, and judges how far the decision can be believed.
func (r *round[T]) assess(ctx context.Context) (finding[T], error) {
	s, decided, state, seen := r.look()
	if s.landed != nil {
		r.announce(ctx, r.object, s.landed, s.survivors)
		if r.memo.drift.armed {
			r.metrics.repaired(r.memo.connection, r.name)
		}
	}
	found := finding[T]{}
	found.schedule.at(s.RecheckAt, priorityUrgent)
	obstacle, obstructed := r.obstacle(state, seen, s)

	// A decision that needs neither a read nor a write holds while the connection is down.
	at := progress{verdict: s.Verdict, waiting: !seen || s.Step != nil || len(s.unread) > 0 || s.running}
	if !obstructed {
		if s.AskBrake && len(s.unread) == 0 && !s.running {
			if err := r.brake.ask(ctx, r.memo, decided, &s.Decision); err != nil {
				return found, err
			}
		}
		at = r.memo.advance(s, r.errand(s))
		found.job = at.job
		found.schedule.at(at.retryAt, priorityOf(r.object, priorityNew))
	}

	if at.waiting {
		found.decided, found.verdict = r.clone(r.object), r.meanwhile(s, at, state, obstacle, obstructed)
	} else {
		found.decided, found.verdict, found.release, found.answered = decided, at.verdict, s.Release, true
		r.noteDrift(s, &found)
	}
	r.spareNewcomer(&found)
	r.qualify(state, &found)
	return found, nil
}

// look reports false if there is no snapshot of the organization that the connection is pinned to.
func (r *round[T]) look() (s sighting, decided T, state org.State, seen bool) {
	if r.connection == nil || r.view == nil {
		return s, decided, state, false
	}
	running := r.view.Running(r.memo.owner)
	r.view.Look(func(snapshot *org.Snapshot, now org.State) {
		state, seen = now, snapshot != nil && now.Organization == r.connection.Organization()
		if !seen {
			return
		}
		watched := watchedSnapshot{Snapshot: snapshot, connection: r.connection.Key, pass: r.pass}
		world := plan.World{
			Cluster: watchedCluster{r.index, r.pass}, Connection: r.connection, Backend: watched,
			Now: r.now, MayHaveCreated: r.memo.mayHaveCreated.Load(),
		}
		decided = r.clone(r.object)
		decision := r.decide(world, r.object, decided)
		if now.Halted() && r.policy.Deleted && len(decision.Basis) > 0 {
			// There are no periodic listings to show that what holds up the deletion has gone.
			decision.RereadEvery = 1
		}
		if s = r.memo.sight(world, watched, now, decision, running); s.revoking() {
			// Such as a binding that leaves its user, or takes over from one that has expired.
			r.memo.sleeper.urgent.Store(true)
		}
	})
	return s, decided, state, seen
}

// newcomerWait is how long a new object goes without a status while its first read is under way.
// Most get a verdict sooner, which saves a write.
const (
	newcomerWait       = 5 * time.Second
	newcomerImportWait = 2 * time.Minute
)

func isNewcomer(object plan.Dependant) bool { return len(object.Progress().Conditions) == 0 }

// spareNewcomer waits on during an import, whose shared reads are further apart than newcomerWait.
func (r *round[T]) spareNewcomer(found *finding[T]) {
	if found.verdict != checking || !isNewcomer(r.object) {
		return
	}
	until := r.memo.sinceTime.Add(newcomerWait)
	if r.view != nil && r.view.Importing() && r.now.Sub(r.memo.sinceTime) < newcomerImportWait {
		until = r.now.Add(newcomerWait)
	}
	if r.now.Before(until) {
		found.verdict = plan.Verdict{}
		found.schedule.at(until, priorityNew)
	}
}

func (r *round[T]) noteDrift(s sighting, found *finding[T]) {
	if priorityOf(r.object, priorityNew) == priorityUrgent {
		// An expiry is no repair.
		r.memo.drift = drift{}
		return
	}
	r.memo.drift.note(s.Decision, r.memo.accepted.Load(), r.connection.Interval(), r.now)
	if !r.memo.drift.contested {
		return
	}
	found.schedule.at(r.memo.drift.calmAt, priorityNew)
	if reason := found.verdict.Reason; reason == v1.ReasonSynced || reason == v1.ReasonProgressing || reason == v1.ReasonDrifted {
		found.verdict = contested
	}
}

const orphanHint = "deletionPolicy: Orphan lets the object go and leaves the backend as it is"

// qualify adds what holds whatever the decision was: old knowledge is no ground for Ready, and a
// deletion that is stuck says how to get out.
func (r *round[T]) qualify(state org.State, found *finding[T]) {
	verdict := &found.verdict
	if state.Stale && verdict.Ready() && verdict.Reason != v1.ReasonExpired {
		*verdict = plan.Verdict{
			Reason:  v1.ReasonStale,
			Message: fmt.Sprintf("the backend has not been read for five intervals; see the status of %s", r.connection.Key),
		}
	}
	if !plan.Expired(r.object, r.now) {
		found.schedule.at(plan.Expiry(r.object), priorityUrgent)
	}
	if !r.policy.Deleted || found.release {
		return
	}

	stuck := verdict.Reason != v1.ReasonProgressing
	if r.policy.Orphan {
		deadline := r.memo.deletedTime.Add(orphanWait)
		found.release = stuck || !r.now.Before(deadline)
		found.schedule.at(deadline, priorityUrgent)
	} else if stuck && !strings.HasSuffix(verdict.Message, orphanHint) {
		if !found.answered || isWait(verdict.Reason) {
			verdict.Message += "; " + plan.LeftBehind(r.object)
		}
		verdict.Message = plan.Clip(verdict.Message, maxMessage/2) + "; " + orphanHint
	}
}
