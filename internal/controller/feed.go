package controller

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"sync"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	toolscache "k8s.io/client-go/tools/cache"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// feed keeps the index up to date, from the informers and from the operator's own writes, and
// rings the alarms for what changed. Own writes go in at once, so no decision is made on a version
// of an object that the operator itself has replaced.
type feed struct {
	index  *plan.Index
	alarms *alarms
	synced []toolscache.InformerSynced

	mu sync.Mutex
}

func (f *feed) watch(informers cache.Informers, namespaced bool) error {
	type watched struct {
		kind    client.Object
		changed func(object client.Object, gone bool)
	}
	kinds := []watched{
		{&v1.OrgConnection{}, f.seen}, {&v1.OrgRole{}, f.seen}, {&v1.UserRoleBinding{}, f.seen}, {&v1.OrgUser{}, f.seen},
		{Metadata("Secret"), f.secretSeen},
	}
	if !namespaced {
		kinds = append(kinds, watched{&v1.ClusterOrgConnection{}, f.seen}, watched{Metadata("Namespace"), f.namespaceSeen})
	}
	for _, w := range kinds {
		informer, err := informers.GetInformer(context.Background(), w.kind)
		if err != nil {
			return fmt.Errorf("watch %T (are the CRDs installed?): %w", w.kind, err)
		}
		registration, err := informer.AddEventHandler(handlerOf(w.changed))
		if err != nil {
			return fmt.Errorf("watch %T: %w", w.kind, err)
		}
		f.synced = append(f.synced, registration.HasSynced)
	}
	return nil
}

func handlerOf(changed func(client.Object, bool)) toolscache.ResourceEventHandler {
	deliver := func(item any, gone bool) {
		if tombstone, is := item.(toolscache.DeletedFinalStateUnknown); is {
			item = tombstone.Obj
		}
		if object, is := item.(client.Object); is {
			changed(object, gone)
		}
	}
	return toolscache.ResourceEventHandlerFuncs{
		AddFunc:    func(item any) { deliver(item, false) },
		UpdateFunc: func(_, item any) { deliver(item, false) },
		DeleteFunc: func(item any) { deliver(item, true) },
	}
}

// source starts a controller only once the index has every kind: a claim or a grant that is judged
// on half a cluster would be judged wrongly.
func (f *feed) source(kind string) source.Source {
	return source.Func(func(ctx context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
		prioritized, is := queue.(workQueue)
		if !is {
			return errors.New("the controller has no priority queue")
		}
		if !toolscache.WaitForCacheSync(ctx.Done(), f.synced...) {
			return ctx.Err()
		}
		f.alarms.attach(kind, prioritized)
		return nil
	})
}

// seen takes an event of an informer.
func (f *feed) seen(object client.Object, gone bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	known := f.known(object)
	switch {
	case gone && known != nil && known.GetUID() == object.GetUID():
		f.replace(known, nil)
	case !gone && (known == nil || known.GetUID() != object.GetUID() || !older(object, known)):
		f.replace(known, object)
	}
}

// written takes the answer to a write of our own.
func (f *feed) written(object client.Object) {
	slim(object)
	f.mu.Lock()
	defer f.mu.Unlock()
	if known := f.known(object); known != nil && known.GetUID() == object.GetUID() && older(known, object) {
		f.replace(known, object)
	}
}

func older(a, b metav1.Object) bool {
	order, err := resourceversion.CompareResourceVersion(a.GetResourceVersion(), b.GetResourceVersion())
	return err == nil && order < 0
}

func isConnection(object metav1.Object) bool {
	switch object.(type) {
	case *v1.OrgConnection, *v1.ClusterOrgConnection:
		return true
	default:
		return false
	}
}

func connectionKeyOf(object metav1.Object) plan.ConnectionKey {
	return plan.ConnectionKey{Namespace: object.GetNamespace(), Name: object.GetName()}
}

func (f *feed) known(object metav1.Object) metav1.Object {
	if isConnection(object) {
		if connection := f.index.Connection(connectionKeyOf(object)); connection != nil {
			return connection.Object
		}
	} else if dependant, is := object.(plan.Dependant); is {
		if known := f.index.Dependant(plan.KeyOf(dependant)); known != nil {
			return known
		}
	}
	return nil
}

