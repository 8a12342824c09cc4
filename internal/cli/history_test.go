package cli_test

import (
	"encoding/csv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/text/encoding/unicode"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/history"
)

var _ = Describe("history", func() {
	var saved string
	BeforeEach(func() { saved = exported(incident()) })
	fromFile := func(args ...string) result {
		return run(nil, saved, append([]string{"history", "-f", "-"}, args...)...)
	}

	It("shows each change with its origin, and what is not known", func() {
		Expect(fromFile().expect(0)).To(And(
			MatchRegexp(`^TIME +CHANGE +CAUSE +OBJECT +REASON +AUTHOR\n`),
			MatchRegexp(`jane: no role -> on_call +Applied +GroupRoleBinding default/sre, group sre +INC-42 +main@sha1:0a1b\n`),
			MatchRegexp(`jroe: on_call -> no role +Expired \(inferred\)`),
			ContainSubstring("begin at "+hourText(0)[:19]),
			ContainSubstring("Gap: nothing is recorded from %s to %s: the backend was down.", hourText(6), hourText(8))))
	})

	DescribeTable("chooses changes", func(args []string, hours ...int) {
		Expect(changeHours(fromFile(append(args, "-o", "json")...))).To(Equal(hours))
	},
		Entry("but no notice, checkpoint or baseline", []string{}, 2, 4, 5, 8, 9, 10),
		Entry("by an old name, with the edits of a role while it was held", []string{"JANE"}, 2, 4, 5, 8),
		Entry("by a new address", []string{"jroe@example.com"}, 2, 4, 5, 8),
		Entry("by ID", []string{"user_2"}, 10),
		Entry("by role, as a manifest spells it", []string{"--role", "on-call"}, 2, 4, 8, 9),
		Entry("by user and role", []string{"jane", "--role", "on_call"}, 2, 4, 8),
		Entry("by time, with both ends", []string{"--since", hourText(4), "--until", hourText(8)}, 4, 5, 8),
		Entry("by age", []string{"--since", "30d", "--until", "11h1ms"}, 2, 4, 5, 8, 9),
		Entry("through the end of a date", []string{"sam", "--until", hourText(10)[:10]}, 10),
	)

	DescribeTable("refuses", func(message string, args ...string) { Expect(fromFile(args...)).To(failsWith(message)) },
		Entry(nil, `no record names the account "jnae"; did you mean "jane"?`, "jnae"),
		Entry(nil, `did you mean "viewer"?`, "--role", "veiwer"),
		Entry(nil, "USER is empty", " "),
		Entry(nil, "a date in UTC", "--since", "yesterday"),
		Entry(nil, "a date in UTC", "--since", "30"),
		Entry(nil, "a date in UTC", "--since", "-1h"),
		Entry(nil, "a date in UTC", "--until", "2026-01-01T10:00:00"),
		Entry(nil, "--until is before --since", "--since", "1d", "--until", "2d"),
		Entry(nil, `no history of OrgConnection "other"`, "--connection", "other"),
		Entry(nil, `no history of namespace "other"`, "-n", "other"),
	)

	It("keeps users' text as text", func() {
		hostile := history.Person{ID: "user_3", Username: "=cmd()<script>\x1b[2J"}
		saved = exported(append(incident(), granted(13, hostile, "viewer", history.Why{Reason: "@SUM(1)\n<img src=x>", Author: "</td>\u202e"})))
		for _, format := range []string{"table", "json", "csv", "html"} {
			Expect(fromFile(hostile.Username, "-o", format).expect(0)).To(And(ContainSubstring("cmd()"), Not(MatchRegexp("[\x1b\u202e]"))))
		}
		Expect(fromFile(hostile.Username, "-o", "html").Out).To(And(ContainSubstring("<svg"), ContainSubstring("the backend was down"), Not(MatchRegexp(`<(script|img)`))))
		Expect(csv.NewReader(strings.NewReader(fromFile("-o", "csv").Out)).ReadAll()).To(And(
			ContainElement(ContainElement("Gap")), ContainElement(ContainElement(HavePrefix("'@SUM"))), HaveEach(Not(ContainElement(MatchRegexp(`^[=@]`))))))
	})

	It("says on the page which times it leaves out, and what its causes mean", func() {
		Expect(fromFile("-o", "html").expect(0)).To(And(ContainSubstring("Nothing earlier is known"), ContainSubstring("<b>Expired:</b>"), Not(ContainSubstring("are shown"))))
		const long = "2 January 2006, 15:04:05"
		Expect(fromFile("--since", hourText(1), "--until", hourText(3), "-o", "html").expect(0)).To(And(
			ContainSubstring("No changes before "+atHour(1).Format(long)), ContainSubstring("No changes after "+atHour(3).Format(long)),
			ContainSubstring("<b>Applied:</b>"), Not(ContainSubstring("<b>Expired:</b>")), Not(ContainSubstring("Nothing earlier is known"))))
	})

	Describe("from files", func() {
		It("reads what PowerShell and editors save", func() {
			wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(saved, "\n", "\r\n"))
			Expect(err).NotTo(HaveOccurred())
			for _, content := range []string{wide, "\ufeff" + saved} {
				Expect(changeHours(run(nil, "", "history", "-o", "json", "-f", file("history.json", content)))).To(HaveLen(6))
			}
		})

		It("refuses what is not a whole history", func() {
			for content, message := range map[string]string{
				exported(incident(), "jane"):                              "only the changes of one user or role",
				exported(incident(), "--role", "viewer"):                  "only the changes of one user or role",
				strings.Replace(saved, `"version": 1`, `"version": 2`, 1): "has format version 2",
				saved[:len(saved)/2]:                                      "is not a saved history",
				role("support", "dns:read"):                               "is not a saved history",
				strings.Repeat(" ", manifest.MaxFileSize+1):               "limit of 64 MiB",
			} {
				Expect(run(nil, content, "who-can", "dns:read", "--at", hourText(3), "-f", "-")).To(failsWith("<stdin> ", message))
			}
		})

		It("merges overlapping exports, in any order", func() {
			log := history.Log{baselineAt(0, "acme"), granted(1, recordedJane, "viewer", byHand), baselineAt(2, "acme", "viewer"),
				revoked(3, recordedJane, "viewer", byHand), granted(5, recordedJane, "on_call", byHand)}
			early, late := file("early.json", exported(log[:4])), file("late.json", exported(log, "--since", hourText(4)))
			Expect(run(nil, "", "can", "jane", "domains:read", "--at", hourText(1), "-f", late)).To(failsWith("the records begin at " + hourText(2)))
			merged := run(nil, "", "history", "-o", "json", "-f", late, "-f", early, "-f", late)
			Expect(changeHours(merged)).To(Equal([]int{1, 3, 5}))
			Expect(strings.Count(merged.Out, `"accessLogs"`)).To(Equal(1))
		})

		It("joins the histories of a cluster and its successor, whose sequence numbers are the same", func() {
			old := file("old.json", exported(history.Log{baselineAt(0, "acme"), granted(1, recordedJane, "viewer", byHand), noted(2, history.GapStarted)}))
			rebuilt := file("new.json", exported(history.Log{baselineAt(4, "acme", "viewer"), revoked(5, recordedJane, "viewer", byHand)}))
			both := run(nil, "", "history", "-o", "json", "-f", old, "-f", rebuilt)
			Expect(changeHours(both)).To(Equal([]int{1, 5}))
			Expect(decoded[past.Timeline](both.Out).Organizations).To(HaveExactElements(
				HaveField("Gaps", HaveExactElements(history.Gap{From: atHour(2), Until: atHour(4), Why: "the backend was down"}))))
			for hour, status := range map[int]int{1: 0, 3: 2, 4: 0, 5: 1} {
				run(nil, both.Out, "can", "jane", "domains:read", "--at", hourText(hour), "-f", "-").expect(status)
			}
		})
	})

	Describe("from a cluster", func() {
		shared := v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: "shared"}
		const settings = "backend: OpusDNS, url: 'http://127.0.0.1:1', "

		It("shows a change once if two connections recorded it, and fills one's gap from the other", func() {
			late := revoked(8, recordedJane, "on_call", history.Why{Inferred: true})
			c := newCluster().
				record("a", history.Log{baselineAt(0, "acme"), granted(2, recordedJane, "on_call", forIncident),
					noted(3, history.GapStarted), late, noted(8, history.GapEnded), granted(9, recordedJane, "on_call", forIncident)}).
				record("b", history.Log{baselineAt(1, "acme"), granted(2, recordedJane, "on_call", forIncident),
					revoked(5, recordedJane, "on_call", byHand), granted(9, recordedJane, "on_call", forIncident)})
			Expect(changeHours(c.run("history", "-o", "json"))).To(Equal([]int{2, 5, 9}))
			Expect(c.run("history").Out).To(And(ContainSubstring("CONNECTION"), ContainSubstring("they come from OrgConnection default/b"), Not(ContainSubstring("Gap"))))
			Expect(c.run("can", "jane", "dns:delete", "--at", hourText(4))).To(And(
				HaveField("Status", 0), HaveField("Err", ContainSubstring("that of OrgConnection default/b was used"))))
		})

		It("knows nothing after the last record while the history cannot be saved", func() {
			c := newCluster().record("default", incident())
			connection := add[*v1.OrgConnection](c, "default", object("OrgConnection", "default", settings+"secretRef: {name: key}"))
			c.run("who-can", "dns:read", "--at", hourText(13)).expect(0)
			connection.Status.Conditions = []metav1.Condition{{Type: v1.ConditionHistoryFailing, Status: metav1.ConditionTrue}}
			Expect(c.run("who-can", "dns:read", "--at", hourText(13))).To(failsWith("HistoryFailing"))
			c.run("who-can", "dns:read", "--at", hourText(11)).expect(0)
			saved := c.run("history", "-o", "json").expect(0)
			Expect(run(nil, saved, "who-can", "dns:read", "--at", hourText(13), "-f", "-")).To(failsWith("HistoryFailing"))
		})

		It("trusts a shared connection's history only beside its Secret", func() {
			c := newCluster().recordAs("platform", shared, incident()).recordAs("default", shared, incident()[:2])
			Expect(c.run("history", "-A")).To(failsWith("namespaces default, platform each have a history"))
			add[*v1.ClusterOrgConnection](c, "", object("ClusterOrgConnection", "shared", settings+"secretRef: {namespace: platform, name: key}, "+
				"tenants: [{namespaceSelector: {}, builtInRoles: [viewer], usernames: ['*']}]"))
			Expect(c.run("history")).To(failsWith(`namespace "default" has no connection and no history`))
			add[*v1.OrgRole](c, "default", object("OrgRole", "r", "permissions: [dns:read], connectionRef: {kind: ClusterOrgConnection, name: shared}"))
			for _, flags := range [][]string{{}, {"-A"}, {"-n", "platform"}, {"--connection", "ClusterOrgConnection/shared"}} {
				Expect(changeHours(c.run(append([]string{"history", "-o", "json"}, flags...)...))).To(HaveLen(6), "%v", flags)
			}
		})

		It("tells a namespace's auditor of ClusterOrgConnections only where they could reverse the answer", func() {
			c := newCluster().record("default", incident())
			c.onlyNamespace, c.forbidden = "default", []string{v1.KindOrgRole, v1.KindOrgUser, v1.KindUserRoleBinding}
			output := func(line string) string {
				r := c.run(strings.Fields(strings.Replace(line, "TIME", hourText(3), 1))...)
				Expect(r.Status).To(BeNumerically("<", 2), r.Err)
				return r.Out + r.Err
			}
			for _, line := range []string{"history", "report --at TIME", "who-can dns:delete --at TIME", "can sam dns:delete --at TIME"} {
				Expect(output(line)).NotTo(ContainSubstring("ClusterOrgConnection"), line)
			}
			c.logs = nil
			c.record("eu", incident())
			for _, line := range []string{"who-can dns:read --at TIME", "can sam dns:delete --at TIME", "person sam --at TIME"} {
				Expect(output(line)).To(ContainSubstring("may not list ClusterOrgConnections"), line)
			}
		})

		It("names a ClusterOrgConnection that the namespace uses and the user may not read", func() {
			c := newCluster().record("default", incident())
			c.onlyNamespace = "default"
			Expect(c.run("who-can", "dns:delete", "--at", hourText(1))).To(And(HaveField("Status", 0), HaveField("Err", Not(ContainSubstring("warning")))))
			add[*v1.OrgRole](c, "default", object("OrgRole", "r", "permissions: [dns:read], connectionRef: {kind: ClusterOrgConnection, name: shared}"))
			Expect(c.run("history").Err).To(ContainSubstring(`objects use ClusterOrgConnection "shared", which you may not read`))
		})

		It("names the fix if it cannot read", func() {
			c := newCluster().record("default", incident())
			c.onlyNamespace = "default"
			c.run("history").expect(0)
			Expect(c.run("history", "-n", "other")).To(failsWith("RoleBinding to the ClusterRole rolesync-auditor"))
			Expect(c.run("history", "-A")).To(failsWith("pass --namespace"))
			Expect(c.run("history", "--connection", "typo")).To(failsWith("check --connection"))
			add[*v1.OrgConnection](c, "default", object("OrgConnection", "new", settings+"secretRef: {name: key}"))
			Expect(c.run("history")).To(And(failsWith("default/new: it has no history"), HaveField("Out", ContainSubstring("INC-42"))))
			Expect(c.run("who-can", "dns:delete", "--at", hourText(1))).To(And(failsWith("new: it has no history"), HaveField("Out", "")))
			c.withoutCRD = []string{"AccessLog"}
			Expect(c.run("history")).To(failsWith("no CRD for AccessLog; install or upgrade"))
		})
	})
})
