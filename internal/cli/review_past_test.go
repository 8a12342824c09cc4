package cli_test

import (
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	coordinationv1 "k8s.io/api/coordination/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/history"
)

var _ = Describe("--at", func() {
	var saved string
	BeforeEach(func() { saved = exported(incident()) })
	ask := func(hour int, args ...string) result {
		return run(nil, saved, append(args, "--at", hourText(hour), "-f", "-")...)
	}

	It("says who had a permission, who gave it and why, with the role as it was", func() {
		Expect(ask(3, "who-can", "dns:delete").expect(0)).To(MatchRegexp(
			`\njane +on_call +given ` + hourText(2) + ` by GroupRoleBinding default/sre, group sre, author main@sha1:0a1b; reason: INC-42\n$`))
		Expect(ask(1, "who-can", "dns:delete").expect(0)).To(Equal("Nobody had dns:delete at " + hourText(1) + ".\n"))
		Expect(ask(4, "can", "jane", "dns:delete").expect(1)).To(HavePrefix("no: jane did not have dns:delete at " + hourText(4)))
		Expect(ask(4, "can", "jane", "dns:manage").expect(0)).To(HavePrefix("yes: jane had"))
		Expect(ask(4, "can", "jane", "dns:read").expect(1)).To(HavePrefix("no: jane did not have"), "OpusDNS implies no permission")
		Expect(ask(4, "can", "sam", "domains:read").expect(0)).To(ContainSubstring("held since before " + hourText(0)))
	})

	It("counts the permissions that the backend implies", func() {
		first := baselineAt(0, "acme", "on_call")
		first.Baseline.Organization.Backend = "OrgStack"
		first.Baseline.Roles[0].Permissions = []string{"users.delete"}
		saved = exported(history.Log{first})
		Expect(ask(1, "can", "jane", "users.read").expect(0)).To(HavePrefix("yes: jane had"))
	})

	It("reviews everyone, or one person", func() {
		report := decoded[access.Report](ask(3, "report", "-o", "json").expect(0))
		Expect(report.At).To(Equal(atHour(3)))
		Expect(report.People[0].Grants).To(HaveExactElements(And(HaveField("Given.Why", forIncident), HaveField("Reasons", ConsistOf("INC-42")))))
		for _, format := range []string{"table", "csv", "html"} {
			Expect(ask(3, "report", "-o", format).expect(0)).To(And(ContainSubstring("author main@sha1:0a1b; reason: INC-42"), Not(MatchRegexp("(?s)INC-42.*INC-42"))))
		}
		Expect(ask(3, "report", "-o", "html").expect(0)).To(And(ContainSubstring("Access review as of"), Not(ContainSubstring(`<option value="outside"`))))
		Expect(ask(3, "person", "jane", "--expect-none").expect(1)).To(And(ContainSubstring("INC-42"), ContainSubstring("As of "+hourText(3))))
		Expect(ask(9, "person", "jroe", "--expect-none", "-o", "html").expect(0)).To(And(ContainSubstring("from the history"), Not(ContainSubstring("Read live"))))
	})

	DescribeTable("does not give a role that returns the author and reason of the one that ended", func(cause v1.Cause) {
		lifted, back := granted(1, recordedJane, "on_call", forIncident), granted(2, recordedJane, "viewer", forIncident)
		lifted.Before, back.Before, back.Cause = back.After, lifted.After, cause
		saved = exported(history.Log{baselineAt(0, "acme", "viewer"), lifted, back})
		Expect(ask(3, "who-can", "domains:read").expect(0)).To(MatchRegexp(
			`\njane +viewer +given ` + hourText(2) + ` when the grant of GroupRoleBinding default/sre ended\n`))
		Expect(decoded[access.Report](ask(3, "report", "-o", "json").expect(0)).People[0].Grants).To(HaveExactElements(HaveField("Reasons", BeEmpty())))
	},
		Entry("after an expiry", v1.CauseExpired),
		Entry("after a deletion", v1.CauseDeleted),
	)

	DescribeTable("never guesses", func(hour int, why string) {
		for _, args := range [][]string{{"who-can", "dns:delete"}, {"can", "sam", "dns:delete"}, {"report"}, {"person", "sam", "--expect-none"}} {
			Expect(ask(hour, args...)).To(And(failsWith("is unknown", why), HaveField("Out", "")))
		}
	},
		Entry("before the first record", -1, "the records begin at "+hourText(0)),
		Entry("in a gap", 7, "the backend was down"),
		Entry("in the future", 48, "in the future"),
	)

	It("says what it assumes after the last record", func() {
		Expect(ask(12, "who-can", "dns:read").Err).NotTo(ContainSubstring("assumes"))
		Expect(ask(13, "who-can", "dns:read").Err).To(ContainSubstring("is from %s; the answer assumes that the manager has been running", hourText(12)))
	})

	Describe("after the last record", func() {
		var c *cluster
		checks := map[int][]string{0: {"person", "sam", "--expect-none"}, 1: {"can", "sam", "domains:read"}}
		lease := func(acquired, renewed time.Time) coordinationv1.Lease {
			return coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Name: "rolesync"}, Spec: coordinationv1.LeaseSpec{
				AcquireTime: new(metav1.NewMicroTime(acquired)), RenewTime: new(metav1.NewMicroTime(renewed)),
			}}
		}
		expectUnknown := func() {
			GinkgoHelper()
			for _, check := range checks {
				Expect(c.run(append(check, "--at", hourText(13))...)).To(And(
					failsWith("is unknown", "the last record is from "+hourText(12)), HaveField("Out", ""), HaveField("Err", Not(ContainSubstring("assumes")))))
			}
		}
		BeforeEach(func() {
			c = newCluster().record("default", incident())
			add[*v1.OrgConnection](c, "default", connection(""))
		})

		It("passes no check of absence, though it does at that record", func() {
			expectUnknown()
			for status, check := range checks {
				Expect(ask(13, check...)).To(failsWith("is unknown"))
				ask(12, check...).expect(status)
			}
		})

		It("still gives the answers that are no such check, with the assumption", func() {
			Expect(ask(13, "person", "sam")).To(And(HaveField("Status", 0), HaveField("Err", ContainSubstring("assumes"))))
			saved = exported(incident()[:2])
			Expect(ask(3, "can", "jane", "dns:delete")).To(And(HaveField("Status", 0), HaveField("Err", ContainSubstring("assumes"))))
		})

		It("passes no check if only one of two organizations is recorded", func() {
			c.record("beta", history.Log{baselineAt(0, "beta"), revoked(1, recordedSam, "viewer", byHand), noted(14, history.Checkpoint)})
			for _, check := range checks {
				Expect(c.run(append(check, "-A", "-o", "json", "--at", hourText(13))...)).To(And(
					failsWith("1 "), HaveField("Out", MatchRegexp(`"verdict": "unknown"|"result": "Unknown"`))))
			}
		})

		It("passes the checks if the leader of that record still holds its Lease, also from a saved history", func() {
			c.leases = []coordinationv1.Lease{lease(atHour(8), atHour(14))}
			saved = c.run("history", "-o", "json").expect(0)
			for status, check := range checks {
				Expect(c.run(append(check, "--at", hourText(13))...)).To(And(HaveField("Status", status), HaveField("Err", Not(ContainSubstring("assumes")))))
				ask(13, check...).expect(status)
			}
			c.forbidden = []string{"Lease"}
			expectUnknown()
		})

		DescribeTable("does not rely on the Lease", func(leases ...coordinationv1.Lease) {
			c.leases = leases
			expectUnknown()
		},
			Entry("of a leader that crashed", lease(atHour(8), atHour(12).Add(time.Minute))),
			Entry("of a leader that took over after the record", lease(atHour(12).Add(time.Minute), atHour(14))),
			Entry("for a time whose records may yet be saved", lease(atHour(8), atHour(13).Add(14*time.Minute))),
			Entry("of one installation if another has crashed", lease(atHour(8), atHour(14)), lease(atHour(8), atHour(12))),
			Entry("that nobody has held", coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Name: "rolesync"}}),
		)
	})

	DescribeTable("says once that API keys are not covered", func(backend string) {
		first := baselineAt(0, "acme", "on_call")
		first.Baseline.Organization.Backend = backend
		saved = exported(history.Log{first})
		for _, args := range [][]string{{"who-can", "dns:delete"}, {"can", "sam", "dns:delete"}, {"report"}, {"person", "jane"}} {
			r := ask(0, args...)
			Expect(strings.Count(r.Out+r.Err, "API keys")).To(Equal(1), "%v: %v", args, r)
		}
	},
		Entry("on a backend that has a caveat of its own about them", "OpusDNS"),
		Entry("on one that has none", "OrgStack"),
	)

	It("reads no backend", func() {
		Expect(ask(3, "report", "--backend", "OpusDNS")).To(failsWith("leave out --backend"))
	})

	It("finds who gave a grant before the baseline, unless changes may be missing since", func() {
		given := history.Log{baselineAt(0, "acme"), granted(1, recordedJane, "on_call", forIncident)}
		saved = exported(append(given, noted(2, history.GapStarted), noted(3, history.GapEnded), baselineAt(4, "acme", "on_call")))
		Expect(ask(5, "who-can", "dns:delete").expect(0)).To(ContainSubstring("INC-42"))
		Expect(ask(5, "who-can", "domains:read").expect(0)).To(ContainSubstring("held since before " + hourText(0)))
		saved = exported(append(given, noted(2, history.GapStarted), baselineAt(4, "acme", "on_call")))
		Expect(ask(5, "who-can", "dns:delete").expect(0)).To(ContainSubstring("held since before " + hourText(4)))
	})

	It("takes a damaged AccessLog for a gap, also if it is the last", func() {
		c := newCluster().record("default", incident())
		c.logs[len(c.logs)-1].Spec.Records = []byte("damaged")
		Expect(c.run("who-can", "dns:delete", "--at", hourText(3))).To(And(failsWith("is damaged", "is unknown"), HaveField("Out", "")))
		Expect(c.run("history").expect(0)).To(ContainSubstring("Gap: nothing is recorded since " + hourText(0)))
	})

	It("answers for the other organizations if one is unknown, but not for one that was given up", func() {
		c := newCluster().record("a", incident()).record("b", history.Log{baselineAt(5, "beta", "on_call")}).
			record("gone", history.Log{baselineAt(0, "old"), noted(1, history.GapStarted)})
		Expect(c.run("who-can", "dns:delete", "--at", hourText(3))).To(And(failsWith("1 of 2", "b: access at"), HaveField("Out", ContainSubstring("INC-42"))))
		Expect(c.run("can", "sam", "dns:delete", "-o", "json", "--at", hourText(3))).To(And(
			failsWith("b: access at"), HaveField("Out", WithTransform(decoded[access.Answer], HaveField("Verdict", access.Unknown)))))
		Expect(c.run("who-can", "dns:delete", "--at", hourText(9))).To(And(HaveField("Status", 0), HaveField("Err", ContainSubstring("default/gone is left out"))))
	})

	It("does not know what needs a zone", func() {
		first := baselineAt(0, "", "on_call")
		first.Baseline.Organization.Backend = "PowerDNSAdmin"
		first.Baseline.Roles[0].Permissions = []string{"domains:create", "domains:delete"}
		saved = exported(history.Log{first})
		Expect(ask(1, "can", "jane", "domains:delete")).To(And(failsWith("their zones are not known"), HaveField("Out", HavePrefix("unknown:"))))
		Expect(ask(1, "who-can", "domains:delete")).To(And(HaveField("Out", ContainSubstring("perhaps")), HaveField("Err", ContainSubstring("Not covered: Scopes"))))
		ask(1, "can", "jane", "domains:create").expect(0)
	})
})
