package integration

import (
	"context"
	"net/http"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Guard rails across restarts and uninstalls", Label("guardrails"), Ordered, startsEarly, ContinueOnFailure, func() {
	var own *harness.Cluster
	BeforeAll(func() { own = harness.StartCluster() })

	It("keeps the brake's count and what it holds", func() {
		org, _ := own.NewOpusDNS()
		org.Connection.Spec.MaxRevocations = new(int32(1))
		staff := brakeStaff(org.Connect(), 3)
		org.Delete(staff[0])
		org.AwaitGone(staff[0])
		org.Delete(staff[1])
		org.Await(staff[1], v1.ReasonRevocationHeld)

		own.RestartManager(func() { org.Delete(staff[2]) })
		org.Await(staff[2], v1.ReasonRevocationHeld)
		org.AwaitListings(1)
		Expect(org.Writes()).To(HaveLen(1))
		org.Annotate(org.Connection, v1.AnnotationAllowRevocations, "meant")
		org.AwaitGone(staff[1], staff[2])
		Expect(org.Writes()).To(HaveLen(3))
	})

	It("ends at the next start what expired while the operator was down", func() {
		org, _ := own.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		_, standing := support(org.Connect())
		lift := temporaryLift(org)
		// However late the kill comes, the old manager cannot end the access.
		mend := org.Inject(sandbox.Fault{Match: sandbox.Writes, Answer: sandbox.Status(http.StatusServiceUnavailable, "")})
		expireSoon(org.Namespace, lift)
		own.RestartManager(func() {
			Eventually(time.Now).Should(BeTemporally(">", lift.Spec.ExpiresAt.Time))
			mend()
			org.Forget()
			Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))
		})
		org.Await(lift, v1.ReasonExpired)
		Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
		org.AwaitSynced(standing)
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("keeps a scheduled start, and grants nothing for a window that passed while the operator was down", func() {
		org, _ := own.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		later, missed := scheduledLift(org.Connect(), "jane.doe"), scheduledLift(org, "sam.lee")
		// However late the kill comes, the old manager cannot grant.
		mend := org.Inject(sandbox.Fault{Match: sandbox.Writes, Answer: sandbox.Status(http.StatusServiceUnavailable, "")})
		org.Edit(later, func() { later.Spec.NotBefore = expiryIn(7 * time.Second) })
		org.Edit(missed, func() {
			missed.Spec.NotBefore, missed.Spec.ExpiresAt = expiryIn(2*time.Second), expiryIn(3*time.Second)
		})
		own.RestartManager(func() {
			Eventually(time.Now).Should(BeTemporally(">", missed.Spec.ExpiresAt.Time))
			mend()
			org.Forget()
		})
		org.Await(missed, v1.ReasonExpired)
		org.AwaitSynced(later)
		Expect(time.Now()).To(BeTemporally(">=", later.Spec.NotBefore.Time))
		Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))
		Expect(org.Held("sam.lee")).To(BeEmpty())
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("takes no bound grant for unmanaged while the caches fill", func() {
		org, server := own.NewOpusDNS()
		brakeStaff(org.Connect(), 4)
		org.Edit(org.Connection, func() { revokingUnmanaged(org) })
		own.RestartManager(func() { server.SetRoles("sam.lee", "viewer") })
		Eventually(org.Held).WithArguments("sam.lee").Should(BeEmpty())
		org.AwaitListings(1)
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("sends nothing to a host outside --allowed-backend-hosts", func(ctx SpecContext) {
		allowed, _ := own.NewOpusDNS()
		barred, _ := own.NewOpusDNS()
		_, binding := support(barred.Connect())
		Expect(own.KillManager()).To(Succeed())
		Expect(own.StartManager(context.Background(), "--allowed-backend-hosts="+strings.TrimPrefix(allowed.URL, "http://"))).To(Succeed())
		DeferCleanup(own.RestartManager, func() {})

		barred.Await(barred.Connection, v1.ReasonNotAllowed, "--allowed-backend-hosts")
		barred.Forget()
		barred.Delete(binding)
		barred.Await(binding, v1.ReasonConnectionNotReady)
		allowed.Connect().AwaitListings(1)
		Expect(barred.Server.Traffic().Requests(nil)).To(BeEmpty())

		refused := MatchError(ContainSubstring("--allowed-backend-hosts"))
		Expect(allowed.TryEdit(allowed.Connection, func() { allowed.Connection.Spec.URL = barred.URL })).To(refused)
		Expect(own.Client.Create(ctx, barred.SharedConnection())).To(refused)
	})

	It("revokes no unmanaged grant while a CRD is going or absent", func(ctx SpecContext) {
		org, server := own.NewOpusDNS()
		_, binding := support(org.Connect())
		// Another party's finalizer keeps the CRD in its going state.
		straggler := org.BuiltInBinding("straggler", "nobody", "viewer")
		straggler.Finalizers = []string{"example.com/hold"}
		org.Create(straggler)
		org.Edit(org.Connection, func() { revokingUnmanaged(org) })
		org.Await(org.Connection, v1.ReasonConnected)

		org.Forget()
		crd := &apiextensionsv1.CustomResourceDefinition{ObjectMeta: metav1.ObjectMeta{Name: "userrolebindings.rolesync.dev"}}
		own.Delete(crd)
		org.AwaitGone(binding)
		server.SetRoles("sam.lee", "viewer")
		Eventually(unmanagedHolders(org)).Should(ContainElements("jane.doe support_staff", "sam.lee viewer"))
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())

		org.Edit(straggler, func() { straggler.Finalizers = nil })
		own.AwaitGone(crd)
		org.AwaitListings(2)
		Expect(org.Writes()).To(BeEmpty())

		Expect(own.InstallCRDs(ctx)).To(Succeed())
		Eventually(org.Held).WithArguments("sam.lee").Should(BeEmpty())
	})
})
