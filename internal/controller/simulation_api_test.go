package controller

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// The simulation's API server is in memory, since a real one cannot run on a simulated clock. It
// has what the controllers rest on: versions, conflicts, generations, finalizers and late watches.

func isConnection(object plan.Object) bool {
	_, is := plan.ConnectionOf(object)
	return is
}

func copyOf(object plan.Object) plan.Object { return object.DeepCopyObject().(plan.Object) }

// commit stores an object, or removes one that is deleted and has no finalizer. The caller holds
// the world's lock.
func (w *world) commit(object plan.Object) {
	w.version++
	object.SetResourceVersion(strconv.Itoa(w.version))
	gone := object.GetDeletionTimestamp() != nil && len(object.GetFinalizers()) == 0
	if gone {
		delete(w.objects, plan.KeyOf(object))
	} else {
		w.objects[plan.KeyOf(object)] = object
	}
	w.lastActivity = time.Now()
	w.noteDesired()
	if w.running != nil {
		w.running.watches[plan.KeyOf(object).Kind] <- watchEvent{copyOf(object), gone, time.Now().Add(w.lag[plan.KeyOf(object).Kind])}
	}
	if gone && isParent(object) || isChild(object) && object.GetGeneration() == 1 && len(object.Progress().Conditions) == 0 {
		w.collectGarbage()
	}
}

func specOf(object plan.Object) reflect.Value {
	return reflect.ValueOf(object).Elem().FieldByName("Spec")
}

// apply creates the object, or gives the one of its name its spec and annotations.
func (w *world) apply(object plan.Object) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch stored := w.objects[plan.KeyOf(object)]; {
	case stored == nil:
		// Some clusters have config/finalizer-policy and some do not, so every other object gets the finalizer here.
		if managed, is := object.(plan.ManagedObject); is && !plan.PolicyOf(managed).Observe && w.version%2 == 0 {
			object.SetFinalizers([]string{v1.Finalizer})
		}
		w.create(object)
	case stored.GetDeletionTimestamp() == nil:
		w.recordOf(stored).editedByHand = true
		w.update(stored, func(edited plan.Object) {
			specOf(edited).Set(specOf(object))
			edited.SetAnnotations(object.GetAnnotations())
		})
	}
}

// create stores a new object. The caller holds the world's lock.
func (w *world) create(object plan.Object) {
	object.SetUID(types.UID(strconv.Itoa(w.version)))
	object.SetCreationTimestamp(metav1.NewTime(time.Now().Truncate(time.Second)))
	object.Progress().ObservedGeneration = -1
	w.nextGeneration(object)
	w.commit(object)
}

func (w *world) nextGeneration(object plan.Object) {
	object.SetGeneration(object.GetGeneration() + 1)
	w.changedAt[object.GetUID()] = time.Now()
	w.noteEdit(object)
	w.noteRuleEdit(object)
}

// update edits a stored object. The caller holds the world's lock.
func (w *world) update(stored plan.Object, edit func(plan.Object)) {
	edited := copyOf(stored)
	edit(edited)
	// The API server compares JSON, in which an empty list differs from an omitted one.
	before, errBefore := json.Marshal(specOf(stored).Interface())
	after, errAfter := json.Marshal(specOf(edited).Interface())
	if err := errors.Join(errBefore, errAfter); err != nil {
		panic(err)
	}
	if !slices.Equal(before, after) {
		w.nextGeneration(edited)
	}
	w.commit(edited)
}

func (w *world) delete(key plan.ObjectKey) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if stored := w.objects[key]; stored != nil {
		w.markDeleted(stored)
	}
}

// markDeleted needs the world's lock.
func (w *world) markDeleted(stored plan.Object) {
	if stored.GetDeletionTimestamp() == nil {
		deleted := copyOf(stored)
		deleted.SetDeletionTimestamp(new(metav1.NewTime(time.Now().Truncate(time.Second))))
		w.nextGeneration(deleted)
		w.commit(deleted)
	}
}

