package engine_test

import (
	"maps"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	interval = time.Minute
	// untilStalled is the requeue of an object whose problem usually passes by itself.
	untilStalled = 5 * time.Minute
)

var (
	organization = plan.OrganizationKey{Backend: v1.BackendOpusDNS, Endpoint: "https://backend.invalid", ID: "organization_1"}
	viaDefault   = v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}

	outage  = backend.Errorf(backend.Unavailable, "no answer")
	refusal = backend.LastingError(backend.Forbidden, "not allowed")
	halt    = plan.Condition{Reason: v1.ReasonCredentialsMissing, Message: "the Secret is gone"}
)

// snapshot is a real one in which a test can note a write, which otherwise only a view does.
type snapshot struct {
	*org.Snapshot
	written map[plan.Target]bool
}

func (s snapshot) Settled(target plan.Target) bool { return !s.written[target.Subject()] }

func (s snapshot) Fresh(target plan.Target, since engine.Seq) bool {
	return s.Settled(target) && s.Snapshot.Fresh(target, since)
}

// world plays the controller, the view and an OpusDNS organization. Nothing in it happens by itself:
// a test says when the backend changes, when it is read, and when time passes.
type world struct {
	// facts are passed to each reconcile, once the cluster and the snapshot are filled in.
	facts    engine.ConnectionInput
	snapshot snapshot
	// users and roles are what the backend has, whether or not a read has shown it.
	users map[string]backend.User
	roles map[string]backend.Role

	connection       *v1.OrgConnection
	connectionState  engine.ConnectionState
	connectionResult engine.ConnectionResult
	block            *v1.UserBlock
	// included is an OrgRole that is not reconciled.
	included *v1.OrgRole

	object plan.ManagedObject
	state  engine.State
	result engine.Result
}

// newWorld has a connection that is Connected, and a user jane who holds nothing.
func newWorld() *world {
	w := newUnlistedWorld()
	w.reconcileConnection()
	w.list()
	// The first reconcile pins the connection, and the second finds that saved.
	w.reconcileConnection()
	w.reconcileConnection()
	return w
}

func newUnlistedWorld() *world {
	driver, _ := registry.Drivers().Named(string(v1.BackendOpusDNS))
	identity := backend.Identity{OrganizationID: organization.ID, Capabilities: driver.Traits().Capabilities}
	w := &world{
		snapshot: snapshot{org.NewSnapshot(identity), map[plan.Target]bool{}},
		users:    map[string]backend.User{},
		roles:    map[string]backend.Role{"viewer": {Name: "viewer", BuiltIn: true}},
		connection: &v1.OrgConnection{ObjectMeta: objectMeta("default"), Spec: v1.OrgConnectionSpec{ConnectionSettings: v1.ConnectionSettings{
			Backend: v1.BackendOpusDNS, OwnerID: "default", Interval: &metav1.Duration{Duration: interval},
			MaxRevocations: new(int32(1)), MaxUnmanagedRevocations: new(int32(5)), UnmanagedGracePeriod: &metav1.Duration{Duration: time.Hour},
		}}},
	}
	w.facts.Now, w.facts.CRDsPresent = time.Date(2030, 1, 15, 12, 0, 0, 0, time.UTC), true
	w.connectionState = engine.NewConnectionState(w.connection)
	w.setRoles("jane")
	return w
}

func objectMeta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: "team", Name: name, Generation: 1}
}

func (w *world) pass(duration time.Duration) { w.facts.Now = w.facts.Now.Add(duration) }

// setRoles changes the backend. A user's ID is their first username.
func (w *world) setRoles(id string, roles ...string) {
	w.users[id] = backend.User{ID: id, Profile: backend.Profile{Username: id}, Roles: roles}
}

// list is a periodic listing that succeeds.
func (w *world) list() {
	began := org.NextSeq()
	w.snapshot.RecordRoles(slices.Collect(maps.Values(w.roles)), began)
	w.snapshot.RecordUsers(slices.Collect(maps.Values(w.users)), began)
	clear(w.snapshot.written)
	health := &w.facts.Health
	health.Organization, health.Verified, health.Failure, health.Stale = organization, true, backend.Error{}, false
}

func (w *world) readUser(id string) {
	w.snapshot.RecordUser(id, new(w.users[id]), org.NextSeq())
	delete(w.snapshot.written, plan.Target{Kind: plan.TargetUser, Name: id})
}

func (w *world) failListings() { w.facts.Health.Failure = *outage }

func (w *world) goStale() { w.facts.Health.Failure, w.facts.Health.Stale = *outage, true }

func (w *world) input() engine.Input {
	index := plan.NewIndex(registry.Drivers())
	if w.connection != nil {
		index.Put(w.connection)
	}
	if w.object != nil {
		index.Put(w.object)
	}
	if w.block != nil {
		index.Put(w.block)
	}
	if w.included != nil {
		index.Put(w.included)
	}
	in := w.facts.Input
	in.Cluster, in.Connection, in.Seq = index, index.Connection(plan.ConnectionKey{Namespace: "team", Name: "default"}), org.NextSeq()
	if in.Health.Organization != (plan.OrganizationKey{}) {
		in.Snapshot = w.snapshot
	}
	return in
}

