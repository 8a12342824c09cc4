package controller

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-logr/logr"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// Ten times the bindings of one user must cost about ten times as much, where a square law would make it a hundred.
func TestManyBindingsOfOneUser(t *testing.T) {
	log.SetLogger(logr.Discard())
	const tenfoldWithSlack = 15
	for name, shape := range map[string]struct {
		vary    func(i int, spec *v1.UserRoleBindingSpec)
		reasons map[string]int
	}{
		"all alike": {func(int, *v1.UserRoleBindingSpec) {}, map[string]int{v1.ReasonSynced: 1000}},
		"two roles in conflict": {
			func(i int, spec *v1.UserRoleBindingSpec) { spec.RoleRef.Name = []string{"viewer", "dns_manager"}[i%2] },
			map[string]int{v1.ReasonSynced: 500, v1.ReasonConflict: 500},
		},
		"two priorities": {
			func(i int, spec *v1.UserRoleBindingSpec) {
				spec.RoleRef.Name, spec.Priority = []string{"viewer", "dns_manager"}[i%2], int32(i%2)
			},
			map[string]int{v1.ReasonSynced: 500, v1.ReasonOverridden: 500},
		},
		"one shift after another": {
			func(i int, spec *v1.UserRoleBindingSpec) {
				start := time.Now().Truncate(time.Hour).Add(time.Duration(i) * time.Hour)
				spec.NotBefore, spec.ExpiresAt = new(metav1.NewTime(start)), new(metav1.NewTime(start.Add(time.Hour)))
			},
			map[string]int{v1.ReasonSynced: 1, v1.ReasonScheduled: 999},
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := NewWithT(t)
			few, many := applyBindings(t, 100, shape.vary), applyBindings(t, 1000, shape.vary)
			t.Logf("100 bindings: %+v; 1,000 bindings: %+v", few, many)
			g.Expect(many.reasons).To(Equal(shape.reasons))
			g.Expect(many.reconciles).To(BeNumerically("<", tenfoldWithSlack*few.reconciles))
			g.Expect(many.allocations).To(BeNumerically("<", tenfoldWithSlack*few.allocations))
		})
	}
}

type applyCost struct {
	reconciles  int64
	allocations uint64
	// reasons counts the bindings by the reason that they end up with.
	reasons map[string]int
}

// applyBindings runs the controllers while the bindings arrive one by one, as from kubectl apply.
func applyBindings(t *testing.T, count int, vary func(int, *v1.UserRoleBindingSpec)) (cost applyCost) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		opusdns := vendors[0].resolved()
		api := &uncheckedAPI{server: opusdns.sandbox.New()}
		api.server.AddUser("ann", emailOf("ann"))
		o := newOperator(api, api, logr.Discard(), Options{Drivers: backend.Drivers{inMemoryDriver{opusdns.driver, api.server}}})
		var tasks sync.WaitGroup
		var reconciles atomic.Int64
		tasks.Go(func() { _ = o.views.Start(ctx) })
		tasks.Go(func() { _ = o.histories.Start(ctx) })
		tasks.Go(func() { _ = o.events.Start(ctx) })
		for reconciler, kinds := range o.reconcilers() {
			queue := priorityqueue.New[reconcile.Request]("")
			o.cache.startQueue(kinds, queue)
			context.AfterFunc(ctx, queue.ShutDown)
			counted := reconcile.Func(func(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
				reconciles.Add(1)
				return reconciler.Reconcile(ctx, request)
			})
			for range workers {
				tasks.Go(func() { (&run{ctx: ctx}).work(queue, counted) })
			}
		}
		create := func(name string, object plan.Object) {
			object.SetNamespace(firstConnection)
			object.SetName(name)
			object.SetUID(types.UID(name))
			object.SetGeneration(1)
			object.SetCreationTimestamp(metav1.NewTime(time.Now().Truncate(time.Second)))
			api.stamp(object)
			o.cache.onObject(object, false)
			elapse(ctx, 10*time.Millisecond)
		}

		create("default", &v1.OrgConnection{Spec: v1.OrgConnectionSpec{
			SecretRef: v1.LocalSecretReference{Name: "credential"}, ConnectionSettings: (&world{vendor: opusdns, server: api.server}).defaultSettings(),
		}})
		for i := range count {
			binding := &v1.UserRoleBinding{Spec: v1.UserRoleBindingSpec{
				ConnectionRef: connectionRefOf(firstConnection), User: v1.UserSelector{Username: "ann"},
				RoleRef: v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: "viewer"},
			}}
			vary(i, &binding.Spec)
			create(fmt.Sprintf("binding-%04d", i), binding)
		}
		elapse(ctx, 3*interval)
		stop()
		tasks.Wait()

		cost.reconciles, cost.reasons = reconciles.Load(), map[string]int{}
		for _, binding := range o.index.Find(v1.KindUserRoleBinding, plan.UsernameKey("ann")) {
			cost.reasons[plan.ReadyOf(binding).Reason]++
		}
	})
	runtime.ReadMemStats(&after)
	cost.allocations = after.Mallocs - before.Mallocs
	return cost
}

// uncheckedAPI takes every write. The simulation's API server checks each against all objects, which would hide the
// operator's own cost.
type uncheckedAPI struct {
	client.Client
	server  sandbox.Server
	version atomic.Int64
}

func (a *uncheckedAPI) stamp(object client.Object) {
	object.SetResourceVersion(strconv.FormatInt(a.version.Add(1), 10))
}

func (a *uncheckedAPI) Get(_ context.Context, _ client.ObjectKey, into client.Object, _ ...client.GetOption) error {
	into.SetResourceVersion("1")
	if secret, is := into.(*corev1.Secret); is {
		secret.Data = map[string][]byte{"apiKey": []byte(a.server.Secret()["apiKey"])}
	}
	return nil
}

func (*uncheckedAPI) List(context.Context, client.ObjectList, ...client.ListOption) error { return nil }
func (*uncheckedAPI) Create(context.Context, client.Object, ...client.CreateOption) error { return nil }
func (*uncheckedAPI) Update(context.Context, client.Object, ...client.UpdateOption) error { return nil }

func (a *uncheckedAPI) Patch(_ context.Context, answer client.Object, _ client.Patch, _ ...client.PatchOption) error {
	answer.SetGeneration(1)
	a.stamp(answer)
	return nil
}

func (a *uncheckedAPI) Status() client.SubResourceWriter { return uncheckedStatus{api: a} }

type uncheckedStatus struct {
	client.SubResourceWriter
	api *uncheckedAPI
}

func (s uncheckedStatus) Update(_ context.Context, object client.Object, _ ...client.SubResourceUpdateOption) error {
	object.SetFinalizers([]string{v1.Finalizer})
	s.api.stamp(object)
	return nil
}

// inMemoryDriver is a real driver whose requests go straight to the sandbox.
type inMemoryDriver struct {
	backend.Driver
	server sandbox.Server
}

func (d inMemoryDriver) Connect(config backend.Config) (backend.Client, error) {
	config.Network = d
	return d.Driver.Connect(config)
}

func (d inMemoryDriver) RoundTrip(request *http.Request) (*http.Response, error) {
	answer, received := httptest.NewRecorder(), request.Clone(request.Context())
	if received.Body == nil {
		received.Body = http.NoBody
	}
	d.server.ServeHTTP(answer, received)
	return answer.Result(), nil
}
