package plan

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// roleRules implements managedRules for OrgRole.
type roleRules struct{ *v1.OrgRole }

func (r roleRules) validate(a Admission) (validation Validation) {
	stated := PermissionsOf(a.References, r.OrgRole)
	connection := validation.connectionOf(a.References, r.OrgRole)
	if validation.Errors = roleErrors(a.References, connection, r.OrgRole, stated); connection != nil {
		validation.warnIfRuleStartsToApply(a.References, connection, r.OrgRole)
	}
	for _, unresolved := range stated.unresolved {
		validation.warn("%s: %s", unresolved.Field, unresolved.Message)
	}
	return validation
}

func (r roleRules) policy() Policy {
	return newPolicy(r.OrgRole, r.Spec.Management, r.Spec.DeletionPolicy, r.Spec.Suspend, r.Status.Claim.Organization)
}

func (r roleRules) lookupKeys() []Key {
	keys := []Key{RoleKey(typedRoleName(r.OrgRole))}
	if r.Status.RoleName != "" {
		keys = append(keys, RoleKey(r.Status.RoleName))
	}
	return slices.Compact(keys)
}

func (r roleRules) decide(in Input) (decision Decision, _ ManagedObject) {
	decided := *r.OrgRole
	decision, decided.Status = in.Role(r.OrgRole)
	return decision, &decided
}

func (r roleRules) sameClaim(other ManagedObject) bool {
	o, is := other.(*v1.OrgRole)
	return is && r.Status.Claim == o.Status.Claim && r.Status.RoleName == o.Status.RoleName
}

func (r roleRules) brakeAnswer() brakeAnswer {
	return brakeAnswer{&r.Status.Claim.Revocation, &r.Status.Claim.HeldUnder}
}

func (roleRules) claimField() string { return "spec.roleName" }

func (r roleRules) leftBehind() string {
	return fmt.Sprintf("role %q may still exist", r.Status.RoleName)
}
