package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// unconfirmed notes that the grants of the binding's claim were sent, and that no read has shown them.
func unconfirmed(binding *v1.UserRoleBinding) *v1.UserRoleBinding {
	binding.Status.Claim.UnconfirmedRoles = binding.Status.Claim.Roles
	return binding
}

func (s *scene) decideWith(memory plan.Memory, binding *v1.UserRoleBinding) (plan.Decision, v1.UserRoleBindingStatus) {
	input := s.input()
	input.Memory = memory
	return input.Binding(binding)
}

func sent(grants ...plan.SentGrant) plan.Memory { return plan.Memory{SentGrants: grants} }

var _ = DescribeTable("When a listing and a direct read disagree, a binding",
	func(want string, listed, read []string, arrange func(*v1.UserRoleBinding) *v1.UserRoleBinding) {
		s := newScene()
		s.user("jane", listed...).DirectReadRoles = read
		binding := arrange(s.binding("b", "jane", "viewer"))
		decision, _ := s.input().Binding(binding)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("revokes at expiry what only the read shows", `revoke role "viewer" from "jane"`, nil, []string{"viewer"},
		func(b *v1.UserRoleBinding) *v1.UserRoleBinding { return expiring(claimed(b), 0) }),
	Entry("revokes at expiry what only the listing shows", `revoke role "viewer" from "jane"`, []string{"viewer"}, []string{"dns_manager"},
		func(b *v1.UserRoleBinding) *v1.UserRoleBinding { return expiring(claimed(b), 0) }),
	Entry("revokes what only the read shows also if it has no claim", `revoke role "viewer" from "jane"`, nil, []string{"viewer"},
		func(b *v1.UserRoleBinding) *v1.UserRoleBinding { return expiring(b, -time.Hour) }),
	Entry("does not take the read as proof that its grant is in place", `grant role "viewer" to "jane"`, nil, []string{"viewer"}, claimed),
)

var _ = DescribeTable("After a grant that no read has shown, a binding",
	func(want string, arrange func(*scene) *v1.UserRoleBinding) {
		s := newScene()
		decision, _ := s.decideWith(sent(plan.SentGrant{Name: "admin", SettlesAt: noon}), arrange(s))
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("revokes it at expiry, although there is no other administrator", `revoke role "admin" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		return expiring(unconfirmed(claimed(s.binding("b", "jane", "admin"))), 0)
	}),
	Entry("leaves it to another binding that has claimed the role", "release", func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		claimed(s.binding("twin", "jane", "admin"))
		return deleted(unconfirmed(claimed(s.binding("b", "jane", "admin"))))
	}),
	Entry("does not clear the one role that another binding has put in place", "release", func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "viewer")
		claimed(s.binding("standing", "jane", "viewer"))
		return deleted(unconfirmed(claimed(s.binding("b", "jane", "admin"))))
	}),
	Entry("does not write to a protected user", "release", func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		s.connection.Spec.ProtectedUsers = []string{"jane"}
		return deleted(unconfirmed(claimed(s.binding("b", "jane", "admin"))))
	}),
)

var _ = Describe("A grant that may yet turn up", func() {
	soon, later := noon.Add(time.Second), noon.Add(time.Minute)

	It("keeps an expired binding's claim until it has settled, which a grant of another role does not", func() {
		s := newScene()
		s.user("jane")
		binding, other := expiring(claimed(s.binding("b", "jane", "viewer")), 0), plan.SentGrant{Name: "admin", SettlesAt: later}

		decision, status := s.decideWith(sent(plan.SentGrant{Name: "viewer", SettlesAt: soon}, other), binding)
		Expect(decision).To(And(HaveField("Reason", v1.ReasonProgressing), HaveField("RereadAt", soon)))
		Expect(status.Claim.Roles).To(ConsistOf("viewer"))

		decision, status = s.decideWith(sent(plan.SentGrant{Name: "viewer", SettlesAt: noon}, other), binding)
		Expect(decision.Reason).To(Equal(v1.ReasonExpired))
		Expect(decision.RequiredReads).To(ConsistOf(plan.Target{Kind: plan.TargetAccess, Name: "id-jane"}))
		Expect(status.Claim).To(BeZero())
	})

	It("is revoked after a change of role, where a user holds several", func() {
		s := rackspaceScene()
		s.user("jane", dnsCreator)
		decision, status := s.decideWith(sent(plan.SentGrant{Name: dnsObserver, SettlesAt: noon}), unconfirmed(s.switchingToCreator()))
		Expect(outcome(decision)).To(Equal(`revoke role "dnsaas:observer" from "jane"`))
		Expect(decision.Step.Unseen).To(BeTrue())
		Expect(status.Claim.Roles).To(ConsistOf(dnsObserver, dnsCreator))
	})
})
