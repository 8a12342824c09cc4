package plan

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const (
	brakeWindow = 10 * time.Minute
	// MaxAnnotation is how much of an annotation's value status keeps.
	MaxAnnotation = 256
)

// Allowance is the value of the annotation that releases held revocations.
func (c *Connection) Allowance() string {
	return Clip(c.Object.GetAnnotations()[v1.AnnotationAllowRevocations], MaxAnnotation)
}

// ApplyBrake allows or holds the revocation of a decision with AskBrake, and records which in the
// decided object's claim. If it counts the revocation for the first time, it returns a ledger to save.
func (c *Connection) ApplyBrake(decision Decision, decided ManagedObject, counted bool, now time.Time) (Decision, *v1.RevocationLedger) {
	claim := &decided.(*v1.UserRoleBinding).Status.Claim
	claim.Revocation = v1.RevocationAllowed
	if counted {
		return decision, nil
	}
	if ledger, allowed := c.CountRevocation(now); allowed {
		return decision, &ledger
	}
	return c.hold(decision.Step, claim), nil
}

// CountRevocation returns the ledger with one more revocation, and whether that is within
// maxRevocations. Counts are kept by the minute, and a minute counts until all of it has left the
// window, so the brake errs towards holding.
func (c *Connection) CountRevocation(now time.Time) (v1.RevocationLedger, bool) {
	saved := c.Status.Revocations
	ledger := v1.RevocationLedger{Allowance: c.Allowance()}
	if ledger.Allowance != "" && ledger.Allowance != saved.Allowance {
		saved.Recent = nil
	}

	minute := now.Truncate(time.Minute)
	current := v1.RevocationCount{Minute: metav1.NewTime(minute), Count: 1}
	total := int64(1)
	for _, earlier := range saved.Recent {
		switch {
		case !earlier.Minute.Time.Before(minute):
			current.Count += earlier.Count
		case minute.Sub(earlier.Minute.Time) <= brakeWindow:
			ledger.Recent = append(ledger.Recent, earlier)
		default:
			continue
		}
		total += int64(earlier.Count)
	}
	ledger.Recent = append(ledger.Recent, current)
	return ledger, total <= int64(*c.Settings.MaxRevocations)
}

// hold decides on a revocation that the brake holds, and notes that in the claim.
func (c *Connection) hold(step *Step, claim *v1.GrantClaim) Decision {
	claim.Revocation, claim.HeldUnder = v1.RevocationHeld, c.Allowance()
	return noWrite(v1.ReasonRevocationHeld,
		"%s: more bindings were deleted in 10 minutes than the maxRevocations of %s allows; if that was meant, "+
			"give the connection's annotation %s a new value",
		stillHolds(step.User, step.Role.Name), c.Key, v1.AnnotationAllowRevocations)
}
