package cli_test

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

var _ = Describe("grantRules", func() {
	const rules = "grantRules: [{roles: [admin, risky], maxDuration: 9000h}, {permissions: ['billing:manage'], requireReason: true}]"

	DescribeTable("give one error in validate for", func(input, expected string) {
		Expect(run(nil, connection(rules)+input, "validate", "-f", "-").expect(1)).To(And(ContainSubstring(expected), ContainSubstring(", 1 error, ")))
	},
		Entry("a binding that is too long", window(2090, 2092, builtIn("a", "jane", "admin")), "spec.expiresAt: grantRules[0]"),
		Entry("one member among others", rota("a", "admin", shift("jane", 2090, 2091), shift("sam", 2091, 2093)), `the member with username "sam": grantRules[0]`),
		Entry("a member without dates", rota("a", "admin", shift("jane", 2090, 2091), "{username: sam}"), `username "sam"`),
		Entry("all members at once", rota("a", "admin", "{username: jane}", "{username: sam}"), "spec.expiresAt: grantRules[0]"),
		Entry("an included role", role("risky", "dns:read")+object("OrgRole", "all", "includes: [risky]")+binding("a", "jane", "all"), "grantRules[0]"),
		Entry("a role set's permission", object("OrgRoleSet", "pay", "connectionSelector: {}, template: {permissions: ['billing:manage']}")+
			strings.Replace(rota("a", "pay", "{username: jane}", "{username: sam}"), "BuiltInRole", "OrgRoleSet", 1), "spec.reason: grantRules[1]"),
	)

	It("hold in validate whatever the labels of a tenant's namespace", func() {
		shared := withSpec("grantRules: [{roles: [viewer], requireReason: true}]", sharedWithWeb)
		Expect(run(nil, shared+tenantsViewer("jane"), "validate", "-f", "-").expect(1)).To(MatchRegexp(`error: .*spec.reason`))
	})

	Describe("in a review", func() {
		var (
			org     *organization
			inForce string
		)
		BeforeEach(func() {
			org = serve("OpusDNS", opusdns.New())
			org.SetRoles("jane.doe", "dns_manager")
			inForce = connection("grantRules: [{roles: [admin], maxDuration: 4h}]") + builtIn("adam", "adam.admin", "admin") +
				withSpec(`reason: '<b>;=SUM(A1)'`, window(2020, 2090, builtIn("jane", "jane.doe", "dns_manager")))
		})
		reported := func(format string) string { return org.run(inForce, "report", "-f", "-", "-o", format).expect(0) }

		It("mark the grant, which is not outside Git", func() {
			report := decoded[access.Report](reported("json"))
			Expect(report.Summary).To(And(HaveField("BreakingRules", 1), HaveField("OutsideGit", HaveValue(BeZero()))))
			Expect(report.People).To(ContainElement(And(HaveField("User", "adam.admin"), HaveField("Grants", ConsistOf(And(
				HaveField("Origin", access.NotAllowed), HaveField("BrokenRules", ConsistOf(HaveField("Binding", "default/adam")))))))))
		})

		DescribeTable("are listed, and a reason stays text, in", func(format, reason string) {
			Expect(reported(format)).To(And(ContainSubstring("allows this role for at most 4h"), ContainSubstring("breaks a grant rule: binding default/adam"),
				ContainSubstring("from 2020-01-01T00:00:00Z until 2090-01-01T00:00:00Z; reason: "+reason), Not(ContainSubstring("nothing in Git"))))
		},
			Entry(nil, "table", "<b>;=SUM(A1)"), Entry(nil, "csv", "<b>;'=SUM(A1)"), Entry(nil, "html", "&lt;b&gt;;=SUM(A1)"),
		)
	})
})
