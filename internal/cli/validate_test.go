package cli_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/cli/text"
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

	DescribeTable("does ten times the work for ten times the bindings of one user",
		func(settings string, errorsOf1000 int, nth func(i int) string) {
			var out string
			allocations := func(bindings int) float64 {
				input := []string{connection(settings)}
				for i := range bindings {
					input = append(input, nth(i))
				}
				return testing.AllocsPerRun(1, func() { out = validate(strings.Join(input, "")).Out })
			}
			few := allocations(100)
			Expect(allocations(1000)).To(BeNumerically("<", 12*few))
			Expect(out).To(ContainSubstring(" objects, %s, ", text.Count(errorsOf1000, "error", "errors")))
		},
		Entry("all alike", "", 0, func(i int) string { return janes(i, "viewer", "") }),
		Entry("two roles in conflict", "", 500, func(i int) string { return janes(i, twoRoles[i%2], "") }),
		Entry("a priority each", "", 0, func(i int) string { return janes(i, twoRoles[i%2], fmt.Sprint("priority: ", i)) }),
		Entry("a priority each, and a conflict at the top", "", 1, func(i int) string {
			return janes(i, twoRoles[i%2], fmt.Sprint("priority: ", 1000-max(i, 1)))
		}),
		Entry("a role each", "", 999, func(i int) string {
			return role(fmt.Sprint("r", i), "dns:read") + binding(fmt.Sprint("b", i), "jane", fmt.Sprint("r", i))
		}),
		Entry("shifts under a grant rule", "grantRules: [{roles: [admin], maxDuration: 8h}]", 0,
			func(i int) string { return janes(i, twoRoles[i%2], hours(i, i+1)) }),
		Entry("windows that all overlap", "", 500, func(i int) string { return janes(i, twoRoles[i%2], hours(i, 2000+i)) }),
	)

	Context("with more different bindings of one user than one dry run takes", func() {
		twenty := func(nth func(i int) string) (input string) {
			for i := range 20 {
				input += nth(i)
			}
			return input
		}
		inZones := func(i int) string { return janes(i, "User", fmt.Sprintf("scopes: ['zone:z%d.example']", i)) }

		It("finds no conflict that the highest priority overrides", func() {
			input := twenty(func(i int) string { return janes(i, twoRoles[i%2], fmt.Sprint("priority: ", (i+1)/2)) })
			Expect(validate(connection("") + input + janes(20, "admin", "priority: 50")).expect(0)).To(ContainSubstring(" 0 errors"))
		})

		It("finds each conflict in scopes, which a higher priority without scopes does not settle", func() {
			out := validate(twenty(inZones)+janes(20, "User", "priority: 1"), "--backend", "PowerDNSAdmin").expect(1)
			Expect(strings.Count(out, "default/b0000 already sets other scopes")).To(Equal(19))
		})

		It("finds none once a higher priority sets the scopes", func() {
			above := janes(20, "User", "priority: 2") + janes(21, "User", "priority: 1, scopes: ['zone:top.example']")
			Expect(validate(twenty(inZones)+above, "--backend", "PowerDNSAdmin").expect(0)).To(ContainSubstring(" 0 errors"))
		})
	})

	It("applies the rules of --backend", func() {
		Expect(validate(role("viewer", "dns:read"), "--backend", "OpusDNS").expect(1)).To(ContainSubstring("built-in role"))
	})

	It("fails on a path with no objects", func() {
		Expect(run(nil, "", "validate", "-f", GinkgoT().TempDir())).To(And(HaveField("Status", 1), HaveField("Err", ContainSubstring("no object"))))
	})
})

var twoRoles = []string{"viewer", "admin"}

func janes(i int, builtInRole, spec string) string {
	return object("UserRoleBinding", fmt.Sprintf("b%04d", i), "user: {username: jane}, roleRef: {kind: BuiltInRole, name: "+builtInRole+"}, "+spec)
}

// hours is a window that is counted from a distant new year.
func hours(from, to int) string {
	at := func(hour int) string { return time.Date(2090, 1, 1, hour, 0, 0, 0, time.UTC).Format(time.RFC3339) }
	return fmt.Sprintf("notBefore: '%s', expiresAt: '%s'", at(from), at(to))
}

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
