package integration

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	rbacv1 "k8s.io/api/rbac/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = Describe("The plugin's proof of an offboarding", Label("cli"), func() {
	It("follows a block from access, through its end, to the deletion of the account", func() {
		org, _ := cluster.NewOpusDNS()
		org.Server.SetRoles("jane.doe", "viewer")
		org.Connect()
		prove := func(flags ...string) pluginResult {
			return runPlugin(org, "", append([]string{"person", "jane.doe", "--expect-none"}, flags...)...)
		}
		Expect(prove()).To(HaveField("Status", 1))

		block := &v1.UserBlock{ObjectMeta: org.Meta("jane"), Spec: v1.UserBlockSpec{Users: []v1.UserSelector{{Email: "jane.doe@example.com"}}}}
		org.Create(block)
		Eventually(func() []v1.BlockedOrganization { org.Refresh(block); return block.Status.Organizations }).Should(
			HaveExactElements(HaveField("State", v1.AccessRevoked)))
		Expect(prove()).To(And(HaveField("Status", 0), HaveField("Out", ContainSubstring("UserBlock %s/jane", org.Name))))

		org.Server.RemoveUser("jane.doe")
		Expect(prove()).To(And(HaveField("Status", 0), HaveField("Out", HaveSuffix("UserBlock %s/jane remembers one.\n", org.Name))))

		By("failing for a viewer, who may not read the Secret")
		org.Create(&rbacv1.RoleBinding{
			ObjectMeta: org.Meta("viewer"), Subjects: []rbacv1.Subject{{Kind: rbacv1.UserKind, Name: org.Name}},
			RoleRef: rbacv1.RoleRef{Kind: "ClusterRole", Name: "rolesync-viewer"},
		})
		Eventually(prove).WithArguments("--as", org.Name).Should(And(HaveField("Status", 2), HaveField("Out", And(
			ContainSubstring("Not read: cannot read the Secret"), ContainSubstring("You may not list ClusterUserBlocks")))))
	})
})
