package cli_test

import (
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

	It("names a few of an account's many zones", func() {
		many := preview.Scope{Name: "account:big", Zones: strings.Fields("a b c d e f g")}
		Expect(many.String()).To(Equal("scope account:big (a, b, c, d, e and 2 more)"))
	})
})
