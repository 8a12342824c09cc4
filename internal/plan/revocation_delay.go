package plan

import (
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// A GitOps tool may rename an object by deleting the old one first. For the connection's
// revocationDelay, a deleted object therefore leaves its grant, role or account as it is.

// DelayEnd is when the revocationDelay of a deleted object ends; zero if it has none. It follows from
// what the API server stores, so a restart does not move it. The connection may be nil.
func (c *Connection) DelayEnd(object Object) time.Time {
	deleted := object.GetDeletionTimestamp()
	if c == nil || deleted == nil || c.Settings.RevocationDelay == nil || c.Settings.RevocationDelay.Duration == 0 {
		return time.Time{}
	}
	return deleted.Add(c.Settings.RevocationDelay.Duration)
}

// delayedUntil is DelayEnd while that is ahead, and otherwise zero. Once the brake has answered, the
// loss is under way or held, and waits for nothing else.
func (in Input) delayedUntil(object ManagedObject) time.Time {
	if end := in.Connection.DelayEnd(object); in.Now.Before(end) && *rulesOf(object).brakeAnswer().state == "" {
		return end
	}
	return time.Time{}
}

// withdrawalDelayedUntil is until when a binding keeps the grant that it is to take away; zero for no
// wait. The successor, if any, would replace the grant with another role.
func (in Input) withdrawalDelayedUntil(c grantCase, others competitors, successor *grantCase) time.Time {
	// An overridden binding is what the user falls back to, and may have been there all along.
	replaced := successor != nil && successor.comparePrecedence(c) >= 0
	// An overridden binding that is deleted along with the winner must not cut the winner's delay short.
	worthKeeping := c.holdsClaimedRole() || others.awaitingBrake != nil
	if replaced || c.phase != BindingDeleting || c.blocked() || !worthKeeping {
		return time.Time{}
	}
	if end := in.delayedUntil(c.binding); !end.IsZero() {
		return earliest(end, Expiry(c.binding))
	}
	return time.Time{}
}

// delayed decides on a deleted object that waits; remains says what it leaves in place meanwhile.
func delayed(remains string, until time.Time) Decision {
	decision := noWrite(v1.ReasonProgressing, "%s until %s, in case another object takes over within the connection's revocationDelay",
		remains, Timestamp(until))
	decision.RecheckAt = until
	return decision
}
