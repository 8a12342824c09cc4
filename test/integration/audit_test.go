package integration

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/test/harness"
)

// logLine has the fields of the lines "access changed" and "phase changed".
type logLine struct {
	Namespace, Name        string
	Action                 string
	From, To, Rule, Reason string
}

// loggedAbout returns the manager's lines with that message about one object.
func loggedAbout(cluster *harness.Cluster, object client.Object, message string) []logLine {
	GinkgoHelper()
	var lines []logLine
	for _, text := range cluster.Log(`"msg":"` + message + `"`) {
		var line logLine
		// The last line may be only partly written.
		if json.Unmarshal([]byte(text), &line) == nil && line.Namespace == object.GetNamespace() && line.Name == object.GetName() {
			lines = append(lines, line)
		}
	}
	return lines
}

// afterFirstWrite lets the first write through, and matches every request after it.
func afterFirstWrite() func(sandbox.Request) bool {
	var written atomic.Bool
	return func(request sandbox.Request) bool {
		if request.Write {
			return written.Swap(true)
		}
		return written.Load()
	}
}

var _ = Describe("The record of what the manager does", Label("core"), func() {
	It("has one Event and one audit line for a revocation that an outage follows", func() {
		org, server := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		var failedReads atomic.Int32
		janesPath := "/v1/users/" + server.Account("jane.doe").ID
		org.Forget()
		lift := org.Inject(sandbox.Fault{Match: afterFirstWrite(), Answer: func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.URL.Path, janesPath) {
				failedReads.Add(1)
			}
			w.WriteHeader(http.StatusServiceUnavailable)
		}})
		events := func() []string {
			return slices.DeleteFunc(org.Events(), func(event string) bool { return !strings.HasPrefix(event, "Revoked") })
		}
		auditLines := func() []logLine {
			return slices.DeleteFunc(loggedAbout(cluster, binding, "access changed"), func(line logLine) bool { return line.Action != "Revoke" })
		}

		org.Delete(binding)
		Eventually(failedReads.Load).Should(BeNumerically(">=", 5))
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(auditLines()).To(BeEmpty(), "no read has shown the revocation yet")

		lift()
		org.AwaitGone(binding)
		Eventually(events).ShouldNot(BeEmpty())
		org.AwaitListings(2)
		Expect(events()).To(HaveExactElements(ContainSubstring(`revoke role "support_staff" from "jane.doe"`)))
		Expect(auditLines()).To(HaveLen(1))
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("has a line for each change of phase at debug level, with the rule that decided", func() {
		own := harness.StartCluster("--zap-log-level=debug")
		org, _ := own.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		changes := func() []logLine { return loggedAbout(own, binding, "phase changed") }

		// Without the hold, the read-back could be over before the next reconcile.
		hold := make(chan struct{})
		release := sync.OnceFunc(func() { close(hold) })
		DeferCleanup(release)
		org.Connect().Inject(sandbox.Fault{Match: afterFirstWrite(), Hold: hold})
		org.Create(binding)
		Eventually(changes).Should(ContainElement(HaveField("To", "AwaitingReadBack")))
		release()
		org.AwaitSynced(binding)
		org.Delete(binding)
		org.AwaitGone(binding)

		var (
			before logLine
			way    []string
		)
		for _, line := range changes() {
			Expect(line.From).To(Equal(before.To), "a change is missing")
			Expect(line.Rule).NotTo(BeEmpty())
			Expect([]string{line.To, line.Rule, line.Reason}).NotTo(Equal([]string{before.To, before.Rule, before.Reason}), "nothing changed")
			before, way = line, append(way, line.To+" "+line.Rule+" "+line.Reason)
		}
		// Which lines come in between depends on when the reconciles happen to run.
		Expect(strings.Join(way, "\n")).To(MatchRegexp("(?s)^" + strings.Join([]string{
			"AwaitingRead TooNewForStatus",
			"Writing PlanDecided Progressing",
			"AwaitingReadBack StillNotReady Progressing",
			"Settled PlanDecided Synced",
			"Writing PlanDecided Progressing",
			"Released PlanDecided $",
		}, ".*")))
	})

	It("has no line for a change of phase at the default level", func() {
		org, _ := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		Eventually(loggedAbout).WithArguments(cluster, binding, "access changed").ShouldNot(BeEmpty())
		Expect(cluster.Log("phase changed")).To(BeEmpty())
	})
})
