package plan

import (
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Condition is what an object's Ready condition says.
type Condition struct {
	Reason  string
	Message string
}

func condition(reason, format string, args ...any) Condition {
	return Condition{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// Ready reports whether the reason is one that goes with Ready=True.
func (c Condition) Ready() bool {
	switch c.Reason {
	case v1.ReasonSynced, v1.ReasonObserved, v1.ReasonScheduled, v1.ReasonExpired, v1.ReasonOverridden, v1.ReasonSkipped, v1.ReasonConnected:
		return true
	default:
		return false
	}
}

// NotReady reports whether the reason goes with Ready=False. A zero Condition is neither Ready nor
// NotReady.
func (c Condition) NotReady() bool { return c.Reason != "" && !c.Ready() }

// Decision is what to do about one object now, and what to say.
type Decision struct {
	// Condition is zero if nothing can be said until RequiredReads has been read, or until RecheckAt.
	Condition
	// RequiredReads must have been read since the object last changed, and since the last write to it,
	// before the decision counts.
	RequiredReads []Target
	// Step is the next write, if any. The claim in the decided status must be saved first.
	Step *Step
	// Release says that the finalizer of a deleted object can be removed.
	Release bool
	// AskBrake, if not nil, is a loss of access that the brake must count before the decision holds.
	AskBrake *Loss
	// AwaitsSuccessor says that access is ending, and waits for another binding to replace the role.
	AwaitsSuccessor bool
	// AccessRemains is a warning about the scopes that a binding leaves its user as it gives up its claim.
	AccessRemains string
	// DependencyFingerprint covers what the object takes from other objects' specs. When it changes, the
	// write that follows carries out an edit, and does not repair drift.
	DependencyFingerprint string

	// RecheckAt is when the decision changes by the clock alone; zero for never.
	RecheckAt time.Time
	// RereadAt is when RequiredReads must be repeated once; zero for never.
	RereadAt time.Time
	// RereadEvery is the number of intervals after which RequiredReads must be repeated, for facts that
	// no listing shows; zero for never.
	RereadEvery int
	// Attributes are the keys to ask for when RequiredReads or Step reads an account's details.
	Attributes []string
}

// noWrite is a decision that only sets the condition.
func noWrite(reason, format string, args ...any) Decision {
	return Decision{Condition: condition(reason, format, args...)}
}

// writeStep is a decision to make one write. Ready is Progressing meanwhile.
func writeStep(step Step) Decision {
	decision := noWrite(v1.ReasonProgressing, "working to %s", step.String())
	decision.Step = &step
	return decision
}

// release is a decision to remove the finalizer, once the given reads are fresh.
func release(reads ...Target) Decision {
	return Decision{Release: true, RequiredReads: reads}
}

func (d Decision) requiring(reads ...Target) Decision {
	d.RequiredReads = append(d.RequiredReads, reads...)
	return d
}

// ReadyOf returns the object's saved Ready condition; zero if there is none for the present
// generation.
func ReadyOf(object Object) Condition {
	ready := meta.FindStatusCondition(object.Progress().Conditions, v1.ConditionReady)
	if ready == nil || ready.ObservedGeneration != object.GetGeneration() {
		return Condition{}
	}
	return Condition{Reason: ready.Reason, Message: ready.Message}
}
