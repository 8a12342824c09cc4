package controller

import (
	"context"
	"flag"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-logr/logr"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"pgregory.net/rapid"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	drivers "github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
	sandboxes "github.com/rolesync/rolesync/internal/sandbox/registry"
)

// The simulation drives the real controllers, views and clients through random histories on a
// simulated clock. A seed fixes the history, but not how goroutines interleave within an instant.

const (
	interval = 10 * time.Second
	// foreignRole was made by hand, and protectedUser is in protectedUsers. Manifests name both.
	foreignRole   = "foreign"
	protectedUser = "breakglass"
)

var (
	people      = []string{"ann", "bob", "cat"}
	customRoles = []string{"alpha", "beta"}
	namespaces  = []string{"one", "one", "one", "two"}
)

// vendor is a backend with the words that histories can use on it.
type vendor struct {
	name        string
	builtIn     []string
	permissions []string

	sandbox sandboxes.Sandbox
	driver  backend.Driver
}

var vendors = []vendor{
	{name: "opusdns", builtIn: []string{"viewer", "dns_manager"}, permissions: []string{"dns:read", "domains:read", "dns:manage"}},
	{name: "powerdns-admin", builtIn: []string{"Operator"}, permissions: []string{"history:read", "domains:create", "dnssec:manage"}},
	{name: "rackspace", builtIn: []string{"dnsaas:observer", "dnsaas:creator", "dnsaas:admin"}},
	{name: "orgstack", builtIn: []string{"viewer", "member", "admin"}, permissions: []string{"content.read", "media.read", "billing.read"}},
}

// resolved has the sandbox and the driver of that name.
func (v vendor) resolved() vendor {
	all := sandboxes.Sandboxes()
	v.sandbox = all[slices.IndexFunc(all, func(s sandboxes.Sandbox) bool { return s.Name == v.name })]
	v.driver, _ = drivers.Drivers().Named(v.sandbox.Backend)
	return v
}

func (v vendor) can(capability backend.Capability) bool {
	return v.driver.Traits().Capabilities.Has(capability)
}
func (v vendor) severalRoles() bool { return v.can(backend.SeveralRoles) }
func (v vendor) writes() bool       { return v.can(backend.GrantRoles) }

func TestSimulation(t *testing.T) {
	log.SetLogger(logr.Discard())
	// The same histories at every run, unless -rapid.seed says otherwise; 0 draws new ones.
	seeded := false
	flag.Visit(func(given *flag.Flag) { seeded = seeded || given.Name == "rapid.seed" })
	if !seeded {
		if err := flag.Set("rapid.seed", "1"); err != nil {
			t.Fatal(err)
		}
	}
	for _, v := range vendors {
		v = v.resolved()
		t.Run(v.name, func(t *testing.T) {
			t.Parallel()
			rapid.Check(t, func(t *rapid.T) {
				actions := rapid.SliceOfN(anyAction(v), 10, 40).Draw(t, "history")
				var w *world
				rapid.SyncTest(t, func(*rapid.T) { w = play(v, actions) })
				w.judge(t)
			})
		})
	}
}

// Too long for the random histories, whose every second is played.
func TestAnExpiryIsNotLeftWaitingAfterALongOutageOfTheAPIServer(t *testing.T) {
	const outage = 6 * time.Minute
	var w *world
	synctest.Test(t, func(*testing.T) {
		w = play(vendors[0].resolved(), []action{
			{about: "apply a binding that ends in a minute", then: 2 * interval, do: func(w *world) {
				w.apply(&v1.UserRoleBinding{ObjectMeta: metav1.ObjectMeta{Namespace: "one", Name: "a"}, Spec: v1.UserRoleBindingSpec{
					ConnectionRef: viaDefault, User: v1.UserSelector{Email: "ann@example.com"},
					RoleRef: v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: "viewer"}, ExpiresAt: new(metav1.NewTime(time.Now().Add(time.Minute))),
				}})
			}},
			{about: "the API server takes no write", then: 40*time.Second + outage, do: func(w *world) {
				w.locked(func() { w.apiBackAt = time.Now().Add(40*time.Second + outage) })
			}},
		})
	})
	w.judge(t)
}

// judge fails the test on the first violation.
func (w *world) judge(t interface{ Fatalf(string, ...any) }) {
	if len(w.violations) > 0 {
		t.Fatalf("%s\n\n%s", w.violations[0], strings.Join(w.trace, "\n"))
	}
}

func play(v vendor, actions []action) *world {
	w := newWorld(v)
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for ctx.Err() == nil {
			r := w.start()
			release := context.AfterFunc(ctx, r.crash)
			<-r.ctx.Done()
			release()
			w.locked(func() { w.tracef("operator is down"); w.running = nil; w.excuseEventsAfterCrash() })
			r.tasks.Wait()
			elapse(ctx, time.Second)
		}
	}()
	pass := func(duration time.Duration) {
		// Second by second, so that the model sees a binding expire and a status grow old.
		for ; duration > 0; duration -= time.Second {
			elapse(ctx, min(duration, time.Second))
			w.locked(func() { w.noteDesired(); w.checkStandingStatus() })
		}
	}

	for _, a := range actions {
		w.locked(func() { w.tracef("-- %s", a.about) })
		a.do(w)
		pass(a.then)
	}
	w.locked(func() {
		w.tracef("-- the faults stop")
		w.readFaults, w.writeFaults, w.apiFaults, w.shiftDue, w.lag = nil, nil, nil, false, map[string]time.Duration{}
	})
	pass(12 * interval)
	var writes int
	w.locked(func() { w.checkConverged(); w.checkAllAnnounced(); writes = w.writes })
	pass(2 * interval)
	w.locked(func() {
		if w.writes != writes {
			w.violatef("%d writes after all had converged", w.writes-writes)
		}
	})

	stop()
	<-stopped
	synctest.Wait()
	return w
}

func (w *world) locked(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

// newWorld has two namespaces, each with a connection to the one organization.
func newWorld(v vendor) *world {
	w := &world{
		vendor: v, server: v.sandbox.New(), extras: []string{"jane.doe", "sam.lee", "dev"},
		objects: map[plan.ObjectKey]plan.Object{}, changedAt: map[types.UID]time.Time{}, lag: map[string]time.Duration{},
		granted: map[fact]bool{}, editedAt: map[string]time.Time{},
	}
	for _, name := range append(slices.Clone(people), protectedUser, "bystander") {
		w.server.AddUser(name, name+"@example.com")
	}
	w.server.SetRoles(protectedUser, v.builtIn[0])
	w.server.SetRoles("bystander", v.builtIn[0])
	if v.can(backend.CreateRoles) {
		w.server.PutRole(sandbox.Role{Name: foreignRole, Permissions: v.permissions})
	}
	w.noteBackend()
	for _, namespace := range slices.Compact(slices.Clone(namespaces)) {
		w.apply(&v1.OrgConnection{
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "default"},
			Spec: v1.OrgConnectionSpec{SecretRef: v1.LocalSecretReference{Name: "credential"}, ConnectionSettings: v1.ConnectionSettings{
				Backend: v1.Backend(v.sandbox.Backend), URL: "http://127.0.0.1" + w.server.BasePath(), OwnerID: "default",
				Interval: &metav1.Duration{Duration: interval}, RequestsPerSecond: 20, MaxRevocations: new(int32(1000)),
				ProtectedUsers: []string{protectedUser + "@example.com"},
			}},
		})
	}
	return w
}
