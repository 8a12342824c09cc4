package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = Describe("A role whose holders the backend counts", func() {
	// countedOn lists one holder, whatever the count is.
	countedOn := func(vendor v1.Backend, counted int) *scene {
		s := sceneOn(vendor)
		s.auditor(ourMark, "first")
		role := s.roles["auditor"]
		role.HolderCount = counted
		s.roles["auditor"] = role
		s.user("web-jane", "auditor")
		return s
	}
	asTenant := func(s *scene) *scene {
		s.tenants = []v1.Tenant{{NamespaceSelector: &metav1.LabelSelector{}, MaxPermissions: []string{"dns:*"}, Usernames: []string{"web-*"}}}
		return s
	}

	DescribeTable("shows the larger number, and names the rest when it is deleted",
		func(counted, shown int, says string) {
			s := countedOn(v1.BackendOpusDNS, counted)
			role := deleted(held(s.role("auditor", "dns:read")))
			decision, status := s.input().Role(role)
			Expect(status.Holders).To(HaveValue(BeEquivalentTo(shown)))
			Expect(decision.Condition).To(And(HaveField("Reason", v1.ReasonRoleInUse), HaveField("Message", ContainSubstring(says))))
		},
		Entry("without a count", 0, 1, `held by "web-jane"; it is deleted`),
		Entry("with the same count", 1, 1, `held by "web-jane"; it is deleted`),
		Entry("with one more", 2, 2, `"web-jane", and by a user whom the backend counts but does not list`),
		Entry("with several more", 4, 4, `"web-jane", and by 3 users whom`),
	)

	It("is not deleted while only the count shows a holder", func() {
		s := countedOn(v1.BackendOpusDNS, 1)
		s.users = nil
		role := deleted(held(s.role("auditor", "dns:read")))
		decision, _ := s.input().Role(role)
		Expect(outcome(decision)).To(Equal(v1.ReasonRoleInUse))
	})

	It("promises no deletion where the backend has none", func() {
		s := countedOn(v1.BackendOrgStack, 2)
		role := deleted(held(s.role("auditor", "dns:read")))
		decision, _ := s.input().Role(role)
		Expect(decision.Condition).To(And(HaveField("Reason", v1.ReasonRoleInUse), HaveField("Message", HaveSuffix("delete it by hand"))))
	})

	DescribeTable("tells a tenant only of its own people, and is edited only if there are no others",
		func(counted int, want string) {
			s := asTenant(countedOn(v1.BackendOpusDNS, counted))
			role := held(s.role("auditor", "dns:manage"))
			decision, status := s.input().Role(role)
			Expect(outcome(decision)).To(Equal(want), decision.Message)
			Expect(status.Holders).To(HaveValue(BeEquivalentTo(1)))
		},
		Entry(nil, 1, `update role "auditor"`),
		Entry(nil, 3, v1.ReasonNotAllowed),
	)
})
