//go:build e2e && linux

package e2e

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

// expectTeamManaged has the manager use each of its rights on children. It leaves "dev" with the role on_call.
func expectTeamManaged(org *harness.Org) {
	GinkgoHelper()
	set, group, binding := org.RoleSet("on-call", "dns:read"), org.Group("on-call", "dev", "sam.lee"), org.GroupBinding("on-call", "on-call", "on-call")
	binding.Spec.RoleRef.Kind = v1.KindOrgRoleSet
	org.Create(set, group, binding)
	org.AwaitSynced(set, group, binding)
	Expect(org.Held("sam.lee")).To(ConsistOf("on_call"))

	org.Edit(set, func() { set.Spec.Template.Permissions = []string{"dns:manage"} })
	org.Edit(group, func() { group.Spec.Members = harness.Members("dev") })
	Eventually(org.Held).WithArguments("sam.lee").Should(BeEmpty())
	org.AwaitSynced(set, binding)
	Expect(org.Stored("on_call").Permissions).To(ConsistOf("dns:manage"))
	Expect(org.Held("dev")).To(ConsistOf("on_call"))
}
