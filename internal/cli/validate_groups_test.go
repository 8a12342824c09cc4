package cli_test

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("validate, with groups and role sets,", func() {
	customer := func(name, tier string) string {
		return object("OrgConnection", name+", labels: {tier: "+tier+"}", "backend: OpusDNS, url: 'http://127.0.0.1:1', secretRef: {name: "+name+"}")
	}
	team := func(name, spec string) string { return object("OrgGroup", name, spec) }
	grants := func(name, group, spec string) string {
		return object("GroupRoleBinding", name, "groupRef: {name: "+group+"}, "+spec)
	}
	roleSet := func(name, template string) string {
		return object("OrgRoleSet", name, "connectionSelector: {matchLabels: {tier: customer}}, template: {"+template+"}")
	}
	const everywhere = "connectionSelector: {matchLabels: {tier: customer}}, "
	gives := func(role string) string { return fmt.Sprintf("roleRef: {kind: BuiltInRole, name: %s}", role) }
	base := connection("") + customer("acme", "customer") + customer("globex", "customer") + roleSet("oncall", "permissions: [dns:manage]") +
		team("noc", "members: [{username: jane}, {username: sam}]") + team("leads", "members: [{username: Jane}]")
	onCall := grants("noc", "noc", everywhere+"roleRef: {kind: OrgRoleSet, name: oncall}")
	validate := func(input string, flags ...string) result {
		return run(nil, input, append([]string{"validate", "-f", "-"}, flags...)...)
	}

	DescribeTable("accepts", func(input, summary string, flags ...string) {
		Expect(validate(input, flags...).expect(0)).To(HaveSuffix(summary + "\n"))
	},
		Entry("a team in several organizations", base+onCall, "7 objects, 0 errors, 0 warnings."),
		Entry("two roles with different priorities", base+onCall+grants("leads", "leads", everywhere+"priority: 1, "+gives("viewer")), "0 warnings."),
		Entry("two roles in different organizations", base+onCall+grants("leads", "leads", gives("viewer")), "0 warnings."),
		Entry("a single binding beside a group's for the same role", base+grants("a", "noc", gives("viewer"))+builtIn("b", "jane", "viewer"), "0 warnings."),
		Entry("a set that includes a later set", roleSet("all", "includes: [oncall]")+base, "0 warnings."),
		Entry("a connection that is kept elsewhere, with a warning", team("noc", "members: []")+grants("a", "noc", gives("viewer")), "1 warning."),
		Entry("a selector of connections that are kept elsewhere, with a warning", roleSet("a", "permissions: [dns:read]"), "1 warning."),
		Entry("a past expiresAt, with a warning", base+grants("a", "noc", "expiresAt: '2020-01-01T00:00:00Z', "+gives("viewer")), "1 warning."),
	)

	DescribeTable("reports one error for", func(input string, words ...string) {
		out := validate(base + input).expect(1)
		for _, word := range append(words, ", 1 error, ") {
			Expect(out).To(ContainSubstring(word))
		}
	},
		Entry("two groups that give one person two roles, in two organizations", onCall+grants("x", "leads", everywhere+gives("viewer")),
			"GroupRoleBinding default/x: spec.groupRef: GroupRoleBinding default/noc already sets", `"jane"`),
		Entry("a group and a single binding that do", grants("a", "noc", gives("viewer"))+builtIn("b", "sam", "admin"),
			"UserRoleBinding default/b: ", "GroupRoleBinding default/a already sets"),
		Entry("a conflict through a nested group", team("all", "members: [], groups: [leads]")+grants("a", "all", gives("viewer"))+builtIn("b", "jane", "admin"),
			"GroupRoleBinding default/a already sets"),
		Entry("two sets with one role", roleSet("twin", "roleName: oncall, permissions: [dns:read]"),
			"OrgRoleSet default/twin: spec.template.roleName: OrgRoleSet default/oncall manages"),
		Entry("a mistyped group", grants("a", "laeds", gives("viewer")), "spec.groupRef.name", `did you mean "leads"?`),
		Entry("a mistyped nested group, and not its binding", team("all", "members: [], groups: [laeds]")+grants("a", "all", gives("viewer")),
			"OrgGroup default/all: spec.groups", `did you mean "leads"?`),
		Entry("a group in itself", team("loop", "members: [], groups: [loop]"), "loop -> loop"),
		Entry("a broken group, and not its binding", team("bad", "")+grants("a", "bad", gives("viewer")), "spec.members: is required"),
		Entry("a mistyped role", role("support", "dns:read")+grants("a", "noc", "roleRef: {name: suport}"), "spec.roleRef.name", `did you mean "support"?`),
		Entry("a mistyped set", grants("a", "noc", everywhere+"roleRef: {kind: OrgRoleSet, name: oncal}"), `did you mean "oncall"?`),
		Entry("a set that is named as an OrgRole", grants("a", "noc", everywhere+"roleRef: {name: oncall}"), `"oncall", which is an OrgRoleSet`),
		Entry("a set that lacks the binding's connection", grants("a", "noc", "roleRef: {kind: OrgRoleSet, name: oncall}"), `no role on OrgConnection "default"`),
		Entry("a mistyped include", roleSet("all", "includes: [oncal]"), "spec.template.includes[0]", `did you mean "oncall"`),
		Entry("a missing connection", grants("a", "noc", "connectionRef: {name: eu}, "+gives("viewer")), `"eu" is not in the input for namespace "default"`),
		Entry("a bad selector", grants("a", "noc", "connectionSelector: {matchExpressions: [{key: a, operator: Is}]}, "+gives("viewer")), "spec.connectionSelector"),
		Entry("a date without a time", grants("a", "noc", "expiresAt: 2027-01-15, "+gives("viewer")), "spec.expiresAt: must be a date and a time"),
		Entry("a member's day that does not exist", team("bad", "members: [{username: a}, {username: b, expiresAt: '2027-02-30T09:00:00Z'}]"),
			"OrgGroup default/bad: spec.members[1].expiresAt: is a day or a time of day that does not exist, such as February 30; write it like 2027-02-28T18:00:00Z\n"),
		Entry("a binding's hour that does not exist", grants("a", "noc", "notBefore: '2027-02-03T25:00:00Z', "+gives("viewer")),
			"spec.notBefore: is a day or a time of day that does not exist"),
		Entry("an unknown field of a member", team("bad", "members: [{username: a, emial: b}]"), `did you mean "email"?`),
	)

	It("applies the rules of --backend to each member", func() {
		input := team("noc", "members: [{username: jane}, {email: sam@example.com}]") + grants("a", "noc", gives("viewer"))
		Expect(validate(input, "--backend", "OrgStack").expect(1)).To(And(ContainSubstring(`the member with username "jane"`), ContainSubstring(", 1 error, ")))
	})

	It("reports with --with the conflict that a new member causes elsewhere, and not an old one", func() {
		rest := base + grants("a", "noc", gives("viewer")) + grants("b", "leads", gives("admin")) + grants("c", "web", gives("dns_manager"))
		validateTeam(team("web", "members: [{username: dev}]"), rest).expect(0)
		Expect(validateTeam(team("web", "members: [{username: sam}]"), rest).expect(1)).To(And(ContainSubstring(`"sam"`), ContainSubstring(", 1 error, ")))
	})
})
