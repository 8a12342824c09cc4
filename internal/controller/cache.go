package controller

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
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
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/recorder"
)

// objectCache keeps the index up to date, and notifies the tracker of what changed. It is a
// write-through cache: the operator's own writes go in at once, so no decision is made on a version
// of an object that the operator has already replaced.
type objectCache struct {
	index        *plan.Index
	tracker      *tracker.Tracker
	uninstall    *uninstall
	liftedBlocks *liftedBlocks
	synced       []toolscache.InformerSynced

	// blockedOrEditedAtStart is for the recorders. It is set once, before any controller can overwrite a status.
	blockedOrEditedAtStart map[plan.ObjectKey]bool
	firstStart             sync.Once

	mu sync.Mutex
	// arrivals is when each connection or one of its blocks was last created, or one of its objects created or edited.
	arrivals map[plan.ConnectionKey]time.Time
	// groupEdits is when a group or a parent of each namespace was last created or edited.
	groupEdits map[string]time.Time
}

func (c *objectCache) watch(informers cache.Informers, namespaced bool) error {
	handlers := map[client.Object]func(object client.Object, gone bool){Metadata("Secret"): c.onSecret}
	for _, kind := range plan.Kinds {
		if !namespaced || !kind.ClusterScoped() {
			handlers[kind.New()] = c.onObject
		}
	}
	if !namespaced {
		handlers[Metadata("Namespace")] = c.onNamespace
	}
	for kind, handle := range handlers {
		informer, err := informers.GetInformer(context.Background(), kind)
		if err != nil {
			return fmt.Errorf("watch %T (are the CRDs installed?): %w", kind, err)
		}
		registration, err := informer.AddEventHandler(eventHandler(handle))
		if err != nil {
			return fmt.Errorf("watch %T: %w", kind, err)
		}
		c.synced = append(c.synced, registration.HasSynced)
	}
	return nil
}

func eventHandler(handle func(client.Object, bool)) toolscache.ResourceEventHandler {
	deliver := func(item any, gone bool) {
		if tombstone, is := item.(toolscache.DeletedFinalStateUnknown); is {
			item = tombstone.Obj
		}
		if object, is := item.(client.Object); is {
			handle(object, gone)
		}
	}
	return toolscache.ResourceEventHandlerFuncs{
		AddFunc:    func(item any) { deliver(item, false) },
		UpdateFunc: func(_, item any) { deliver(item, false) },
		DeleteFunc: func(item any) { deliver(item, true) },
	}
}

// source starts a controller only once the index has every kind. With half of the objects missing,
// the wrong claim could win, and a grant could look unmanaged.
func (c *objectCache) source(kinds []string) source.Source {
	return source.Func(func(ctx context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
		if !toolscache.WaitForCacheSync(ctx.Done(), c.synced...) {
			return ctx.Err()
		}
		// Setup asks for a priority queue.
		c.startQueue(kinds, queue.(tracker.Queue))
		return nil
	})
}

// startQueue gives the kinds their queue, and puts all their objects on it.
func (c *objectCache) startQueue(kinds []string, queue tracker.Queue) {
	c.firstStart.Do(func() { c.blockedOrEditedAtStart = recorder.BlockedOrEditedBindings(c.index.List()) })
	for _, kind := range kinds {
		c.tracker.SetQueue(kind, queue)
	}
	for _, object := range c.index.List() {
		if key := plan.KeyOf(object); slices.Contains(kinds, key.Kind) {
			c.tracker.Enqueue(key, queuePriority(object, plan.PriorityBackground), 0)
		}
	}
}

func queuePriority(object plan.Object, otherwise plan.Priority) plan.Priority {
	if managed, is := object.(plan.ManagedObject); is && plan.EndingAccess(managed, time.Now()) {
		return plan.PriorityRevocation
	}
	if plan.ReadyOf(object).Reason == v1.ReasonScheduled {
		// After a restart, its start must not wait behind all the objects that are in sync.
		return max(otherwise, plan.PriorityUpdate)
	}
	return otherwise
}

