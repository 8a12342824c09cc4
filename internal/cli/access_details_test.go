package cli_test

import (
	"encoding/csv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

// csvRows returns the columns that every report has.
func csvRows(org *organization, input string, flags ...string) (rows [][]string) {
	GinkgoHelper()
	all, err := csv.NewReader(strings.NewReader(org.run(input, append([]string{"report", "-o", "csv"}, flags...)...).expect(0))).ReadAll()
	Expect(err).NotTo(HaveOccurred())
	for _, row := range all {
		rows = append(rows, row[:6])
	}
	return rows
}

var _ = Describe("Access where roles need a zone", func() {
	const writeTXT = "records.forward.TXT:manage"
	var (
		server *powerdnsadmin.Server
		org    *organization
	)
	BeforeEach(func() {
		server = powerdnsadmin.New()
		server.PutZone("shop.example", "acme")
		server.PutZone("mail.example", "acme")
		server.PutRole(sandbox.Role{Name: "Editors", Permissions: []string{writeTXT, "domains:create"}})
		server.SetRoles("sam.lee", "Editors")
		server.SetScopes("jane.doe", "account:acme")
		org = serve("PowerDNSAdmin", server)
	})

	It("is answered as the server would", func() {
		server.PutRole(sandbox.Role{Name: "Noc", Permissions: []string{writeTXT, "domains.all:manage"}})
		for name, scopes := range map[string][]string{"noc": nil, "direct": {"zone:shop.example"}, "nowhere": {"account:empty"}} {
			server.AddUser(name, name+"@example.com")
			server.SetScopes(name, scopes...)
		}
		server.SetRoles("noc", "Noc")
		var able []string
		for _, user := range server.Users() {
			status := 1
			if server.CanWriteRecord(user.Username, "shop.example", "TXT") {
				status, able = 0, append(able, user.Username)
			}
			org.run("", "can", user.Username, writeTXT).expect(status)
		}
		Expect(able).To(Equal([]string{"adam.admin", "direct", "jane.doe", "noc", "rolesync"}))
		Expect(org.run("", "who-can", writeTXT).expect(0)).To(Equal(`PERSON       ROLE            SOURCE                    ZONES
adam.admin   Administrator   not checked against Git   all zones
direct       User            everyone's base role      zone:shop.example
jane.doe     User            everyone's base role      account:acme (mail.example, shop.example)
noc          Noc             not checked against Git   all zones
rolesync     Administrator   not checked against Git   all zones
`))
	})

	It("needs none for a permission about the server", func() {
		r := org.run("", "can", "sam.lee", writeTXT)
		Expect(r.expect(1)).To(HaveSuffix("  where: no zone\n"))
		Expect(r.Err).To(ContainSubstring("Not covered: API keys"))
		org.run("", "can", "sam.lee", "domains:create").expect(0)
	})

	It("is a no on a release only without a zone", func() {
		released := powerdnsadmin.NewReleased()
		released.SetScopes("jane.doe", "zone:shop.example")
		org := serve("PowerDNSAdmin", released)
		org.run("", "can", "sam.lee", writeTXT).expect(1)
		Expect(org.run("", "can", "jane.doe", writeTXT).expect(2)).To(HavePrefix("unknown: "))
	})

	It("is never a no if the zones cannot be read", func() {
		org.Traffic().Inject(sandbox.Fault{Match: onPath("/domain/setting/"), Answer: sandbox.Status(403, "")})
		Expect(org.run("", "can", "sam.lee", writeTXT).expect(2)).To(HavePrefix("unknown: "))
		org.run("", "can", "adam.admin", writeTXT).expect(0)
		Expect(org.run("", "who-can", writeTXT).expect(0)).To(ContainSubstring("Editors (perhaps: its zones cannot be read)"))
		Expect(org.run("", "report").expect(0)).To(ContainSubstring("Not covered: Account memberships and zone grants"))
	})

	It("is reported with its scopes, and with API keys", func() {
		server.SetScopes("dev", "zone:shop.example")
		server.PutAPIKey("deploy", "Editors", "account:acme")
		server.PutAPIKey("backup", "Operator")
		git := object("UserRoleBinding", "dev", "user: {username: dev}, roleRef: {kind: BuiltInRole, name: User}, scopes: ['zone:Shop.Example.']")

		report := decoded[access.Report](org.run(git, "report", "-f", "-", "-o", "json").expect(0))
		Expect(report.Summary.ScopesOutsideGit).To(HaveValue(Equal(1)))
		Expect(report.People).To(ContainElement(And(HaveField("User", "sam.lee"), HaveField("Permissions", []string{"domains:create"}))))
		Expect(report.NotCovered).NotTo(ContainElement(ContainSubstring("not listed")))
		Expect(csvRows(org, git, "-f", "-")).To(ContainElements(
			HaveExactElements("scope", "dev", idLike("dev"), "dev@example.com", "", "zone:shop.example | binding default/dev"),
			HaveExactElements("scope", "jane.doe", idLike("jane.doe"), "jane.doe@example.com", "", "account:acme (mail.example, shop.example) | no binding lists it"),
			HaveExactElements("api key", "deploy", "1", "", "Editors", "account:acme (mail.example, shop.example)"),
			HaveExactElements("api key", "backup", "2", "", "Operator", "all zones")))
		for _, format := range []string{"table", "csv", "json", "html"} {
			Expect(org.run(git, "report", "-f", "-", "-o", format).expect(0)).To(And(
				ContainSubstring("deploy"), ContainSubstring("mail.example"), Not(ContainSubstring(server.APIKeyHash("deploy")))))
		}
	})

	It("tells a scope that has drifted from a role that has", func() {
		server.SetScopes("sam.lee", "account:acme", "zone:blog.example")
		sam := func(role string) access.Member {
			git := object("OrgRole", "editors", "roleName: Editors, adoption: IfUnowned, permissions: ['"+writeTXT+"', 'domains:create']") +
				object("UserRoleBinding", "sam", "user: {username: sam.lee}, roleRef: {"+role+"}, scopes: ['account:acme']")
			server.PutRole(sandbox.Role{
				Name: "Editors", Description: string(backend.NewMark("default", "default")), Permissions: []string{writeTXT, "domains:create"},
			})
			people := decoded[access.Report](org.run(git, "report", "-f", "-", "-o", "json").expect(0)).People
			return people[len(people)-1]
		}
		Expect(sam("name: editors")).To(And(
			HaveField("Grants", HaveExactElements(HaveField("Origin", access.Managed))),
			HaveField("Scopes", HaveExactElements(HaveField("OutsideGit", false), HaveField("OutsideGit", true)))))
		Expect(sam("kind: BuiltInRole, name: Operator").Grants).To(HaveExactElements(HaveField("Origin", access.Drifted)))
	})

	It("says so if the keys cannot be listed", func() {
		org.Traffic().Inject(sandbox.Fault{Match: onPath("/apikeys"), Answer: sandbox.Status(500, "")})
		Expect(org.run("", "report").expect(0)).To(ContainSubstring("Not covered: Cannot list the API keys"))
	})
})

func idLike(username string) OmegaMatcher { return HaveSuffix("/" + username) }

var _ = Describe("A report", func() {
	It("shows disabled users, multi-factor state and managers, and what the backend hides", func() {
		server := rackspace.New()
		server.SetRoles("jane.doe", "dnsaas:admin")
		server.SetEnabled("jane.doe", false)
		server.SetMultiFactor("sam.lee", true)
		server.SetManager("dev", true)
		org := serve("Rackspace", server)
		for _, format := range []string{"table", "csv", "html"} {
			Expect(org.run("", "report", "-o", format).expect(0)).To(And(
				MatchRegexp(`jane\.doe.*disabled`), MatchRegexp(`sam\.lee.*multi-factor on`), MatchRegexp(`dev.*identity:user-manage`),
				ContainSubstring("Federated users")), format)
		}
		Expect(org.run("", "can", "jane.doe", "domains:delete").expect(0)).To(ContainSubstring("their login is disabled"))
		Expect(org.run("", "can", "dev", "domains:delete").expect(1)).To(ContainSubstring("may hand out roles"))
	})

	It("does not count a role that single sign-on sets as outside Git", func() {
		server := opusdns.New()
		server.SetRoles("jane.doe", "viewer")
		server.SetSSO("jane.doe", opusdns.SSO{Role: true})
		report := decoded[access.Report](serve("OpusDNS", server).run(connection("")+builtIn("adam", "adam.admin", "admin"), "report", "-f", "-", "-o", "json").expect(0))
		Expect(report.Summary.OutsideGit).To(HaveValue(BeZero()))
		Expect(report.People).To(ContainElement(HaveField("Grants", []access.Grant{{Role: "viewer", Origin: access.SingleSignOn}})))
	})
})
