package cli_test

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/orgstack"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

func temporary(name, username, role string) string {
	return object("UserRoleBinding", name,
		fmt.Sprintf("user: {username: %s}, roleRef: {kind: BuiltInRole, name: %s}, expiresAt: '2999-01-15T18:00:00Z'", username, role))
}

var _ = Describe("Questions about access", func() {
	Context("on OpusDNS", func() {
		var org *organization
		git := connection("") + builtIn("jane", "jane.doe", "dns_manager") + builtIn("sam", "sam.lee", "viewer") +
			builtIn("dev", "dev", "viewer") + temporary("dev-on-call", "dev", "dns_manager")
		BeforeEach(func() {
			org = serve("OpusDNS", opusdns.New())
			org.PutRole(sandbox.Role{Name: "forgotten", Permissions: []string{"dns:read"}})
			for _, username := range []string{"jane.doe", "sam.lee", "dev"} {
				org.SetRoles(username, "dns_manager")
			}
		})

		It("says which binding gives a permission, or that none does", func() {
			Expect(org.run(git, "who-can", "DNS:Delete", "-f", "-").expect(0)).To(Equal(`PERSON         ROLE          SOURCE
adam.admin     admin         unmanaged: nothing in Git gives it
dev            dns_manager   temporary: binding default/dev-on-call until 2999-01-15T18:00:00Z
jane.doe       dns_manager   binding default/jane
olivia.owner   owner         owns the organization
sam.lee        dns_manager   drifted: nothing in Git gives it; see binding default/sam
`))
		})

		It("claims nothing about Git without having seen it", func() {
			Expect(org.run("", "can", "jane.doe@example.com", "dns:read").expect(0)).To(ContainSubstring("not checked against Git"))
		})

		It("tells a no from a typo", func() {
			Expect(org.run("", "can", "jane.doe", "billing:read").expect(1)).To(HavePrefix("no: "))
			Expect(org.run("", "who-can", "dns:delte").Err).To(ContainSubstring(`did you mean "dns:delete"?`))
			Expect(org.run("", "can", "jane.do", "dns:read").Err).To(ContainSubstring(`did you mean "jane.doe"?`))
		})

		It("reports what a reviewer must look at, and what it cannot see", func() {
			report := decoded[access.Report](org.run(git, "report", "-f", "-", "-o", "json").expect(0))
			Expect(report.Summary).To(Equal(access.Summary{People: 5, OutsideGit: new(2), Temporary: new(1), UnusedRoles: 1}))
			Expect(report.Roles).To(ContainElement(And(HaveField("Name", "forgotten"), HaveField("Unused", true))))
			for _, format := range []string{"table", "csv", "html"} {
				Expect(org.run(git, "report", "-f", "-", "-o", format).expect(0)).To(
					And(ContainSubstring("API keys"), ContainSubstring("unmanaged:"), ContainSubstring("temporary:"), ContainSubstring("unused, unmanaged")))
			}
		})

		It("waits out throttling, and says so on standard error", func() {
			org.Traffic().Inject(sandbox.Fault{Times: 1, Answer: sandbox.Throttle("0")})
			r := org.run("", "can", "dev", "dns:read")
			Expect(r.expect(0)).To(HavePrefix("yes: "))
			Expect(r.Err).To(ContainSubstring("asks for a pause"))
		})
	})

	It("follows implications", func() {
		org := serve("OrgStack", orgstack.New())
		org.PutRole(sandbox.Role{Name: "remover", Permissions: []string{"users.delete"}})
		org.SetRoles("dev", "remover")
		Expect(org.run("", "can", "dev@example.com", "users.update").expect(0)).To(ContainSubstring("through role remover"))
	})

	Context("on Rackspace", func() {
		var (
			account *rackspace.Server
			org     *organization
		)
		BeforeEach(func() {
			account = rackspace.New()
			account.SetRoles("sam.lee", "dnsaas:observer")
			org = serve("Rackspace", account)
		})

		It("answers for a request, by the widest role", func() {
			org.run("", "can", "sam.lee", "DELETE /domains/123").expect(1)
			account.AddGroupRole("sam.lee", "42", "dnsaas:admin")
			Expect(org.run("", "can", "sam.lee", "DELETE /domains/123").expect(0)).To(ContainSubstring(`dnsaas:admin (inherited from user group "42"`))
		})

		It("shows the progress of a long read on standard error alone", func() {
			for i := range 20 {
				account.AddUser(fmt.Sprint("user", i), fmt.Sprintf("user%d@example.com", i))
			}
			r := org.run("", "report", "-o", "json")
			Expect(decoded[access.Report](r.expect(0)).People).To(HaveLen(25))
			Expect(r.Err).To(HavePrefix("Reading the organization"))
		})
	})
})

var _ = Describe("The command line", func() {
	It("prints its version", func() {
		Expect(run(nil, "", "--version").expect(0)).To(ContainSubstring("v1.2.3"))
	})

	It("completes formats and backends", func() {
		Expect(run(nil, "", "__complete", "report", "-o", "").expect(0)).To(HavePrefix("table\ncsv\njson\nhtml\n"))
		Expect(run(nil, "", "__complete", "plan", "--backend", "").expect(0)).To(ContainSubstring("Rackspace"))
	})
})
