package plan

import (
	"fmt"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// accountRules implements managedRules for OrgUser.
type accountRules struct{ *v1.OrgUser }

func (u accountRules) validate(a Admission) (validation Validation) {
	validation.Errors = accountErrors(a.References, validation.connectionOf(a.References, u.OrgUser), u.OrgUser)
	return validation
}

func (u accountRules) policy() Policy {
	return newPolicy(u.OrgUser, u.Spec.Management, u.Spec.DeletionPolicy, u.Spec.Suspend, u.Status.Claim.Organization)
}

func (u accountRules) lookupKeys() []Key {
	keys := []Key{UsernameKey(u.Spec.Username)}
	if u.Status.Claim.State == v1.ClaimHeld {
		keys = append(keys, IDKey(u.Status.UserID))
	}
	return keys
}

func (u accountRules) decide(in Input) (decision Decision, _ ManagedObject) {
	decided := *u.OrgUser
	decision, decided.Status = in.Account(u.OrgUser)
	return decision, &decided
}

func (u accountRules) sameClaim(other ManagedObject) bool {
	o, is := other.(*v1.OrgUser)
	return is && u.Status.Claim == o.Status.Claim && u.Status.UserID == o.Status.UserID
}

func (u accountRules) brakeAnswer() brakeAnswer {
	return brakeAnswer{&u.Status.Claim.Revocation, &u.Status.Claim.HeldUnder}
}

func (accountRules) claimField() string { return "spec.username" }

func (u accountRules) leftBehind() string {
	return fmt.Sprintf("account %q may still exist", u.Spec.Username)
}
