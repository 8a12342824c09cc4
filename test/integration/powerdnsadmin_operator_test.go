package integration

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

var _ = Describe("A PowerDNS-Admin credential", Label("backends"), func() {
	DescribeTable("of an Operator reports the application's limits", func(build powerdnsadmin.Build, grantingOperator string) {
		org, server := newPowerDNSAdminOrg(build)
		server.SetRoles("rolesync", "Operator")
		server.SetRoles("dev", "Administrator")
		promotion, demotion := org.BuiltInBinding("promotion", "jane.doe", "Administrator"), org.BuiltInBinding("demotion", "dev", "User")
		peer, self := org.BuiltInBinding("peer", "sam.lee", "Operator"), org.BuiltInBinding("self", "rolesync", "User")
		org.Connect().Create(promotion, demotion, peer, self)

		org.Await(promotion, v1.ReasonForbidden, "Administrator's credential")
		org.Await(demotion, v1.ReasonForbidden, "Administrator's credential")
		org.Await(peer, grantingOperator)
		org.Await(self, v1.ReasonProtected, "logs in as")
		Expect(org.Held("jane.doe")).To(ConsistOf("User"))
		Expect(org.Held("dev")).To(ConsistOf("Administrator"))

		By("a promotion of the credential, which clears them")
		server.SetRoles("rolesync", "Administrator")
		org.AwaitSynced(promotion, demotion, peer)
	},
		Entry("with custom roles", powerdnsadmin.CustomRoles, v1.ReasonForbidden),
		Entry("on a release", powerdnsadmin.Release060, v1.ReasonSynced),
	)

	It("of an Operator does not call the permissions of Administrator empty", func() {
		org, server := newPowerDNSAdminOrg(powerdnsadmin.CustomRoles)
		server.SetRoles("rolesync", "Operator")
		role := org.Role("administrator")
		role.Spec.Management, role.Spec.Permissions = v1.ManagementObserve, []string{}
		org.Connect().Create(role)
		org.Await(role, v1.ReasonForbidden, "cannot read")
	})

	Context("that is kept from the role pages", func() {
		demote := func(server *powerdnsadmin.Server) {
			server.PutRole(sandbox.Role{Name: "Operator", Permissions: []string{"history:read"}})
			server.SetRoles("rolesync", "Operator")
		}

		It("neither vouches for a managed role nor lets it go, and carries on once it may again", func() {
			org, server := newPowerDNSAdminOrg(powerdnsadmin.CustomRoles)
			kept, doomed := org.Role("kept", "history:read"), org.Role("doomed", "history:read")
			org.Connect().Create(kept, doomed)
			org.AwaitSynced(kept, doomed)

			org.Forget()
			demote(server)
			org.Await(kept, v1.ReasonUnsupported)
			binding := org.Binding("jane", "jane.doe", "kept")
			org.Create(binding)
			org.Delete(doomed)
			org.Await(binding, v1.ReasonRoleNotReady)
			org.Await(doomed, v1.ReasonUnsupported, "left behind")
			Expect(org.Writes()).To(BeEmpty())

			server.SetRoles("rolesync", "Administrator")
			org.AwaitSynced(kept, binding)
			org.AwaitGone(doomed)
			Expect(org.Stored("doomed")).To(BeZero())
		})

		It("grants a custom role that is only observed", func() {
			org, server := newPowerDNSAdminOrg(powerdnsadmin.CustomRoles)
			server.PutRole(sandbox.Role{Name: "auditor", Permissions: []string{"history:read"}})
			demote(server)
			role, binding := org.ObservedRole("auditor"), org.Binding("jane", "jane.doe", "auditor")
			org.Connect().Create(role, binding)
			org.AwaitSynced(binding)
			Expect(org.Held("jane.doe")).To(ConsistOf("auditor"))
		})

		It("does not call a description that it cannot read different", func() {
			org, server := newPowerDNSAdminOrg(powerdnsadmin.CustomRoles)
			server.PutRole(sandbox.Role{Name: "auditor", Description: "Reads history."})
			demote(server)
			role := org.Role("auditor")
			role.Spec.Management, role.Spec.Description = v1.ManagementObserve, "Reads history."
			org.Connect().Create(role)
			org.Await(role, v1.ReasonForbidden, "cannot read")
		})
	})
})
