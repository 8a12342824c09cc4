package argocd

import (
	"context"
	"fmt"

	"github.com/argoproj/gitops-engine/pkg/health"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
)

var _ = Describe("A team", func() {
	const (
		// trackingLabel is what Argo CD tracks by if it is not set to use the annotation.
		trackingLabel = "app.kubernetes.io/instance"
		both          = "{username: jane.doe}, {username: sam.lee}"
	)
	var app *application
	BeforeEach(func() { app = newApplication() })

	// team has objects called by the name, and a role that is support_staff whatever they are called.
	team := func(name, members string) []string {
		labelled := func(kind, spec string) string {
			return manifest(kind, fmt.Sprintf("%s, labels: {%s: %s}", name, trackingLabel, app.name), spec)
		}
		return []string{
			secret(), app.connection("default"),
			labelled("OrgRoleSet", "connectionSelector: {}, template: {roleName: support_staff, permissions: ['dns:read']}"),
			labelled("OrgGroup", "members: ["+members+"]"),
			labelled("GroupRoleBinding", fmt.Sprintf("groupRef: {name: %s}, roleRef: {kind: OrgRoleSet, name: %[1]s}", name)),
		}
	}
	children := func() (all []unstructured.Unstructured) {
		for _, kind := range []string{"OrgRole", "UserRoleBinding"} {
			all = append(all, must(cluster.objects(kind, app.name).List(context.Background(), metav1.ListOptions{})).Items...)
		}
		return all
	}
	holders := func() []string { return app.backend.holders("support_staff") }

	DescribeTable("keeps its children out of the application, and takes them along when it is pruned",
		func(propagation metav1.DeletionPropagation) {
			app.propagation = propagation
			app.deploy(team("staff", both)...)
			Expect(holders()).To(ConsistOf("jane.doe", "sam.lee"))
			var made []types.UID
			for _, child := range children() {
				Expect(child.GetLabels()).NotTo(HaveKey(trackingLabel))
				Expect(child.GetAnnotations()).NotTo(HaveKey(trackingAnnotation))
				made = append(made, child.GetUID())
			}
			Expect(made).To(HaveLen(3))

			app.deploy(team("staff", both)...)
			for i, child := range children() {
				Expect(child.GetUID()).To(Equal(made[i]))
				Expect(child.GetDeletionTimestamp()).To(BeNil())
			}

			app.deploy()
			Expect(children()).To(BeEmpty())
			Expect(holders()).To(BeEmpty())
			Expect(app.backend.customRoles()).To(BeEmpty())
		},
		Entry("with foreground deletion", metav1.DeletePropagationForeground),
		Entry("with background deletion", metav1.DeletePropagationBackground),
	)

	It("is Healthy only while all its children are", func() {
		says := func(status health.HealthStatusCode, message string) {
			GinkgoHelper()
			Eventually(app.health).Should(SatisfyAll(HaveField("Status", status), HaveField("Message", MatchRegexp(message))))
		}
		app.commit(team("staff", both+", {username: mistyped}")...)
		app.sync()
		says(health.HealthStatusProgressing, "^UserNotFound: .*mistyped")
		Eventually(holders).Should(ConsistOf("jane.doe", "sam.lee"))
		app.deploy(team("staff", both)...)

		By("pausing, and removing a member meanwhile")
		app.act("pause", "OrgRoleSet", "staff")
		app.awaitHealth(health.HealthStatusSuspended)
		app.act("resume", "OrgRoleSet", "staff")
		app.awaitHealth(health.HealthStatusHealthy)
		app.act("pause", "GroupRoleBinding", "staff")
		app.awaitHealth(health.HealthStatusSuspended)
		app.commit(team("staff", "{username: jane.doe}")...)
		app.sync()
		says(health.HealthStatusDegraded, "^NotRevoked: .*sam.lee")
		Expect(holders()).To(ConsistOf("jane.doe", "sam.lee"))

		app.act("resume", "GroupRoleBinding", "staff")
		app.awaitHealth(health.HealthStatusHealthy)
		Expect(holders()).To(ConsistOf("jane.doe"))
		Expect(app.outOfSync()).To(BeEmpty())
	})

	It("finds drift ahead of the interval with check-now", func() {
		manifests := team("staff", both)
		manifests[1] = app.connectionEvery("default", "24h")
		app.deploy(manifests...)
		for _, kind := range []string{"GroupRoleBinding", "OrgRoleSet"} {
			app.backend.setRoles("jane.doe")
			app.act("check-now", kind, "staff")
			Eventually(holders).Should(ConsistOf("jane.doe", "sam.lee"), kind)
			Eventually(func() any { return app.get(kind, "staff").Object["status"] }).Should(HaveKey("lastHandledReconcileAt"))
		}
	})

	It("is renamed in one sync without a write, with the example's revocationDelay", func() {
		app.delaysRevocations = true
		app.deploy(team("old", both)...)
		writes := app.backend.writes()

		app.deploy(team("new", both)...)
		Expect(children()).To(HaveLen(3))
		Expect(app.backend.writes()).To(Equal(writes))
		Expect(holders()).To(ConsistOf("jane.doe", "sam.lee"))
	})
})
