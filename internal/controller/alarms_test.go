package controller

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
)

// delays is a work queue that notes how long each object was put off.
type delays map[string]time.Duration

func (d delays) AddWithOpts(options priorityqueue.AddOpts, items ...reconcile.Request) {
	for _, item := range items {
		d[item.Name] = options.After
	}
}

// priorities is a work queue that notes each object's place.
type priorities map[string]int

func (p priorities) AddWithOpts(options priorityqueue.AddOpts, items ...reconcile.Request) {
	for _, item := range items {
		p[item.Name] = *options.Priority
	}
}

var _ = Describe("A change at the backend", func() {
	It("wakes a revocation first and a newcomer last, and nobody who has gone or read something else", func() {
		a, woken := newAlarms(plan.NewIndex(registry.Drivers())), priorities{}
		a.attach(v1.KindUserRoleBinding, woken)
		reader := func(name string, of plan.Key) *sleeper {
			who := a.newSleeper(plan.ObjectKey{Kind: v1.KindUserRoleBinding, Name: name})
			reading := a.begin(who)
			defer reading.end()
			reading.watch(factTopic(plan.ConnectionKey{}, of))
			return who
		}
		changed := plan.RoleKey("support")
		reader("standing", changed)
		reader("revoking", changed).urgent.Store(true)
		reader("new", changed).newcomer.Store(true)
		reader("bystander", plan.RoleKey("support-eu"))
		a.dismiss(reader("gone", changed))

		a.FactsChanged(plan.ConnectionKey{}, []plan.Key{changed})
		Expect(woken).To(Equal(priorities{"revoking": priorityUrgent, "standing": priorityWoken, "new": priorityNew}))
		Expect(a.sleepers).To(HaveLen(4))
	})
})

var _ = Describe("The news that a backend is down", func() {
	It("reaches a revocation at once, and all others evenly within an interval", func() {
		index := plan.NewIndex(registry.Drivers())
		connection := index.PutConnection(&v1.OrgConnection{Spec: v1.OrgConnectionSpec{
			ConnectionSettings: v1.ConnectionSettings{Backend: v1.BackendOpusDNS, Interval: &metav1.Duration{Duration: time.Second}},
		}})
		a, woken := newAlarms(index), delays{}
		a.attach(v1.KindUserRoleBinding, woken)
		for i := range 101 {
			who := a.newSleeper(plan.ObjectKey{Kind: v1.KindUserRoleBinding, Name: fmt.Sprint("binding-", i)})
			who.urgent.Store(i == 7)
			a.begin(who).watch(objectTopic(connectionObject(connection.Key)))
		}

		a.WentDown(connection.Key)
		Expect(woken).To(HaveKeyWithValue("binding-7", BeZero()))
		delete(woken, "binding-7")
		Expect(woken).To(HaveEach(BeNumerically("<", time.Second)))
		atOnce := map[time.Duration]int{}
		for _, delay := range woken {
			atOnce[delay]++
		}
		Expect(atOnce).To(And(HaveLen(20), HaveEach(5)))
	})
})
