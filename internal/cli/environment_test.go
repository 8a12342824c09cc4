package cli_test

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

// stated is the manifest of a connection to the sandbox.
func (o *organization) stated(name, spec string) string {
	return object("OrgConnection", name, o.settings()+"secretRef: {name: key}, "+spec)
}

var _ = Describe("With several connections and no cluster, plan", func() {
	var (
		parent        *opusdns.Server
		first, second *organization
		environment   map[string]string
		input         string
	)
	secondAdmin := through("second", builtIn("dev", "dev", "admin"))
	// The general credential and the bare --url are the first's.
	plan := func(flags ...string) result {
		return run(environment, input, append(append([]string{"plan", "-f", "-"}, first.flags...), flags...)...)
	}
	BeforeEach(func() {
		parent = opusdns.New()
		other := opusdns.New()
		first, second = serve("OpusDNS", parent), serve("OpusDNS", other)
		// Only the second sandbox takes this key.
		environment = map[string]string{"ROLESYNC_API_KEY": first.Secret()["apiKey"], "ROLESYNC_SECOND_API_KEY": other.AddKey("admin").APIKeySecret()["apiKey"]}
		input = first.stated("default", "") + second.stated("second", "") + secondAdmin
	})

	It("takes a connection's URL from its flag or its variable", func() {
		Expect(plan("--url", "second="+second.url()).expect(1)).To(ContainSubstring("dev: no role -> admin, in second"))
		environment["ROLESYNC_SECOND_URL"] = second.url()
		Expect(plan().expect(1)).To(ContainSubstring("dev: no role -> admin, in second"))
	})

	DescribeTable("sends nothing for the second connection",
		func(arrange func(), why string) {
			plan("--connection", "default").expect(0)
			alone, _ := first.Traffic().Counts()
			first.Traffic().Reset()
			arrange()
			r := plan()
			Expect(r.expect(2)).NotTo(ContainSubstring("No changes"))
			Expect(r.Err).To(ContainSubstring(why))
			Expect(second.wasAsked()).To(BeFalse())
			Expect(first.Traffic().Counts()).To(Equal(alone))
		},
		Entry("with only its manifest's URL", func() {}, "set ROLESYNC_SECOND_URL"),
		Entry("with no URL at all", func() { input = first.stated("default", "") + secondAdmin }, "set ROLESYNC_SECOND_URL"),
		Entry("with only the general credential", func() { delete(environment, "ROLESYNC_SECOND_API_KEY") }, "give it ROLESYNC_SECOND_API_KEY"),
		Entry("with the general credential and a URL of its own", func() {
			environment["ROLESYNC_SECOND_API_KEY"], environment["ROLESYNC_SECOND_URL"] = "", second.url()
			environment["ROLESYNC_SECOND_ORGANIZATION_ID"] = parent.OrganizationID()
		}, "give it ROLESYNC_SECOND_API_KEY"),
		Entry("if another connection's name is spelled the same in a variable", func() {
			input = first.stated("default", "") + second.stated("a-b", "") + second.stated("a.b", "")
			environment["ROLESYNC_A_B_API_KEY"], environment["ROLESYNC_A_B_URL"] = environment["ROLESYNC_SECOND_API_KEY"], second.url()
		}, "rename one of them"),
	)

	DescribeTable("refuses a flag that does not say which connection it is for",
		func(why string, flags ...string) {
			Expect(plan(flags...)).To(And(HaveField("Status", 2), HaveField("Err", ContainSubstring(why))))
			Expect(first.wasAsked()).To(BeFalse())
		},
		Entry("two bare URLs", "write --url NAME=VALUE", "--url", "http://127.0.0.1:1"),
		Entry("a mistyped name", `--url names "secnd"`, "--url", "secnd=http://127.0.0.1:1"),
		Entry("a bare organization ID", "NAME=ID", "--organization-id", "x"),
	)

	It("reads sub-organizations with their parent's key, or each with its own at the same URL", func() {
		byParent, byOwn := parent.AddChild("acme"), parent.AddChild("beta")
		byParent.AddUser("kim", "kim@example.com")
		byOwn.AddUser("lou", "lou@example.com")
		environment["ROLESYNC_BETA_API_KEY"] = byOwn.Secret()["apiKey"]
		input = first.stated("acme", "organizationID: "+byParent.OrganizationID()) + first.stated("beta", "") +
			through("acme", builtIn("kim", "kim", "viewer")) + through("beta", builtIn("lou", "lou", "viewer"))
		Expect(plan().expect(1)).To(And(ContainSubstring("kim: no role -> viewer, in acme"), ContainSubstring("lou: no role -> viewer, in beta")))
	})

	It("gives a connection another backend, and tells namespaces apart", func() {
		account := serve("Rackspace", rackspace.New())
		environment["ROLESYNC_TEAM__DEFAULT_USERNAME"], environment["ROLESYNC_TEAM__DEFAULT_API_KEY"] = account.Secret()["username"], account.Secret()["apiKey"]
		environment["ROLESYNC_DEFAULT__DEFAULT_API_KEY"] = environment["ROLESYNC_API_KEY"]
		input = first.stated("default", "") +
			strings.ReplaceAll(account.stated("default", "")+builtIn("sam", "sam.lee", "dnsaas:admin"), "metadata: {", "metadata: {namespace: team, ")
		planned := decoded[preview.Preview](plan("--backend", "team/default=Rackspace", "--url", "team/default="+account.url(), "-o", "json").expect(1))
		Expect(planned.People).To(HaveExactElements(HaveField("Connection", "team/default")))
	})

	It("takes a binding that moves to another connection of the same organization for no change", func() {
		first.SetRoles("dev", "viewer")
		environment["ROLESYNC_TWIN_API_KEY"] = environment["ROLESYNC_API_KEY"]
		connections := first.stated("default", "") + first.stated("twin", "")
		input = connections + through("twin", builtIn("new", "dev", "viewer"))
		Expect(plan("--base", file("base.yaml", connections+builtIn("old", "dev", "viewer"))).expect(0)).To(Equal("No changes.\n"))
	})
})

var _ = It("validate takes several connections that are kept elsewhere, each with its backend", func() {
	input := through("a", role("viewer", "dns:read")) + through("b", builtIn("sam", "sam.lee", "dnsaas:observer"))
	Expect(run(nil, input, "validate", "-f", "-", "--connection", "a", "--connection", "b", "--backend", "OpusDNS", "--backend", "b=Rackspace").expect(1)).
		To(And(ContainSubstring("built-in role"), HaveSuffix("2 objects, 1 error, 0 warnings.\n")))
})
