package integration

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/test/harness"
)

// scheduledLift gives the user domain_manager later than any spec lasts.
func scheduledLift(org *harness.Org, username string) *v1.UserRoleBinding {
	GinkgoHelper()
	lift := org.BuiltInBinding(username, username, "domain_manager")
	lift.Spec.NotBefore, lift.Spec.ExpiresAt = expiryIn(never), expiryIn(2*never)
	org.Create(lift)
	org.Await(lift, v1.ReasonScheduled)
	return lift
}

var _ = Describe("Scheduled access", Label("guardrails"), func() {
	var org *harness.Org
	BeforeEach(func() {
		org, _ = cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		org.Connect()
	})

	It("shows its window, and starts at its time, not by the interval", func() {
		lift := scheduledLift(org, "jane.doe")
		Expect(org.Run("", "get", "userrolebindings", "--namespace", org.Name)).To(MatchRegexp(`STARTS +EXPIRES +AGE\n.* True +Scheduled +%s +%s `,
			lift.Spec.NotBefore.UTC().Format(time.RFC3339), lift.Spec.ExpiresAt.UTC().Format(time.RFC3339)))
		Expect(org.Writes()).To(BeEmpty())

		org.Edit(lift, func() { lift.Spec.NotBefore = expiryIn(2 * time.Second) })
		Eventually(org.Writes).ShouldNot(BeEmpty())
		Expect(time.Now()).To(BeTemporally(">=", lift.Spec.NotBefore.Time))
		org.AwaitSynced(lift)
		Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))
	})

	It("writes nothing between one member's back-to-back shifts", func() {
		group, binding := org.Group("rota", "jane.doe", "jane.doe"), org.GroupBinding("rota", "rota", "viewer")
		handOver := func(wait time.Duration) {
			at := expiryIn(wait)
			group.Spec.Members[0].ExpiresAt, group.Spec.Members[1].NotBefore = at, at
		}
		handOver(never)
		org.Create(group, binding)
		awaitMembers(org.Namespace, binding, 1)
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))

		org.Forget()
		org.Edit(group, func() { handOver(3 * time.Second) })
		Eventually(func() (reasons []string) {
			for _, child := range bindingsIn(org.Namespace) {
				reasons = append(reasons, plan.ReadyOf(&child).Reason)
			}
			return reasons
		}).Should(ConsistOf(v1.ReasonExpired, v1.ReasonSynced))
		Expect(org.Writes()).To(BeEmpty())
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))
	})

	It("is admitted for 5,000 members with both dates", func(ctx SpecContext) {
		group := org.Group("everyone")
		for i := range 5000 {
			group.Spec.Members = append(group.Spec.Members, v1.GroupMember{
				UserSelector: v1.UserSelector{Email: fmt.Sprintf("person%d@example.com", i)}, NotBefore: expiryIn(never), ExpiresAt: expiryIn(2 * never),
			})
		}
		Expect(org.Client.Create(ctx, group, client.DryRunAll)).To(Succeed())
	})

	It("lifts someone who is on call with the manifest that grant prints", func() {
		onCall := temporaryLift(org)
		printed := runPlugin(org, "", "grant", "jane.doe", "dns_manager", "--for", "2h", "--reason", "INC-42")
		Expect(printed).To(And(HaveField("Status", 0), HaveField("Err", "")))
		Expect(org.Run(printed.Out, "apply", "--filename", "-")).To(ContainSubstring("created"))
		org.Await(onCall, v1.ReasonOverridden)
		Expect(org.Held("jane.doe")).To(ConsistOf("dns_manager"))
	})
})
