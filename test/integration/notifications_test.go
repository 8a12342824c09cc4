package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

// hookToken is the secret part of every receiver's URL.
const hookToken = "T0-hunter2"

// eventReceiver takes a connection's CloudEvents on loopback.
type eventReceiver struct {
	secret *corev1.Secret
	down   atomic.Bool

	mu    sync.Mutex
	ids   []string
	texts []string
}

// addReceiver leaves it to the spec to create the Secret.
func addReceiver(org *harness.Org) *eventReceiver {
	receiver := &eventReceiver{}
	server := httptest.NewServer(receiver)
	DeferCleanup(server.Close)
	receiver.secret = org.Secret("hook", map[string]string{"url": server.URL + "/" + hookToken + "\n"})
	org.Connection.Spec.Notifications = []v1.Notification{{SecretRef: v1.LocalSecretReference{Name: "hook"}, Format: v1.NotificationCloudEvents}}
	return receiver
}

// ServeHTTP drops repeats by their ID.
func (e *eventReceiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var data struct {
		Cause, Text string
		Count       int
	}
	event, err := cehttp.NewEventFromHTTPRequest(r)
	if e.down.Load() || err != nil || event.DataAs(&data) != nil {
		panic(http.ErrAbortHandler)
	}
	if data.Count > 0 {
		data.Text = fmt.Sprint(data.Count, " changes")
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if !slices.Contains(e.ids, event.ID()) {
		e.ids, e.texts = append(e.ids, event.ID()), append(e.texts, data.Cause+" "+data.Text)
	}
	w.WriteHeader(http.StatusNoContent)
}

func (e *eventReceiver) received() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.texts
}

func notificationsProblem(org *harness.Org) string {
	org.Refresh(org.Connection)
	if failing := meta.FindStatusCondition(org.Connection.Status.Conditions, v1.ConditionNotificationsFailing); failing != nil {
		return failing.Message
	}
	return ""
}

var _ = Describe("Notifications", Label("core"), func() {
	It("show a dead receiver without its URL, delay nothing, and arrive in order after a restart", func() {
		own := harness.StartCluster("--zap-log-level=debug")
		org, _ := own.NewOpusDNS()
		receiver := addReceiver(org)
		receiver.down.Store(true)
		Eventually(notificationsProblem).WithArguments(org.Connect()).Should(ContainSubstring("its Secret does not exist"))
		org.Create(receiver.secret)

		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Create(binding)
		org.AwaitSynced(binding)
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Eventually(notificationsProblem).WithArguments(org).Should(ContainSubstring("the connection to the receiver fails"))
		org.Await(org.Connection, v1.ReasonConnected)
		Expect(json.Marshal(org.Connection)).NotTo(ContainSubstring(hookToken))

		own.RestartManager(func() {
			org.Server.SetRoles("sam.lee", "viewer")
			receiver.down.Store(false)
		})
		Eventually(receiver.received).Should(HaveExactElements(
			"Applied jane.doe: no role -> viewer", "Deleted jane.doe: viewer -> no role", "HandEdit sam.lee: no role -> viewer"))
		Eventually(notificationsProblem).WithArguments(org).Should(BeEmpty())
		Expect(own.Log(hookToken)).To(BeEmpty())
		Expect(org.Events()).NotTo(ContainElement(ContainSubstring(hookToken)))
	})

	It("tell of an import in one summary", func() {
		org, _ := cluster.NewOpusDNS()
		receiver, usernames := addReceiver(org), addUsers(org, "member-%d", 60)
		org.Create(receiver.secret)
		org.Connect()
		everyone := org.GroupBinding("everyone", "staff", "viewer")
		org.Create(org.Group("staff", usernames...), everyone)
		Eventually(receiver.received).Should(HaveExactElements("Applied 60 changes"))
	})

	It("tell of a grant in its last day, and of an object that is Stalled", func() {
		org, _ := cluster.NewOpusDNS()
		ending := org.BuiltInBinding("jane", "jane.doe", "viewer")
		ending.Spec.NotBefore, ending.Spec.ExpiresAt = expiryIn(-48*time.Hour), expiryIn(time.Hour)
		org.Connection.Spec.ProtectedUsers = []string{"sam.lee"}
		org.Connect().Create(ending)
		org.AwaitSynced(ending)

		var receiver *eventReceiver
		org.Edit(org.Connection, func() {
			receiver = addReceiver(org)
			org.Connection.Spec.Notifications[0].Causes = []v1.Cause{v1.CauseExpiring, v1.CauseStalled}
		})
		org.Create(receiver.secret)
		Eventually(receiver.received).Should(HaveExactElements(HavePrefix("Expiring jane.doe: the grant of viewer ends at")))
		org.Create(org.BuiltInBinding("sam", "sam.lee", "viewer"))
		Eventually(receiver.received).Should(ContainElement(MatchRegexp("^Stalled UserRoleBinding .*/sam is Protected")))
	})
})
