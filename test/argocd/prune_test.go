package argocd

import (
	"slices"
	"strings"

	"github.com/argoproj/gitops-engine/pkg/health"
	"github.com/argoproj/gitops-engine/pkg/sync/common"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

var _ = Describe("Pruning", func() {
	var app *application
	BeforeEach(func() { app = newApplication() })

	DescribeTable("everything at once revokes, finishes and keeps the Secret",
		func(propagation metav1.DeletionPropagation) {
			app.propagation = propagation
			app.deploy(append(app.team(), viaDefault.user("hire"), viaDefault.binding("hire", "new.hire", "support"))...)
			Expect(app.backend.holders("support_staff")).To(HaveLen(3))

			app.deploy()
			Expect(app.backend.holders("support_staff")).To(BeEmpty())
			Expect(app.backend.customRoles()).To(BeEmpty())
			Expect(app.backend.state().Users).NotTo(ContainElement(HaveField("Username", "new.hire")))
			Expect(app.pair().Live).To(ConsistOf(HaveField("Object", SatisfyAll(HaveKeyWithValue("kind", "Secret"), HaveKey("data")))))
		},
		Entry("with foreground deletion", metav1.DeletePropagationForeground),
		Entry("with background deletion", metav1.DeletePropagationBackground),
	)

	It("leaves a role in use, says who holds it, and finishes when they leave", func() {
		app.deploy(app.team()...)
		app.backend.setRoles("dev", "support_staff")

		app.commit(secret(), app.connection("default"))
		app.sync()
		Eventually(func() assessment { return argocdCM().assess(app.get("OrgRole", "support")) }).Should(SatisfyAll(
			HaveField("Status", health.HealthStatusDegraded),
			HaveField("DeletionMessage", MatchRegexp(`^RoleInUse: .* held by "?dev"?;`)),
		))
		Expect(app.health()).To(Equal(health.HealthStatus{Status: health.HealthStatusProgressing, Message: "Pending deletion"}),
			"this version of the engine asks no health check about an object that is being deleted")
		Eventually(app.outOfSync).Should(ConsistOf("support is not in Git"))
		Expect(app.backend.holders("support_staff")).To(ConsistOf("dev"))

		By("not holding up the next sync")
		app.commit(secret(), app.connection("default"), viaDefault.user("hire"))
		app.sync()

		app.backend.setRoles("dev")
		Eventually(app.outOfSync).Should(BeEmpty())
		Expect(app.backend.customRoles()).To(BeEmpty())
	})

	Describe("beside an object that is not Healthy", func() {
		missingRole := manifest("OrgRole", "auditor", "management: Observe")

		It("still revokes", func() {
			app.commit(append(app.team(), missingRole)...)
			app.sync()
			app.act("pause", "OrgRole", "auditor")
			Eventually(app.backend.holders).WithArguments("support_staff").Should(HaveLen(2))
			app.act("pause", "UserRoleBinding", "jane")
			app.awaitHealth(health.HealthStatusDegraded)

			app.commit(append(withoutLast(app.team()), missingRole)...)
			app.sync()
			Eventually(app.backend.holders).WithArguments("support_staff").Should(ConsistOf("jane.doe"))
		})

		It("revokes in the same sync that brings that object", func() {
			app.deploy(app.team()...)
			app.commit(append(withoutLast(app.team()), missingRole)...)
			app.sync()
			Eventually(app.backend.holders).WithArguments("support_staff").Should(ConsistOf("jane.doe"))
		})
	})

	Describe("beside a manifest that the webhook refuses", func() {
		// offboardJane commits the refused manifest, and in a later commit deletes her binding.
		offboardJane := func() {
			GinkgoHelper()
			app.deploy(app.team()...)
			refused := append(app.team(), manifest("OrgRole", "editor", "permissions: ['dns:write']"))
			withoutJane := slices.DeleteFunc(slices.Clone(refused), func(one string) bool { return strings.Contains(one, "jane.doe") })
			for _, manifests := range [][]string{refused, withoutJane} {
				app.commit(manifests...)
				Expect(app.trySync()).To(SatisfyAll(
					HaveField("Phase", common.OperationFailed), HaveField("Message", MatchRegexp(`denied the request.*dns:write`))))
			}
		}

		It("revokes with the example's settings, though the sync fails", func() {
			app.delaysRevocations = true
			offboardJane()
			Eventually(app.backend.holders).WithArguments("support_staff").Should(ConsistOf("sam.lee"))
			Eventually(app.outOfSync).Should(ConsistOf("editor is missing"))
		})

		It("would never revoke with PruneLast, which is why the example leaves it out", func() {
			app.syncOptions = append(app.syncOptions, common.SyncOptionPruneLast)
			offboardJane()
			Expect(app.get("UserRoleBinding", "jane").GetDeletionTimestamp()).To(BeNil())
			Expect(app.backend.holders("support_staff")).To(ContainElement("jane.doe"))
		})
	})

	It("does not begin while Git holds a kind that the cluster does not know", func() {
		app.deploy(app.team()...)
		app.commit(append(withoutLast(app.team()), manifest("OrgRol", "editor", ""))...)
		Expect(app.trySync().Phase).To(Equal(common.OperationFailed))
		Expect(app.get("UserRoleBinding", "sam").GetDeletionTimestamp()).To(BeNil())
	})

	It("keeps a sync with a PostSync hook running for as long as a deletion is blocked", func() {
		const hook = "{apiVersion: v1, kind: Secret, metadata: {name: hook, annotations: {argocd.argoproj.io/hook: PostSync}}}"
		app.deploy(app.team()...)
		app.backend.setRoles("dev", "support_staff")

		app.commit(secret(), app.connection("default"), hook)
		state := operation{Phase: common.OperationRunning}
		advance := func() operation { state = app.advance(state); return state }
		waiting := SatisfyAll(HaveField("Phase", common.OperationRunning), HaveField("Message", "waiting for deletion of rolesync.dev/OrgRole/support"))
		Eventually(advance).Should(waiting)
		app.backend.awaitListings()
		Expect(advance()).To(waiting)

		app.backend.setRoles("dev")
		Eventually(advance).Should(HaveField("Phase", common.OperationSucceeded))
	})
})
