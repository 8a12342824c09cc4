package engine_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

func (w *world) in(duration time.Duration) *metav1.Time {
	return new(metav1.NewTime(w.facts.Now.Add(duration)))
}

var _ = Describe("A binding for the hour after next", func() {
	var w *world
	BeforeEach(func() {
		w = newWorld()
		newBinding(w)
		w.binding().Spec.NotBefore, w.binding().Spec.ExpiresAt = w.in(time.Hour), w.in(2*time.Hour)
		w.listAndReconcile()
		w.expect(want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonScheduled, requeue: time.Hour})
	})

	It("is not Ready at its start, and picks its account from a new listing", func() {
		w.waitForRequeue()
		Expect(w.result.Ready.Reason).To(Equal(v1.ReasonProgressing))
		Expect(describe(w.result.Work)).To(Equal("refresh all"))
		w.listAndReconcile()
		grant(w)
		w.expect(want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonSynced, requeue: time.Hour})
	})

	It("does not stay Scheduled past its start while the connection is down", func() {
		w.facts.Health.Halt = halt
		w.waitForRequeue()
		Expect(w.result.Ready.Reason).To(Equal(v1.ReasonConnectionNotReady))
	})

	It("has a startProblem for as long as its account is missing", func() {
		delete(w.users, "jane")
		w.listAndReconcile()
		Expect(plan.StartProblem(w.object, w.result.Ready)).To(ContainSubstring(`no account with username "jane"`))

		w.setRoles("jane")
		w.listAndReconcile()
		Expect(w.binding().Status.StartProblem).To(BeEmpty())
	})

	It("gets its startProblem if it was stored with only the message", func() {
		delete(w.users, "jane")
		w.listAndReconcile()
		w.binding().Status.StartProblem = ""
		w.state = engine.Resume(w.object, w.facts.Now)
		w.reconcile()
		Expect(w.binding().Status.StartProblem).To(ContainSubstring("no account"))
	})

	DescribeTable("after a restart",
		func(downFor time.Duration, work string) {
			w.pass(downFor)
			w.state = engine.Resume(w.object, w.facts.Now)
			w.listAndReconcile()
			Expect(describe(w.result.Work)).To(Equal(work))
		},
		Entry("waits before its window", time.Minute, ""),
		Entry("grants within it", time.Hour, "write jane"),
		Entry("only looks after it", 2*time.Hour, "read jane"),
	)
})

var _ = It("An extension against a grant rule is never Ready, and the timer stays at the old date", func() {
	w := newWorld()
	expiresInAnHour(w)
	end := w.binding().Spec.ExpiresAt.Time
	w.connection.Spec.GrantRules = []v1.GrantRule{{Roles: []string{"viewer"}, RequireReason: true}}
	w.binding().Spec.ExpiresAt = nil
	w.binding().Generation++
	w.reconcile()
	Expect(w.result.Ready.Reason).To(Equal(v1.ReasonProgressing))
	w.listAndReconcile()
	w.expect(want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonNotAllowed, message: "meanwhile the grant ends", requeue: time.Hour})

	w.waitForRequeue()
	Expect(w.facts.Now).To(Equal(end))
	revoke(w)
	w.listAndReconcile()
	Expect(w.result.Ready.Reason).To(Equal(v1.ReasonNotAllowed))
	Expect(describe(w.result.Work)).To(BeEmpty())
})
