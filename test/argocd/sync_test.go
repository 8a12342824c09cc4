package argocd

import (
	"fmt"
	"slices"

	"github.com/argoproj/gitops-engine/pkg/health"
	"github.com/argoproj/gitops-engine/pkg/sync/common"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("Syncing", func() {
	var app *application
	BeforeEach(func() { app = newApplication() })

	DescribeTable("one wave ends Synced and Healthy",
		func(order ...string) {
			// Within a wave, the engine orders kinds that it does not know by name.
			name := func(kind string) string { return fmt.Sprintf("step-%d", slices.Index(order, kind)) }
			through := via(name("OrgConnection"))
			done := app.deploy(
				app.connectionEvery(name("OrgConnection"), "24h"), through.role(name("OrgRole")), through.user(name("OrgUser")),
				through.binding(name("UserRoleBinding"), "new.hire", name("OrgRole")),
			)

			var applied []string
			for _, result := range done.Results {
				applied = append(applied, result.ResourceKey.Kind)
			}
			Expect(applied).To(Equal(order))
			Expect(app.backend.holders("support_staff")).To(ConsistOf("new.hire"))
		},
		func(order ...string) string { return fmt.Sprint("in the order ", order) },
		Entry(nil, "OrgConnection", "OrgUser", "OrgRole", "UserRoleBinding"),
		Entry(nil, "OrgConnection", "UserRoleBinding", "OrgRole", "OrgUser"),
		Entry(nil, "OrgRole", "OrgConnection", "UserRoleBinding", "OrgUser"),
		Entry(nil, "OrgUser", "OrgRole", "UserRoleBinding", "OrgConnection"),
		Entry(nil, "UserRoleBinding", "OrgUser", "OrgConnection", "OrgRole"),
		Entry(nil, "UserRoleBinding", "OrgRole", "OrgUser", "OrgConnection"),
	)

	DescribeTable("defaults, list order and loose spelling never show as a diff",
		func(serverSideApply, serverSideDiff bool) {
			if serverSideApply {
				app.syncOptions = append(app.syncOptions, common.SyncOptionServerSideApply)
			}
			app.serverSideDiff = serverSideDiff
			everyKind := func(permissions string) []string {
				return []string{
					secret(), app.connectionEvery("default", "1000ms"), viaDefault.user("hire"),
					manifest("ClusterOrgConnection", app.name, fmt.Sprintf(
						"backend: OpusDNS, url: '%s/', secretRef: {name: opusdns, namespace: %s}, protectedUsers: [], tenants: [{namespaceSelector: {}}]",
						app.backend.url(), app.name)),
					manifest("OrgRole", "support-staff", "suspend: false, description: '', permissions: "+permissions),
					manifest("UserRoleBinding", "jane",
						"user: {email: Jane.Doe@Example.com}, roleRef: {name: support-staff}, expiresAt: '2099-01-15T18:00:00.5+02:00'"),
					manifest("OrgRoleSet", "auditor", "connectionSelector: {}, template: {permissions: ['dns:read']}"),
					manifest("OrgGroup", "auditors", "members: [{username: sam.lee}, {username: sam.lee}], groups: []"),
					manifest("GroupRoleBinding", "by-selector", "groupRef: {name: auditors}, roleRef: {name: support-staff}, priority: 0, "+
						"connectionSelector: {matchExpressions: [{key: tier, operator: DoesNotExist}]}"),
					manifest("GroupRoleBinding", "by-name", "groupRef: {name: auditors}, roleRef: {name: support-staff}, connectionRef: {name: default}"),
				}
			}
			app.deploy(everyKind("['domains:read', 'DNS:Manage', 'domains:read']")...)
			Expect(app.backend.holders("support_staff")).To(ConsistOf("jane.doe", "sam.lee"))

			By("repairing drift, which rewrites status")
			app.backend.setRoles("jane.doe")
			Eventually(app.backend.holders).WithArguments("support_staff").Should(ConsistOf("jane.doe", "sam.lee"))
			app.awaitHealth(health.HealthStatusHealthy)
			Expect(app.outOfSync()).To(BeEmpty())

			By("reordering a list in Git")
			writes := app.backend.writes()
			app.commit(everyKind("['dns:manage', 'domains:read']")...)
			Expect(app.outOfSync()).To(ConsistOf(HavePrefix("support-staff is {")))
			app.sync()
			app.awaitHealth(health.HealthStatusHealthy)
			app.backend.awaitListings()
			Expect(app.outOfSync()).To(BeEmpty())
			Expect(app.backend.writes()).To(Equal(writes))
		},
		Entry("with client-side apply", false, false),
		Entry("with server-side apply", true, false),
		Entry("with server-side apply and server-side diff", true, true),
	)

	It("sees and heals an edit of a default inside a reference, with server-side apply", func() {
		app.syncOptions = append(app.syncOptions, common.SyncOptionServerSideApply)
		app.deploy(secret(), app.connection("default"), viaDefault.role("viewer"), viaDefault.binding("jane", "jane.doe", "viewer"))

		app.patch("UserRoleBinding", "jane", []byte(`{"spec": {"roleRef": {"kind": "BuiltInRole"}}}`))
		Eventually(app.backend.holders).WithArguments("viewer").Should(ConsistOf("jane.doe"))
		Expect(app.outOfSync()).To(ConsistOf(HavePrefix("jane is {")))
		app.sync()
		Eventually(app.backend.holders).WithArguments("support_staff").Should(ConsistOf("jane.doe"))
		Expect(app.outOfSync()).To(BeEmpty())
	})
})
