package flux

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = Describe("A binding that leaves Git", func() {
	var f *fixture
	BeforeEach(func() {
		f = newFixture(shipped(exampleSecret))
		f.deploy(jane)
	})
	expectUntouched := func() {
		GinkgoHelper()
		binding := f.janesBinding()
		f.Refresh(binding)
		Expect(binding.DeletionTimestamp).To(BeNil())
		Expect(f.janesRoles()).To(ConsistOf("viewer"))
	}

	It("is revoked", func() {
		f.deploy()
		f.AwaitGone(f.janesBinding())
		Expect(f.janesRoles()).To(BeEmpty())
	})

	It("is not revoked without prune, nor when prune is switched on later", func() {
		for _, prune := range []bool{false, true} {
			f.flux.Spec.Prune = prune
			f.deploy()
			expectUntouched()
		}
	})

	It("is not revoked beside a manifest that the webhook refuses, and Flux is not Ready", func() {
		f.commit(refused)
		Expect(f.flux.reconcile()).To(MatchError(MatchRegexp(`dry-run failed.*denied the request.*dns:write`)))
		expectUntouched()
	})

	It("leaves Flux Ready while its revocation is stuck", func() {
		f.settings["protectedUsers"] = []string{"jane.doe"}
		f.deploy(jane)

		f.deploy()
		f.Await(f.janesBinding(), v1.ReasonProtected, "still holds")
		Expect(f.flux.reconcile()).To(Succeed())
		Expect(f.janesRoles()).To(ConsistOf("viewer"))
		Expect(f.kubectl("get", "rolesync", "--output=wide")).To(MatchRegexp(`/jane .* False +Protected`))
	})

	It("fails the health check of the connection while the brake holds it", func() {
		f.settings["maxRevocations"] = 0
		f.deploy(jane)

		f.commit()
		Eventually(f.flux.reconcile).Should(MatchError(MatchRegexp(`OrgConnection/.*/default status: 'Failed'`)))
		f.Await(f.janesBinding(), v1.ReasonRevocationHeld)
	})

	It("causes no write if it was only renamed", func() {
		delete(f.settings, "revocationDelay")
		f.deploy(jane)
		f.Forget()

		f.deploy(viewer("renamed", "jane.doe"))
		f.AwaitGone(f.janesBinding())
		Expect(f.Writes()).To(BeEmpty())
		Expect(f.janesRoles()).To(ConsistOf("viewer"))
	})
})
