package rackspace_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

const managerRole = "identity:user-manage"

var _ = Describe("The manager role", func() {
	var (
		a   *account
		dev backend.User
	)
	BeforeEach(func() {
		a = newAccount()
		a.SetRoles("dev", "observer")
		a.SetManager("dev", true)
		var err error
		dev, err = a.client.ReadUser(ctx, a.user("dev"))
		Expect(err).NotTo(HaveOccurred())
	})

	It("is reported apart from the DNS roles", func() {
		Expect(dev).To(And(HaveField("Roles", ConsistOf("observer")), HaveField("ManagerRoles", ConsistOf(managerRole))))
		Expect(a.client.ReadUser(ctx, a.user("sam.lee"))).To(HaveField("ManagerRoles", BeEmpty()))
	})

	It("counts as inherited where no revocation would remove it", func() {
		a.AddGroupRole("sam.lee", "42", managerRole)
		Expect(a.client.ReadUser(ctx, a.user("sam.lee"))).To(And(
			HaveField("ManagerRoles", BeEmpty()),
			HaveField("Inherited", ConsistOf(backend.InheritedRole{Role: managerRole, Source: `user group "42"`}))))
	})

	It("is revoked with the owner's credential, once, and without the catalogue", func() {
		a.answer(roleList, 500, "")
		for range 2 {
			Expect(a.client.Revoke(ctx, dev, managerRole)).To(Succeed())
		}
		Expect(a.IsManager("dev")).To(BeFalse())
		Expect(a.Traffic().Requests(sandbox.Writes)).To(HaveLen(1))
		Expect(a.client.ReadUser(ctx, dev)).To(And(HaveField("Roles", ConsistOf("observer")), HaveField("ManagerRoles", BeEmpty())))
	})

	It("is named when another manager's credential is refused", func() {
		manager := a.connect(a.ManagerSecret(), backend.Config{})
		refused := failAs(backend.Forbidden, `"dev" holds "identity:user-manage" and so can hand out roles`)
		Expect(manager.Revoke(ctx, dev, "observer")).To(refused)
		Expect(manager.Revoke(ctx, dev, managerRole)).To(refused)
		Expect(a.IsManager("dev")).To(BeTrue())
	})

	It("does not count as revoked when the user's roles cannot be read", func() {
		a.answer(pathEnds(dev.ID+"/roles"), 404, `{"error":{"code":404}}`)
		Expect(a.client.Revoke(ctx, dev, managerRole)).To(failAs(backend.Unavailable, "HTTP 404"))
	})
})