type watchEvent struct {
	object plan.Object
	gone   bool
	due    time.Time
}

// run is one life of the operator, and its client. Once it has crashed, nothing that it does has
// any effect.
type run struct {
	client.Client
	world   *world
	watches map[string]chan watchEvent
	ctx     context.Context
	crash   context.CancelFunc
	tasks   sync.WaitGroup
	metrics *metrics
	// readings are guarded by the world's lock.
	readings []reading
}

var errCrashed = errors.New("the operator has crashed")

// start runs the real controllers, views and clients on what the API server holds.
func (w *world) start() *run {
	r := &run{world: w, watches: map[string]chan watchEvent{}}
	r.ctx, r.crash = context.WithCancel(context.Background())
	o := newOperator(r, r, logr.Discard(), Options{Drivers: backend.Drivers{wiredDriver{w.vendor.driver, r}}})
	r.metrics = o.metrics

	w.mu.Lock()
	defer w.mu.Unlock()
	w.running, w.startedAt = r, time.Now()
	for _, name := range tenants {
		o.cache.onNamespace(&corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{corev1.LabelMetadataName: name}}}, false)
	}
	for _, object := range w.objects {
		o.cache.onObject(copyOf(object), false)
	}
	r.tasks.Go(func() { _ = o.views.Start(r.ctx) })
	r.tasks.Go(func() { _ = o.histories.Start(r.ctx) })
	r.tasks.Go(func() { _ = o.events.Start(r.ctx) })
	for reconciler, kinds := range o.reconcilers() {
		watch, queue := make(chan watchEvent, 1024), priorityqueue.New("", func(options *priorityqueue.Opts[reconcile.Request]) {
			options.RateLimiter = newRetryLimiter()
		})
		for _, kind := range kinds {
			r.watches[kind] = watch
		}
		o.cache.startQueue(kinds, queue)
		context.AfterFunc(r.ctx, queue.ShutDown)
		r.tasks.Go(func() { r.deliver(watch, o.cache) })
		for range 2 {
			r.tasks.Go(func() { r.work(queue, reconciler) })
		}
	}
	return r
}

func (r *run) deliver(watch <-chan watchEvent, to *objectCache) {
	for {
		select {
		case <-r.ctx.Done():
			return
		case event := <-watch:
			if elapse(r.ctx, time.Until(event.due)) {
				to.onObject(event.object, event.gone)
			}
		}
	}
}

func (r *run) work(queue priorityqueue.PriorityQueue[reconcile.Request], reconciler reconcile.Reconciler) {
	for {
		request, stopped := queue.Get()
		if stopped || r.ctx.Err() != nil {
			return
		}
		result, err := reconciler.Reconcile(r.ctx, request)
		if err != nil {
			queue.AddRateLimited(request)
		} else if queue.Forget(request); result.RequeueAfter > 0 {
			queue.AddWithOpts(priorityqueue.AddOpts{After: result.RequeueAfter, Priority: result.Priority}, request)
		}
		queue.Done(request)
		// A reconcile takes time, or one that never settles would stop the clock.
		elapse(r.ctx, time.Millisecond)
	}
}

// elapse lets simulated time pass, and reports false if the context ended first.
func elapse(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return true
	case <-ctx.Done():
		return false
	}
}

// Get serves the Secret, the CRDs and AccessLogs, which is all that the operator reads past its index.
func (r *run) Get(_ context.Context, key client.ObjectKey, into client.Object, _ ...client.GetOption) error {
	if log, is := into.(*v1.AccessLog); is {
		return r.getLog(key, log)
	}
	into.SetResourceVersion("1")
	if secret, is := into.(*corev1.Secret); is {
		secret.Data = map[string][]byte{}
		for key, value := range r.world.server.Secret() {
			secret.Data[key] = []byte(value)
		}
	}
	return nil
}

