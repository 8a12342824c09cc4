package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// withReason gives a binding a saved Ready condition and no expiredAt, as the first release did.
func withReason(binding *v1.UserRoleBinding, reason string) *v1.UserRoleBinding {
	binding.Status.Conditions = []metav1.Condition{{Type: v1.ConditionReady, Status: metav1.ConditionTrue, Reason: reason}}
	return binding
}

func confirmedExpired(binding *v1.UserRoleBinding) *v1.UserRoleBinding {
	binding.Status.ExpiredAt = expiring(binding, -time.Hour).Spec.ExpiresAt
	return binding
}

var _ = DescribeTable("A binding's phase",
	func(want plan.BindingPhase, arrange func(*v1.UserRoleBinding)) {
		binding := newScene().binding("b", "jane", "viewer")
		arrange(binding)
		Expect(plan.PhaseOf(binding, noon)).To(Equal(want))
	},
	Entry("is Active without an expiry", plan.BindingActive, func(b *v1.UserRoleBinding) {
		claimed(b)
	}),
	Entry("is Active until the last moment", plan.BindingActive, func(b *v1.UserRoleBinding) {
		expiring(claimed(b), time.Nanosecond)
	}),
	Entry("is Expiring from the moment of expiresAt", plan.BindingExpiring, func(b *v1.UserRoleBinding) {
		expiring(claimed(b), 0)
	}),
	Entry("is Expiring, not Expired, if it has never looked at the backend", plan.BindingExpiring, func(b *v1.UserRoleBinding) {
		expiring(b, -time.Hour)
	}),
	Entry("is Deleting before its expiry", plan.BindingDeleting, func(b *v1.UserRoleBinding) {
		deleted(expiring(claimed(b), time.Hour))
	}),
	Entry("is Expiring if it is deleted after its expiry", plan.BindingExpiring, func(b *v1.UserRoleBinding) {
		deleted(expiring(claimed(b), -time.Hour))
	}),
	Entry("is Expired once status.expiredAt is set, whatever Ready says", plan.BindingExpired, func(b *v1.UserRoleBinding) {
		withReason(confirmedExpired(b), v1.ReasonSynced)
	}),
	Entry("is Expiring while it has a claim, even with status.expiredAt", plan.BindingExpiring, func(b *v1.UserRoleBinding) {
		claimed(confirmedExpired(b))
	}),
	Entry("stays Expiring if it only observes", plan.BindingExpiring, func(b *v1.UserRoleBinding) {
		confirmedExpired(b).Spec.Management = v1.ManagementObserve
	}),
	Entry("is Active again when expiresAt is extended", plan.BindingActive, func(b *v1.UserRoleBinding) {
		expiring(confirmedExpired(b), time.Hour)
	}),
	Entry("is Expired by the reason alone, in a status from the first release", plan.BindingExpired, func(b *v1.UserRoleBinding) {
		withReason(expiring(b, -time.Hour), v1.ReasonExpired)
	}),
	Entry("is Expiring with any other reason from the first release", plan.BindingExpiring, func(b *v1.UserRoleBinding) {
		withReason(expiring(b, -time.Hour), v1.ReasonSynced)
	}),
	Entry("is Active when a binding that expired in the first release is extended", plan.BindingActive, func(b *v1.UserRoleBinding) {
		withReason(expiring(b, time.Hour), v1.ReasonExpired)
	}),
)

var _ = Describe("status.expiredAt", func() {
	It("is filled in for a binding that expired in the first release, which revokes nothing", func() {
		s := newScene()
		s.user("jane", "viewer")
		binding := withReason(expiring(s.binding("b", "jane", "viewer"), -time.Hour), v1.ReasonExpired)
		decision, status := s.input().Binding(binding)
		Expect(outcome(decision)).To(Equal(v1.ReasonExpired))
		Expect(decision.RequiredReads).To(BeEmpty())
		Expect(status.ExpiredAt).To(Equal(binding.Spec.ExpiresAt))
	})

	It("is not set while the grant is live", func() {
		s := newScene()
		s.user("jane", "viewer")
		binding := expiring(claimed(s.binding("b", "jane", "viewer")), 0)
		decision, status := s.input().Binding(binding)
		Expect(outcome(decision)).To(Equal(`revoke role "viewer" from "jane"`))
		Expect(status.ExpiredAt).To(BeNil())
	})

	It("is cleared when expiresAt is extended", func() {
		s := newScene()
		s.user("jane")
		binding := expiring(confirmedExpired(s.binding("b", "jane", "viewer")), time.Hour)
		decision, status := s.input().Binding(binding)
		Expect(outcome(decision)).To(Equal(`grant role "viewer" to "jane"`))
		Expect(status.ExpiredAt).To(BeNil())
	})
})
