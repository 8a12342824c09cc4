package integration

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/test/harness"
)

// recordedChanges returns a line for each stored change of the namespace's one connection.
func recordedChanges(org *harness.Org) (lines []string) {
	GinkgoHelper()
	var list v1.AccessLogList
	Expect(org.Client.List(context.Background(), &list, client.InNamespace(org.Name))).To(Succeed())
	history.Sort(list.Items)
	log, err := history.Unpack(list.Items...)
	Expect(err).NotTo(HaveOccurred())
	for _, record := range log {
		if record.IsChange() {
			lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s; %s by %s %s", record.Describe(), record.Cause, record.Author, record.Reason)))
		}
	}
	return lines
}

var _ = Describe("Recording", Label("operations"), func() {
	It("gives each change its cause, author and reason, and an expiry its own Event", func(ctx context.Context) {
		org, server := cluster.NewOpusDNS()
		org.Connect()
		Expect(org.Apply("{apiVersion: rolesync.dev/v1, kind: UserRoleBinding, metadata: {name: jane}, " +
			"spec: {user: {username: jane.doe}, roleRef: {kind: BuiltInRole, name: viewer}}}")).Error().NotTo(HaveOccurred())
		standing := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.AwaitSynced(standing)

		By("editing by hand with another key")
		other := server.AddKey("admin")
		edit, err := http.NewRequestWithContext(ctx, http.MethodPut, org.URL+"/v1/users/"+standing.Status.UserID+"/role", strings.NewReader(`{"role":"domain_manager"}`))
		Expect(err).NotTo(HaveOccurred())
		edit.Header = http.Header{"X-Api-Key": {other.APIKeySecret()["apiKey"]}, "Content-Type": {"application/json"}}
		Expect(http.DefaultClient.Do(edit)).To(HaveHTTPStatus(http.StatusOK))
		Eventually(org.Events).Should(ContainElement(HaveSuffix("cause: DriftRepaired")))

		incident := org.BuiltInBinding("incident", "jane.doe", "dns_manager")
		incident.Annotations, incident.Spec.Reason = map[string]string{v1.AnnotationRevision: "4f2a9c1"}, "INC-42"
		incident.Spec.ExpiresAt = new(metav1.NewTime(time.Now().Add(time.Hour)))
		org.Create(incident)
		org.AwaitSynced(incident)
		org.Edit(incident, func() { incident.Spec.ExpiresAt = new(metav1.Now()) })
		org.Await(incident, v1.ReasonExpired)
		org.Delete(standing)
		org.AwaitGone(standing)

		Expect(recordedChanges(org)).To(Equal([]string{
			"jane.doe: no role -> viewer; Applied by kubectl-client-side-apply",
			"jane.doe: viewer -> domain_manager; HandEdit by api_key " + other.ID,
			"jane.doe: domain_manager -> viewer; DriftRepaired by kubectl-client-side-apply",
			"jane.doe: viewer -> dns_manager; Applied by 4f2a9c1 INC-42",
			"jane.doe: dns_manager -> viewer; Expired by 4f2a9c1 INC-42",
			"jane.doe: viewer -> no role; Deleted by unknown",
		}))
		Eventually(org.Events).Should(ContainElements(
			MatchRegexp(`^Granted: .*cause: Expired \(UserRoleBinding \S+/incident\); reason: "INC-42"$`), HavePrefix("Expired: the binding expired at")))
	})

	It("does not credit a binding's author when another binding stops overriding it", func() {
		org, _ := cluster.NewOpusDNS()
		high, low := org.BuiltInBinding("high", "jane.doe", "viewer"), org.BuiltInBinding("low", "jane.doe", "dns_manager")
		high.Spec.Priority, low.Annotations = 10, map[string]string{v1.AnnotationRevision: "old-commit"}
		org.Connect().Create(high)
		org.AwaitSynced(high)
		org.Create(low)
		org.Await(low, v1.ReasonOverridden)
		org.Edit(high, func() { high.Spec.Priority = -1 })
		Eventually(recordedChanges).WithArguments(org).Should(ContainElement("jane.doe: viewer -> dns_manager; Applied by unknown"))
	})

	It("shows on the connection that it fails, delays no revocation, and goes on once it can", func() {
		org, _ := cluster.NewOpusDNS()
		mend := org.BreakHistory()
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Connect().Create(binding)
		org.AwaitSynced(binding)
		failing := func() *metav1.Condition {
			org.Refresh(org.Connection)
			return meta.FindStatusCondition(org.Connection.Status.Conditions, v1.ConditionHistoryFailing)
		}
		Eventually(failing).Should(HaveField("Message", ContainSubstring("has format version 2")))
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Ready(org.Connection).Reason).To(Equal(v1.ReasonConnected))

		mend()
		Eventually(failing).Should(BeNil())
		Expect(recordedChanges(org)).To(HaveExactElements(HavePrefix("jane.doe: no role -> viewer; Applied"), HavePrefix("jane.doe: viewer -> no role; Deleted")))
	})
})
