package engine

import (
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

func TestEngine(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Engine")
}

var _ = Describe("Conditions", func() {
	noon := time.Date(2030, 1, 15, 12, 0, 0, 0, time.UTC)
	var role *v1.OrgRole
	BeforeEach(func() { role = &v1.OrgRole{} })
	after := func(passed time.Duration, reason string) (shown []string) {
		setConditions(role, plan.Condition{Reason: reason}, false, noon.Add(passed))
		for _, condition := range role.Status.Conditions {
			shown = append(shown, condition.Type+"="+string(condition.Status))
		}
		return shown
	}

	It("turn a wait Stalled after five minutes, and keep it so", func() {
		Expect(setConditions(role, plan.Condition{Reason: v1.ReasonUserNotFound}, false, noon)).To(Equal(noon.Add(5 * time.Minute)))
		Expect(after(299*time.Second, v1.ReasonUserNotFound)).To(ConsistOf("Ready=False", "Reconciling=True"))
		Expect(after(300*time.Second, v1.ReasonUserNotFound)).To(ConsistOf("Ready=False", "Stalled=True"))
		Expect(after(301*time.Second, v1.ReasonUserNotFound)).To(ConsistOf("Ready=False", "Stalled=True"))
		Expect(after(302*time.Second, v1.ReasonSynced)).To(ConsistOf("Ready=True"))
	})

	It("give a new reason, and a new generation, five minutes of its own", func() {
		after(0, v1.ReasonRoleNotReady)
		Expect(after(time.Hour, v1.ReasonUserNotFound)).To(ContainElement("Reconciling=True"))
		role.Generation++
		Expect(after(2*time.Hour, v1.ReasonUserNotFound)).To(ContainElement("Reconciling=True"))
	})

	It("never call a long import Stalled", func() {
		after(0, v1.ReasonProgressing)
		Expect(after(time.Hour, v1.ReasonProgressing)).To(ConsistOf("Ready=False", "Reconciling=True"))
	})
})
