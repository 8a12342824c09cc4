package plan

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const (
	brakeWindow = 10 * time.Minute
	// maxLedgerNames bounds the people and the namespaces that the ledger names. Past it a person can
	// be counted twice, which errs towards holding.
	maxLedgerNames = 1000
	// MaxAnnotation is how much of an annotation's value status keeps.
	MaxAnnotation = 256
)

// Loss is a person losing a grant or an account because an object was deleted or edited.
type Loss struct {
	UserID string
	// remains says what is still live while the brake holds the change.
	remains string
}

// brakeAnswer points at the fields in which a claim records the brake's answer.
type brakeAnswer struct {
	state     *v1.RevocationState
	heldUnder *string
}

// HeldByBrake reports whether the brake holds the object's revocation or deletion.
func HeldByBrake(object ManagedObject) bool {
	return *rulesOf(object).brakeAnswer().state == v1.RevocationHeld
}

// Allowance is the value of the annotation that releases held revocations.
func (c *Connection) Allowance() string {
	return Clip(c.Object.GetAnnotations()[v1.AnnotationAllowRevocations], MaxAnnotation)
}

// passBrake returns the decision if the brake has allowed the loss or has yet to be asked, and a
// refusal while the brake holds it.
func (c *Connection) passBrake(decision Decision, loss Loss, answer brakeAnswer) Decision {
	switch allowance := c.Allowance(); {
	case *answer.state == "":
		decision.AskBrake = &loss
	case *answer.state == v1.RevocationHeld && (allowance == "" || allowance == *answer.heldUnder):
		return c.hold(loss, answer)
	default:
		*answer.state, *answer.heldUnder = v1.RevocationAllowed, ""
	}
	return decision
}

// ApplyBrake allows or holds a decision with AskBrake, and records which in the decided object's
// claim. If it has counted a person, it returns the ledger to save.
func (c *Connection) ApplyBrake(decision Decision, decided ManagedObject, now time.Time) (Decision, *v1.RevocationLedger) {
	answer := rulesOf(decided).brakeAnswer()
	ledger, allowed := c.CountRevocation(decision.AskBrake.UserID, decided.GetNamespace(), now)
	if !allowed {
		return c.hold(*decision.AskBrake, answer), nil
	}
	*answer.state = v1.RevocationAllowed
	return decision, ledger
}

// CountRevocation reports whether one more person may lose access, and returns the ledger with them
// in it. The ledger is nil if they were counted before. Counts are kept by the minute, and a minute
// counts until all of it has left the window, so the brake errs towards holding.
func (c *Connection) CountRevocation(userID, namespace string, now time.Time) (_ *v1.RevocationLedger, allowed bool) {
	minute := now.Truncate(time.Minute)
	ledger := v1.RevocationLedger{Allowance: c.Allowance()}
	var (
		total             int64
		users, namespaces []string
	)
	if ledger.Allowance == "" || ledger.Allowance == c.Status.Revocations.Allowance {
		for _, earlier := range c.Status.Revocations.Recent {
			if minute.Sub(earlier.Minute.Time) <= brakeWindow {
				ledger.Recent = append(ledger.Recent, *earlier.DeepCopy())
				total, users, namespaces = total+int64(earlier.Count), append(users, earlier.UserIDs...), append(namespaces, earlier.Namespaces...)
			}
		}
	}
	limit := int64(*c.Settings.MaxRevocations)
	if limit > 0 && slices.Contains(users, userID) {
		return nil, true
	}

	if last := len(ledger.Recent) - 1; last < 0 || ledger.Recent[last].Minute.Time.Before(minute) {
		ledger.Recent = append(ledger.Recent, v1.RevocationCount{Minute: metav1.NewTime(minute)})
	}
	current := &ledger.Recent[len(ledger.Recent)-1]
	if current.Count++; len(users) < maxLedgerNames {
		current.UserIDs = append(current.UserIDs, userID)
	}
	if len(namespaces) < maxLedgerNames && !slices.Contains(current.Namespaces, namespace) {
		current.Namespaces = append(current.Namespaces, namespace)
	}
	// One tenant must not be able to use up the limit and so hold another tenant's offboarding.
	firstOfTenant := c.Shared() && limit > 0 && len(namespaces) < maxLedgerNames && !slices.Contains(namespaces, namespace)
	return &ledger, total < limit || firstOfTenant
}

// hold decides on a loss that the brake holds, and notes that in the claim.
func (c *Connection) hold(loss Loss, answer brakeAnswer) Decision {
	*answer.state, *answer.heldUnder = v1.RevocationHeld, c.Allowance()
	return noWrite(v1.ReasonRevocationHeld,
		"%s: more people would lose access in 10 minutes than the maxRevocations of %s allows; undo the change or, if it was meant, "+
			"give the connection's annotation %s a new value", loss.remains, c.Key, v1.AnnotationAllowRevocations)
}

// HeldCondition is what a connection says while its brake holds so many objects.
func HeldCondition(objects int) Condition {
	return condition(v1.ReasonRevocationHeld,
		"maxRevocations was reached, so access that should end is still live; objects that are held: %d. "+
			"`kubectl rolesync status` lists them; if their changes were meant, give the annotation %s a new value",
		objects, v1.AnnotationAllowRevocations)
}
