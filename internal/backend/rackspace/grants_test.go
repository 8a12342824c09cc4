package rackspace_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

var _ = Describe("Grants", func() {
	var (
		a   *account
		dev backend.User
	)
	BeforeEach(func() {
		a = newAccount()
		dev = a.user("dev")
	})

	It("adds and removes one role, however often asked", func() {
		a.SetRoles("dev", "admin")
		a.SetOtherRoles("dev", "nova:admin")
		for range 2 {
			Expect(a.client.Grant(ctx, dev, "dnsaas:admin")).To(Succeed())
			Expect(a.stored("dev").Roles).To(ConsistOf("admin", "dnsaas:admin"))
		}
		for range 2 {
			Expect(a.client.Revoke(ctx, dev, "admin")).To(Succeed())
			Expect(a.stored("dev").Roles).To(ConsistOf("dnsaas:admin"))
		}
		Expect(a.OtherRoles("dev")).To(ConsistOf("nova:admin"))
	})

	It("sends nothing for another product's role or for the owner", func() {
		owner := a.listed("olivia.owner")
		a.Traffic().Reset()
		for _, role := range []string{"nova:admin", "identity:default", "Admin", ""} {
			Expect(a.client.Grant(ctx, dev, role)).To(failAs(backend.NotFound, "not a Cloud DNS role"))
			Expect(a.client.Revoke(ctx, dev, role)).To(failAs(backend.NotFound, "not a Cloud DNS role"))
		}
		Expect(a.client.Grant(ctx, dev, managerRole)).To(failAs(backend.NotFound, "not a Cloud DNS role"))
		Expect(a.client.Revoke(ctx, owner, managerRole)).To(failAs(backend.Protected, "owns the account"))
		Expect(a.client.Grant(ctx, owner, "admin")).To(failAs(backend.Protected, "owns the account"))
		Expect(a.Traffic().Requests(nil)).To(BeEmpty())
	})

	It("lets a manager change a sub-user but not a manager", func() {
		manager := a.connect(a.ManagerSecret(), backend.Config{})
		Expect(manager.Grant(ctx, dev, "observer")).To(Succeed())
		a.SetManager("dev", true)
		Expect(manager.Revoke(ctx, dev, "observer")).To(failAs(backend.Forbidden, "owner's credential"))
	})

	It("takes 409 for a role already held", func() {
		a.answer(sandbox.Writes, 409, "")
		Expect(a.client.Grant(ctx, dev, "admin")).To(Succeed())
	})

	DescribeTable("does not take a stranger's answer for success", func(status int) {
		a.answer(sandbox.Writes, status, "<p>"+echoed)
		Expect(a.client.Grant(ctx, dev, "admin")).To(failAs(backend.Unavailable, "url"))
		Expect(a.client.Revoke(ctx, dev, "admin")).To(failAs(backend.Unavailable, "url"))
	}, Entry(nil, 200), Entry(nil, 302), Entry(nil, 404))

	It("does not repeat a write whose answer was lost", func() {
		a.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, LoseAnswer: true})
		Expect(a.client.Grant(ctx, dev, "admin")).To(failAs(backend.Unavailable, "broke"))
		Expect(a.Traffic().Requests(sandbox.Writes)).To(HaveLen(1))
		Expect(a.client.ReadUser(ctx, dev)).To(HaveField("Roles", ConsistOf("admin")))
	})

	It("reads the truth after writes that the backend ignored", func() {
		a.SetRoles("dev", "admin")
		a.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		Expect(a.client.Grant(ctx, dev, "observer")).To(Succeed())
		Expect(a.client.Revoke(ctx, dev, "admin")).To(Succeed())
		Expect(a.client.ReadUser(ctx, dev)).To(HaveField("Roles", ConsistOf("admin")))
	})
})
