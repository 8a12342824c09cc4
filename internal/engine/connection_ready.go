package engine

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// connectionReadyRules decide the Ready condition of a connection, as readyRules do for a managed object.
var connectionReadyRules = []rule[*connectionFacts]{
	{"StillInUse", stillInUse},
	{"ConnectionNotUsable", func(f *connectionFacts) (plan.Condition, bool) { return f.problem, f.problem.Reason != "" }},
	{"RevocationOutstanding", revocationOutstanding},
	{"Listed", listed},
	{"PreviousStillHolds", func(f *connectionFacts) (plan.Condition, bool) { return f.previous, f.previous.Reason != "" }},
	{"ReadingBackend", func(*connectionFacts) (plan.Condition, bool) { return readingBackend, true }},
}

func stillInUse(f *connectionFacts) (plan.Condition, bool) {
	reason := v1.ReasonConnectionInUse
	if f.Now.Before(f.Connection.DelayEnd(f.Connection.Object)) && f.problem.Reason == "" && len(f.result.Outstanding) == 0 {
		// Objects that were deleted along with the connection are meant to stay this long.
		reason = v1.ReasonProgressing
	}
	return plan.Condition{Reason: reason, Message: fmt.Sprintf(
		"the connection goes once nothing uses it; objects that still do: %d, among them %s", f.UsedBy, f.FirstUsedBy)}, f.UsedBy > 0
}

const alsoHeld = "; a brake also holds other revocations (" + v1.ReasonRevocationHeld + ")"

// revocationOutstanding reports blocked users before unmanaged grants. A block can stay NotRevoked for
// long, so a hold behind it is mentioned too.
func revocationOutstanding(f *connectionFacts) (plan.Condition, bool) {
	if len(f.result.Outstanding) == 0 {
		return plan.Condition{}, false
	}
	first := f.result.Outstanding[0]
	// The message may be the saved one.
	first.Message = strings.TrimSuffix(first.Message, alsoHeld)
	isHold := func(condition plan.Condition) bool { return condition.Reason == v1.ReasonRevocationHeld }
	if !isHold(first) && slices.ContainsFunc(f.result.Outstanding, isHold) {
		first.Message += alsoHeld
	}
	return first, true
}

func listed(f *connectionFacts) (plan.Condition, bool) {
	return plan.Condition{
		Reason: v1.ReasonConnected, Message: "the organization is listed every " + f.Connection.Interval().String(),
	}, f.pinned && f.listingFresh
}