// onObject takes an informer's event, unless the index has a newer version from a write.
func (c *objectCache) onObject(event client.Object, gone bool) {
	object := event.(plan.Object)
	c.mu.Lock()
	defer c.mu.Unlock()
	known := c.index.Get(plan.KeyOf(object))
	sameObject := known != nil && known.GetUID() == object.GetUID()
	switch {
	case gone && sameObject:
		c.replace(known, nil)
	case !gone && (!sameObject || !older(object, known)):
		c.replace(known, object)
	}
}

// onWrite takes the API server's answer to one of the operator's own writes.
func (c *objectCache) onWrite(object plan.Object) {
	trim(object)
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.index.Get(plan.KeyOf(object)); known != nil && known.GetUID() == object.GetUID() && older(known, object) {
		c.replace(known, object)
	}
}

func older(a, b metav1.Object) bool {
	order, err := resourceversion.CompareResourceVersion(a.GetResourceVersion(), b.GetResourceVersion())
	return err == nil && order < 0
}

// replace takes nil as the old version of a new object, and as the current version of one that is gone.
func (c *objectCache) replace(old, current plan.Object) {
	either := cmp.Or(current, old)
	connection, isConnection := plan.ConnectionOf(either)
	oldConnection := c.index.Connection(connection)
	if current == nil && plan.IsBlock(old) {
		c.uninstall.noteBlockRemoved()
		c.liftedBlocks.noteRemoved(old.GetNamespace())
	}
	if current == nil {
		c.index.Remove(plan.KeyOf(old))
	} else {
		c.index.Put(current)
	}

	if isConnection {
		c.connectionChanged(connection, oldConnection, c.index.Connection(connection))
		return
	}
	if plan.IsBlock(either) {
		c.blockChanged(plan.NewBlock(old), plan.NewBlock(current))
		return
	}
	if _, isManaged := either.(plan.ManagedObject); !isManaged {
		c.groupOrParentChanged(old, current)
		return
	}
	if c.index.CountUsing(connection) == 0 {
		delete(c.arrivals, connection)
	} else if current != nil && current.GetDeletionTimestamp() == nil && (old == nil || old.GetGeneration() != current.GetGeneration()) {
		c.arrivals[connection] = time.Now()
	}
	before, _ := old.(plan.ManagedObject)
	after, _ := current.(plan.ManagedObject)
	c.managedChanged(either, before, after)
}