// replace takes nil for an object that is new, or gone.
func (f *feed) replace(before, after metav1.Object) {
	either := after
	if either == nil {
		either = before
	}
	if isConnection(either) {
		f.replaceConnection(connectionKeyOf(either), after)
		return
	}
	old, _ := before.(plan.Dependant)
	current, _ := after.(plan.Dependant)
	f.replaceDependant(old, current)
}

func (f *feed) replaceConnection(key plan.ConnectionKey, object metav1.Object) {
	old := f.index.Connection(key)
	var current *plan.Connection
	if object == nil {
		f.index.RemoveConnection(key)
	} else {
		current = f.index.PutConnection(object)
	}
	if old != nil && current != nil && sameToOthers(old, current) {
		f.alarms.recount(key)
		return
	}
	f.alarms.StateChanged(key)
	for _, version := range []*plan.Connection{old, current} {
		if version != nil && version.Pinned() {
			f.alarms.ring(organizationTopic(version.Organization()), priorityNew, 0)
		}
	}
}

// sameToOthers reports whether two versions of a connection differ only in what no decision reads.
func sameToOthers(a, b *plan.Connection) bool {
	decisive := func(status *v1.ConnectionStatus) v1.ConnectionStatus {
		return v1.ConnectionStatus{
			Endpoint: status.Endpoint, Organization: status.Organization, Credential: status.Credential,
			Capabilities: status.Capabilities, BuiltInRoles: status.BuiltInRoles, Permissions: status.Permissions,
		}
	}
	return sameWish(a.Object, b.Object) && reflect.DeepEqual(decisive(a.Status), decisive(b.Status))
}

// sameWish reports whether people have left the object as it was.
func sameWish(a, b metav1.Object) bool {
	for _, key := range []string{v1.AnnotationPaused, v1.AnnotationReconcileAt, v1.AnnotationMovedTo, v1.AnnotationAllowRevocations} {
		before, was := a.GetAnnotations()[key]
		if after, is := b.GetAnnotations()[key]; is != was || after != before {
			return false
		}
	}
	return a.GetUID() == b.GetUID() && a.GetGeneration() == b.GetGeneration() && a.GetDeletionTimestamp().Equal(b.GetDeletionTimestamp())
}

func (f *feed) replaceDependant(old, current plan.Dependant) {
	either, priority := current, priorityWoken
	if current == nil {
		either = old
		f.index.Remove(plan.KeyOf(old))
	} else {
		f.index.Put(current)
	}
	if old == nil {
		priority = priorityNew
	} else if current != nil && old.GetUID() == current.GetUID() && old.GetResourceVersion() == current.GetResourceVersion() {
		return
	}
	key, priority := plan.KeyOf(either), priorityOf(either, priority)
	f.alarms.wake(key, priority, 0)
	if old != nil && current != nil && sameWish(old, current) && sameClaim(old, current) && plan.Failing(old) == plan.Failing(current) {
		return
	}

	f.alarms.ring(objectTopic(key), priority, 0)
	for _, version := range []plan.Dependant{old, current} {
		if version == nil {
			continue
		}
		for _, lookup := range plan.LookupKeys(version) {
			f.alarms.ring(lookupTopic(key.Kind, lookup), priority, 0)
		}
		// The first dependant pins a connection, and the last lets it go.
		if connection := plan.PolicyOf(version).Connection; f.index.Using(connection) <= 1 {
			f.alarms.Listed(connection)
		} else {
			f.alarms.recount(connection)
		}
	}
}

// priorityOf raises the priority of an object that is taking access away.
func priorityOf(object plan.Dependant, otherwise int) int {
	policy := plan.PolicyOf(object)
	if policy.ClaimScope != "" && (policy.Deleted || plan.Expired(object, time.Now())) {
		return priorityUrgent
	}
	return otherwise
}

func (f *feed) secretSeen(secret client.Object, _ bool) {
	f.alarms.ring(secretTopic(client.ObjectKeyFromObject(secret)), priorityWoken, 0)
}

func (f *feed) namespaceSeen(namespace client.Object, gone bool) {
	name := namespace.GetName()
	before, known := f.index.NamespaceLabels(name)
	switch {
	case gone:
		f.index.RemoveNamespace(name)
	case known && maps.Equal(before, namespace.GetLabels()):
		return
	default:
		f.index.PutNamespace(name, namespace.GetLabels())
	}
	f.alarms.ring(namespaceTopic(name), priorityWoken, 0)
}
