package flux

import (
	"net/http"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
)

var _ = Describe("The example's health check", func() {
	var f *fixture
	BeforeEach(func() { f = newFixture(shipped(exampleSecret)) })

	// expectWaitingFor gives up early, on a state that does not pass by itself. A busy machine may
	// reach the timeout before the first poll, so it tries again, but Ready fails the spec.
	expectWaitingFor := func(name string) {
		GinkgoHelper()
		f.flux.Spec.Timeout.Duration = time.Second
		Eventually(func() error {
			err := f.flux.reconcile()
			Expect(err).To(HaveOccurred())
			return err
		}).Should(MatchError(MatchRegexp(`timeout waiting for.*/%s status: 'InProgress'`, name)))
	}

	It("passes only once the backend agrees, and then Flux finds nothing to change", func() {
		f.deploy(
			manifest(v1.KindOrgRole, "support", "permissions: ['domains:read', 'DNS:Manage', 'domains:read']"),
			manifest(v1.KindOrgUser, "hire", "username: new.hire, email: new.hire@example.com, firstName: New, lastName: Hire"),
			manifest(v1.KindUserRoleBinding, "hire", "user: {username: new.hire}, roleRef: {name: support}"),
		)
		Expect(f.Held("new.hire")).To(ConsistOf("support"))
		Expect(must(f.flux.apply(f.flux.inventory)).ToGroupedMap()).To(SatisfyAll(HaveLen(1), HaveKey(BeEquivalentTo("unchanged"))))
	})

	It("does not pass before the operator has seen a change", func() {
		f.deploy(jane)
		Expect(cluster.RemoveWebhooks(GinkgoT().Context())).To(Succeed())
		cluster.RestartManager(func() {
			f.commit(viewer("jane", "sam.lee"), viewer("dev", "dev"))
			expectWaitingFor("jane")
			expectWaitingFor("dev")
		})
	})

	It("does not pass while a user is missing", func() {
		f.commit(viewer("ghost", "nobody"))
		expectWaitingFor("ghost")
		f.Await(&v1.UserRoleBinding{ObjectMeta: f.Meta("ghost")}, v1.ReasonUserNotFound)
		expectWaitingFor("ghost")
	})

	It("stops passing when the backend has not been read for long", func() {
		f.deploy(jane)
		f.Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusServiceUnavailable, "")})
		f.Await(f.janesBinding(), v1.ReasonStale)
		expectWaitingFor("jane")
	})

	It("passes for a paused binding, but fails when that drifts", func() {
		f.deploy(jane)
		f.Annotate(f.janesBinding(), v1.AnnotationPaused, "true")
		Expect(f.flux.reconcile()).To(Succeed())

		f.Server.SetRoles("jane.doe", "dns_manager")
		f.Await(f.janesBinding(), v1.ReasonDrifted)
		Expect(f.flux.reconcile()).To(MatchError(MatchRegexp(`stalled.*/jane status: 'Failed'`)))
	})
})
