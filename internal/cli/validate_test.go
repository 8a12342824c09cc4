package cli_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("validate", func() {
	validate := func(input string, flags ...string) result {
		return run(nil, input, append([]string{"validate", "-f", "-"}, flags...)...)
	}
	support := role("support", "dns:read")
	shared := object("ClusterOrgConnection", "shared", "backend: OpusDNS, secretRef: {name: key, namespace: ops}, "+
		"tenants: [{namespaceSelector: {matchLabels: {team: web}}, maxPermissions: ['dns:*'], usernames: ['*']}]")
	notAllowed := object("OrgRole", "wide", "connectionRef: {kind: ClusterOrgConnection, name: shared}, permissions: [billing:read]")

	It("accepts the samples", func() {
		Expect(run(nil, "", "validate", "-f", "../../config/samples").expect(0)).To(HaveSuffix(" objects, 0 errors, 0 warnings.\n"))
	})

	DescribeTable("reports one error, with its place and fix",
		func(input string, words ...string) {
			out := validate(input).expect(1)
			for _, word := range append(words, ", 1 error, ") {
				Expect(out).To(ContainSubstring(word))
			}
		},
		Entry("a built-in role", connection("")+role("dns-manager", "dns:read"), "<stdin>:10: error: OrgRole default/dns-manager", "management: Observe"),
		Entry("a malformed permission", connection("")+role("a", "dns:read, dns:write"), "spec.permissions[1]", `"dns:manage"`),
		Entry("a missing role", connection("")+binding("a", "jane", "viewer"), "<stdin>:10:", "kind: BuiltInRole"),
		Entry("a missing connection", object("OrgRole", "a", "connectionRef: {name: prod}, permissions: []"), `OrgConnection "prod" is not in the input`),
		Entry("a broken role, and not the binding to it", connection("")+object("OrgRole", "a", "")+binding("a", "jane", "a"), "list the role's permissions"),
		Entry("two roles for a user who can hold one", connection("")+support+binding("a", "jane", "support")+builtIn("b", "JANE", "viewer"),
			"<stdin>:20:", "UserRoleBinding default/a already sets"),
		Entry("a missing included role", connection("")+object("OrgRole", "a", "includes: [suport]"), "spec.includes[0]", `"suport" does not exist`),
		Entry("a role that includes itself", connection("")+object("OrgRole", "a", "includes: [a]"), "a -> a"),
		Entry("a broken role, and not the role that includes it", connection("")+object("OrgRole", "a", "")+object("OrgRole", "b", "includes: [a]"),
			"list the role's permissions"),
		Entry("two roles for a user, one with the permissions of another organization's role",
			connection("")+object("OrgConnection", "other", "backend: OpusDNS, secretRef: {name: other}")+
				object("OrgRole", "base", "connectionRef: {name: other}, permissions: [dns:read]")+object("OrgRole", "a", "includes: [base]")+
				binding("a", "jane", "a")+builtIn("b", "jane", "viewer"), "already sets", "higher priority"),
		Entry("two definitions of a role", connection("")+support+object("OrgRole", "twin", "roleName: support, permissions: [dns:manage]"),
			"OrgRole default/support manages"),
		Entry("two definitions of an account", connection("")+object("OrgUser", "a", "username: jane, firstName: A")+
			object("OrgUser", "b", "username: jane, firstName: B"), "OrgUser default/a manages"),
		Entry("a role above a ceiling", "apiVersion: v1\nkind: Namespace\nmetadata: {name: default, labels: {team: web}}\n"+shared+notAllowed, "ceiling"),
	)

	DescribeTable("accepts",
		func(input, summary string, flags ...string) {
			Expect(validate(input, flags...).expect(0)).To(HaveSuffix(summary + "\n"))
		},
		Entry("identical claims, as in a rename", connection("")+support+binding("a", "jane", "support")+binding("b", "jane", "support"), "0 warnings."),
		Entry("temporary access beside a standing role", connection("")+builtIn("a", "jane", "viewer")+
			temporary("b", "jane", "admin"), "0 warnings."),
		Entry("two teams' roles under a higher priority that includes both", connection("")+support+role("noc", "domains:read")+
			object("OrgRole", "both", "includes: [support, noc]")+binding("a", "jane", "support")+binding("b", "jane", "noc")+
			object("UserRoleBinding", "c", "user: {username: jane}, roleRef: {name: both}, priority: 1"), "0 warnings."),
		Entry("several roles where a user can hold them", builtIn("a", "jane", "dnsaas:observer")+builtIn("b", "jane", "dnsaas:creator"),
			"0 warnings.", "--backend", "rackspace"),
		Entry("a connection that is kept elsewhere, with a warning", support+role("other", "dns:read"), "1 warning."),
		Entry("a tenant whose labels are not known, with a warning", shared+notAllowed, "1 warning."),
	)

	It("applies the rules of --backend", func() {
		Expect(validate(role("viewer", "dns:read"), "--backend", "OpusDNS").expect(1)).To(ContainSubstring("built-in role"))
	})

	It("fails on a path with no objects", func() {
		Expect(run(nil, "", "validate", "-f", GinkgoT().TempDir())).To(And(HaveField("Status", 1), HaveField("Err", ContainSubstring("no object"))))
	})
})

func BenchmarkValidate(b *testing.B) {
	for _, objects := range []int{2_000, 20_000} {
		var input strings.Builder
		input.WriteString(connection(""))
		roles := objects / 20
		for i := range objects - 1 {
			if i < roles {
				input.WriteString(role(fmt.Sprint("role-", i), "dns:read, domains:read"))
			} else {
				input.WriteString(binding(fmt.Sprint("user-", i), fmt.Sprint("user", i), fmt.Sprint("role-", i%roles)))
			}
		}
		b.Run(fmt.Sprint(objects, " objects"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if r := run(nil, input.String(), "validate", "-f", "-"); r.Status != 0 {
					b.Fatal(r.Out, r.Err)
				}
			}
		})
	}
}
