package engine_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("The longest revocationDelay", func() {
	const delay = 5 * time.Minute
	var w *world
	BeforeEach(func() {
		w = newWorld()
		w.connection.Spec.RevocationDelay = &metav1.Duration{Duration: delay}
	})
	stalled := func(object plan.Object) bool {
		return meta.IsStatusConditionTrue(object.Progress().Conditions, v1.ConditionStalled)
	}
	waiting := func(left time.Duration) want {
		return want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonProgressing, message: "revocationDelay", requeue: left}
	}

	It("never makes a binding Stalled, and does not start again with the operator", func() {
		aboutToRevoke(w)
		w.expect(waiting(delay))

		w.pass(delay - time.Minute)
		w.state = engine.Resume(w.object, w.facts.Now)
		w.listAndReconcile()
		w.expect(waiting(time.Minute))
		Expect(stalled(w.object)).To(BeFalse())

		w.waitForRequeue()
		Expect(stalled(w.object)).To(BeFalse())
		revoke(w)
		Expect(w.result.Phase).To(Equal(engine.Released))
	})

	It("leaves an orphaned role time to remove its mark afterwards", func() {
		w.roles["auditor"] = backend.Role{Name: "auditor", Permissions: []string{"dns:read"}, Mark: backend.NewMark("default", "team")}
		w.create(&v1.OrgRole{ObjectMeta: objectMeta("auditor"), Spec: v1.OrgRoleSpec{
			ConnectionRef: viaDefault, Permissions: []string{"dns:read"}, Adoption: v1.AdoptionNever, DeletionPolicy: v1.DeletionPolicyOrphan,
		}})
		w.listAndReconcile()
		w.delete()
		w.listAndReconcile()
		w.expect(waiting(delay))

		w.waitForRequeue()
		Expect(w.stepNow()).To(HaveField("Action", plan.UpdateRole))
		Expect(w.result.Phase).To(Equal(engine.Writing))
		w.waitForRequeue()
		Expect(w.result.Phase).To(Equal(engine.Released))
	})

	Describe("on a connection that is deleted with its objects", func() {
		BeforeEach(func() {
			w.connection.DeletionTimestamp, w.facts.UsedBy = new(metav1.NewTime(w.facts.Now)), 1
			w.listAndReconcileConnection()
		})

		It("makes it Stalled only if they stay longer", func() {
			Expect(stalled(w.connection)).To(BeFalse())
			Expect(w.connectionResult.Requeue.At).To(Equal(w.facts.Now.Add(delay)))
			w.pass(delay)
			w.reconcileConnection()
			Expect(w.connectionResult.Ready.Reason).To(Equal(v1.ReasonConnectionInUse))
			Expect(stalled(w.connection)).To(BeTrue())
		})

		It("hides no fault", func() {
			w.facts.Health.Halt = halt
			w.reconcileConnection()
			Expect(stalled(w.connection)).To(BeTrue())
		})
	})
})
