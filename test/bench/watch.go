package main

import (
	"context"
	"fmt"
	"sync"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// watcher follows objects through informers, at the same cost whoever manages them.
type watcher struct {
	mu      sync.Mutex
	objects map[types.UID]sighting
	// ready and existing count objects.
	ready, existing int
	// changed is closed and replaced at each change.
	changed chan struct{}
}

type sighting struct {
	generation int64
	// handled says that a controller has written to the object.
	handled, ready, gone bool
}

var rolesAndBindings = []string{"orgroles", "userrolebindings"}

func (c *cluster) watchRolesAndBindings(ctx context.Context, api schema.GroupVersion) (*watcher, error) {
	return c.watch(ctx, api, metav1.NamespaceAll, rolesAndBindings...)
}

func (c *cluster) watch(ctx context.Context, api schema.GroupVersion, namespace string, resources ...string) (*watcher, error) {
	untyped, err := dynamic.NewForConfig(c.AdminConfig())
	if err != nil {
		return nil, err
	}
	w := &watcher{objects: map[types.UID]sighting{}, changed: make(chan struct{})}
	for _, resource := range resources {
		source := untyped.Resource(api.WithResource(resource)).Namespace(namespace)
		_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
			ListerWatcher: &cache.ListWatch{
				ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
					return source.List(ctx, options)
				},
				WatchFuncWithContext: source.Watch,
			},
			ObjectType: &unstructured.Unstructured{},
			Transform:  summarize,
			Handler: cache.ResourceEventHandlerFuncs{
				AddFunc:    func(object any) { w.record(object, false) },
				UpdateFunc: func(_, object any) { w.record(object, false) },
				DeleteFunc: func(object any) { w.record(object, true) },
			},
		})
		go informer.RunWithContext(ctx)
		if !cache.WaitForCacheSync(ctx.Done(), informer.HasSynced) {
			return nil, fmt.Errorf("watch %s: %w", resource, context.Cause(ctx))
		}
	}
	return w, nil
}

// summary is all that an informer keeps, so that the benchmark's own heap takes no CPU time from
// what it measures.
type summary struct {
	metav1.ObjectMeta
	sighting sighting
}

func summarize(item any) (any, error) {
	object, whole := item.(*unstructured.Unstructured)
	if !whole {
		return item, nil
	}
	field, _, _ := unstructured.NestedFieldNoCopy(object.Object, "status", "conditions")
	conditions, _ := field.([]any)
	seen := sighting{generation: object.GetGeneration(), handled: len(conditions) > 0 || len(object.GetFinalizers()) > 0}
	for _, entry := range conditions {
		if condition, _ := entry.(map[string]any); condition["type"] == "Ready" {
			seen.ready = condition["status"] == "True" && condition["observedGeneration"] == seen.generation
		}
	}
	return &summary{sighting: seen, ObjectMeta: metav1.ObjectMeta{
		Namespace: object.GetNamespace(), Name: object.GetName(), UID: object.GetUID(), ResourceVersion: object.GetResourceVersion(),
	}}, nil
}

func (w *watcher) record(item any, gone bool) {
	if missed, is := item.(cache.DeletedFinalStateUnknown); is {
		item = missed.Obj
	}
	object, is := item.(*summary)
	if !is {
		return
	}
	now := object.sighting
	now.gone, now.ready = gone, now.ready && !gone

	w.mu.Lock()
	defer w.mu.Unlock()
	if _, known := w.objects[object.UID]; !known {
		w.existing++
	}
	if gone {
		w.existing--
	}
	if w.objects[object.UID].ready {
		w.ready--
	}
	if now.ready {
		w.ready++
	}
	w.objects[object.UID] = now
	close(w.changed)
	w.changed = make(chan struct{})
}

func (w *watcher) readyCount() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.ready
}

// until calls reached with the lock held.
func (w *watcher) until(ctx context.Context, reached func() bool) error {
	for ctx.Err() == nil {
		w.mu.Lock()
		done, changed := reached(), w.changed
		w.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

func (w *watcher) awaitReadyCount(ctx context.Context, count int) error {
	if err := w.until(ctx, func() bool { return w.ready >= count }); err != nil {
		return fmt.Errorf("%d of %d objects are Ready: %w", w.readyCount(), count, err)
	}
	return nil
}

func (w *watcher) await(ctx context.Context, object client.Object, state string, reached func(sighting) bool) error {
	if err := w.until(ctx, func() bool { return reached(w.objects[object.GetUID()]) }); err != nil {
		return fmt.Errorf("%T %s is not %s: %w", object, client.ObjectKeyFromObject(object), state, err)
	}
	return nil
}

func (w *watcher) awaitReady(ctx context.Context, object client.Object) error {
	return w.await(ctx, object, "Ready", func(s sighting) bool { return s.ready && s.generation >= object.GetGeneration() })
}
