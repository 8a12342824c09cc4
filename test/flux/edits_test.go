package flux

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = Describe("An edit with kubectl", func() {
	var f *fixture
	BeforeEach(func() {
		f = newFixture(shipped(exampleSecret))
		f.deploy(jane)
	})

	It("is undone if it adds to blockedUsers, and the person gets their role back", func() {
		f.kubectl("patch", "orgconnection", "default", "--type=merge", "--patch", `{"spec": {"blockedUsers": ["jane.doe"]}}`)
		Eventually(f.janesRoles).Should(BeEmpty())

		Eventually(f.flux.reconcile).Should(Succeed())
		f.Refresh(f.Connection)
		Expect(f.Connection.Spec.BlockedUsers).To(BeEmpty())
		Expect(f.janesRoles()).To(ConsistOf("viewer"))
	})

	DescribeTable("that pauses a connection",
		func(stays bool, args ...string) {
			paused := func() bool {
				connection := &v1.OrgConnection{ObjectMeta: f.Meta("default")}
				f.Refresh(connection)
				return connection.Spec.Suspend || connection.Annotations[v1.AnnotationPaused] != ""
			}
			f.kubectl(args...)
			Expect(paused()).To(BeTrue())
			Expect(f.flux.reconcile()).To(Succeed())
			Expect(paused()).To(Equal(stays))
		},
		Entry("by suspend is undone", false, "patch", "orgconnection", "default", "--type=merge", "--patch", `{"spec": {"suspend": true}}`),
		Entry("by the annotation is undone", false, "annotate", "orgconnection", "default", v1.AnnotationPaused+"=true"),
		Entry("under another field manager stays", true,
			"annotate", "orgconnection", "default", v1.AnnotationPaused+"=true", "--field-manager=flux-client-side-apply"),
	)
})

var _ = Describe("A Secret in Git whose key was added with kubectl", func() {
	It("loses the key without the example's annotations", func() {
		f := newFixture("apiVersion: v1\nkind: Secret\nmetadata: {name: opusdns}")
		f.Refresh(f.Credential)
		Expect(f.Credential.Data).NotTo(BeEmpty())

		Expect(f.flux.reconcile()).To(Succeed())
		Expect(f.kubectl("get", "secret", "opusdns", "--output=jsonpath={.data}")).To(BeEmpty())
	})

	DescribeTable("keeps the key, and outlives a prune of everything",
		func(path string) {
			f := newFixture(shipped(path))
			f.deploy(jane)
			Expect(f.janesRoles()).To(ConsistOf("viewer"))

			f.flux.deploy()
			f.AwaitGone(f.janesBinding(), f.Connection)
			Expect(f.janesRoles()).To(BeEmpty())
			f.Refresh(f.Credential)
			Expect(f.Credential.Data).NotTo(BeEmpty())
		},
		Entry("as in the Flux example", exampleSecret),
		Entry("as in the Argo CD example", "config/argocd/example/secret.yaml"),
	)
})
