package controller

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"testing/synctest"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

var planConnection = plan.ConnectionKey{Namespace: planNamespace, Name: "default"}

// planCluster is the simulation's API server and sandbox, with one connection and no faults. The
// simulation's model is not asked: it is the plan that judges here.
type planCluster struct {
	world *world
	ctx   context.Context
	// reconciling holds one token, which each reconcile needs in order to begin.
	reconciling chan struct{}
}

func planMust[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func planSpecOf(object plan.Object) reflect.Value {
	return reflect.ValueOf(object).Elem().FieldByName("Spec")
}

// startPlanCluster runs the operator on the history's organization, with a connection that only reports.
func startPlanCluster(v vendor, h planHistory) (c planCluster, stop func()) {
	c.world = newWorld(v)
	clear(c.world.objects)
	server := c.world.server
	for _, user := range server.Users() {
		if slices.Contains([]string{"jane.doe", "sam.lee", "dev", "bystander"}, user.Username) {
			server.RemoveUser(user.Username)
		}
	}
	for name, permissions := range h.roles {
		server.PutRole(sandbox.Role{Name: name, Permissions: permissions})
	}
	for _, user := range slices.Concat(planEmployees, planContractors) {
		server.AddUser(user, planEmail(user))
		server.SetRoles(user, h.grants[user]...)
	}
	stop = c.startOperator()
	c.store(c.manifests(planVersion{}), nil)
	return c, stop
}

// startOperator is world.start with reconciles that can be made to wait. Each kind has a watch of its
// own, so a reconcile could otherwise see half of a change.
func (c *planCluster) startOperator() (stop func()) {
	r := &run{world: c.world, watches: map[string]chan watchEvent{}}
	r.ctx, r.crash = context.WithCancel(context.Background())
	o := newOperator(r, r, logr.Discard(), Options{Drivers: backend.Drivers{wiredDriver{c.world.vendor.driver, r}}})
	r.metrics, c.world.running, c.ctx, c.reconciling = o.metrics, r, r.ctx, make(chan struct{}, 1)
	c.reconciling <- struct{}{}

	r.tasks.Go(func() { _ = o.views.Start(r.ctx) })
	r.tasks.Go(func() { _ = o.histories.Start(r.ctx) })
	for reconciler, kinds := range o.reconcilers() {
		watch, queue := make(chan watchEvent, 1024), priorityqueue.New[reconcile.Request]("")
		for _, kind := range kinds {
			r.watches[kind] = watch
		}
		o.cache.startQueue(kinds, queue)
		context.AfterFunc(r.ctx, queue.ShutDown)
		r.tasks.Go(func() { r.deliver(watch, o.cache) })
		for range 2 {
			r.tasks.Go(func() {
				r.work(queue, reconcile.Func(func(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
					c.reconciling <- <-c.reconciling
					return reconciler.Reconcile(ctx, request)
				}))
			})
		}
	}
	return func() {
		r.crash()
		r.tasks.Wait()
	}
}

func (c planCluster) url() string { return "https://127.0.0.1" + c.world.server.BasePath() }

func (c planCluster) connection(drawn planSettings) *v1.OrgConnection {
	connection := &v1.OrgConnection{
		ObjectMeta: metav1.ObjectMeta{Namespace: planConnection.Namespace, Name: planConnection.Name},
		Spec: v1.OrgConnectionSpec{SecretRef: v1.LocalSecretReference{Name: "credential"}, ConnectionSettings: v1.ConnectionSettings{
			Backend: v1.Backend(c.world.vendor.sandbox.Backend), URL: c.url(), Interval: &metav1.Duration{Duration: planInterval}, RequestsPerSecond: 50,
			ProtectedUsers: []string{planEmail(protectedUser)}, BlockedUsers: drawn.blockedUsers, MaxRevocations: &drawn.maxRevocations,
			UnmanagedGracePeriod: &metav1.Duration{Duration: planGracePeriod}, MaxUnmanagedRevocations: &drawn.maxUnmanaged,
			GrantRules: drawn.grantRules,
		}},
	}
	if drawn.revokeUnmanaged {
		connection.Spec.UnmanagedGrants = v1.UnmanagedGrantsRevoke
	}
	if drawn.allowRevocations != "" {
		metav1.SetMetaDataAnnotation(&connection.ObjectMeta, v1.AnnotationAllowRevocations, drawn.allowRevocations)
	}
	return connection
}

// manifests returns the version as the plugin reads it, with the CRDs' defaults.
func (c planCluster) manifests(version planVersion) []plan.Object {
	content := planMust(manifest.Marshal(append([]plan.Object{c.connection(version.settings)}, version.objects...)...))
	set := planMust(manifest.Parse("", content, planNamespace))
	if len(set.Problems) > 0 {
		panic(set.Problems[0].String())
	}
	return set.Objects()
}

func (c planCluster) waitUntil(then time.Time) { elapse(c.ctx, time.Until(then)) }

func (c planCluster) objects() (objects []plan.Object) {
	c.world.locked(func() {
		for _, object := range c.world.objects {
			objects = append(objects, copyOf(object))
		}
	})
	dryrun.Sort(objects)
	return objects
}

// store applies and deletes, and lets no reconcile begin until the operator's cache has all of that.
func (c planCluster) store(applied []plan.Object, pruned []plan.ObjectKey) {
	<-c.reconciling
	defer func() {
		synctest.Wait()
		c.reconciling <- struct{}{}
	}()
	w, now := c.world, metav1.NewTime(time.Now().Truncate(time.Second))
	w.locked(func() {
		w.tracef("-- apply %d objects, prune %v", len(applied), pruned)
		for _, stated := range applied {
			object, stored := copyOf(stated), w.objects[plan.KeyOf(stated)]
			if stored == nil {
				object.SetUID(types.UID(fmt.Sprint(w.version)))
				object.SetCreationTimestamp(now)
				object.SetGeneration(1)
				object.Progress().ObservedGeneration = -1
				w.commit(object)
				continue
			}
			edited, annotations := copyOf(stored), map[string]string{}
			maps.Copy(annotations, stored.GetAnnotations())
			maps.Copy(annotations, stated.GetAnnotations())
			edited.SetAnnotations(annotations)
			if !equality.Semantic.DeepEqual(planSpecOf(stored).Interface(), planSpecOf(object).Interface()) {
				planSpecOf(edited).Set(planSpecOf(object))
				edited.SetGeneration(stored.GetGeneration() + 1)
			}
			if !equality.Semantic.DeepEqual(stored, edited) {
				w.commit(edited)
			}
		}
		for _, key := range pruned {
			deleted := copyOf(w.objects[key])
			deleted.SetDeletionTimestamp(&now)
			deleted.SetGeneration(deleted.GetGeneration() + 1)
			w.commit(deleted)
		}
	})
}

// grantByHand asks for a listing too, so that the grace period starts now and not at the next interval.
func (c planCluster) grantByHand(user, role string) {
	w := c.world
	w.locked(func() {
		users := w.server.Users()
		i := slices.IndexFunc(users, func(found sandbox.User) bool { return found.Email == planEmail(user) })
		if i < 0 {
			return
		}
		roles := []string{role}
		if w.vendor.can(backend.SeveralRoles) {
			roles = append(plan.Without(users[i].Roles, roles), role)
		}
		w.tracef("-- by hand, %s gets %v", user, roles)
		w.server.SetRoles(users[i].Username, roles...)

		connection := copyOf(w.objects[planConnection.ObjectKey()]).(*v1.OrgConnection)
		metav1.SetMetaDataAnnotation(&connection.ObjectMeta, v1.AnnotationReconcileAt, fmt.Sprint(w.version))
		w.commit(connection)
	})
}

// RoundTrip serves the plugin's reads in no time, so that nothing happens between a plan and its change.
func (c planCluster) RoundTrip(request *http.Request) (*http.Response, error) {
	served, answer := request.Clone(request.Context()), httptest.NewRecorder()
	if served.Body == nil {
		served.Body = http.NoBody
	}
	c.world.locked(func() { c.world.server.ServeHTTP(answer, served) })
	response := answer.Result()
	response.Request = request
	return response, nil
}

// read lists the organization as the plugin does.
func (c planCluster) read() *live.Organization {
	driver, secret := c.world.vendor.driver, map[string][]byte{}
	for key, value := range c.world.server.Secret() {
		secret[key] = []byte(value)
	}
	credentials := planMust(backend.ReadCredentials(secret, driver.Traits().CredentialForms))
	return planMust(live.Read(c.ctx, live.Target{
		Driver: driver, Config: backend.Config{URL: c.url(), Credentials: credentials, Network: c},
		RequestsPerSecond: 1000, Progress: live.NewProgress(io.Discard),
	}))
}

// planInput is what `kubectl rolesync plan --prune` has before it: the cluster, a live read and the change.
type planInput struct {
	now             time.Time
	stored, applied []plan.Object
	pruned          []plan.ObjectKey
	read            *live.Organization

	// late and revoked are how races went, for a plan that takes those as given.
	late    []plan.ObjectKey
	revoked []v1.Grant
}

func (c planCluster) planInput(version planVersion) planInput {
	in := planInput{now: time.Now(), stored: c.objects(), applied: c.manifests(version), read: c.read()}
	for _, object := range in.stored {
		key := plan.KeyOf(object)
		if object.GetDeletionTimestamp() == nil && !isChild(object) &&
			!slices.ContainsFunc(in.applied, func(kept plan.Object) bool { return plan.KeyOf(kept) == key }) {
			in.pruned = append(in.pruned, key)
		}
	}
	return in
}

// planResult is a finished dry run.
type planResult struct {
	dryrun.DryRun
	dryrun.Outcome
	refused map[plan.ObjectKey]plan.Condition
}

// plan takes the steps of target.plan in internal/cli.
func (c planCluster) plan(in planInput) planResult {
	cluster := dryrun.NewCluster(backend.Drivers{c.world.vendor.driver})
	result := planResult{DryRun: dryrun.DryRun{Cluster: cluster, Organization: in.read.Copy(), Connection: planConnection, Now: in.now}}
	for _, object := range in.stored {
		cluster.Put(copyOf(object))
	}
	cluster.Pin(planConnection, c.url(), result.Organization, in.read.Snapshot.Catalogue())
	result.refused = planMust(cluster.Apply(in.applied, in.now))
	for _, key := range in.pruned {
		cluster.Delete(key, in.now)
	}
	in.replayRaces(c.ctx, result.DryRun)
	result.Outcome = planMust(result.Run(c.ctx))
	return result
}
