package cli_test

import (
	"net/http"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

// exportedBindings describes each binding by its role, less any hash, and its scopes.
func exportedBindings(exported string) map[string]string {
	GinkgoHelper()
	set, err := manifest.Parse("", []byte(exported), "default")
	Expect(err).NotTo(HaveOccurred())
	bindings := map[string]string{}
	for _, object := range set.Objects() {
		if binding, is := object.(*v1.UserRoleBinding); is {
			if bindings[binding.Name], _, _ = strings.Cut(binding.Spec.RoleRef.Name, "--"); binding.Spec.Scopes != nil {
				bindings[binding.Name] += " [" + strings.Join(binding.Spec.Scopes, " ") + "]"
			}
		}
	}
	return bindings
}

var _ = Describe("export, where roles need scopes,", func() {
	var (
		server *powerdnsadmin.Server
		org    *organization
	)
	BeforeEach(func() {
		server = zonedServer(powerdnsadmin.CustomRoles)
		server.SetRoles("sam.lee", "Editor")
		server.SetScopes("dev", "zone:direct.test", "account:acme-eu")
		server.AddUser("idle", "idle@example.com")
		org = serve("PowerDNSAdmin", server)
	})

	DescribeTable("writes everyone's scopes, and applying them changes nothing", func(flags ...string) {
		exported := org.run("", append([]string{"export"}, flags...)...)
		Expect(exportedBindings(exported.expect(0))).To(Equal(map[string]string{
			"adam.admin": "Administrator", "rolesync": "Administrator",
			"jane.doe": "editor [account:acme]", "sam.lee": "editor []", "dev": "User [account:acme-eu zone:direct.test]",
		}))
		Expect(exported.Err).NotTo(ContainSubstring("warning"))
		Expect(server.Traffic().Requests(zonePages)).To(HaveLen(4))
		Expect(run(nil, exported.Out, "validate", "-f", "-", "--backend", "PowerDNSAdmin").expect(0)).To(ContainSubstring("0 errors"))
		org.run(exported.Out, "plan", "-f", "-").expect(0)

		By("and they notice a scope that is given by hand")
		server.SetScopes("sam.lee", "zone:shop.test")
		Expect(org.run(exported.Out, "plan", "-f", "-").expect(1)).To(ContainSubstring("zone:shop.test"))
	}, Entry("to manage"), Entry("to observe", "--observe"))

	It("writes the scopes of a User and of an Operator on a release", func() {
		server = zonedServer(powerdnsadmin.Release061)
		server.SetRoles("dev", "Operator")
		server.SetScopes("dev", "zone:0/25.2.0.192.in-addr.arpa")
		org = serve("PowerDNSAdmin", server)
		exported := org.run("", "export").expect(0)
		Expect(exportedBindings(exported)).To(And(
			HaveKeyWithValue("jane.doe", "User [account:acme]"), HaveKeyWithValue("dev", "Operator [zone:0/25.2.0.192.in-addr.arpa]")))
		org.run(exported, "plan", "-f", "-").expect(0)
	})

	It("leaves out all scopes if it can read only some", func() {
		server.SetScopes("jane.doe", "account:acme", "zone:direct.test")
		server.Traffic().Inject(sandbox.Fault{Match: zonePages, Answer: sandbox.Status(http.StatusForbidden, "")})
		exported := org.run("", "export")
		Expect(exportedBindings(exported.expect(0))).To(And(HaveKeyWithValue("jane.doe", "editor"), HaveKeyWithValue("sam.lee", "editor")))
		Expect(exported.Err).To(And(ContainSubstring("no binding has scopes"), ContainSubstring("/domain/setting")))
	})

	It("still manages the role of someone whose scopes no binding can state", func() {
		server.SetScopes("jane.doe", "account:acme", "account:ACME")
		exported := org.run("", "export")
		Expect(exportedBindings(exported.expect(0))).To(And(HaveKeyWithValue("jane.doe", "editor"), HaveKeyWithValue("sam.lee", "editor []")))
		Expect(exported.Out).NotTo(ContainSubstring("Observe"))
		Expect(exported.Err).To(ContainSubstring(`to "jane.doe" is exported without scopes: `))
	})
})

var _ = It("validate finds two bindings that set other scopes for one person", func() {
	first := editorRole + scoped(binding("a", "jane.doe", "editor"), "account:acme")
	validate := func(scope string) result {
		return run(nil, first+scoped(binding("b", "jane.doe", "editor"), scope), "validate", "-f", "-", "--backend", "PowerDNSAdmin")
	}
	validate("account:acme").expect(0)
	Expect(validate("zone:direct.test").expect(1)).To(ContainSubstring("other scopes"))
})
