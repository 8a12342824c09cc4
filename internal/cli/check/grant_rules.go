package check

import (
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// checkMemberRules reports the grant rules that the members' bindings break. Admission refuses a GroupRoleBinding
// only if every member's would, and leaves the rest to status.
func (c *checker) checkMemberRules(m manifest.Manifest, parent *v1.GroupRoleBinding, children []plan.Child) {
	children = slices.DeleteFunc(slices.Clone(children), func(child plan.Child) bool { return child.Action != plan.CreateChild })
	membersHaveDates := slices.ContainsFunc(children, func(child plan.Child) bool {
		spec := child.Object.(*v1.UserRoleBinding).Spec
		return !spec.NotBefore.Equal(parent.Spec.NotBefore) || !spec.ExpiresAt.Equal(parent.Spec.ExpiresAt)
	})
	for _, child := range children {
		problem := func(field, message string) manifest.Problem {
			if membersHaveDates && field == "spec.expiresAt" {
				return m.Problem("spec.groupRef", "the dates of the member with "+child.Member.Describe()+": "+message)
			}
			// All members share this one, so it is reported once.
			return m.Problem(field, message)
		}
		validation := plan.Admission{References: c.cluster, Now: c.Now}.CheckGrantRules(child.Object.(*v1.UserRoleBinding))
		for _, refusal := range validation.Errors {
			c.fail(problem(refusal.Field, refusal.Message))
		}
		for _, warning := range validation.Warnings {
			parts := fieldOfWarning.FindStringSubmatch(warning)
			c.warn(problem(parts[1], parts[2]))
		}
	}
}
