package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("notifications", func() {
	withReceivers := func(secrets ...string) *v1.OrgConnection {
		connection := &v1.OrgConnection{}
		connection.Spec.Backend = v1.BackendOpusDNS
		for _, name := range secrets {
			connection.Spec.Notifications = append(connection.Spec.Notifications, v1.Notification{SecretRef: v1.LocalSecretReference{Name: name}})
		}
		return connection
	}
	errorsOf := func(connection *v1.OrgConnection) plan.FieldErrors {
		return plan.Admission{References: plan.NewIndex(nil), Drivers: registry.Drivers()}.Validate(connection).Errors
	}

	It("are refused with one Secret twice", func() {
		Expect(errorsOf(withReceivers("chat", "siem"))).To(BeEmpty())
		Expect(errorsOf(withReceivers("chat", "siem", "chat"))).To(ConsistOf(HaveField("Field", "spec.notifications[2].secretRef")))
	})

	It("are refused without a history", func() {
		connection := withReceivers("chat")
		connection.Spec.History = &v1.HistorySettings{Retention: &metav1.Duration{}}
		Expect(errorsOf(connection)).To(ConsistOf(HaveField("Field", "spec.notifications")))
		connection.Spec.Notifications = nil
		Expect(errorsOf(connection)).To(BeEmpty())
	})

	DescribeTable("have a URL that is limited like a backend's, and never quoted", func(url string, allowHTTP bool, refusal string) {
		connection := withReceivers("chat")
		connection.Spec.AllowHTTP = allowHTTP
		err := plan.NewConnection(connection, registry.Drivers()).CheckReceiverURL(url, []string{"*.chat.test", "127.0.0.1"})
		if refusal == "" {
			Expect(err).NotTo(HaveOccurred())
		} else {
			Expect(err).To(MatchError(And(ContainSubstring(refusal), Not(ContainSubstring("hunter2")))))
		}
	},
		Entry("with a path and a query", "https://Hooks.chat.test/hunter2?token=hunter2", false, ""),
		Entry("with a password", "https://me:hunter2@hooks.chat.test", false, ""),
		Entry("http on loopback", "http://127.0.0.1:8080/hunter2", false, ""),
		Entry("http elsewhere", "http://hooks.chat.test/hunter2", false, "unencrypted"),
		Entry("http with allowHTTP", "http://hooks.chat.test/hunter2", true, ""),
		Entry("another host", "https://hunter2.other.test/hooks.chat.test", false, "--allowed-backend-hosts"),
		Entry("an allowed host as the user name", "https://hooks.chat.test@hunter2.other.test", false, "--allowed-backend-hosts"),
		Entry("no scheme", "hooks.chat.test/hunter2", false, "not an absolute URL"),
		Entry("a broken escape", "https://hooks.chat.test/hunter2%zz", false, "not an absolute URL"),
	)
})