// lastArrival is when an object that may be for the connection's organization was last created or
// edited. The connection may be nil.
func (c *objectCache) lastArrival(connection *plan.Connection) (last time.Time) {
	if connection == nil {
		return last
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, arrived := range c.arrivals {
		if arrived.After(last) && connection.MayShareOrganization(c.index.Connection(key)) {
			last = arrived
		}
	}
	return last
}

func (c *objectCache) connectionChanged(key plan.ConnectionKey, old, current *plan.Connection) {
	if old == nil {
		// A connection is part of an apply too, and any objects that came before it only now begin to count.
		c.arrivals[key] = time.Now()
	} else if current == nil {
		// Otherwise its objects would seem to wait for a connection, and hold up revocations in every organization.
		delete(c.arrivals, key)
	}
	if old == nil || current == nil {
		for _, block := range c.index.Blocks(key) {
			c.tracker.Enqueue(block.Key, plan.PriorityNormal, 0)
		}
	}
	if old == nil || current == nil || !sameIntent(old.Object, current.Object) || !maps.Equal(old.Object.GetLabels(), current.Object.GetLabels()) {
		c.tracker.Notify(tracker.ConnectionsKey(key.Namespace), plan.PriorityNormal)
	}
	if old != nil && current != nil && sameForDecisions(old, current) {
		c.tracker.Recount(key)
		return
	}
	c.tracker.HealthChanged(key)
	for _, version := range []*plan.Connection{old, current} {
		if version != nil && version.Pinned() {
			c.tracker.Notify(tracker.OrganizationKey(version.Organization()), plan.PriorityBackground)
		}
	}
}

// sameForDecisions reports whether two versions of a connection differ only in what plan never reads.
func sameForDecisions(a, b *plan.Connection) bool {
	read := func(status *v1.ConnectionStatus) v1.ConnectionStatus {
		return v1.ConnectionStatus{
			Endpoint: status.Endpoint, Organization: status.Organization, Credential: status.Credential,
			Capabilities: status.Capabilities, BuiltInRoles: status.BuiltInRoles, Permissions: status.Permissions, BlockedAccounts: status.BlockedAccounts,
		}
	}
	return sameIntent(a.Object, b.Object) && reflect.DeepEqual(read(a.Status), read(b.Status))
}

// sameIntent reports whether the spec, the deletion and Rolesync's annotations are unchanged.
func sameIntent(a, b metav1.Object) bool {
	for _, key := range []string{v1.AnnotationPaused, v1.AnnotationReconcileAt, v1.AnnotationMovedTo, v1.AnnotationAllowRevocations} {
		before, was := a.GetAnnotations()[key]
		if after, is := b.GetAnnotations()[key]; is != was || after != before {
			return false
		}
	}
	return a.GetUID() == b.GetUID() && a.GetGeneration() == b.GetGeneration() && a.GetDeletionTimestamp().Equal(b.GetDeletionTimestamp())
}

// blockChanged enqueues the block and, if it now names other accounts, the connections and objects that
// this matters to.
func (c *objectCache) blockChanged(old, current *plan.Block) {
	either := cmp.Or(current, old)
	c.tracker.Enqueue(either.Key, plan.PriorityNormal, 0)
	if old != nil && current != nil && sameIntent(old.Object, current.Object) && slices.Equal(old.Status.Accounts, current.Status.Accounts) {
		return
	}
	for _, connection := range c.index.ReachedBy(either) {
		if old == nil {
			c.arrivals[connection] = time.Now()
		}
		c.tracker.Enqueue(connection.ObjectKey(), plan.PriorityRevocation, 0)
	}
	for _, version := range []*plan.Block{old, current} {
		if version != nil {
			for _, key := range version.LookupKeys() {
				c.tracker.Notify(tracker.BlockKey(key), plan.PriorityNormal)
			}
		}
	}
}

// managedChanged enqueues the object, and other objects only if the change can matter to them.
func (c *objectCache) managedChanged(either plan.Object, old, current plan.ManagedObject) {
	key, priority, updated := plan.KeyOf(either), plan.PriorityNormal, old != nil && current != nil
	if old == nil {
		priority = plan.PriorityBackground
	} else if updated && old.GetUID() == current.GetUID() && old.GetResourceVersion() == current.GetResourceVersion() {
		return
	}
	priority = queuePriority(either, priority)
	c.tracker.Enqueue(key, priority, 0)
	c.childChanged(old, current)
	if updated && sameIntent(old, current) && plan.SameClaim(old, current) && plan.CannotTakeOver(old) == plan.CannotTakeOver(current) {
		return
	}

	c.tracker.Notify(tracker.ObjectKey(key), priority)
	notifyCompetitors := c.tracker.Notify
	if key.Kind == v1.KindUserRoleBinding {
		notifyCompetitors = c.tracker.NotifyInBatches
	}
	for _, version := range []plan.ManagedObject{old, current} {
		if version == nil {
			continue
		}
		for _, lookup := range plan.LookupKeys(version) {
			notifyCompetitors(tracker.LookupKey(key.Kind, lookup), priority)
		}
		// The first object pins a connection to its organization, and the last lets a deleted one go.
		if connection := plan.PolicyOf(version).Connection; c.index.CountUsing(connection) <= 1 {
			c.tracker.Listed(connection)
		} else {
			c.tracker.Recount(connection)
		}
	}
}

func (c *objectCache) onSecret(secret client.Object, _ bool) {
	c.tracker.Notify(tracker.SecretKey(client.ObjectKeyFromObject(secret)), plan.PriorityNormal)
}

func (c *objectCache) onNamespace(namespace client.Object, gone bool) {
	name := namespace.GetName()
	before, known := c.index.NamespaceLabels(name)
	switch {
	case gone:
		c.index.RemoveNamespace(name)
	case known && maps.Equal(before, namespace.GetLabels()):
		return
	default:
		c.index.PutNamespace(name, namespace.GetLabels())
	}
	c.tracker.Notify(tracker.NamespaceKey(name), plan.PriorityNormal)
}
