package cli_test

import (
	"fmt"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

func withSpec(fields, object string) string {
	return strings.Replace(object, "spec: {", "spec: {"+fields+", ", 1)
}

func years(from, until int) string {
	return fmt.Sprintf("notBefore: '%d-01-01T00:00:00Z', expiresAt: '%d-01-01T00:00:00Z'", from, until)
}

// window makes a binding last from the start of one year to that of another.
func window(from, until int, binding string) string { return withSpec(years(from, until), binding) }

func shift(username string, from, until int) string {
	return "{username: " + username + ", " + years(from, until) + "}"
}

// rota is a group and its binding to a built-in role.
func rota(name, role string, members ...string) string {
	return object("OrgGroup", name, "members: ["+strings.Join(members, ", ")+"]") +
		object("GroupRoleBinding", name, "groupRef: {name: "+name+"}, roleRef: {kind: BuiltInRole, name: "+role+"}")
}

var _ = Describe("Scheduled access", func() {
	var org *organization
	BeforeEach(func() { org = serve("OpusDNS", opusdns.New()) })
	jane := builtIn("jane", "jane.doe", "dns_manager")
	planned := func(base, input string, flags ...string) result {
		return org.run(input, append([]string{"plan", "-f", "-", "--base", file("base.yaml", base)}, flags...)...)
	}

	Describe("in a plan", func() {
		It("is a change, with starts and ends in order", func() {
			input := rota("on-call", "dns_manager", shift("jane.doe", 2091, 2092), shift("sam.lee", 2090, 2091)) + until(2095, builtIn("dev", "dev", "viewer"))
			Expect(planned("", input).expect(1)).To(And(ContainSubstring(`Schedule
  2090-01-01T00:00:00Z  starts      sam.lee: dns_manager until 2091-01-01T00:00:00Z, through group on-call
  2091-01-01T00:00:00Z  ends        sam.lee: dns_manager
  2091-01-01T00:00:00Z  starts      jane.doe: dns_manager until 2092-01-01T00:00:00Z, through group on-call
  2092-01-01T00:00:00Z  ends        jane.doe: dns_manager
  2095-01-01T00:00:00Z  ends        dev: viewer
`), HaveSuffix("2 changes to the schedule, 0 refused.\n")))
			org.SetRoles("dev", "viewer")
			Expect(planned(input, input).expect(0)).To(HaveSuffix("No changes.\n"))
		})

		DescribeTable("differs when the window", func(input string, events ...preview.Event) {
			p := org.plan(window(2090, 2091, jane), input)
			Expect(p.Writes).To(BeEmpty())
			Expect(p.Schedule).To(HaveLen(len(events)))
			for i, event := range events {
				Expect(p.Schedule[i]).To(And(HaveField("Event", event), HaveField("User", "jane.doe")))
			}
		},
			Entry("moves", window(2089, 2091, jane), preview.Start, preview.CalledOff, preview.End),
			Entry("loses its end", withSpec("notBefore: '2090-01-01T00:00:00Z'", jane), preview.CalledOff, preview.Start),
			Entry("gets a priority", withSpec("priority: 5", window(2090, 2091, jane)), preview.CalledOff, preview.Start, preview.End),
			Entry("is deleted", "", preview.CalledOff),
		)

		It("keeps a reason as text in Markdown", func() {
			Expect(planned("", withSpec("reason: '@all <b>'", window(2090, 2091, jane)), "-o", "markdown").expect(1)).To(
				ContainSubstring("- 2090-01-01T00:00:00Z **starts** `jane.doe`: `dns_manager until 2091-01-01T00:00:00Z; reason: @all <b>`\n"))
		})

		It("warns of a missing account or role, but not of a member who is skipped", func() {
			p := org.plan("", window(2090, 2091, builtIn("a", "nobody", "viewer"))+window(2090, 2091, binding("b", "jane.doe", "ghost"))+
				strings.Replace(rota("team", "viewer", shift("elsewhere", 2090, 2091)), "groupRef", "missingUsers: Skip, groupRef", 1))
			Expect(p.Warnings).To(ContainElements(MatchRegexp(`will fail.*no account with username "nobody"`), MatchRegexp(`will fail.*OrgRole "ghost"`)))
			Expect(fmt.Sprint(p.Warnings)).NotTo(ContainSubstring("elsewhere"))
			Expect(p.Schedule).NotTo(ContainElement(HaveField("User", "elsewhere")))
		})

		It("is shown once for several organizations", func() {
			c := newCluster()
			c.connectAll("a", "b")
			input := strings.Replace(rota("on-call", "viewer", shift("jane.doe", 2090, 2091)), "groupRef", "connectionSelector: {}, groupRef", 1)
			Expect(c.plan(input).expect(1)).To(ContainSubstring("on-call, in 2 organizations\n  2091-01-01T00:00:00Z  ends        jane.doe: viewer, in 2 organizations\n\n"))
		})
	})

	Describe("in validate", func() {
		validate := func(input string) result { return run(nil, connection("")+input, "validate", "-f", "-") }
		first, viewer := window(2090, 2092, jane), builtIn("early-name", "jane.doe", "viewer")

		DescribeTable("is accepted for", func(input string) { validate(input).expect(0) },
			Entry("back-to-back shifts", first+window(2092, 2093, viewer)),
			Entry("a shift above a standing binding", first+viewer),
			Entry("an overlap with priorities", first+withSpec("priority: 1", window(2091, 2093, viewer))),
			Entry("an overlap with one role", first+window(2091, 2093, builtIn("again", "jane.doe", "dns_manager"))),
		)

		DescribeTable("is a conflict for", func(input, expected string) {
			Expect(validate(input).expect(1)).To(And(MatchRegexp(expected), ContainSubstring(", 1 error, ")))
		},
			Entry("the later of two that overlap", first+window(2091, 2093, viewer),
				`default/early-name: .*from 2091-01-01T00:00:00Z: UserRoleBinding default/jane already sets`),
			Entry("a shift that begins during a present grant", until(2091, viewer)+first, `default/jane: .*from 2090-01-01`),
			Entry("two rotas", rota("a", "viewer", shift("sam", 2090, 2092))+rota("b", "admin", shift("sam", 2091, 2093), shift("dev", 2090, 2091)),
				`GroupRoleBinding default/b: .*from 2091-01-01T00:00:00Z: GroupRoleBinding default/a already sets .*"sam"`),
			Entry("two that a higher priority hides until it ends", jane+viewer+withSpec("priority: 1", until(2090, builtIn("lift", "jane.doe", "admin"))),
				`from 2090-01-01`),
		)
	})

	It("is shown by can and person, with its reason", func() {
		inForce := file("access.yaml", withSpec("reason: CHG-7", window(2090, 2091, jane))+rota("on-call", "viewer", shift("jane.doe", 2092, 2093)))
		Expect(org.run("", "can", "jane.doe", "dns:manage", "-f", inForce).expect(1)).To(
			HaveSuffix("  scheduled: from 2090-01-01T00:00:00Z, role dns_manager until 2091-01-01T00:00:00Z; reason: CHG-7\n"))
		Expect(org.run("", "person", "jane.doe", "-f", inForce).expect(0)).To(And(
			ContainSubstring("from 2090-01-01T00:00:00Z until 2091-01-01T00:00:00Z; reason: CHG-7"),
			ContainSubstring(`members has username "jane.doe" from 2092-01-01T00:00:00Z until 2093-01-01T00:00:00Z`),
			ContainSubstring(`Access that has yet to start: "jane.doe" gets role "dns_manager" at 2090-01-01T00:00:00Z.`)))
	})

	It("survives an export, as do the start and the reason of a present grant", func() {
		c := newCluster()
		c.connect("default", "default", org)
		org.SetRoles("sam.lee", "viewer")
		later := add[*v1.UserRoleBinding](c, "default", withSpec("reason: CHG-7", window(2090, 2091, jane)))
		present := add[*v1.UserRoleBinding](c, "default", withSpec("reason: HR-1, notBefore: '2020-01-01T00:00:00Z'", builtIn("sam", "sam.lee", "viewer")))
		objects := exportedObjects(c.run("export", "--groups").expect(0))
		Expect(objects["UserRoleBinding jane"]).To(HaveField("Spec", later.Spec))
		Expect(objects["UserRoleBinding sam"]).To(HaveField("Spec", present.Spec))
	})

	It("is Ready in status until its start, beside a connection's failing history", func() {
		c := newCluster()
		report := func(object plan.Object, conditions ...metav1.Condition) { object.Progress().Conditions = conditions }
		isTrue := func(name, reason, message string) metav1.Condition {
			return metav1.Condition{Type: name, Status: metav1.ConditionTrue, Reason: reason, Message: message}
		}
		report(c.connect("default", "default", org), isTrue(v1.ConditionReady, v1.ReasonConnected, ""),
			isTrue(v1.ConditionHistoryFailing, "Failed", "no quota"), isTrue(v1.ConditionNotificationsFailing, "Failed", "no answer"))
		report(add[plan.Object](c, "default", window(2090, 2091, jane)), isTrue(v1.ConditionReady, v1.ReasonScheduled, ""))
		report(add[plan.Object](c, "default", window(2020, 2091, builtIn("late", "dev", "viewer"))), isTrue(v1.ConditionReady, v1.ReasonScheduled, ""))
		Expect(c.run("status").expect(0)).To(And(ContainSubstring("HistoryFailing: no quota"), ContainSubstring("NotificationsFailing: no answer"),
			ContainSubstring("default/late"), ContainSubstring("its notBefore has passed"), Not(ContainSubstring("default/jane")), HaveSuffix("2 of 3 objects Ready.\n")))
	})
})
