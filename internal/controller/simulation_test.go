package controller

import (
	"context"
	"flag"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-logr/logr"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	drivers "github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
	sandboxes "github.com/rolesync/rolesync/internal/sandbox/registry"
)

// The simulation drives the real controllers, views and clients through random histories on a
// simulated clock. A seed fixes the history, but not how goroutines interleave within an instant.

// vendor is a backend with the words that histories can use on it.
type vendor struct {
	name        string
	builtIn     []string
	permissions []string
	// excess is a permission that no manifest asks for.
	excess string

	sandbox sandboxes.Sandbox
	driver  backend.Driver
}

var vendors = []vendor{
	{name: "opusdns", builtIn: []string{"viewer", "dns_manager"}, permissions: []string{"dns:read", "domains:read", "dns:manage"}, excess: "billing:manage"},
	{name: "powerdns-admin", builtIn: []string{"Operator"}, permissions: []string{"history:read", "domains:create", "dnssec:manage"}, excess: "domains:delete"},
	{name: "rackspace", builtIn: []string{"dnsaas:observer", "dnsaas:creator", "dnsaas:admin"}},
	{name: "orgstack", builtIn: []string{"viewer", "member", "admin"}, permissions: []string{"content.read", "media.read", "billing.read"}, excess: "users.read"},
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

// fixSeed gives the same histories at every run, unless -rapid.seed says otherwise; 0 draws new ones.
func fixSeed(t *testing.T) {
	t.Helper()
	seeded := false
	flag.Visit(func(given *flag.Flag) { seeded = seeded || given.Name == "rapid.seed" })
	if !seeded {
		if err := flag.Set("rapid.seed", "1"); err != nil {
			t.Fatal(err)
		}
	}
}

func TestSimulation(t *testing.T) {
	log.SetLogger(logr.Discard())
	fixSeed(t)
	for _, v := range vendors {
		v = v.resolved()
		t.Run(v.name, func(t *testing.T) {
			t.Parallel()
			rapid.Check(t, func(t *rapid.T) {
				actions := drawHistory(t, v)
				var w *world
				rapid.SyncTest(t, func(*rapid.T) { w = play(v, actions) })
				w.judge(t)
			})
		})
	}
}

// onlyViolation lets hack/break-rules show that one check can fail, even if another fails first.
var onlyViolation = flag.String("violation", "", "fail only on violations that match this regular expression")

// judge fails the test on the first violation.
func (w *world) judge(t interface{ Fatalf(string, ...any) }) {
	if i := slices.IndexFunc(w.violations, regexp.MustCompile(*onlyViolation).MatchString); i >= 0 {
		t.Fatalf("%s\n\n%s", w.violations[i], strings.Join(w.trace, "\n"))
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
			w.locked(func() { w.tracef("operator is down"); w.noteCrash() })
			r.tasks.Wait()
			for down := true; down && elapse(ctx, time.Second); {
				w.locked(func() { down = time.Now().Before(w.downUntil) })
			}
		}
	}()
	for _, a := range actions {
		w.perform(a)
	}
	w.locked(w.stopFaults)
	synctest.Wait()
	for end := time.Now().Add(12 * interval); time.Now().Before(end) && !w.isIdle(); {
		w.pass(time.Second)
	}
	var writes int
	w.locked(func() { w.checkConverged(); w.checkAudit(); w.checkAllAnnounced(); writes = w.writes })
	w.pass(interval + toReport)
	w.locked(func() {
		if w.writes != writes {
			w.violatef("%d writes after all had converged", w.writes-writes)
		}
		w.checkHistory()
	})

	stop()
	<-stopped
	synctest.Wait()
	return w
}

func (w *world) perform(a action) {
	w.locked(func() { w.tracef("-- %s", a.about) })
	a.do(w)
	w.pass(a.then)
}

// pass goes second by second, so that the model sees a binding expire and a status grow old.
func (w *world) pass(duration time.Duration) {
	for ; duration > 0; duration -= time.Second {
		elapse(context.Background(), min(duration, time.Second))
		w.locked(func() {
			w.noteDesired()
			if w.running == nil {
				w.disturbUntil(time.Now())
			}
			w.noteUnmanaged()
			w.checkStandingStatus()
			w.checkStandingBlocks()
			w.checkStandingScopes()
			w.checkSyncedRoles()
			w.checkAccessEnds()
			w.checkStarts()
			w.checkBrokenRules()
			w.checkStandingHolds()
			w.checkStandingParents()
		})
	}
}

// isIdle reports whether more time would change nothing. It saves most of the cost of a history.
func (w *world) isIdle() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	// An operator that has just started has yet to record the gap in its history.
	if w.running == nil || time.Since(w.startedAt) < toReport {
		return false
	}
	if !w.calmFor(recoverWithin) || time.Since(w.lastActivity) < interval+toReport || len(w.dueSince) > 0 ||
		w.hasScopes && time.Since(w.lastActivity) < sweptWithin ||
		w.revokesUnmanaged() && time.Since(w.lastActivity) < gracePeriod+interval+toReport {
		return false
	}
	edited := slices.ContainsFunc(slices.Collect(maps.Values(w.changedAt)), func(at time.Time) bool { return time.Since(at) < time.Minute })
	for _, object := range w.objects {
		// Beside a dead connection, a binding may wait this long for objects to stop arriving.
		if edited && strings.Contains(plan.ReadyOf(object).Message, "stop arriving") {
			return false
		}
		// A parent without children reports its own dates.
		if parent, is := object.(*v1.GroupRoleBinding); is && hasDateAboutNow(&v1.UserRoleBinding{
			Spec: v1.UserRoleBindingSpec{NotBefore: parent.Spec.NotBefore, ExpiresAt: parent.Spec.ExpiresAt},
		}) {
			return false
		}
		if binding, is := object.(*v1.UserRoleBinding); !w.hasLastingReason(object) || is && (hasDateAboutNow(binding) || claimsEarlierRole(binding)) ||
			time.Since(w.delayEnd(object)) < toReport {
			return false
		}
	}
	return true
}

// claimsEarlierRole is true for up to 40 s after a restart, in which that role's grant could still land.
func claimsEarlierRole(binding *v1.UserRoleBinding) bool { return len(binding.Status.Claim.Roles) > 1 }

// hasDateAboutNow also covers a start or an expiry that only the next listing's audit will show.
func hasDateAboutNow(binding *v1.UserRoleBinding) bool {
	return slices.ContainsFunc([]*metav1.Time{binding.Spec.NotBefore, binding.Spec.ExpiresAt, binding.Status.Claim.ExpiresAt}, func(date *metav1.Time) bool {
		return date != nil && time.Until(date.Time) > -interval-toReport && time.Until(date.Time) < time.Minute
	})
}
