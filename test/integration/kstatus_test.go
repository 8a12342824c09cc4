package integration

import (
	"context"
	"net/http"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/test/harness"
)

// kstatusOf judges the object as it was last read or written, the way Flux and Helm do.
func kstatusOf(object client.Object) kstatus.Status {
	GinkgoHelper()
	content, err := runtime.DefaultUnstructuredConverter.ToUnstructured(object)
	Expect(err).NotTo(HaveOccurred())
	result, err := kstatus.Compute(&unstructured.Unstructured{Object: content})
	Expect(err).NotTo(HaveOccurred())
	return result.Status
}

var _ = Describe("kstatus", Label("operations"), func() {
	var org *harness.Org
	BeforeEach(func() { org, _ = cluster.NewOpusDNS() })

	reaches := func(object harness.Object, reason string, status kstatus.Status) {
		GinkgoHelper()
		org.Await(object, reason)
		Expect(kstatusOf(object)).To(Equal(status), "for %v", object.Progress().Conditions)
	}
	create := func(object harness.Object) harness.Object {
		GinkgoHelper()
		org.Create(object)
		return object
	}
	viewer := func(name string, expires time.Duration) *v1.UserRoleBinding {
		binding := org.BuiltInBinding(name, "jane.doe", "viewer")
		binding.Spec.ExpiresAt = expiryIn(expires)
		return binding
	}

	It("takes no new object of any kind for Current", func() {
		shared := org.SharedConnection()
		org.Create(org.Credential)
		objects := []harness.Object{
			org.Connection, shared, org.Role("support-staff", "dns:read"), org.User("hire", "new.hire"), org.Binding("jane", "jane.doe", "support-staff"),
			org.RoleSet("auditor", "dns:read"), org.GroupBinding("staff", "staff", "viewer"), org.Group("staff", "sam.lee"),
		}
		for _, object := range objects {
			Expect(kstatusOf(create(object))).To(Equal(kstatus.InProgressStatus), "%T", object)
		}
		for _, object := range objects {
			Eventually(func() kstatus.Status { org.Refresh(object); return kstatusOf(object) }).Should(Equal(kstatus.CurrentStatus), "%T", object)
		}
	})

	It("is InProgress from a change of the spec until the backend agrees", func() {
		role, _ := support(org.Connect())
		gate := make(chan struct{})
		org.Inject(sandbox.Fault{Match: sandbox.Writes, Hold: gate})
		org.Edit(role, func() { role.Spec.Permissions = []string{"dns:read"} })
		Expect(kstatusOf(role)).To(Equal(kstatus.InProgressStatus))
		reaches(role, v1.ReasonProgressing, kstatus.InProgressStatus)
		close(gate)
		reaches(role, v1.ReasonSynced, kstatus.CurrentStatus)
	})

	It("is Current for every reason of Ready=True", func() {
		_, standing := support(org.Connect())
		reaches(org.Connection, v1.ReasonConnected, kstatus.CurrentStatus)
		reaches(standing, v1.ReasonSynced, kstatus.CurrentStatus)
		reaches(create(org.ObservedRole("viewer")), v1.ReasonObserved, kstatus.CurrentStatus)
		reaches(create(viewer("past", -time.Hour)), v1.ReasonExpired, kstatus.CurrentStatus)
		create(viewer("temporary", time.Hour))
		reaches(standing, v1.ReasonOverridden, kstatus.CurrentStatus)
	})

	It("is InProgress for every reason to wait", func() {
		binding := create(org.Binding("jane", "jane.doe", "support-staff"))
		reaches(binding, v1.ReasonConnectionNotReady, kstatus.InProgressStatus)
		reaches(create(org.Connection), v1.ReasonCredentialsMissing, kstatus.InProgressStatus)
		lift := org.Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusServiceUnavailable, "")})
		org.Create(org.Credential)
		reaches(org.Connection, v1.ReasonBackendUnavailable, kstatus.InProgressStatus)
		lift()
		reaches(binding, v1.ReasonRoleNotReady, kstatus.InProgressStatus)
		reaches(create(org.BuiltInBinding("nobody", "nobody", "viewer")), v1.ReasonUserNotFound, kstatus.InProgressStatus)
		parent := create(org.GroupBinding("staff", "staff", "viewer"))
		reaches(parent, v1.ReasonGroupNotFound, kstatus.InProgressStatus)
		create(org.Group("staff", "no-one"))
		reaches(parent, v1.ReasonUserNotFound, kstatus.InProgressStatus)
	})

	It("is Failed once a wait has lasted five minutes, and Current when it ends", func() {
		org.Connect()
		binding := create(org.BuiltInBinding("late", "late", "viewer"))
		org.Await(binding, v1.ReasonUserNotFound)
		Eventually(func() error {
			org.Refresh(binding)
			waiting := meta.FindStatusCondition(binding.Progress().Conditions, v1.ConditionReconciling)
			waiting.LastTransitionTime.Time = time.Now().Add(-6 * time.Minute)
			return org.Client.Status().Update(context.Background(), binding)
		}).Should(Succeed())
		org.Annotate(binding, v1.AnnotationReconcileAt, "now")
		Eventually(func() kstatus.Status { org.Refresh(binding); return kstatusOf(binding) }).Should(Equal(kstatus.FailedStatus))
		Expect(org.Ready(binding).Reason).To(Equal(v1.ReasonUserNotFound))

		org.Server.AddUser("late", "late@example.com")
		reaches(binding, v1.ReasonSynced, kstatus.CurrentStatus)
	})

	It("is Failed where a person has to act", func() {
		org.Server.PutRole(sandbox.Role{Name: "auditor", Permissions: []string{"dns:read"}})
		org.Connection.Spec.BlockedUsers, org.Connection.Spec.ProtectedUsers = []string{"dev"}, []string{"sam.lee"}
		support(org.Connect())
		reaches(create(org.Role("auditor", "dns:read")), v1.ReasonNotOwned, kstatus.FailedStatus)
		reaches(create(org.ObservedRole("absent")), v1.ReasonNotFound, kstatus.FailedStatus)
		reaches(create(org.BuiltInBinding("rival", "jane.doe", "viewer")), v1.ReasonConflict, kstatus.FailedStatus)
		reaches(create(org.BuiltInBinding("dev", "dev", "viewer")), v1.ReasonBlocked, kstatus.FailedStatus)
		reaches(create(org.BuiltInBinding("sam", "sam.lee", "viewer")), v1.ReasonProtected, kstatus.FailedStatus)
		org.Server.PutRole(sandbox.Role{Name: "clerk"})
		reaches(create(org.RoleSet("clerk", "dns:read")), v1.ReasonNotOwned, kstatus.FailedStatus)
		loop := org.Group("loop")
		loop.Spec.Groups = []string{"loop"}
		reaches(create(loop), v1.ReasonCycle, kstatus.FailedStatus)
		reaches(create(org.GroupBinding("loop", "loop", "viewer")), v1.ReasonCycle, kstatus.FailedStatus)
		org.Rotate(map[string]string{"apiKey": "opk_wrong"})
		reaches(org.Connection, v1.ReasonUnauthorized, kstatus.FailedStatus)
	})

	It("is InProgress while Stale", func() {
		role, _ := support(org.Connect())
		lift := org.Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusServiceUnavailable, "")})
		reaches(role, v1.ReasonStale, kstatus.InProgressStatus)
		lift()
		reaches(role, v1.ReasonSynced, kstatus.CurrentStatus)
	})

	It("is Current while paused, until there is drift", func() {
		_, binding := support(org.Connect())
		org.Edit(binding, func() { binding.Spec.Suspend = true })
		reaches(binding, v1.ReasonSynced, kstatus.CurrentStatus)
		Expect(meta.IsStatusConditionTrue(binding.Status.Conditions, v1.ConditionSuspended)).To(BeTrue())
		org.Server.SetRoles("jane.doe")
		reaches(binding, v1.ReasonDrifted, kstatus.FailedStatus)
	})

	It("is Terminating while a deletion is blocked", func() {
		role, _ := support(org.Connect())
		org.Delete(role, org.Connection)
		reaches(role, v1.ReasonRoleInUse, kstatus.TerminatingStatus)
		reaches(org.Connection, v1.ReasonConnectionInUse, kstatus.TerminatingStatus)
	})

	It("agrees with kubectl wait, which returns only when the backend does", func() {
		wait := func(timeout string) (string, error) {
			return org.Run("", "wait", "--namespace", org.Name, "--for=condition=Ready", "--timeout="+timeout, "userrolebinding/jane", "orgconnection/default")
		}
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Create(binding, org.Connection, org.Credential)
		Expect(wait(harness.Patience.String())).To(ContainSubstring("userrolebinding.rolesync.dev/jane condition met"))
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))

		gate := make(chan struct{})
		org.Inject(sandbox.Fault{Match: sandbox.Writes, Hold: gate})
		org.Edit(binding, func() { binding.Spec.RoleRef.Name = "domain_manager" })
		output, err := wait("0")
		Expect(err).To(HaveOccurred())
		Expect(output).To(ContainSubstring("userrolebindings/jane"))

		close(gate)
		Expect(wait(harness.Patience.String())).To(ContainSubstring("userrolebinding.rolesync.dev/jane condition met"))
		Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))
	})
})