// reconcile calls Next, and saves what it returns.
func (w *world) reconcile() {
	if w.state, w.result = engine.Next(w.state, w.input(), w.object); w.result.Object != nil {
		w.object = w.result.Object
	}
	if w.result.Revocations != nil {
		w.connection.Status.Revocations = *w.result.Revocations
	}
}

func (w *world) reconcileConnection() {
	in := w.facts
	in.Input = w.input()
	in.Audit = plan.Input{Cluster: in.Cluster, Connection: in.Connection, Backend: in.Snapshot, Now: in.Now}
	w.connectionState, w.connectionResult = engine.NextConnection(w.connectionState, in)
	w.connection, w.facts.Outcomes = w.connectionResult.Object.(*v1.OrgConnection), nil
}

func (w *world) listAndReconcile() {
	w.list()
	w.reconcile()
}

// create makes the object's first reconcile.
func (w *world) create(object plan.ManagedObject) {
	w.object, w.state = object, engine.NewState(object)
	w.reconcile()
}

func (w *world) delete() {
	w.object.SetDeletionTimestamp(new(metav1.NewTime(w.facts.Now)))
	w.object.SetGeneration(w.object.GetGeneration() + 1)
	w.reconcile()
}

func requestReconcile(object plan.Object) {
	object.SetAnnotations(map[string]string{v1.AnnotationReconcileAt: "now"})
}

func (w *world) stepNow() *plan.Step {
	return engine.StepNow(w.input(), w.object, w.state.Memory(w.input()))
}

// ended fills in what a view adds to the outcome of every job.
func (w *world) ended(outcome engine.Outcome) engine.Outcome {
	if outcome.Sent {
		w.snapshot.written[outcome.Step.Target()] = true
	}
	outcome.Connection, outcome.Credential = w.input().Connection, w.facts.Health.Credential
	outcome.EndedSeq, outcome.EndedAt = org.NextSeq(), w.facts.Now
	return outcome
}

// write runs the object's write job, to which the backend gives that answer, and reconciles. The
// write has no effect unless the test changes the backend too.
func (w *world) write(answer error) {
	GinkgoHelper()
	w.finishWrite(engine.Outcome{Err: answer})
}

func (w *world) finishWrite(outcome engine.Outcome) {
	GinkgoHelper()
	Expect(describe(w.result.Work)).To(HavePrefix("write"))
	outcome.Step, outcome.Sent, outcome.WriteJob = w.stepNow(), true, true
	Expect(outcome.Step).NotTo(BeNil())
	w.state = engine.Record(w.state, w.ended(outcome))
	w.reconcile()
}

// failRead runs the object's read job, and reconciles.
func (w *world) failRead(err error) {
	GinkgoHelper()
	Expect(describe(w.result.Work)).To(HavePrefix("read"))
	w.state = engine.Record(w.state, w.ended(engine.Outcome{Err: err}))
	w.reconcile()
}

// waitForRequeue lets time pass until the object's timer, and reconciles.
func (w *world) waitForRequeue() {
	GinkgoHelper()
	Expect(w.result.Requeue.At).To(BeTemporally(">", w.facts.Now))
	w.facts.Now = w.result.Requeue.At
	w.reconcile()
}

// describe puts work in a few words: "refresh" for a shared read, and "read" or "write" for a job.
func describe(work engine.Work) string {
	name := func(target plan.Target) string {
		if target == plan.Listing {
			return "all"
		}
		return target.Name
	}
	var parts []string
	for _, read := range work.SharedReads {
		parts = append(parts, "refresh "+name(read.Target))
	}
	if job := work.Job; job != nil && job.IsWrite() {
		parts = append(parts, "write "+name(job.Subject))
	} else if job != nil {
		parts = append(parts, "read "+name(job.Subject))
	}
	slices.Sort(parts)
	return strings.Join(slices.Compact(parts), ", ")
}

// want is what the last reconcile must come to. A field that is left out must be zero, except that
// message is only a part of Ready's message.
type want struct {
	phase           engine.Phase
	rule            string
	reason, message string
	work            string
	requeue         time.Duration
}

func (w *world) expect(wanted want) {
	GinkgoHelper()
	w.compare(w.result.Summary, describe(w.result.Work), wanted)
}

func (w *world) expectConnection(wanted want) {
	GinkgoHelper()
	result := w.connectionResult
	work := []string{describe(engine.Work{SharedReads: result.SharedReads})}
	for _, revocation := range result.Revocations {
		work = append(work, describe(revocation.Work))
	}
	w.compare(result.Summary, strings.Join(slices.DeleteFunc(work, func(part string) bool { return part == "" }), ", "), wanted)
}

func (w *world) compare(summary engine.Summary, work string, wanted want) {
	GinkgoHelper()
	got := want{phase: summary.Phase, rule: summary.Rule, reason: summary.Ready.Reason, message: summary.Ready.Message, work: work}
	if strings.Contains(got.message, wanted.message) {
		got.message = wanted.message
	}
	if !summary.Requeue.At.IsZero() {
		got.requeue = summary.Requeue.At.Sub(w.facts.Now)
	}
	Expect(got).To(Equal(wanted), "Ready says: %s", summary.Ready.Message)
}
