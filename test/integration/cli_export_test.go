package integration

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

var _ = It("An export by group applies over what is in the cluster, and lets the single bindings go, without a write", Label("cli"), func() {
	org, server := cluster.NewOpusDNS()
	role, binding := support(org.Connect())
	server.SetRoles("sam.lee", "support_staff")
	org.Forget()

	output, err := org.Apply(runPlugin(org, "", "export", "--groups").Out)
	Expect(err).NotTo(HaveOccurred(), output)
	team := &v1.GroupRoleBinding{ObjectMeta: org.Meta("support-staff")}
	org.AwaitSynced(role, team, &v1.GroupRoleBinding{ObjectMeta: org.Meta("admin")})
	Expect(team.Status.Ready).To(HaveValue(BeEquivalentTo(2)))
	org.Delete(binding)
	org.AwaitGone(binding)
	Expect(org.Writes()).To(BeEmpty())

	again := runPlugin(org, "", "export")
	Expect(again.Out).To(And(ContainSubstring("kind: OrgRole\n"), Not(ContainSubstring("Binding"))))
	Expect(again.Err).To(ContainSubstring("2 grants that GroupRoleBinding " + org.Name + "/support-staff gives"))
})

var _ = Describe("An export beside bindings that are held up", Label("cli"), func() {
	const yetToRevoke = `role %q to "jane.doe" is left out: its binding has yet to revoke it`

	It("leaves out the grant of someone whose binding has moved on", func() {
		org, _ := cluster.NewOpusDNS()
		binding := org.BuiltInBinding("on-call", "jane.doe", "viewer")
		org.Connect().Create(binding)
		org.AwaitSynced(binding)
		org.Edit(binding, func() { binding.Spec.Suspend, binding.Spec.User.Username = true, "sam.lee" })
		org.Await(binding, v1.ReasonNotRevoked)

		exported := runPlugin(org, "", "export")
		Expect(exported.Err).To(ContainSubstring(yetToRevoke, "viewer"))
		Expect(exported.Out).NotTo(ContainSubstring("jane.doe"))
	})

	It("leaves out a binding's earlier role", func() {
		org := cluster.NewOrg(v1.BackendRackspace, rackspace.New()).Connect()
		binding := org.BuiltInBinding("jane", "jane.doe", "dnsaas:admin")
		org.Create(binding)
		org.AwaitSynced(binding)
		org.Edit(binding, func() { binding.Spec.Suspend, binding.Spec.RoleRef.Name = true, "dnsaas:observer" })
		org.Await(binding, v1.ReasonDrifted)

		exported := runPlugin(org, "", "export")
		Expect(exported.Err).To(ContainSubstring(yetToRevoke, "dnsaas:admin"))
		Expect(exported.Out).NotTo(ContainSubstring("jane.doe"))
	})

	It("says that it leaves out the role which is to follow an expired one", func() {
		org, _ := cluster.NewOpusDNS()
		standing := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Connect().Create(standing)
		org.AwaitSynced(standing)
		lift := temporaryLift(org)
		org.Edit(org.Connection, func() { org.Connection.Spec.Suspend = true })
		org.Await(org.Connection, v1.ReasonConnected)
		org.Edit(lift, func() { lift.Spec.ExpiresAt = expiryIn(-time.Hour) })

		exported := runPlugin(org, "", "export")
		Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))
		Expect(exported.Err).To(And(ContainSubstring(yetToRevoke, "domain_manager"), ContainSubstring(`role "viewer" to "jane.doe" is left out`)))
		Expect(exported.Out).NotTo(ContainSubstring("jane.doe"))
	})

	It("keeps the end of a tenant's grant, and lets no role above the ceiling follow it", func() {
		t, _ := newWebTenancy()
		t.ceiling().BuiltInRoles = []string{"viewer", "dns_manager"}
		standing, lift := t.BuiltInBinding("ann", "web-ann", "dns_manager"), t.BuiltInBinding("ann-incident", "web-ann", "viewer")
		lift.Spec.ExpiresAt = expiryIn(never)
		t.connect().sync(standing)
		t.sync(lift)
		t.Await(standing, v1.ReasonOverridden)
		t.Edit(t.connection, func() { t.ceiling().BuiltInRoles = nil })
		t.Await(standing, v1.ReasonNotAllowed)
		t.Await(lift, v1.ReasonNotAllowed)

		exported := runPlugin(cluster.NewNamespace(nil).Reach(t.Backend).Connect(), "", "export").Out
		Expect(exported).To(And(ContainSubstring("name: web-ann--viewer\n"), ContainSubstring("expiresAt"), Not(ContainSubstring("  name: web-ann\n"))))
	})
})
