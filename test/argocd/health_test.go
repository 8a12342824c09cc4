package argocd

import (
	"fmt"
	"strings"

	"github.com/argoproj/gitops-engine/pkg/health"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

var _ = Describe("The health check", func() {
	const (
		healthy     = health.HealthStatusHealthy
		progressing = health.HealthStatusProgressing
		degraded    = health.HealthStatusDegraded
		suspended   = health.HealthStatusSuspended

		unseen     = "Waiting for Rolesync to look at this generation"
		unfinished = "Waiting for Rolesync to finish the deletion"
	)
	// status is about a generation, with conditions written "type status reason".
	status := func(generation int, conditions ...string) string {
		var items []string
		for _, condition := range conditions {
			words := strings.Fields(condition)
			items = append(items, fmt.Sprintf("{type: %s, status: %q, reason: %s, message: why, observedGeneration: %d}",
				words[0], words[1], words[2], generation))
		}
		return fmt.Sprintf("{observedGeneration: %d, conditions: [%s]}", generation, strings.Join(items, ", "))
	}
	atSecondGeneration := func(kind, status string) *unstructured.Unstructured {
		return parse(fmt.Sprintf("apiVersion: rolesync.dev/v1\nkind: %s\nmetadata: {name: a, generation: 2}\nstatus: %s", kind, status))[0]
	}

	DescribeTable("judges an object of any kind",
		func(status string, code health.HealthStatusCode, message string) {
			for _, kind := range kinds {
				Expect(argocdCM().assess(atSecondGeneration(kind, status))).To(Equal(assessment{Status: code, Message: message}), kind)
			}
		},
		Entry("with no status", "null", progressing, unseen),
		Entry("that is new", "{observedGeneration: -1}", progressing, unseen),
		Entry("with no conditions", status(2), progressing, unseen),
		Entry("that was Ready a generation ago", status(1, "Ready True Synced"), progressing, unseen),
		Entry("that was Stalled a generation ago", status(1, "Ready False NotOwned", "Stalled True NotOwned"), progressing, unseen),
		Entry("whose Ready is older than its status",
			"{observedGeneration: 2, conditions: [{type: Ready, status: 'True', reason: Synced, observedGeneration: 1}]}", progressing, unseen),
		Entry("that is Ready", status(2, "Ready True Synced"), healthy, "Synced: why"),
		Entry("that has yet to start", status(2, "Ready True Scheduled"), healthy, "Scheduled: why"),
		Entry("that has expired", status(2, "Ready True Expired"), healthy, "Expired: why"),
		Entry("that waits", status(2, "Ready False UserNotFound", "Reconciling True UserNotFound"), progressing, "UserNotFound: why"),
		Entry("that has waited too long", status(2, "Ready False UserNotFound", "Stalled True UserNotFound"), degraded, "UserNotFound: why"),
		Entry("that is Stale", status(2, "Ready Unknown Stale"), progressing, "Stale: why"),
		Entry("that is paused", status(2, "Ready True Synced", "Suspended True Paused"), suspended, "Paused: why"),
		Entry("that is paused and Stale", status(2, "Suspended True Paused", "Ready Unknown Stale"), progressing, "Stale: why"),
		Entry("that is paused and has drifted",
			status(2, "Suspended True Paused", "Ready False Drifted", "Stalled True Drifted"), degraded, "Drifted: why"),
	)

	DescribeTable("never calls an object Healthy while it is being deleted",
		func(status string, code health.HealthStatusCode, message string) {
			object := atSecondGeneration("UserRoleBinding", status)
			object.SetDeletionTimestamp(new(metav1.Now()))
			Expect(argocdCM().assess(object)).To(Equal(assessment{Status: code, Message: message, DeletionMessage: message}))
		},
		Entry("before the operator has looked", status(1, "Ready True Synced"), progressing, unfinished),
		Entry("though it is Ready and paused", status(2, "Ready True Synced", "Suspended True Paused"), progressing, unfinished),
		Entry("during the revocation", status(2, "Ready False Progressing", "Reconciling True Progressing"), progressing, "Progressing: why"),
		Entry("when access is still live", status(2, "Ready False NotRevoked", "Stalled True NotRevoked"), degraded, "NotRevoked: why"),
	)
})
