package integration

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/transport"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Faults of the backend", Label("core"), func() {
	It("is not Ready while an edit is rejected, grants the role to nobody new, and recovers unaided", func() {
		org, _ := cluster.NewOpusDNS()
		role, binding := support(org.Connect())
		lift := org.Inject(sandbox.Fault{
			Match:  func(r sandbox.Request) bool { return r.Method == http.MethodPatch },
			Answer: sandbox.Status(http.StatusUnprocessableEntity, `{"type":"request-validation-failed","title":"","status":422,"errors":[]}`),
		})
		org.Edit(role, func() { role.Spec.Permissions = []string{"dns:read"} })
		org.Await(role, v1.ReasonRejected, `cannot update role "support_staff"`)
		Expect(org.Ready(role).Status).To(Equal(metav1.ConditionFalse))
		Expect(role.Status.Permissions).To(ConsistOf("dns:manage", "domains:read"))
		late := org.Binding("sam", "sam.lee", role.Name)
		org.Create(late)
		org.Await(late, v1.ReasonRoleNotReady)
		org.Await(binding, v1.ReasonRoleNotReady, "not as Git describes it")
		Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
		Expect(org.Held("sam.lee")).To(BeEmpty())

		lift()
		org.AwaitSynced(role, binding, late)
		Expect(org.Stored("support_staff").Permissions).To(ConsistOf("dns:read"))
	})

	It("is never Ready on a grant that the backend accepts and ignores", func() {
		org, _ := cluster.NewOpusDNS()
		lift := org.Connect().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Create(binding)
		Eventually(func() string {
			ready := org.Ready(binding)
			Expect(ready.Status).NotTo(Equal(metav1.ConditionTrue))
			return ready.Reason
		}).Should(Equal(v1.ReasonDrifted))
		lift()
		org.AwaitSynced(binding)
	})

	It("looks up a write whose answer was lost, and does not repeat it", func() {
		org, _ := cluster.NewOpusDNS()
		org.Connect().Inject(sandbox.Fault{Match: sandbox.Writes, LoseAnswer: true})
		support(org)
		Expect(org.Writes()).To(HaveLen(2))
		Eventually(org.Events).Should(ContainElements(HavePrefix("RoleCreated"), HavePrefix("Granted")))
	})

	It("reports permissions that the backend adds, and does not write for ever", func() {
		org, server := cluster.NewOpusDNS()
		server.SetBehavior(opusdns.Behavior{ManageImpliesRead: true})
		role := org.Role("editor", "dns:manage")
		org.Connect().Create(role)
		org.Await(role, v1.ReasonDrifted, "dns:read", "change the spec")
		org.Forget()
		org.AwaitListings(3)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("repairs a role although the backend ignores the first try and answers with the old one", func() {
		org, server := cluster.NewOpusDNS()
		role, _ := support(org.Connect())
		wanted := org.Stored("support_staff")
		org.Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, Answer: sandbox.Status(http.StatusOK, fmt.Sprintf(
			`{"label":"support_staff","name":"support_staff","built_in":false,"description":%q,"permissions":["billing:manage"]}`, wanted.Description))})
		widened := wanted
		widened.Permissions = []string{"billing:manage"}
		server.PutRole(widened)
		Eventually(func() sandbox.Role { return org.Stored("support_staff") }).Should(Equal(wanted))
		org.AwaitSynced(role)
	})

	It("follows a role that the backend names otherwise than expected", func() {
		org, server := cluster.NewOpusDNS()
		server.SetBehavior(opusdns.Behavior{SplitDigits: true})
		role, binding := org.Role("tier2", "dns:read"), org.Binding("jane", "jane.doe", "tier2")
		org.Connect().Create(role, binding)
		org.AwaitSynced(role, binding)
		Expect(role.Status.RoleName).To(Equal("tier_2"))
		Expect(org.Held("jane.doe")).To(ConsistOf("tier_2"))
		Expect(org.Writes()).To(HaveLen(2))
	})

	It("never reads a failed page as a missing user, and turns Stale after five intervals", func() {
		org, server := cluster.NewOpusDNS()
		addUsers(org, "user%04d", 1100)
		known := org.BuiltInBinding("known", "user1099", "viewer")
		org.Connect().Create(known)
		org.AwaitSynced(known)

		lift := org.Inject(sandbox.Fault{
			Match:  func(r sandbox.Request) bool { return r.Query.Get("page") == "2" },
			Answer: sandbox.Status(http.StatusInternalServerError, ""),
		})
		org.Await(org.Connection, v1.ReasonBackendUnavailable, "list users")
		org.Forget()
		server.AddUser("latecomer", "latecomer@example.com")
		late := org.BuiltInBinding("late", "latecomer", "viewer")
		org.Create(late)
		Eventually(func() string {
			Expect(org.Ready(late).Reason).To(BeElementOf("", v1.ReasonProgressing, v1.ReasonBackendUnavailable))
			Expect(org.Ready(known).Reason).To(BeElementOf(v1.ReasonSynced, v1.ReasonStale))
			return org.Ready(known).Reason
		}).Should(Equal(v1.ReasonStale))
		Expect(org.Ready(known).Status).To(Equal(metav1.ConditionUnknown))
		org.Await(late, v1.ReasonBackendUnavailable)
		Expect(org.Writes()).To(BeEmpty())

		lift()
		org.AwaitSynced(known, late)
	})

	It("tries a failed revocation again while every listing fails", func() {
		org, _ := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		failure := sandbox.Status(http.StatusServiceUnavailable, "")
		org.Inject(sandbox.Fault{Match: func(r sandbox.Request) bool { return r.Query.Has("page") }, Answer: failure})
		org.Await(org.Connection, v1.ReasonBackendUnavailable)
		org.Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, Answer: failure})
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})

	It("finishes a deletion without its Secret, though a listing takes longer than the interval", func() {
		org, _ := cluster.NewOpusDNS()
		role := org.Role("support-staff", "dns:read")
		org.Connect().Create(role)
		org.AwaitSynced(role)
		org.Delete(org.Credential)
		org.Await(org.Connection, v1.ReasonCredentialsMissing)
		org.Inject(sandbox.Fault{Match: func(r sandbox.Request) bool { return r.Query.Has("page") }, Delay: 2 * org.Connection.Spec.Interval.Duration})
		org.Delete(role)
		org.AwaitGone(role)
		Expect(org.Stored("support_staff")).To(BeZero())
	})

	DescribeTable("a key that the backend echoes in an error shows nowhere",
		func(status int, reason string) {
			org, server := cluster.NewOpusDNS()
			key := server.AddKey("admin").APIKeySecret()["apiKey"]
			org.Credential.StringData = map[string]string{"apiKey": key}
			echo := sandbox.Status(status, fmt.Sprintf(
				`{"type":%[1]q,"title":%[1]q,"code":%[1]q,"detail":%[1]q,"errors":[{"loc":["body",%[1]q],"msg":%[1]q,"input":%[1]q}]}`, key))
			role := org.Role("support-staff", "dns:read")
			org.Connect().Inject(sandbox.Fault{Match: sandbox.Writes, Answer: echo})
			org.Create(role)
			org.Await(role, reason)
			org.Inject(sandbox.Fault{Answer: echo})
			org.Await(org.Connection, reason)

			shown, err := org.Run("", "get", "rolesync,events", "--namespace", org.Name, "--output", "yaml")
			Expect(err).NotTo(HaveOccurred(), shown)
			Expect(shown).To(And(ContainSubstring(reason), Not(ContainSubstring(key))))
			Expect(org.Log(key)).To(BeEmpty())
		},
		Entry("401", http.StatusUnauthorized, v1.ReasonUnauthorized),
		Entry("403", http.StatusForbidden, v1.ReasonForbidden),
		Entry("422", http.StatusUnprocessableEntity, v1.ReasonRejected),
		Entry("500", http.StatusInternalServerError, v1.ReasonBackendUnavailable),
	)

	DescribeTable("a backend that makes no sense becomes a condition, and passes",
		func(answer http.HandlerFunc, text string) {
			org, _ := cluster.NewOpusDNS()
			lift := org.Inject(sandbox.Fault{Match: func(r sandbox.Request) bool { return strings.HasSuffix(r.Path, "/users") }, Answer: answer})
			binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
			org.Create(org.Credential, org.Connection, binding)
			org.Await(org.Connection, v1.ReasonBackendUnavailable, text)
			org.Await(binding, v1.ReasonConnectionNotReady, text)
			lift()
			org.AwaitSynced(binding)
		},
		Entry("a web page", sandbox.Status(http.StatusOK, "<html>"), "base URL"),
		Entry("an empty object", sandbox.Status(http.StatusOK, "{}"), "base URL"),
		Entry("a redirect", http.RedirectHandler("http://127.0.0.1:1/", http.StatusFound).ServeHTTP, "redirect"),
		Entry("throttling", sandbox.Throttle("1"), "throttling"),
		Entry("an oversized answer", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", strconv.Itoa(transport.MaxResponseBytes+1))
			w.WriteHeader(http.StatusOK)
		}), "64 MiB"),
	)

	It("serves another connection, and its own revocations, while more writes hang than there are workers", func() {
		hung, server := cluster.NewOpusDNS()
		addUsers(hung, "user%02d", 40)
		_, leaver := support(hung.Connect())
		gate := make(chan struct{})
		hung.Inject(sandbox.Fault{
			Match: func(r sandbox.Request) bool { return r.Write && !strings.Contains(r.Path, leaver.Status.UserID) }, Hold: gate,
		})
		hung.Forget()
		var waiting []harness.Object
		for i := range 40 {
			waiting = append(waiting, hung.BuiltInBinding(fmt.Sprintf("user%02d", i), fmt.Sprintf("user%02d", i), "viewer"))
			hung.Create(waiting[i])
		}
		Eventually(func() int { return len(hung.Writes()) }).Should(BeNumerically(">=", 32))

		healthy, _ := cluster.NewOpusDNS()
		support(healthy.Connect())
		hung.Delete(hung.Binding(leaver.Name, "", ""))
		hung.AwaitGone(hung.Binding(leaver.Name, "", ""))
		Expect(server.Users()).NotTo(ContainElement(HaveField("Roles", ContainElement("viewer"))))

		close(gate)
		hung.AwaitSynced(waiting...)
	})
})
