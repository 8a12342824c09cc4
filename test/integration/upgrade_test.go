package integration

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
	"github.com/rolesync/rolesync/test/local"
)

// startClusterWithoutManager has no webhook either, so it admits objects as they were stored.
func startClusterWithoutManager() *harness.Cluster {
	GinkgoHelper()
	dir := GinkgoT().TempDir()
	stack, err := local.New(dir)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(stack.Down)
	Expect(stack.StartCluster(context.Background())).To(Succeed())
	return harness.Join(dir)
}

// lastingStatus is an object's status without what may differ after the upgrade.
func lastingStatus(object *unstructured.Unstructured) map[string]any {
	status := object.DeepCopy().Object["status"].(map[string]any)
	for _, condition := range status["conditions"].([]any) {
		delete(condition.(map[string]any), "message")
		delete(condition.(map[string]any), "lastTransitionTime")
	}
	// The first release did not have these two fields.
	delete(status, "expiredAt")
	unstructured.RemoveNestedField(status, "claim", "expiresAt")
	// The spec makes two grants by hand, and the sandbox cannot restore a role's time of creation.
	delete(status, "unmanagedGrants")
	unstructured.RemoveNestedField(status, "claim", "incarnation")
	return status
}

var _ = Describe("An upgrade from the release d6ad8f0", Label("guardrails"), Ordered, startsEarly, func() {
	var (
		own           *harness.Cluster
		platform, web *harness.Namespace
		served        *harness.Backend
		recorded      []unstructured.Unstructured
	)
	binding := func(namespace *harness.Namespace, name string) *v1.UserRoleBinding {
		return &v1.UserRoleBinding{ObjectMeta: namespace.Meta(name)}
	}
	awaitPhase := func(object client.Object, phase string) {
		GinkgoHelper()
		Eventually(loggedAbout).WithArguments(own, object, "phase changed").Should(ContainElement(HaveField("To", phase)), object.GetName())
	}
	expectStillExpired := func(expired *v1.UserRoleBinding) {
		GinkgoHelper()
		Eventually(func() *metav1.Time { own.Refresh(expired); return expired.Status.ExpiredAt }).ShouldNot(BeNil())
		Expect(expired.Status.ExpiredAt).To(Equal(expired.Spec.ExpiresAt))
		served.AwaitListings(2)
		Expect(own.Ready(expired).Reason).To(Equal(v1.ReasonExpired))
		Expect(served.Held(expired.Spec.User.Username)).To(ConsistOf("viewer"))
	}

	BeforeAll(func() {
		release := harness.ReadRecording("testdata/release-d6ad8f0")
		own = startClusterWithoutManager()
		served = harness.Serve(v1.BackendOpusDNS, release.Sandbox())
		platform, web = &harness.Namespace{Cluster: own, Name: "platform"}, &harness.Namespace{Cluster: own, Name: "web"}
		// The Secret of the ClusterOrgConnection comes later, so that this connection is down at first.
		own.Create(platform.Object(), platform.Secret("credential", served.Server.Secret()),
			&corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: web.Name, Labels: map[string]string{"team": "web"}}})
		recorded = release.Objects(served.URL)
		for _, object := range recorded {
			own.Restore(&object)
		}

		// These are the roles that the two Expired bindings once gave.
		served.Server.SetRoles("sam.lee", "viewer")
		served.Server.SetRoles("web-bob", "viewer")
		Expect(own.StartManager(context.Background(), "--zap-log-level=debug")).To(Succeed())
	})

	It("notes expiredAt on an Expired binding, and leaves its role to whoever has since granted it", func() {
		expectStillExpired(binding(platform, "sam-incident"))
	})

	It("does the same if the binding's connection is down at first", func() {
		expired := binding(web, "bob-incident")
		own.Await(&v1.ClusterOrgConnection{ObjectMeta: metav1.ObjectMeta{Name: "shared"}}, v1.ReasonCredentialsMissing)
		awaitPhase(expired, "ConnectionDown")
		served.AwaitListings(1)
		Expect(own.Ready(expired).Reason).To(Equal(v1.ReasonExpired))

		own.Create(platform.Secret("shared-credential", served.Server.Secret()))
		expectStillExpired(expired)
	})

	It("keeps the meaning of every object, and writes nothing to the backend", func() {
		for _, object := range recorded {
			awaitPhase(&object, "Settled")
		}
		served.AwaitListings(2)
		for _, object := range recorded {
			Eventually(func(g Gomega) {
				now := object.DeepCopy()
				own.Refresh(now)
				got, want := lastingStatus(now), lastingStatus(&object)
				if object.GetKind() == v1.KindOrgConnection {
					// The first release did not say on the connection that its brake held a binding.
					g.Expect(got["conditions"]).To(HaveEach(HaveKeyWithValue("reason", v1.ReasonRevocationHeld)))
					got["conditions"] = want["conditions"]
				}
				g.Expect(got).To(BeComparableTo(want))
				g.Expect(now.GetFinalizers()).To(Equal(object.GetFinalizers()))
			}).Should(Succeed(), object.GetName())
		}
		Expect(served.Writes()).To(BeEmpty())
	})

	It("recognises a role and an account by their marks alone", func(ctx SpecContext) {
		role, user := &v1.OrgRole{ObjectMeta: platform.Meta("support-staff")}, &v1.OrgUser{ObjectMeta: platform.Meta("kim")}
		for _, object := range []harness.Object{role, user} {
			Expect(own.Client.Status().Patch(ctx, object, client.RawPatch(types.MergePatchType, []byte(`{"status":null}`)))).To(Succeed())
			own.Annotate(object, v1.AnnotationReconcileAt, "now")
		}
		own.AwaitSynced(role, user)
		Expect([]v1.Claim{role.Status.Claim, user.Status.Claim}).To(HaveEach(HaveField("State", v1.ClaimHeld)))
		Expect(served.Writes()).To(BeEmpty())
	})

	It("keeps a revocation held until the annotation releases it", func() {
		held := binding(platform, "lee-viewer")
		Expect(own.Ready(held).Reason).To(Equal(v1.ReasonRevocationHeld))
		Expect(served.Held("lee.leaver")).To(ConsistOf("viewer"))

		own.Annotate(&v1.OrgConnection{ObjectMeta: platform.Meta("default")}, v1.AnnotationAllowRevocations, "meant")
		own.AwaitGone(held)
		Expect(served.Held("lee.leaver")).To(BeEmpty())
		Expect(served.Writes()).To(HaveLen(1))
	})

	It("ends the temporary binding when its time comes", func() {
		live := binding(platform, "dev-on-call")
		Expect(served.Held("dev")).To(ConsistOf("domain_manager"))
		expireSoon(platform, live)
		own.Await(live, v1.ReasonExpired)
		Expect(served.Held("dev")).To(BeEmpty())
	})
})
