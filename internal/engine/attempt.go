package engine

import (
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// firstRetry is the wait after one outage; it doubles up to the connection's interval.
	firstRetry = 250 * time.Millisecond
	// maxRevocationRetry caps that wait for work that ends access, however long the interval is.
	maxRevocationRetry = 10 * time.Second
	// lastingRetry is the wait after a failure that only a person can fix. A new spec, credential or
	// reconcile-at annotation ends the wait.
	lastingRetry = time.Hour
	// triesAtInterval is how often a role write that has no effect is repeated at the interval. After that
	// the waits double, because the backend may always store the role in a form of its own.
	triesAtInterval = 3
)

// Backoff is the wait after a failure that followed so many others. The jitter, from 0 to 1, takes
// up to a quarter off.
func Backoff(earlierFailures int, limit time.Duration, jitter float64) time.Duration {
	wait := doubled(firstRetry, earlierFailures, limit)
	return wait - time.Duration(jitter*float64(wait/4))
}

func doubled(wait time.Duration, times int, limit time.Duration) time.Duration {
	for ; times > 0 && wait < limit; times-- {
		wait *= 2
	}
	return min(wait, limit)
}

// Outcome is how a job went.
type Outcome struct {
	// Step is the write that was made or tried; nil if the job did not get that far.
	Step *plan.Step
	// Sent says that the write itself was attempted, not just the reads before it.
	Sent bool
	// Stored is the role as the backend's answer to a role write showed it.
	Stored *backend.Role
	Err    error

	// WriteJob says that the job was for a write.
	WriteJob bool
	// Priority is the job's.
	Priority plan.Priority
	// Connection and Credential are what the job ran with.
	Connection *plan.Connection
	Credential Credential
	EndedSeq   Seq
	EndedAt    time.Time
	// Jitter is a random number from 0 to 1.
	Jitter float64
}

// MayHaveLanded reports whether the backend may have made the change.
func (o Outcome) MayHaveLanded() bool {
	return o.Sent && (o.Err == nil || backend.Is(o.Err, backend.Unavailable))
}

// Record takes in the outcome of an object's job. The next call of Next acts on it.
func Record(state State, outcome Outcome) State {
	state.record(outcome)
	state.sentGrants = state.sentGrants.updatedBy(outcome)
	return state
}

// attempt is a write, or a read that failed. It does not change once it is made.
type attempt struct {
	// step is nil for a read, and for a write job that failed before it had a step.
	step *plan.Step
	sent bool
	// failure is nil for a write that the backend accepted.
	failure *backend.Error
	// altered says that the backend stored something other than it was sent.
	altered    bool
	credential Credential
	endedSeq   Seq

	// tries counts this attempt and the earlier ones at the same thing.
	tries                 int
	firstTriedAt, retryAt time.Time
}

func (s *syncState) record(outcome Outcome) {
	if outcome.Step == nil && outcome.Err == nil {
		return
	}
	a := &attempt{
		step: outcome.Step, sent: outcome.Sent, credential: outcome.Credential, endedSeq: outcome.EndedSeq,
		tries: 1, firstTriedAt: outcome.EndedAt,
	}
	last := &s.failedRead
	if outcome.WriteJob {
		last = &s.lastWrite
	}
	if before := *last; before != nil && (before.step == nil || before.wasFor(a.step)) {
		a.tries, a.firstTriedAt = before.tries+1, before.firstTriedAt
	}
	if outcome.Err != nil {
		a.failure = backend.AsError(outcome.Err)
	} else if a.sent {
		s.acceptedWrites++
	}
	if a.sent && a.step.Action == plan.CreateAccount {
		s.mayHaveCreated = outcome.MayHaveLanded()
	}
	a.retryAt = outcome.EndedAt.Add(s.retryWait(a, outcome))
	*last = a
}

// retryWait is how long to wait if the same read or write is needed again. It also notes whether the
// backend alters the roles that it is sent, because repeating such a write soon is of no use.
func (s *syncState) retryWait(a *attempt, outcome Outcome) time.Duration {
	var notAsSent, hadEffect bool
	if outcome.Stored != nil {
		// An answer that shows no change may only be an ignored write, which must not wait an hour.
		if notAsSent, hadEffect = outcome.Connection.RoleWriteEffect(a.step, *outcome.Stored); hadEffect {
			s.altersRoles = notAsSent
		}
		a.altered = notAsSent && s.altersRoles && a.step.Action == plan.UpdateRole
	}
	switch interval := outcome.Connection.Interval(); {
	case a.altered, a.failure != nil && a.failure.Lasting:
		return max(interval, lastingRetry)
	case notAsSent:
		return max(interval, doubled(interval, a.tries-triesAtInterval, lastingRetry))
	case a.temporary() && outcome.Priority == plan.PriorityRevocation:
		return Backoff(a.tries-1, min(interval, maxRevocationRetry), outcome.Jitter)
	case a.temporary():
		return Backoff(a.tries-1, interval, outcome.Jitter)
	default:
		return interval
	}
}

// wasFor reports whether this was an attempt at the step. The attempt and the step may be nil.
func (a *attempt) wasFor(step *plan.Step) bool {
	return a != nil && step != nil && (a.step == nil || a.step.Same(step))
}

func (a *attempt) due(in Input) bool {
	return a.credential != in.Health.Credential || !in.Now.Before(a.retryAt)
}

// dueNow returns a copy with no wait left, or nil for nil.
func (a *attempt) dueNow() *attempt {
	if a == nil {
		return nil
	}
	due := *a
	due.retryAt = time.Time{}
	return &due
}

func (a *attempt) temporary() bool {
	return a.failure != nil && a.failure.Temporary()
}

// contradictsSnapshot reports whether the failure shows that more than the step's own target is out
// of date in the snapshot.
func (a *attempt) contradictsSnapshot() bool {
	return a.tries == 1 && a.failure != nil && (a.failure.Kind == backend.NotFound || a.failure.Kind == backend.InUse)
}
