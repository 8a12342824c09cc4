package cli_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

var _ = Describe("plan, with a revocationDelay,", func() {
	var org *organization
	delayed, jane, sam := connection("revocationDelay: 30s"), builtIn("jane", "jane.doe", "viewer"), builtIn("sam", "sam.lee", "viewer")
	BeforeEach(func() {
		org = serve("OpusDNS", opusdns.New())
		org.SetRoles("jane.doe", "viewer")
		org.SetRoles("sam.lee", "viewer")
	})

	It("shows the revocations that follow the delay, and says once that they wait", func() {
		plan := org.plan(delayed+jane+sam, delayed)
		Expect(plan.People).To(HaveExactElements(HaveField("User", "jane.doe"), HaveField("User", "sam.lee")))
		Expect(plan.People).To(HaveEach(HaveField("RolesAfter", BeEmpty())))
		Expect(plan.Refused).To(BeEmpty())
		var warnings []string
		Expect(plan.Warnings).To(ContainElement(ContainSubstring("revocationDelay of 30s"), &warnings))
		Expect(warnings).To(HaveLen(1))
	})

	It("lets a successor replace the role in one write, though its own role is new", func() {
		plan := org.plan(delayed+jane, delayed+role("support", "dns:read")+binding("renamed", "jane.doe", "support"))
		Expect(plan.Writes).To(HaveExactElements(HaveField("Action", BeEquivalentTo("CreateRole")), HaveField("Action", BeEquivalentTo("Grant"))))
		Expect(plan.Warnings).NotTo(ContainElement(ContainSubstring("revocationDelay")))
	})

	It("still foresees the brake", func() {
		braked := connection("revocationDelay: 30s, maxRevocations: 1")
		plan := org.plan(braked+jane+sam, braked)
		Expect(plan.Writes).To(HaveLen(1))
		Expect(plan.Refused).To(ContainElement(HaveField("Reason", "RevocationHeld")))
	})

	It("does not count a deleted binding's role as unmanaged meanwhile", func() {
		strict := connection("revocationDelay: 30s, unmanagedGrants: Revoke, protectedUsers: [adam.admin]")
		Expect(org.plan(strict+jane+sam, strict+sam).Writes).
			To(Equal([]preview.Write{{Action: "Revoke", Role: "viewer", User: "jane.doe", By: "UserRoleBinding default/jane"}}))
	})
})

var _ = DescribeTable("plan warns that a Rackspace role covers every product",
	func(held, base, input string, warns bool) {
		org := serve("Rackspace", rackspace.New())
		org.SetRoles("sam.lee", held)
		warning := ContainElement(And(ContainSubstring(`"sam.lee"`), ContainSubstring(`role "admin"`), ContainSubstring("every product of Rackspace")))
		Expect(warning.Match(org.plan(base, input).Warnings)).To(Equal(warns))
	},
	Entry("when the global admin is granted", "dnsaas:observer", "", builtIn("sam", "sam.lee", "admin"), true),
	Entry("not for the admin of Cloud DNS", "dnsaas:observer", "", builtIn("sam", "sam.lee", "dnsaas:admin"), false),
	Entry("not when it is revoked", "admin", builtIn("sam", "sam.lee", "admin"), "", false),
)
