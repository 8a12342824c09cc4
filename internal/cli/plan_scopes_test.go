package cli_test

import (
	"encoding/json"
	"net/http"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

// zonedServer has two zones in the account acme, and jane.doe as its member with the role Editor.
func zonedServer(build powerdnsadmin.Build) *powerdnsadmin.Server {
	server := powerdnsadmin.NewBuild(build)
	server.PutZone("acme.test", "acme")
	server.PutZone("shop.test", "acme")
	server.PutZone("acme-eu.test", "acme-eu")
	server.PutZone("direct.test", "")
	server.SetScopes("jane.doe", "account:acme")
	if build == powerdnsadmin.CustomRoles {
		server.PutRole(sandbox.Role{Name: "User", Permissions: []string{"records.forward.TXT:manage"}})
		server.PutRole(sandbox.Role{
			Name: "Editor", Permissions: []string{"dnssec:manage", "records.forward.TXT:manage"},
			Description: string(backend.NewMark("default", "default")),
		})
		server.SetRoles("jane.doe", "Editor")
	}
	return server
}

var editorRole = object("OrgRole", "editor", "roleName: Editor, permissions: ['dnssec:manage', 'records.forward.TXT:manage']")

var editorPermissions = []string{"dnssec:manage", "records.forward.TXT:manage", "records.forward.TXT:read"}

// scoped gives a binding these scopes.
func scoped(binding string, scopes ...string) string {
	quoted, _ := json.Marshal(append([]string{}, scopes...))
	return strings.Replace(binding, "spec: {", "spec: {scopes: "+string(quoted)+", ", 1)
}

func zonePages(request sandbox.Request) bool {
	return strings.HasPrefix(request.Path, "/domain/setting/")
}

var _ = Describe("plan, where roles need scopes,", func() {
	var (
		server *powerdnsadmin.Server
		org    *organization
	)
	jane := binding("jane", "jane.doe", "editor")
	BeforeEach(func() {
		server = zonedServer(powerdnsadmin.CustomRoles)
		org = serve("PowerDNSAdmin", server)
	})

	It("reads no zone's page if nobody changes and no binding has scopes", func() {
		org.run(editorRole+jane, "plan", "-f", "-").expect(0)
		Expect(server.Traffic().Requests(zonePages)).To(BeEmpty())
	})

	It("shows where a new role applies, and that it gives nothing without a zone", func() {
		server.SetScopes("sam.lee", "zone:direct.test")
		input := editorRole + binding("sam", "sam.lee", "editor") + binding("dev", "dev", "editor")
		Expect(org.run(input, "plan", "-f", "-").expect(1)).To(And(HavePrefix(`People
  dev: User -> Editor
      has no scope, so the role applies in no zone
  sam.lee: User -> Editor
      + dnssec:manage
      keeps scope zone:direct.test
`), ContainSubstring("2 writes, 1 person gains access, 0 people lose access")))
		Expect(server.Traffic().Requests(zonePages)).To(HaveLen(4))
	})

	It("shows that an Operator of a release gains every zone", func() {
		org = serve("PowerDNSAdmin", zonedServer(powerdnsadmin.Release061))
		Expect(org.run(builtIn("jane", "jane.doe", "Operator"), "plan", "-f", "-").expect(1)).To(And(
			ContainSubstring("      + every zone\n      keeps scope account:acme (acme.test, shop.test)\n"),
			ContainSubstring("1 person gains access")))
	})

	It("does not take scopes that it cannot read for none", func() {
		server.SetScopes("dev", "zone:direct.test")
		server.Traffic().Inject(sandbox.Fault{Match: zonePages, Answer: sandbox.Status(http.StatusForbidden, "")})
		plan := org.plan("", editorRole+binding("dev", "dev", "editor"))
		Expect(plan.People).To(HaveExactElements(And(
			HaveField("Gained", ConsistOf("dnssec:manage")), HaveField("NoZone", false), HaveField("Scopes.Incomplete", true))))
		Expect(plan.Warnings).To(ContainElement(And(HavePrefix("not all scopes could be read"), ContainSubstring("/domain/setting"))))
	})

	Context("when a binding's scopes change", func() {
		base, input := editorRole+scoped(jane, "account:acme"), editorRole+scoped(jane, "Zone:Direct.test.", "account:acme-eu")

		It("shows them as text and as Markdown", func() {
			Expect(org.run(input, "plan", "-f", "-").expect(1)).To(And(HavePrefix(`People
  jane.doe: keeps Editor
      + scope account:acme-eu (acme-eu.test)
      + scope zone:direct.test
      - scope account:acme (acme.test, shop.test)

`), HaveSuffix("3 writes, 1 person gains access, 1 person loses access, 0 refused.\n")))
			Expect(org.run(input, "plan", "-f", "-", "-o", "markdown").expect(1)).To(ContainSubstring(
				"  - **gains** `scope zone:direct.test`\n  - **loses** `scope account:acme (acme.test, shop.test)`\n"))
		})

		It("shows them as JSON, with the removal first", func() {
			plan := org.plan(base, input)
			Expect(plan.People).To(HaveExactElements(HaveField("Scopes", Equal(&preview.ScopeChange{
				Gained: []preview.Scope{{Name: "account:acme-eu", Zones: []string{"acme-eu.test"}}, {Name: "zone:direct.test", Zones: []string{"direct.test"}}},
				Lost:   []preview.Scope{{Name: "account:acme", Zones: []string{"acme.test", "shop.test"}}}, Kept: []preview.Scope{},
			}))))
			Expect(plan.Writes[0]).To(Equal(preview.Write{Action: "RemoveScope", Scope: "account:acme", User: "jane.doe", By: "UserRoleBinding default/jane"}))
		})

		It("finds no change in another spelling, or under another name", func() {
			org.run(editorRole+scoped(binding("renamed", "jane.doe", "editor"), "Account:ACME"), "plan", "-f", "-", "--base", file("base.yaml", base)).expect(0)
		})

		It("takes an empty list for none", func() {
			Expect(org.plan(editorRole+jane, editorRole+scoped(jane)).People).To(HaveExactElements(And(
				HaveField("Scopes.Lost", HaveLen(1)), HaveField("Lost", editorPermissions), HaveField("NoZone", true))))
		})

		It("foresees a typo", func() {
			Expect(org.plan(base, editorRole+scoped(jane, "account:acme", "zone:dirct.test")).Refused).
				To(HaveExactElements(And(HaveField("Reason", "NotFound"), HaveField("Message", ContainSubstring("zone:dirct.test")))))
		})

		It("shows a temporary scope that becomes permanent, though it takes no write", func() {
			server.SetScopes("jane.doe", "account:acme", "zone:direct.test")
			both := scoped(jane, "account:acme", "zone:direct.test")
			incident := until(2090, strings.Replace(both, "name: jane}", "name: incident}", 1))
			Expect(org.run(editorRole+both, "plan", "-f", "-", "--base", file("base.yaml", base+incident)).expect(1)).To(HavePrefix(
				"Temporary access\n  jane.doe: Editor in [account:acme, zone:direct.test] until 2090-01-01T00:00:00Z, Editor in [account:acme] with no end -> " +
					"Editor in [account:acme, zone:direct.test] with no end\n"))
		})
	})

	It("follows a new account through to its scopes", func() {
		plan := org.plan("", editorRole+object("OrgUser", "kim", "username: kim, email: kim@example.com")+scoped(binding("kim", "kim", "editor"), "account:acme"))
		Expect(plan.People).To(HaveExactElements(And(HaveField("Gained", editorPermissions), HaveField("Scopes.Gained", HaveLen(1)))))
		Expect(plan.Refused).To(BeEmpty())
	})

	Context("when a binding is deleted", func() {
		It("shows its scopes go, after any revocationDelay", func() {
			settings := strings.Replace(connection("revocationDelay: 30s"), "OpusDNS", "PowerDNSAdmin", 1) + editorRole
			plan := org.plan(settings+scoped(jane, "account:acme"), settings)
			Expect(plan.People).To(HaveExactElements(And(HaveField("RolesAfter", ConsistOf("User")), HaveField("Scopes.Lost", HaveLen(1)))))
			Expect(plan.Refused).To(BeEmpty())
			Expect(plan.Warnings).NotTo(ContainElement(ContainSubstring("behind")))
		})

		It("warns of the scopes that it did not manage", func() {
			plan := org.plan(editorRole+jane, editorRole)
			Expect(plan.People).To(HaveExactElements(And(HaveField("Lost", ConsistOf("dnssec:manage")), HaveField("Scopes.Kept", HaveLen(1)))))
			Expect(plan.Warnings).To(ContainElement(And(
				HavePrefix("UserRoleBinding default/jane leaves access behind"), ContainSubstring("account:acme"), ContainSubstring("shop.test"))))
		})

		It("warns of them also if there is no role to revoke", func() {
			server.SetRoles("jane.doe")
			Expect(org.run("", "plan", "-f", "-", "--base", file("base.yaml", builtIn("jane", "jane.doe", "User"))).expect(0)).
				To(ContainSubstring("leaves access behind"))
		})

		It("foresees that the role stays where User would allow more", func() {
			server.PutRole(sandbox.Role{Name: "User", Permissions: []string{"records.forward.MX:manage"}})
			plan := org.plan(editorRole+jane, editorRole)
			Expect(plan.Writes).To(BeEmpty())
			Expect(plan.Refused).To(HaveExactElements(And(HaveField("Reason", "NotRevoked"), HaveField("Message", ContainSubstring("shop.test")))))
		})
	})

	DescribeTable("shows a blocked person lose every scope, and gain nothing from User",
		func(block, by string) {
			server.PutRole(sandbox.Role{Name: "User", Permissions: []string{"records.forward.MX:manage"}})
			server.SetScopes("jane.doe", "account:acme", "zone:direct.test")
			server.SetScopes("dev", "zone:direct.test")
			plan := org.plan("", block)
			Expect(plan.People).To(HaveExactElements(And(
				HaveField("User", "jane.doe"), HaveField("Gained", BeEmpty()), HaveField("Lost", editorPermissions),
				HaveField("Scopes.Lost", HaveLen(2)), HaveField("Scopes.Kept", BeEmpty()))))
			Expect(plan.Writes).To(And(HaveLen(3), HaveEach(HaveField("By", by))))
			Expect(plan.Refused).To(BeEmpty())
		},
		Entry("by a block", object("UserBlock", "jane", "users: [{username: jane.doe}]"), "UserBlock default/jane"),
		Entry("by blockedUsers", strings.Replace(connection("blockedUsers: [jane.doe]"), "OpusDNS", "PowerDNSAdmin", 1), "OrgConnection default/default"),
	)

	It("finds the zones of a blocked person who has only the role User", func() {
		server.SetScopes("dev", "zone:direct.test")
		Expect(org.plan("", object("UserBlock", "dev", "users: [{username: dev}]")).Writes).To(HaveExactElements(HaveField("Scope", "zone:direct.test")))
	})

	It("names a few of an account's many zones", func() {
		many := preview.Scope{Name: "account:big", Zones: strings.Fields("a b c d e f g")}
		Expect(many.String()).To(Equal("scope account:big (a, b, c, d, e and 2 more)"))
	})
})
