package cli_test

import (
	"maps"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

func grantedBinding(r result) *v1.UserRoleBinding {
	GinkgoHelper()
	objects := exportedObjects(r.expect(0))
	Expect(objects).To(HaveLen(1))
	return slices.Collect(maps.Values(objects))[0].(*v1.UserRoleBinding)
}

var _ = Describe("grant", func() {
	Describe("without a cluster", func() {
		grant := func(args ...string) result {
			return run(nil, "", append([]string{"grant", "--kubeconfig", file("kubeconfig", "")}, args...)...)
		}

		It("prints a binding that starts now, under a new name each time", func() {
			before := time.Now().Truncate(time.Second)
			first := grant("jane.doe", "admin", "--for", "2h", "--reason", "INC-42")
			binding := grantedBinding(first)
			Expect(binding.Spec).To(And(HaveField("User.Username", "jane.doe"), HaveField("Reason", "INC-42"), HaveField("Priority", int32(100)),
				HaveField("RoleRef", v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: "admin"})))
			Expect(binding.Spec.NotBefore.Time).To(And(BeTemporally(">=", before), BeTemporally("<=", time.Now())))
			Expect(binding.Spec.ExpiresAt.Sub(binding.Spec.NotBefore.Time)).To(Equal(2 * time.Hour))
			Expect(first.Out).NotTo(ContainSubstring("namespace"))
			Expect(first.Err).To(ContainSubstring("grantRules are not checked"))
			Expect(binding.Name).To(And(HavePrefix("jane-doe-admin-"), Not(Equal(grantedBinding(grant("jane.doe", "admin", "--for", "2h")).Name))))
		})

		DescribeTable("takes", func(line, expected string) {
			Expect(grant(append([]string{"--for", "1h"}, strings.Fields(line)...)...).expect(0)).To(ContainSubstring(expected))
		},
			Entry("an address", "sam@example.com admin", "email: sam@example.com"),
			Entry("a username with an @", "sam@corp admin --user-kind username", "username: sam@corp"),
			Entry("an ID", "42 admin --user-kind id", `id: "42"`),
			Entry("any other role for an OrgRole", "sam on-call", "roleRef:\n    name: on-call"),
			Entry("another backend's built-in role for an OrgRole", "sam operator --backend OpusDNS", "roleRef:\n    name: operator"),
			Entry("the kind of role", "sam admin --role-kind OrgRole", "roleRef:\n    name: admin"),
			Entry("days, and a start in another zone", "sam admin --from 2099-01-04T10:00:00+01:00 --for 2d", `expiresAt: "2099-01-06T09:00:00Z"`),
			Entry("a namespace", "sam admin -n web", "namespace: web"),
			Entry("a shared connection", "sam admin --connection ClusterOrgConnection/all", "kind: ClusterOrgConnection\n    name: all"),
			Entry("scopes", "sam User --scope zone:a.test --scope zone:b.test", "- zone:a.test\n    - zone:b.test"),
			Entry("a name without a Latin letter", "李 admin", "name: admin-"),
		)

		DescribeTable("refuses", func(line, expected string) {
			r := grant(strings.Fields(line)...)
			Expect(r.expect(2)).To(BeEmpty())
			Expect(r.Err).To(ContainSubstring(expected))
		},
			Entry("no duration", "sam admin", "--for is required"),
			Entry("a number without a unit", "sam admin --for 2", "write it like 90m"),
			Entry("a negative duration", "sam admin --for -2h", "a second or more"),
			Entry("a date without a time", "sam admin --for 2h --from 2099-01-04", "--from"),
			Entry("a window that is over", "sam admin --for 2h --from 2020-01-04T00:00:00Z", "has passed"),
			Entry("the owner's role", "sam owner --for 2h --role-kind BuiltInRole", "never granted"),
			Entry("a long reason", "sam admin --for 2h --reason "+strings.Repeat("x", 257), "spec.reason"),
			Entry("scopes that the backend lacks", "sam admin --for 2h --backend OpusDNS --scope zone:a.test", "(see --scope)"),
			Entry("two connections", "sam admin --for 2h --connection a --connection b", "one connection"),
		)
	})

	Describe("with a cluster", func() {
		var c *cluster
		stored := func(content string) { add[plan.Object](c, "default", content) }
		grant := func(line string) result { return c.run(append([]string{"grant"}, strings.Fields(line)...)...) }
		BeforeEach(func() {
			c = newCluster()
			stored(connection("grantRules: [{roles: [admin], maxDuration: 4h, requireReason: true}]"))
		})

		It("fails on what breaks a grant rule, and names the flags", func() {
			r := grant("jane.doe admin --for 5h")
			Expect(r.expect(2)).To(BeEmpty())
			Expect(r.Err).To(And(ContainSubstring("requires a reason"), ContainSubstring("at most 4h"), ContainSubstring("(see --reason and --for)")))
			Expect(grant("jane.doe admin --for 4h --reason INC-42").expect(0)).To(ContainSubstring("namespace: default"))
		})

		It("fails on a mistyped role or connection, unless the role is said to come later", func() {
			stored(role("on-call", "dns:manage"))
			Expect(grant("sam on-cal --for 1h").Err).To(And(HavePrefix("error:"), ContainSubstring(`did you mean "on-call"?`)))
			Expect(grant("sam on-call --for 1h --connection eu").Err).To(ContainSubstring("shows no OrgConnection default/eu"))
			grant("sam on-cal --for 1h --role-kind OrgRole").expect(0)
		})

		DescribeTable("warns if the binding will have no effect", func(settings, others, warning string) {
			c.objects = nil
			status := &add[*v1.OrgConnection](c, "default", connection(settings)).Status
			status.Endpoint, status.Organization = "http://127.0.0.1:1", "acme"
			if others != "" {
				stored(others)
			}
			r := grant("sam viewer --for 1h")
			Expect(grantedBinding(r).Spec.User.Username).To(Equal("sam"))
			Expect(r.Err).To(Equal(warning))
		},
			Entry("because of a block", "", object("UserBlock", "leaver", "users: [{username: Sam}]"),
				"warning: UserBlock default/leaver blocks the user with username \"sam\", so the binding grants nothing while that lasts\n"),
			Entry("because of blockedUsers", "blockedUsers: [sam]", "",
				"warning: OrgConnection default/default blocks the user with username \"sam\", so the binding grants nothing while that lasts\n"),
			Entry("because of a pause", "suspend: true", "",
				"warning: OrgConnection \"default\" is paused, so the binding grants nothing until it is resumed\n"),
			Entry("because the connection only observes", "management: Observe", "",
				"warning: OrgConnection \"default\" has management: Observe, so the binding grants nothing\n"),
			Entry("but not of somebody else's block", "blockedUsers: [samuel]", object("UserBlock", "leaver", "users: [{username: sam-eu}]"), ""),
		)

		It("goes through an OrgRole's own connection", func() {
			stored(strings.Replace(connection(""), "name: default", "name: eu", 1))
			stored(through("eu", role("on-call", "dns:manage")))
			Expect(grantedBinding(grant("sam on-call --for 1h")).Spec.ConnectionRef.Name).To(Equal("eu"))
		})

		It("does not guess between a built-in role and an OrgRole of that name", func() {
			stored(object("OrgRole", "viewer", "roleName: wide_viewer, permissions: [dns:manage]"))
			Expect(grant("sam viewer --for 1h").Err).To(ContainSubstring("say which with --role-kind"))
		})

		It("outranks the user's own overlapping bindings, and warns if --priority does not", func() {
			stored(withSpec("priority: 100", until(2099, builtIn("shift", "sam", "viewer"))))
			stored(withSpec("priority: 500", builtIn("other", "jane", "viewer")))
			stored(withSpec("priority: 700", window(2098, 2099, builtIn("later", "sam", "viewer"))))
			Expect(grantedBinding(grant("sam dns_manager --for 1h")).Spec.Priority).To(BeEquivalentTo(101))
			r := grant("sam dns_manager --for 1h --priority 7")
			Expect(grantedBinding(r).Spec.Priority).To(BeEquivalentTo(7))
			Expect(r.Err).To(ContainSubstring("UserRoleBinding default/shift has priority 100"))
		})
	})
})
