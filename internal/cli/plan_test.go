package cli_test

import (
	"fmt"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

func (o *organization) plan(base, input string) preview.Preview {
	GinkgoHelper()
	return decoded[preview.Preview](o.run(input, "plan", "-f", "-", "--base", file("base.yaml", base), "-o", "json").expect(1))
}

var sharedWithWeb = object("ClusterOrgConnection", "shared", "backend: OpusDNS, url: 'http://127.0.0.1:1', secretRef: {name: key, namespace: ops}, "+
	"tenants: [{namespaceSelector: {matchLabels: {team: web}}, builtInRoles: [viewer], usernames: ['*']}]")

func tenantsViewer(username string) string {
	return strings.Replace(builtIn(username, username, "viewer"), "spec: {", "spec: {connectionRef: {kind: ClusterOrgConnection, name: shared}, ", 1)
}

// until makes a binding end at the start of a year.
func until(year int, binding string) string {
	return strings.Replace(binding, "spec: {", fmt.Sprintf("spec: {expiresAt: '%d-01-01T00:00:00Z', ", year), 1)
}

var _ = Describe("plan", func() {
	var (
		server *opusdns.Server
		org    *organization
	)
	support, jane, sam := role("support", "dns:read, domains:read"), binding("jane", "jane.doe", "support"), binding("sam", "sam.lee", "support")
	BeforeEach(func() {
		server = opusdns.New()
		server.PutRole(sandbox.Role{
			Name: "support", Permissions: []string{"dns:read", "domains:read"}, Description: string(backend.NewMark("default", "default")),
		})
		server.SetRoles("jane.doe", "support")
		server.SetRoles("sam.lee", "support")
		org = serve("OpusDNS", server)
	})

	It("finds no change in what is in force, with a key that can only read", func() {
		server.PutRole(sandbox.Role{Name: "review", Permissions: []string{"organization:read", "users:read"}})
		org.use(server.AddKey("review").APIKeySecret())
		Expect(org.run(support+jane+sam, "plan", "-f", "-").expect(0)).To(HaveSuffix("No changes.\n"))
	})

	It("shows roles, then everyone whom they touch, then refusals", func() {
		input := role("support", "dns:read, dns:manage") + jane + binding("dev", "dev", "support") + binding("ghost", "nobody", "support")
		Expect(org.run(input, "plan", "-f", "-").expect(1)).To(HavePrefix(`Roles
  update support
      + dns:manage
      - domains:read

People
  dev: no role -> support
      + dns:manage, dns:read
  jane.doe: keeps support
      + dns:manage
      - domains:read
  sam.lee: keeps support
      + dns:manage
      - domains:read

Refused
  UserRoleBinding default/ghost: UserNotFound
`))
	})

	It("revokes what only the base has, and keeps a role that is still held", func() {
		plan := org.plan(support+jane, "")
		Expect(plan.People).To(HaveExactElements(And(HaveField("User", "jane.doe"), HaveField("Lost", []string{"dns:read", "domains:read"}))))
		Expect(plan.Refused).To(HaveExactElements(And(HaveField("Reason", "RoleInUse"), HaveField("Message", ContainSubstring("sam.lee")))))
	})

	It("takes a renamed binding for no change", func() {
		org.run(support+binding("renamed", "jane.doe", "support"), "plan", "-f", "-", "--base", file("base.yaml", support+jane)).expect(0)
	})

	DescribeTable("shows a change to temporary access, though it takes no write",
		func(base, input, shown string) {
			Expect(org.run(support+input, "plan", "-f", "-", "--base", file("base.yaml", support+base)).expect(1)).To(And(
				HavePrefix("Temporary access\n  jane.doe: "+shown+"\n"),
				HaveSuffix("0 writes, 0 people gain access, 0 people lose access, 1 change to temporary access, 0 refused.\n")))
		},
		Entry("made permanent", until(2090, jane), jane, "support until 2090-01-01T00:00:00Z -> support with no end"),
		Entry("extended", until(2090, jane), until(2099, jane), "support until 2090-01-01T00:00:00Z -> support until 2099-01-01T00:00:00Z"),
		Entry("outlasted by another binding", until(2090, jane), until(2090, jane)+binding("also", "jane.doe", "support"),
			"support until 2090-01-01T00:00:00Z -> support with no end"),
		Entry("followed by another role",
			until(2090, jane)+builtIn("after", "jane.doe", "viewer"), until(2090, jane)+builtIn("after", "jane.doe", "admin"),
			"support until 2090-01-01T00:00:00Z, viewer with no end -> admin with no end, support until 2090-01-01T00:00:00Z"),
	)

	It("says when a new grant ends, and nothing of one that is in force", func() {
		input := support + until(2090, jane)
		org.run(input, "plan", "-f", "-").expect(0)
		org.run(input, "plan", "-f", "-", "--base", file("base.yaml", input)).expect(0)
		Expect(org.run(input+until(2090, binding("dev", "dev", "support")), "plan", "-f", "-", "-o", "markdown").expect(1)).
			To(ContainSubstring("#### Temporary access\n\n- `dev`: `no binding -> support until 2090-01-01T00:00:00Z`\n\n"))
	})

	It("warns of a guard rail that changes, though nothing is written", func() {
		base := file("base.yaml", connection("protectedUsers: [dev], maxRevocations: 3"))
		Expect(org.run(connection("maxRevocations: 3"), "plan", "-f", "-", "--base", base).expect(0)).
			To(And(ContainSubstring("changes its protectedUsers"), Not(ContainSubstring("maxRevocations"))))
	})

	DescribeTable("foresees a refusal",
		func(base, input, reason string) {
			Expect(org.plan(base, input).Refused).To(HaveExactElements(HaveField("Reason", reason)))
		},
		Entry("by the webhook", "", role("support", "dns:raed"), "InvalidPermissions"),
		Entry("of an immutable field", support, object("OrgRole", "support", "roleName: other, permissions: []"), "Rejected"),
		Entry("for a protected user", "", connection("protectedUsers: [jane.doe]")+builtIn("jane", "jane.doe", "viewer"), "Protected"),
		Entry("for the last administrator", "", builtIn("adam", "adam.admin", "viewer"), "Protected"),
	)

	It("foresees the brake, on the binding and on its connection", func() {
		braked := connection("maxRevocations: 1") + support
		Expect(org.plan(braked+jane+sam, braked).Refused).To(And(
			HaveEach(HaveField("Reason", "RevocationHeld")),
			HaveExactElements(HaveField("Object", "OrgConnection default/default"), HaveField("Object", "UserRoleBinding default/sam"))))
	})

	It("lets a new binding replace the leftover grant of an expired one, which the brake then does not count", func() {
		plan := org.plan("", connection("maxRevocations: 0")+support+until(2001, binding("a", "jane.doe", "support"))+builtIn("b", "jane.doe", "viewer"))
		Expect(plan.Writes).To(HaveExactElements(HaveField("Role", "viewer")))
		Expect(plan.Refused).To(BeEmpty())
	})

	DescribeTable("shows what the connection itself revokes",
		func(settings string) {
			plan := org.plan("", connection("protectedUsers: [adam.admin], "+settings)+support+jane)
			Expect(plan.Writes).To(Equal([]preview.Write{{Action: "Revoke", Role: "support", User: "sam.lee", By: "OrgConnection default/default"}}))
		},
		Entry("from a blocked user", "blockedUsers: [sam.lee]"),
		Entry("as unmanaged", "unmanagedGrants: Revoke"),
	)

	It("follows a new account through to its grant", func() {
		plan := org.plan("", support+object("OrgUser", "kim", "username: kim, email: kim@example.com")+binding("kim", "kim", "support"))
		Expect(plan.Accounts).To(HaveExactElements(HaveField("Action", preview.Create)))
		Expect(plan.People).To(HaveExactElements(And(HaveField("User", "kim"), HaveField("Gained", HaveLen(2)))))
	})

	It("holds a tenant to its ceiling", func() {
		plan := org.plan("", "apiVersion: v1\nkind: Namespace\nmetadata: {name: default, labels: {team: web}}\n"+
			sharedWithWeb+tenantsViewer("dev")+tenantsViewer("jane.doe"))
		Expect(plan.People).To(HaveExactElements(HaveField("User", "dev")))
		Expect(plan.Refused).To(HaveExactElements(And(HaveField("Object", HaveSuffix("/jane.doe")), HaveField("Reason", "NotAllowed"))))
	})

	It("revokes for a tenant whose label goes with its bindings", func() {
		server.SetRoles("dev", "viewer")
		namespace := func(labels string) string {
			return "apiVersion: v1\nkind: Namespace\nmetadata: {name: default, labels: {" + labels + "}}\n"
		}
		plan := org.plan(namespace("team: web")+sharedWithWeb+tenantsViewer("dev"), namespace("")+sharedWithWeb)
		Expect(plan.People).To(HaveExactElements(And(HaveField("User", "dev"), HaveField("RolesAfter", BeEmpty()))))
	})

	It("warns of a change to admin", func() {
		Expect(org.plan("", builtIn("dev", "dev", "admin")).Warnings).To(ContainElement(ContainSubstring(`"admin", which OpusDNS may refuse`)))
	})

	It("counts as lost only what no other role gives", func() {
		account := rackspace.New()
		account.SetRoles("sam.lee", "dnsaas:admin")
		account.AddGroupRole("sam.lee", "42", "dnsaas:observer")
		plan := serve("Rackspace", account).plan(builtIn("sam", "sam.lee", "dnsaas:admin"), "")
		Expect(plan.People).To(HaveExactElements(HaveField("Lost", And(ContainElement("domains:delete"), Not(ContainElement("domains:list"))))))
	})

	It("foresees a direct grant, and no revocation, where a listing shows only a group's role", func() {
		account := rackspace.New()
		account.ListIndirectHolders()
		account.AddGroupRole("sam.lee", "42", "dnsaas:admin")
		account.AddGroupRole("jane.doe", "42", "dnsaas:admin")
		settings := strings.Replace(connection("unmanagedGrants: Revoke"), "OpusDNS", "Rackspace", 1)
		plan := serve("Rackspace", account).plan("", settings+builtIn("sam", "sam.lee", "dnsaas:admin"))
		Expect(plan.Writes).To(ContainElement(And(HaveField("Action", BeEquivalentTo("Grant")), HaveField("User", "sam.lee"))))
		Expect(plan.Writes).NotTo(ContainElement(HaveField("User", "jane.doe")))
		Expect(plan.People).To(ContainElement(And(HaveField("RolesBefore", BeEmpty()), HaveField("RolesAfter", ConsistOf("dnsaas:admin")))))
	})

	It("foresees that a blocked manager loses the right to hand out roles", func() {
		account := rackspace.New()
		account.SetManager("sam.lee", true)
		settings := strings.Replace(connection("blockedUsers: [sam.lee]"), "OpusDNS", "Rackspace", 1)
		Expect(serve("Rackspace", account).plan("", settings).Writes).To(HaveExactElements(
			And(HaveField("Action", BeEquivalentTo("Revoke")), HaveField("Role", "identity:user-manage"))))
	})

	It("sends the credential to --url, wherever a manifest points", func() {
		decoy := serve("OpusDNS", opusdns.New())
		input := strings.Replace(connection(""), "http://127.0.0.1:1", decoy.flags[3], 1) + support
		Expect(org.run(input, "plan", "-f", "-").expect(0)).To(ContainSubstring("has another url"))
		Expect(decoy.Traffic().Counts()).To(BeZero())
	})

	DescribeTable("ends with 2, and says why",
		func(input, why string, flags ...string) {
			r := org.run(input, append([]string{"plan", "-f", "-"}, flags...)...)
			Expect(r.expect(2)).To(BeEmpty())
			Expect(r.Err).To(ContainSubstring(why))
		},
		Entry("for an object that cannot be read", object("OrgRole", "a", "perms: []"), "<stdin>:5: OrgRole default/a: spec.perms"),
		Entry("for objects of another connection", support, "none of the objects uses", "--connection", "prod"),
		Entry("for pruning without a cluster", support, "pass --base", "--prune"),
		Entry("for an unknown format", support, "choose from text, markdown, json", "-o", "yaml"),
	)

	It("names the variables that it lacks, and never their values", func() {
		org.use(nil)
		Expect(org.run(support, "plan", "-f", "-").Err).To(ContainSubstring("ROLESYNC_API_KEY, or ROLESYNC_CLIENT_ID and ROLESYNC_CLIENT_SECRET"))
		org.use(map[string]string{"apiKey": "opk_hunter2"})
		r := org.run(support, "plan", "-f", "-")
		Expect(r.expect(2) + r.Err).NotTo(ContainSubstring("hunter2"))
	})
})
