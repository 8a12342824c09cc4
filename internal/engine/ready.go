package engine

import (
	"fmt"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// rule chooses the Ready condition, or reports false to leave the choice to the next rule. Its name
// appears in the debug log.
type rule[F any] struct {
	name   string
	choose func(F) (plan.Condition, bool)
}

// readyRules decide the Ready condition of a managed object. The first rule that applies wins, and
// nothing changes the reason afterwards.
var readyRules = []rule[*objectFacts]{
	{"BindingExpired", bindingExpired},
	{"RepairsKeepBeingUndone", repairsKeepBeingUndone},
	{"LastAttemptFailed", lastAttemptFailed},
	{"SnapshotIsStale", snapshotIsStale},
	{"PlanDecided", planDecided},
	// The rules below apply only while the decision does not count.
	{"PreviousStillHolds", previousStillHolds},
	{"ConnectionNotUsable", connectionNotUsable},
	{"StillNotReady", stillNotReady},
	{"TooNewForStatus", tooNewForStatus},
	{"ReadingBackend", func(*objectFacts) (plan.Condition, bool) { return readingBackend, true }},
}

var readingBackend = plan.Condition{Reason: v1.ReasonProgressing, Message: "reading the backend"}

func firstMatch[F any](rules []rule[F], facts F) (name string, ready plan.Condition) {
	for _, rule := range rules {
		if ready, applies := rule.choose(facts); applies {
			return rule.name, ready
		}
	}
	panic("the last rule must always apply")
}

// objectFacts are what readyRules go by.
type objectFacts struct {
	Input
	syncResult
	object plan.ManagedObject
	policy plan.Policy
	// decision is zero if there is no snapshot.
	decision plan.Decision
	// previous is the saved Ready condition; zero if that is about an earlier generation.
	previous plan.Condition
	// endingAccess says that the object is deleted, expired or postponed, and still has a claim.
	endingAccess bool
	contested    bool
	// firstStatusAt is until when a new object may go without a status.
	firstStatusAt time.Time
}

// bindingExpired comes first because a binding that has ended does not depend on its connection.
func bindingExpired(f *objectFacts) (plan.Condition, bool) {
	return plan.FinalCondition(f.object, f.Now)
}

// repairsKeepBeingUndone reports what drift.go has found.
func repairsKeepBeingUndone(f *objectFacts) (plan.Condition, bool) {
	return plan.Condition{
		Reason: v1.ReasonContested,
		Message: "something else keeps changing this at the backend, and it is repaired each time; " +
			"stop the other writer, or give each cluster its own objects",
	}, f.contested
}

// lastAttemptFailed reports a read or write that failed or had no effect, while it is still needed.
func lastAttemptFailed(f *objectFacts) (plan.Condition, bool) {
	return f.failure, f.failure.Reason != ""
}

// snapshotIsStale keeps an object from being Ready on reads that are five intervals old. It asks the
// next two rules what they would say, and overrides them only if that is Ready.
func snapshotIsStale(f *objectFacts) (plan.Condition, bool) {
	if !f.Health.Stale {
		return plan.Condition{}, false
	}
	otherwise, applies := planDecided(f)
	if !applies {
		otherwise, applies = previousStillHolds(f)
	}
	return plan.Condition{
		Reason:  v1.ReasonStale,
		Message: fmt.Sprintf("the backend has not been read for five intervals; see the status of %s", f.policy.Connection),
	}, applies && otherwise.Ready() && otherwise.Reason != v1.ReasonExpired
}

// planDecided is the usual case. A decision with a write says Progressing, "working to ...".
func planDecided(f *objectFacts) (plan.Condition, bool) {
	return f.decision.Condition, f.counts
}

// previousStillHolds keeps status from flapping during a read or a short outage.
func previousStillHolds(f *objectFacts) (plan.Condition, bool) {
	switch {
	case f.Connection == nil:
		return plan.Condition{}, false
	case f.previous.Ready():
		// Ready ends once the snapshot disagrees, or once access that should end cannot be reached.
		_, unreachable := connectionNotUsable(f)
		contradicted := f.decision.NotReady() || f.endingAccess && unreachable
		return f.previous, !contradicted
	case f.previous.Reason == v1.ReasonBlocked && f.decision.Reason != "":
		// Lifting a block takes no read of the backend.
		return f.previous, f.decision.Reason == v1.ReasonBlocked && !f.policy.Deleted
	default:
		// A problem that needs a person still does, however long the backend is away. So does Stale.
		return f.previous, needsPerson(f.previous) && !f.policy.Deleted
	}
}

// connectionNotUsable passes on what is wrong with the connection. It does not apply in the moment
// in which a connection is starting.
func connectionNotUsable(f *objectFacts) (plan.Condition, bool) {
	ready, problem := plan.Condition{Reason: v1.ReasonConnectionNotReady}, f.Health.problem()
	switch {
	case f.Connection == nil:
		ready.Message = f.policy.Connection.Missing() + "; create it, or check spec.connectionRef"
		return ready, true
	case problem.Reason == "", f.phase != ConnectionDown && !f.Health.Failing() && !f.Health.Stale:
		// A halted connection does not hold up a deletion while its backend answers.
		return plan.Condition{}, false
	case f.hasSnapshot() && f.Health.Verified && (problem.Reason == v1.ReasonBackendUnavailable || problem.Reason == v1.ReasonStale):
		ready.Reason = v1.ReasonBackendUnavailable
	}
	ready.Message = fmt.Sprintf("%s is not ready: %s", f.policy.Connection, problem.Message)
	return ready, true
}

// stillNotReady keeps the last message, such as "working to grant ...", until a read says more.
func stillNotReady(f *objectFacts) (plan.Condition, bool) {
	return f.previous, f.previous.NotReady()
}

// tooNewForStatus writes no status at all. Most new objects get a decision within moments, so this
// saves a write to the API server for each.
func tooNewForStatus(f *objectFacts) (plan.Condition, bool) {
	return plan.Condition{}, len(f.object.Progress().Conditions) == 0 && f.Now.Before(f.firstStatusAt)
}

const (
	firstStatusWait = 5 * time.Second
	// During an import the shared reads are further apart, so the wait is extended up to this.
	firstStatusImportWait = 2 * time.Minute
)

func firstStatusAt(f *objectFacts, firstSeen time.Time) time.Time {
	if f.Importing && f.Now.Sub(firstSeen) < firstStatusImportWait {
		return f.Now.Add(firstStatusWait)
	}
	return firstSeen.Add(firstStatusWait)
}
