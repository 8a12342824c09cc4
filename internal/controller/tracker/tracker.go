// Package tracker records which keys each object's last reconcile read, and enqueues the object when
// one of those keys changes. A rule in plan therefore cannot depend on a fact without being run again
// when the fact changes, and an object in sync is not reconciled at all.
package tracker

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/btree"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/rolesync/rolesync/internal/plan"
)

// Queue is a controller's work queue.
type Queue interface {
	AddWithOpts(options priorityqueue.AddOpts, items ...reconcile.Request)
}

// Tracker maps keys to the objects that read them. It implements org.Listener.
type Tracker struct {
	index *plan.Index

	mu            sync.RWMutex
	subscriptions *btree.BTreeG[subscription]
	subscribers   map[uint32]*Subscriber
	lastID        uint32
	queues        map[string]Queue
	// batches has the priority of each key whose notification is waiting.
	batches map[Key]plan.Priority
}

// subscription is a key followed by a subscriber's ID. Each object has a dozen, so they are kept
// small and free of pointers.
type subscription uint64

func subscriptionOf(key Key, subscriberID uint32) subscription {
	return subscription(key)<<32 | subscription(subscriberID)
}

// New returns a tracker with no subscribers.
func New(index *plan.Index) *Tracker {
	const degree = 16
	return &Tracker{
		index: index, subscriptions: btree.NewOrderedG[subscription](degree), subscribers: map[uint32]*Subscriber{}, queues: map[string]Queue{},
		batches: map[Key]plan.Priority{},
	}
}

// SetQueue says where the objects of a kind are enqueued.
func (t *Tracker) SetQueue(kind string, queue Queue) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.queues[kind] = queue
}

// Enqueue has an object reconciled after the delay.
func (t *Tracker) Enqueue(object plan.ObjectKey, priority plan.Priority, delay time.Duration) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	t.enqueue(object, priority, delay)
}

func (t *Tracker) enqueue(object plan.ObjectKey, priority plan.Priority, delay time.Duration) {
	if queue := t.queues[object.Kind]; queue != nil {
		queue.AddWithOpts(priorityqueue.AddOpts{After: delay, Priority: new(int(priority))},
			reconcile.Request{NamespacedName: types.NamespacedName{Namespace: object.Namespace, Name: object.Name}})
	}
}

// Notify enqueues the objects that read the key.
func (t *Tracker) Notify(key Key, priority plan.Priority) {
	t.notifyAfter(key, priority, func() time.Duration { return 0 })
}

// notifyAfter calls nextDelay for each subscriber but the urgent ones, which are never delayed.
func (t *Tracker) notifyAfter(key Key, priority plan.Priority, nextDelay func() time.Duration) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	t.subscriptions.AscendRange(subscriptionOf(key, 0), subscriptionOf(key, math.MaxUint32), func(found subscription) bool {
		if subscriber := t.subscribers[uint32(found&math.MaxUint32)]; subscriber.Urgent.Load() {
			t.enqueue(subscriber.Object, plan.PriorityRevocation, 0)
		} else {
			t.enqueue(subscriber.Object, subscriber.Priority(priority), nextDelay())
		}
		return true
	})
}

// Subscriber is an object with the keys that its last reconcile read.
type Subscriber struct {
	Object plan.ObjectKey
	// Urgent says that the object is taking access away, and New that it has no status yet.
	Urgent, New atomic.Bool

	id uint32
	// keys is touched only by the object's own reconcile.
	keys []Key
}

// Priority is the subscriber's place in its queue. New objects go last; otherwise the drift of
// existing objects would show only after a whole import.
func (s *Subscriber) Priority(otherwise plan.Priority) plan.Priority {
	switch {
	case s.Urgent.Load():
		return plan.PriorityRevocation
	case s.New.Load():
		return plan.PriorityBackground
	default:
		return otherwise
	}
}

// Subscribe adds an object that has read nothing yet.
func (t *Tracker) Subscribe(object plan.ObjectKey) *Subscriber {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lastID++
	subscriber := &Subscriber{id: t.lastID, Object: object}
	t.subscribers[subscriber.id] = subscriber
	return subscriber
}

// Unsubscribe drops a subscriber with all its keys.
func (t *Tracker) Unsubscribe(subscriber *Subscriber) {
	t.StartReads(subscriber).Finish()
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.subscribers, subscriber.id)
}

// ReadSet collects the keys that one reconcile reads.
type ReadSet struct {
	tracker    *Tracker
	subscriber *Subscriber
	keys       []Key
}

// StartReads begins a reconcile's read set.
func (t *Tracker) StartReads(subscriber *Subscriber) *ReadSet {
	return &ReadSet{tracker: t, subscriber: subscriber, keys: make([]Key, 0, len(subscriber.keys))}
}

// Add must be called before the read, so that no change can fall between the two.
func (r *ReadSet) Add(key Key) {
	if slices.Contains(r.keys, key) {
		return
	}
	r.keys = append(r.keys, key)
	if !slices.Contains(r.subscriber.keys, key) {
		r.tracker.mu.Lock()
		defer r.tracker.mu.Unlock()
		r.tracker.subscriptions.ReplaceOrInsert(subscriptionOf(key, r.subscriber.id))
	}
}

// Finish drops the subscriptions to keys that this reconcile no longer read.
func (r *ReadSet) Finish() {
	for _, key := range r.subscriber.keys {
		if !slices.Contains(r.keys, key) {
			r.tracker.mu.Lock()
			r.tracker.subscriptions.Delete(subscriptionOf(key, r.subscriber.id))
			r.tracker.mu.Unlock()
		}
	}
	if !slices.Equal(r.subscriber.keys, r.keys) {
		r.subscriber.keys = slices.Clone(r.keys)
	}
}
