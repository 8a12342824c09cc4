package plan

import (
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/api/equality"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// bindingRules implements managedRules for UserRoleBinding.
type bindingRules struct{ *v1.UserRoleBinding }

func (b bindingRules) policy() Policy {
	return newPolicy(b.UserRoleBinding, b.Spec.Management, b.Spec.DeletionPolicy, b.Spec.Suspend, b.Status.Claim.Organization)
}

func (b bindingRules) lookupKeys() []Key {
	keys := []Key{SelectorKey(b.Spec.User)}
	if b.Status.Claim.Organization != "" {
		keys = append(keys, IDKey(b.Status.UserID))
	}
	return slices.Compact(keys)
}

func (b bindingRules) decide(in Input) (decision Decision, _ ManagedObject) {
	decided := *b.UserRoleBinding
	decision, decided.Status = in.Binding(b.UserRoleBinding)
	return decision, &decided
}

func (b bindingRules) sameClaim(other ManagedObject) bool {
	o, is := other.(*v1.UserRoleBinding)
	return is && equality.Semantic.DeepEqual(b.Status.Claim, o.Status.Claim) && b.Status.UserID == o.Status.UserID
}

func (b bindingRules) brakeAnswer() brakeAnswer {
	return brakeAnswer{&b.Status.Claim.Revocation, &b.Status.Claim.HeldUnder}
}

func (bindingRules) claimField() string { return "spec.user" }

func (b bindingRules) leftBehind() string {
	held := describeRoles(b.Status.Claim.Roles)
	if scopes := b.Status.Claim.Scopes; len(scopes) > 0 {
		held += " and " + describeScopes(scopes)
	}
	return fmt.Sprintf("%q may still hold %s", Key(b.Status.Claim.Selector).Value(), held)
}