// Patch takes a change of finalizers, and answers with metadata.
func (r *run) Patch(_ context.Context, answer client.Object, patch client.Patch, _ ...client.PatchOption) error {
	key := plan.ObjectKey{Kind: answer.GetObjectKind().GroupVersionKind().Kind, Namespace: answer.GetNamespace(), Name: answer.GetName()}
	r.world.mu.Lock()
	stored := r.world.objects[key]
	r.world.mu.Unlock()
	if stored == nil {
		return apierrors.NewNotFound(schema.GroupResource{}, key.Name)
	}
	object := copyOf(stored)
	change, err := patch.Data(answer)
	if err := errors.Join(err, json.Unmarshal(change, object)); err != nil {
		return err
	}
	err = r.write(object, func(stored plan.Object) {
		if stored.GetDeletionTimestamp() != nil && !slices.Contains(object.GetFinalizers(), v1.Finalizer) {
			r.world.checkRelease(stored)
		}
	})
	answer.SetResourceVersion(object.GetResourceVersion())
	answer.SetGeneration(object.GetGeneration())
	answer.SetFinalizers(object.GetFinalizers())
	return err
}

func isStalled(object plan.Object) bool {
	return meta.IsStatusConditionTrue(object.Progress().Conditions, v1.ConditionStalled)
}

type statusWriter struct {
	client.SubResourceWriter
	run *run
}

func (r *run) Status() client.SubResourceWriter { return statusWriter{run: r} }

func (s statusWriter) Update(_ context.Context, object client.Object, _ ...client.SubResourceUpdateOption) error {
	return s.run.write(object.(plan.Object), func(stored plan.Object) {
		object.SetFinalizers(slices.Clone(stored.GetFinalizers()))
		s.run.world.checkStatus(object.(plan.Object))
		s.run.world.noteStatus(object.(plan.Object))
		if binding, is := stored.(*v1.UserRoleBinding); is && plan.ReadyOf(object.(plan.Object)).Reason == v1.ReasonExpired {
			s.run.world.checkWithdrawn(binding, "said Expired", s.run.world.recordOf(binding).overSince)
		}
	})
}

func (r *run) write(object plan.Object, before func(stored plan.Object)) error {
	w := r.world
	return r.request(func() error {
		stored, err := w.storedVersionOf(object)
		if err != nil {
			return err
		}
		before(stored)
		followsDead := w.dead[connectionName(object)] != "" ||
			plan.IsBlock(object) && slices.ContainsFunc(w.reachedBy(object), func(connection string) bool { return w.dead[connection] != "" })
		// A wait turns Stalled after five minutes, whenever those end.
		if (!isStalled(object) || isStalled(stored) || plan.ReadyOf(object) != plan.ReadyOf(stored)) && !followsDead {
			w.writes++
		}
		w.tracef("operator saves %s: %v, finalizers %v", plan.KeyOf(object), plan.ReadyOf(object), object.GetFinalizers())
		saved := copyOf(object)
		w.commit(saved)
		object.SetResourceVersion(saved.GetResourceVersion())
		return nil
	})
}

// request makes a change under the world's lock, unless a fault strikes first.
func (r *run) request(change func() error) error {
	w := r.world
	w.mu.Lock()
	defer w.mu.Unlock()
	failure := w.apiFaults.next()
	if time.Now().Before(w.apiBackAt) {
		failure = serverError
	}
	if failure != noFault {
		w.disturbUntil(time.Now())
	}
	if failure == crashBefore {
		r.crash()
	}
	switch {
	case r.ctx.Err() != nil:
		return errCrashed
	case failure == serverError:
		return apierrors.NewInternalError(errors.New("simulated"))
	}
	if err := change(); err != nil {
		return err
	}
	switch failure {
	case crashAfter:
		r.crash()
		return errCrashed
	case lostAnswer:
		return apierrors.NewTimeoutError("simulated", 0)
	default:
		return nil
	}
}
