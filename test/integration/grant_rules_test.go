package integration

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("A grant rule", Label("guardrails"), func() {
	var org *harness.Org
	BeforeEach(func() {
		org, _ = cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
	})
	viewersForAnHour := []v1.GrantRule{{Roles: []string{"viewer"}, MaxDuration: &metav1.Duration{Duration: time.Hour}}}

	It("revokes nothing when it is new, and has the webhook refuse the next binding", func(ctx SpecContext) {
		standing := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Connect().Create(standing)
		org.AwaitSynced(standing)
		org.Forget()
		org.Edit(org.Connection, func() { org.Connection.Spec.GrantRules = viewersForAnHour })
		org.Await(standing, v1.ReasonNotAllowed, "at most 1h")
		Expect(admissionRefusal(ctx, org, org.BuiltInBinding("sam", "sam.lee", "viewer"))).To(ContainSubstring("at most 1h"))

		checkNow(org, "again")
		Expect(org.Writes()).To(BeEmpty())
		Expect(runPlugin(org, "", "report").Out).To(MatchRegexp(`jane.doe .* viewer +breaks a grant rule: binding \S+/jane\n`))
	})

	It("ends a member's access at the old date if an edit of the group extends it too far", func() {
		org.Connection.Spec.GrantRules = viewersForAnHour
		group, binding := org.Group("rota", "jane.doe"), org.GroupBinding("rota", "rota", "viewer")
		group.Spec.Members[0].ExpiresAt = expiryIn(time.Hour / 2)
		org.Connect().Create(group, binding)
		awaitMembers(org.Namespace, binding, 1)
		child, end := &bindingsIn(org.Namespace)[0], expiryIn(5*time.Second)
		org.Edit(group, func() { group.Spec.Members[0].ExpiresAt = end })
		Eventually(func() bool { org.Refresh(child); return child.Status.Claim.ExpiresAt.Equal(end) }).Should(BeTrue())

		org.Edit(group, func() { group.Spec.Members[0].ExpiresAt = expiryIn(never) })
		org.Await(child, v1.ReasonNotAllowed, "at most 1h")
		Eventually(org.Held).WithArguments("jane.doe").Should(BeEmpty())
		Expect(time.Now()).To(BeTemporally(">=", end.Time))
		Eventually(org.Events).Should(ContainElement(HavePrefix("Expired: the grant ended at")))
	})

	It("holds back a listed permission from a role until its holders' bindings keep the rule", func() {
		org.Connection.Spec.GrantRules = []v1.GrantRule{{Permissions: []string{"billing:manage"}, RequireReason: true}}
		role, binding := support(org.Connect())
		org.Forget()
		org.Edit(role, func() { role.Spec.Permissions = append(role.Spec.Permissions, "billing:manage") })
		org.Await(role, v1.ReasonNotAllowed, "jane-support")
		org.Await(binding, v1.ReasonNotAllowed, "requires a reason")
		Expect(org.Writes()).To(BeEmpty())

		org.Edit(binding, func() { binding.Spec.Reason = "FIN-7" })
		org.AwaitSynced(role, binding)
		Expect(org.Stored("support_staff").Permissions).To(ContainElement("billing:manage"))
	})
})
