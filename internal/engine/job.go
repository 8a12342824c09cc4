package engine

import (
	"github.com/rolesync/rolesync/internal/plan"
)

// Job is work on one role or user: either direct reads or one write. A write job does not carry its
// step, because that is decided again just before the write.
type Job struct {
	Subject  plan.Target
	Priority plan.Priority
	// Reads is empty for a write.
	Reads []plan.Target
	// Attributes are the keys to ask for when an account's details are read.
	Attributes []string
	// ReadProfile makes a read of a user fetch their names and address too, which can cost a request.
	ReadProfile bool
}

// IsWrite reports whether the job is a write.
func (j *Job) IsWrite() bool { return len(j.Reads) == 0 }

func newJob(in Input, decision plan.Decision, subject plan.Target, priority plan.Priority) *Job {
	// A tenant's patterns must be matched against the account as it is now.
	return &Job{Subject: subject, Priority: priority, Attributes: decision.Attributes, ReadProfile: in.Connection.Shared()}
}

// StepNow decides again just before a write, and returns nil if no write is wanted any more. It
// allows only a write that the object's saved claim covers, so that after a crash every write can
// be traced to its object.
func StepNow(in Input, object plan.ManagedObject, memory plan.Memory) *plan.Step {
	// A spec that status does not describe yet may still lack the reads that it requires.
	if !in.hasSnapshot() || object.Progress().ObservedGeneration != object.GetGeneration() {
		return nil
	}
	decision, decided := decide(in, object, memory)
	if !in.Health.allows(decision.Step, object.GetDeletionTimestamp() != nil) || decision.AskBrake != nil || !plan.SameClaim(object, decided) {
		return nil
	}
	return decision.Step
}
