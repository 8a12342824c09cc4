package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("A manager", func() {
	var s *scene
	BeforeEach(func() {
		s = sceneOn(v1.BackendRackspace)
		s.user("jane").ManagerRoles = []string{"manager"}
		s.connection.Spec.BlockedUsers = []string{"jane"}
	})

	It("who is blocked loses their other roles first, and is done only without that role", func() {
		s.users[0].Roles = []string{"observer"}
		Expect(outcome(s.input().RevokeBlocked("id-jane"))).To(Equal(`revoke role "observer" from "jane"`))
		s.users[0].Roles = nil
		step := s.input().RevokeBlocked("id-jane").Step
		Expect(step).To(And(HaveField("Role.Name", "manager"), HaveField("Before", `role "manager"`), HaveField("After", "no role")))
		Expect(s.input().Done(step)).To(BeFalse())
		s.users[0].ManagerRoles = nil
		Expect(s.input().Done(step)).To(BeTrue())
		Expect(outcome(s.input().RevokeBlocked("id-jane"))).To(Equal(v1.ReasonSynced))
	})

	DescribeTable("who is blocked and gets no write is read again each interval",
		func(want string, arrange func()) {
			arrange()
			decision := s.input().RevokeBlocked("id-jane")
			Expect(outcome(decision)).To(Equal(want))
			Expect(decision.Message).To(ContainSubstring(`still holds role "manager"`))
			Expect(decision.RereadEvery).To(Equal(1))
			Expect(decision.RequiredReads).To(ContainElement(plan.Target{Kind: plan.TargetAccess, Name: "id-jane"}))
		},
		Entry("while paused", v1.ReasonNotRevoked, func() { s.connection.Spec.Suspend = true }),
		Entry("while observed", v1.ReasonNotRevoked, func() { s.connection.Spec.Management = v1.ManagementObserve }),
		Entry("as the connection's own account", v1.ReasonProtected, func() { s.identity.UserID = "id-jane" }),
	)

	It("keeps that role through a binding's deletion and the audit", func() {
		s.connection.Spec.BlockedUsers = nil
		binding := deleted(claimed(s.binding("b", "jane", "observer")))
		decision, _ := s.input().Binding(binding)
		Expect(outcome(decision)).To(Equal("release"))
		Expect(s.input().UnmanagedGrants()).To(BeEmpty())
	})
})
