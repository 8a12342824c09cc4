package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

var _ = DescribeTable("The bindings of a role that",
	func(forHolder, forNewcomer string, change func(*backend.Role, *v1.OrgRole)) {
		s := newScene()
		s.auditor(ourMark, "first")
		stored, object := s.roles["auditor"], held(s.role("auditor", "dns:read"))
		change(&stored, object)
		s.roles["auditor"] = stored
		s.user("jane", "auditor")
		s.user("sam")
		holder, newcomer := claimed(s.binding("jane", "jane", "auditor")), s.binding("sam", "sam", "auditor")
		holder.Spec.RoleRef.Kind, newcomer.Spec.RoleRef.Kind = v1.RoleKindOrgRole, v1.RoleKindOrgRole

		decision, _ := s.input().Binding(holder)
		Expect(outcome(decision)).To(Equal(forHolder), decision.Message)
		decision, _ = s.input().Binding(newcomer)
		Expect(outcome(decision)).To(Equal(forNewcomer), decision.Message)
	},
	Entry("differs only in its description", v1.ReasonSynced, `grant role "auditor" to "sam"`, func(stored *backend.Role, _ *v1.OrgRole) {
		stored.Description = "edited by hand"
	}),
	Entry("lacks a permission", v1.ReasonSynced, v1.ReasonRoleNotReady, func(_ *backend.Role, object *v1.OrgRole) {
		object.Spec.Permissions = []string{"dns:read", "domains:read"}
	}),
	Entry("has a permission too many", v1.ReasonRoleNotReady, v1.ReasonRoleNotReady, func(stored *backend.Role, _ *v1.OrgRole) {
		stored.Permissions = []string{"dns:manage", "dns:read"}
	}),
	Entry("was made again by hand, with the same permissions", v1.ReasonRoleNotReady, v1.ReasonRoleNotReady, func(stored *backend.Role, _ *v1.OrgRole) {
		stored.Mark, stored.Incarnation = "", "second"
	}),
	Entry("is being deleted", v1.ReasonSynced, v1.ReasonRoleNotReady, func(_ *backend.Role, object *v1.OrgRole) {
		deleted(object)
	}),
	Entry("is observed with no permissions listed", v1.ReasonSynced, `grant role "auditor" to "sam"`, func(_ *backend.Role, object *v1.OrgRole) {
		object.Spec.Management, object.Spec.Permissions = v1.ManagementObserve, nil
	}),
	Entry("is observed and differs only in its description", v1.ReasonSynced, `grant role "auditor" to "sam"`, func(_ *backend.Role, object *v1.OrgRole) {
		object.Spec.Management, object.Spec.Description = v1.ManagementObserve, "as in Git"
	}),
	Entry("is observed and has a permission too many", v1.ReasonRoleNotReady, v1.ReasonRoleNotReady, func(stored *backend.Role, object *v1.OrgRole) {
		object.Spec.Management, stored.Permissions = v1.ManagementObserve, []string{"dns:manage", "dns:read"}
	}),
)
