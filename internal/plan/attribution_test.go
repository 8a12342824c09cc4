package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("The attribution of a write", func() {
	DescribeTable("in which a shift replaces an expired grant",
		func(shiftStarts time.Duration, cause v1.Cause, object string) {
			s := newScene()
			s.user("jane", "dns_manager")
			inForce(during(s.binding("incident", "jane", "dns_manager"), -2*time.Hour, 0))
			shift := inForce(during(s.binding("shift", "jane", "viewer"), shiftStarts, time.Hour))
			shift.CreationTimestamp = *fromNoon(-24 * time.Hour)
			step := s.decideAt(0, shift).Step
			Expect(s.input().Attribute(shift, step, plan.NotYetSynced)).To(And(HaveField("Cause", cause), HaveField("Object.Name", object)))
		},
		Entry("is the expiry if the shift had begun", -time.Hour, v1.CauseExpired, "incident"),
		Entry("is the start if the shift begins just then", time.Duration(0), v1.CauseStarted, "shift"),
	)

	DescribeTable("that grants a binding's role",
		func(prior plan.PriorState, cause v1.Cause, author string) {
			s := newScene()
			s.user("jane")
			binding := s.binding("b", "jane", "viewer")
			binding.Annotations = map[string]string{v1.AnnotationRevision: "c1"}
			step := s.decideAt(0, binding).Step
			Expect(s.input().Attribute(binding, step, prior)).To(And(HaveField("Cause", cause), HaveField("Author", author)))
		},
		Entry("names the author of a new spec", plan.NotYetSynced, v1.CauseApplied, "c1"),
		Entry("is a repair if the spec was in sync", plan.WasSynced, v1.CauseDriftRepaired, "c1"),
		Entry("names no author once an override has ended", plan.WasOverridden, v1.CauseApplied, ""),
	)

	It("names the authors of included roles too", func() {
		s := newScene()
		base, outer := s.role("base", "dns:read"), s.role("outer")
		outer.Spec.Includes = []string{"base"}
		base.Annotations, outer.Annotations = map[string]string{v1.AnnotationRevision: "c2"}, map[string]string{v1.AnnotationRevision: "c1"}
		Expect(plan.AttributeTo(s.input().Cluster, outer, v1.CauseApplied).Author).To(Equal("c1 or c2"))
	})

	It("names no author for a child whose connection has lost its label", func() {
		t := newTeamScene()
		t.parent.Annotations = map[string]string{v1.AnnotationRevision: "c1"}
		child := t.children(t.parent).All[0].Object
		Expect(plan.AttributeTo(t.input().Cluster, child, v1.CauseDeleted).Author).To(Equal("c1"))
		t.parent.Spec.ConnectionSelector, t.connection.Labels = customers(), nil
		Expect(plan.AttributeTo(t.input().Cluster, child, v1.CauseDeleted).Author).To(BeEmpty())
	})

	const spec, revision = `{"f:spec":{}}`, `{"f:metadata":{"f:annotations":{"f:rolesync.dev/revision":{}}}}`
	const both = `{"f:metadata":{"f:annotations":{"f:rolesync.dev/revision":{}}},"f:spec":{}}`
	wrote := func(manager string, at time.Duration, fields string) metav1.ManagedFieldsEntry {
		return metav1.ManagedFieldsEntry{Manager: manager, Time: fromNoon(at), FieldsV1: metav1.NewFieldsV1(fields)}
	}
	DescribeTable("names as the author",
		func(want, annotation string, managers ...metav1.ManagedFieldsEntry) {
			s := newScene()
			binding := s.binding("b", "jane", "viewer")
			binding.Annotations = map[string]string{v1.AnnotationRevision: annotation}
			plan.KeepAuthor(binding, managers)
			Expect(plan.AttributeTo(s.input().Cluster, binding, v1.CauseApplied).Author).To(Equal(want))
		},
		Entry("the field manager without a revision", "argocd", "", wrote("argocd", 0, spec), wrote("manager", time.Hour, `{"f:status":{}}`)),
		Entry("the revision that came with the spec", "4f2a9c1", "4f2a9c1", wrote("argocd", 0, both)),
		Entry("a revision that was added later", "4f2a9c1", "4f2a9c1", wrote("argocd", 0, spec), wrote("kubectl-annotate", time.Hour, revision)),
		Entry("whoever has edited the spec since", "kubectl-edit", "4f2a9c1", wrote("argocd", 0, both), wrote("kubectl-edit", time.Hour, spec)),
		Entry("a revision that followed such an edit", "4f2a9c1", "4f2a9c1", wrote("kubectl-edit", 0, spec), wrote("argocd", time.Hour, both)),
	)
})
