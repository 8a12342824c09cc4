package argocd

import (
	"context"
	"fmt"

	"github.com/argoproj/gitops-engine/pkg/health"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

var _ = DescribeTableSubtree("A block", func(kind string) {
	var (
		app *application
		// staff gives a role to someone whom no other spec knows, since a block may reach every connection.
		staff []string
	)
	block := func(username string) string {
		return manifest(kind, app.name, fmt.Sprintf("users: [{username: %s}]", username))
	}
	assessed := func() assessment { return argocdCM().assess(app.get(kind, app.name)) }
	BeforeEach(func() {
		app = newApplication()
		staff = []string{
			secret(), app.connection("default"), viaDefault.role("support"), viaDefault.binding("leaver", app.name, "support"),
			manifest("OrgUser", "leaver", fmt.Sprintf("username: %s, email: %[1]s@example.com, firstName: A, lastName: Leaver", app.name)),
		}
		app.deploy(staff...)
		DeferCleanup(cluster.objects(kind, app.name).Delete, context.Background(), app.name, metav1.DeleteOptions{})
	})

	It("in Git is Healthy only once the access is gone", func() {
		app.commit(append(staff, block("mistyped"))...)
		app.sync()
		Eventually(assessed).Should(SatisfyAll(
			HaveField("Status", Not(Equal(health.HealthStatusHealthy))), HaveField("Message", HavePrefix("UserNotFound: "))))

		app.act("pause", "OrgConnection", "default")
		app.commit(append(staff, block(app.name))...)
		app.sync()
		Eventually(assessed).Should(SatisfyAll(HaveField("Status", health.HealthStatusDegraded), HaveField("Message", HavePrefix("NotRevoked: "))))
		Expect(app.backend.holders("support_staff")).To(ConsistOf(app.name))

		app.act("resume", "OrgConnection", "default")
		Eventually(assessed).Should(HaveField("Status", health.HealthStatusHealthy))
		Expect(app.backend.holders("support_staff")).To(BeEmpty())

		By("offering no pause, which a block would ignore")
		Expect(argocdCM().offered(app.get(kind, app.name))).To(ConsistOf("check-now"))
		app.act("check-now", kind, app.name)
		Eventually(func() any { return app.get(kind, app.name).Object["status"] }).Should(HaveKey("lastHandledReconcileAt"))
		Expect(app.outOfSync()).To(BeEmpty())
	})

	It("made outside Git outlasts a sync that prunes", func() {
		must(cluster.objects(kind, app.name).Create(context.Background(), parse(block(app.name))[0], metav1.CreateOptions{}))
		Eventually(assessed).Should(HaveField("Status", health.HealthStatusHealthy))

		app.sync()
		app.backend.awaitListings()
		Expect(app.get(kind, app.name).GetDeletionTimestamp()).To(BeNil())
		Expect(app.backend.holders("support_staff")).To(BeEmpty())
		Eventually(app.health).Should(SatisfyAll(HaveField("Status", health.HealthStatusDegraded), HaveField("Message", HavePrefix("Blocked: "))))
	})
}, Entry("UserBlock", "UserBlock"), Entry("ClusterUserBlock", "ClusterUserBlock"))
