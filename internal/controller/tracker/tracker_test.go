package tracker

import (
	"fmt"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

func TestTracker(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Tracker")
}

// delays is a work queue that notes how long each object was put off.
type delays map[string]time.Duration

func (d delays) AddWithOpts(options priorityqueue.AddOpts, items ...reconcile.Request) {
	for _, item := range items {
		d[item.Name] = options.After
	}
}

// priorities is a work queue that notes each object's place.
type priorities map[string]plan.Priority

func (p priorities) AddWithOpts(options priorityqueue.AddOpts, items ...reconcile.Request) {
	for _, item := range items {
		p[item.Name] = plan.Priority(*options.Priority)
	}
}

var _ = Describe("A change at the backend", func() {
	It("enqueues a revocation first and a new object last, and nobody who has gone or read something else", func() {
		a, enqueued := New(plan.NewIndex(registry.Drivers())), priorities{}
		a.SetQueue(v1.KindUserRoleBinding, enqueued)
		reader := func(name string, of plan.Key) *Subscriber {
			who := a.Subscribe(plan.ObjectKey{Kind: v1.KindUserRoleBinding, Name: name})
			reading := a.StartReads(who)
			defer reading.Finish()
			reading.Add(snapshotKey(plan.ConnectionKey{}, of))
			return who
		}
		changed := plan.RoleKey("support")
		reader("standing", changed)
		reader("revoking", changed).Urgent.Store(true)
		reader("new", changed).New.Store(true)
		reader("bystander", plan.RoleKey("support-eu"))
		a.Unsubscribe(reader("gone", changed))

		a.FactsChanged(plan.ConnectionKey{}, []plan.Key{changed})
		Expect(enqueued).To(Equal(priorities{"revoking": plan.PriorityRevocation, "standing": plan.PriorityNormal, "new": plan.PriorityBackground}))
		Expect(a.subscribers).To(HaveLen(4))
	})
})

var _ = It("A search for a suggestion subscribes to nothing", func() {
	index, organization := plan.NewIndex(registry.Drivers()), org.NewSnapshot(backend.Identity{})
	index.Put(&v1.OrgRole{ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "support"}})
	organization.RecordUsers([]backend.User{{ID: "1", Profile: backend.Profile{Username: "jane"}}}, org.NextSeq())
	a := New(index)
	reading := a.StartReads(a.Subscribe(plan.ObjectKey{Kind: v1.KindUserRoleBinding, Name: "typo"}))

	Expect(reading.Cluster().Names(v1.KindOrgRole, "team")).To(ConsistOf("support"))
	Expect(reading.Snapshot(plan.ConnectionKey{}, organization).UsersNear(plan.UsernameKey("jnae"))).To(ContainElement(HaveField("ID", "1")))
	Expect(a.subscriptions.Len()).To(BeZero())
})

var _ = Describe("The news that a backend is down", func() {
	It("reaches a revocation at once, and all others evenly within an interval", func() {
		index := plan.NewIndex(registry.Drivers())
		connection := plan.ConnectionKey{Namespace: "team", Name: "default"}
		index.Put(&v1.OrgConnection{ObjectMeta: metav1.ObjectMeta{Namespace: connection.Namespace, Name: connection.Name}, Spec: v1.OrgConnectionSpec{
			ConnectionSettings: v1.ConnectionSettings{Backend: v1.BackendOpusDNS, Interval: &metav1.Duration{Duration: time.Second}},
		}})
		a, enqueued := New(index), delays{}
		a.SetQueue(v1.KindUserRoleBinding, enqueued)
		for i := range 101 {
			who := a.Subscribe(plan.ObjectKey{Kind: v1.KindUserRoleBinding, Name: fmt.Sprint("binding-", i)})
			who.Urgent.Store(i == 7)
			a.StartReads(who).Add(ObjectKey(connection.ObjectKey()))
		}

		a.WentDown(connection)
		Expect(enqueued).To(HaveKeyWithValue("binding-7", BeZero()))
		delete(enqueued, "binding-7")
		Expect(enqueued).To(HaveEach(BeNumerically("<", time.Second)))
		atOnce := map[time.Duration]int{}
		for _, delay := range enqueued {
			atOnce[delay]++
		}
		Expect(atOnce).To(And(HaveLen(20), HaveEach(5)))
	})
})
