package flux

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = Describe("A block", func() {
	var f *fixture
	BeforeEach(func() {
		f = newFixture(shipped(exampleSecret))
		f.deploy(jane)
	})

	DescribeTable("made with kubectl stays, also while Git is broken",
		func(kind string) {
			f.commit(jane, refused)
			Expect(f.flux.reconcile()).NotTo(Succeed())
			must(f.Apply(manifest(kind, "jane", "users: [{username: jane.doe}]")))
			DeferCleanup(func() { f.kubectl("delete", kind, "jane") })
			f.kubectl("wait", "--for=condition=Ready", kind+"/jane", "--timeout=80s")
			Expect(f.janesRoles()).To(BeEmpty())

			By("keeping Flux from Ready while the binding is in Git")
			f.commit(jane)
			f.Await(f.janesBinding(), v1.ReasonBlocked)
			Expect(f.flux.reconcile()).To(MatchError(MatchRegexp(`/jane status: 'Failed'`)))
			f.AwaitListings(2)
			Expect(f.janesRoles()).To(BeEmpty())

			f.deploy()
			f.AwaitGone(f.janesBinding())
			Expect(f.kubectl("get", kind, "jane", "--output=jsonpath={.status.organizations[*].state}")).To(Equal(string(v1.AccessRevoked)))
		},
		Entry(nil, v1.KindUserBlock),
		Entry(nil, v1.KindClusterUserBlock),
	)

	It("in Git makes Flux Ready only once the access is gone", func() {
		block := manifest(v1.KindUserBlock, "jane", "users: [{username: jane.doe}]")
		f.settings["suspend"] = true
		f.deploy(jane)
		f.commit(block)
		Expect(f.flux.reconcile()).To(MatchError(MatchRegexp(`UserBlock/.*/jane status: 'Failed'`)))
		Expect(f.janesRoles()).To(ConsistOf("viewer"))

		delete(f.settings, "suspend")
		f.commit(block)
		Eventually(f.flux.reconcile).Should(Succeed())
		Expect(f.janesRoles()).To(BeEmpty())
	})
})
