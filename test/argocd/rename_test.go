package argocd

import (
	"github.com/argoproj/gitops-engine/pkg/health"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("With the example's revocationDelay, a sync", func() {
	var app *application
	BeforeEach(func() {
		app = newApplication()
		app.delaysRevocations = true
	})

	It("renames every object, the connection too, without a write", func() {
		named := func(prefix string) []string {
			through := via(prefix)
			return []string{
				secret(), app.connection(prefix), through.role(prefix + "-support"), through.user(prefix + "-hire"),
				through.binding(prefix+"-jane", "jane.doe", prefix+"-support"), through.binding(prefix+"-hire", "new.hire", prefix+"-support"),
			}
		}
		app.deploy(named("old")...)
		writes := app.backend.writes()

		app.deploy(named("new")...)
		app.backend.awaitListings()
		Expect(app.backend.writes()).To(Equal(writes))
		Expect(app.backend.holders("support_staff")).To(ConsistOf("jane.doe", "new.hire"))
	})

	It("renames a role under one binding that stays and one that is renamed, without a write", func() {
		app.deploy(app.team()...)
		writes := app.backend.writes()

		app.deploy(secret(), app.connection("default"), viaDefault.role("help-desk"),
			viaDefault.binding("jane", "jane.doe", "help-desk"), viaDefault.binding("sam-lee", "sam.lee", "help-desk"))
		app.backend.awaitListings()
		Expect(app.backend.writes()).To(Equal(writes))
		Expect(app.backend.holders("support_staff")).To(ConsistOf("jane.doe", "sam.lee"))
	})

	// Within one sync, the new object can arrive before the operator has seen the old one go.
	It("leaves no gap when the operator sees the prune well before the new objects", func() {
		named := func(prefix string) []string {
			return []string{
				secret(), app.connection("default"), viaDefault.role(prefix), viaDefault.user(prefix), viaDefault.binding(prefix, "new.hire", prefix),
			}
		}
		app.deploy(named("old")...)
		writes := app.backend.writes()

		app.commit(secret(), app.connection("default"))
		app.sync()
		for _, kind := range []string{"OrgRole", "OrgUser", "UserRoleBinding"} {
			Eventually(func() assessment { return argocdCM().assess(app.get(kind, "old")) }).Should(SatisfyAll(
				HaveField("Status", health.HealthStatusProgressing), HaveField("Message", ContainSubstring("revocationDelay"))), kind)
		}

		app.deploy(named("new")...)
		app.backend.awaitListings()
		Expect(app.backend.writes()).To(Equal(writes))
		Expect(app.backend.holders("support_staff")).To(ConsistOf("new.hire"))
	})
})
