package controller

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/btree"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/rolesync/rolesync/internal/plan"
)

// Priorities in the work queues.
const (
	// priorityNew waits for the work that has begun. It is for objects with no status yet, and for
	// what wakes many at once.
	priorityNew = iota
	priorityWoken
	// priorityUrgent is a revocation or an expiry.
	priorityUrgent
)

// sleeper is an object with the topics that its last decision read.
type sleeper struct {
	id     uint32
	key    plan.ObjectKey
	urgent atomic.Bool
	// newcomer says that the object has no status yet, which could be out of date.
	newcomer atomic.Bool
	// topics is touched only by the object's own reconcile.
	topics []topic
}

// priority is the sleeper's place in its queue. An import's newcomers go last, or the drift of
// everyone else would show only after them.
func (s *sleeper) priority(otherwise int) int {
	switch {
	case s.urgent.Load():
		return priorityUrgent
	case s.newcomer.Load():
		return priorityNew
	default:
		return otherwise
	}
}

// alarm is a topic and then a sleeper's ID. Each object sets a dozen, so they are kept small and
// free of pointers.
type alarm uint64

func alarmOf(about topic, sleeperID uint32) alarm { return alarm(about)<<32 | alarm(sleeperID) }

type workQueue interface {
	AddWithOpts(options priorityqueue.AddOpts, items ...reconcile.Request)
}

// alarms wakes an object when something that its last decision read has changed, and only then.
// It implements org.Listener.
type alarms struct {
	index *plan.Index

	mu       sync.RWMutex
	set      *btree.BTreeG[alarm]
	sleepers map[uint32]*sleeper
	lastID   uint32
	queues   map[string]workQueue
}

func newAlarms(index *plan.Index) *alarms {
	const degree = 16
	return &alarms{index: index, set: btree.NewOrderedG[alarm](degree), sleepers: map[uint32]*sleeper{}, queues: map[string]workQueue{}}
}

// attach gives a kind its queue, and puts every object of the kind on it.
func (a *alarms) attach(kind string, queue workQueue) {
	a.mu.Lock()
	a.queues[kind] = queue
	a.mu.Unlock()
	if kind == anyConnection {
		for _, connection := range a.index.AllConnections() {
			a.wake(connectionObject(connection.Key), priorityNew, 0)
		}
		return
	}
	for _, object := range a.index.Dependants() {
		if key := plan.KeyOf(object); key.Kind == kind {
			a.wake(key, priorityOf(object, priorityNew), 0)
		}
	}
}

func (a *alarms) wake(key plan.ObjectKey, priority int, delay time.Duration) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	a.enqueue(key, priority, delay)
}

func (a *alarms) wakeSleeper(who *sleeper) { a.wake(who.key, who.priority(priorityWoken), 0) }

func (a *alarms) enqueue(key plan.ObjectKey, priority int, delay time.Duration) {
	if queue := a.queues[key.Kind]; queue != nil {
		queue.AddWithOpts(priorityqueue.AddOpts{After: delay, Priority: &priority}, reconcile.Request{NamespacedName: nameOf(key)})
	}
}

// ring wakes those who wait for a topic. The delay does not hold for the urgent ones.
func (a *alarms) ring(about topic, priority int, delay time.Duration) {
	a.ringEach(about, priority, func() time.Duration { return delay })
}

func (a *alarms) ringEach(about topic, priority int, nextDelay func() time.Duration) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	a.set.AscendRange(alarmOf(about, 0), alarmOf(about, math.MaxUint32), func(set alarm) bool {
		if who := a.sleepers[uint32(set&math.MaxUint32)]; who.urgent.Load() {
			a.enqueue(who.key, priorityUrgent, 0)
		} else {
			a.enqueue(who.key, who.priority(priority), nextDelay())
		}
		return true
	})
}

func (a *alarms) newSleeper(key plan.ObjectKey) *sleeper {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.lastID++
	who := &sleeper{id: a.lastID, key: key}
	a.sleepers[who.id] = who
	return who
}

// dismiss drops a sleeper with all its alarms.
func (a *alarms) dismiss(who *sleeper) {
	a.begin(who).end()
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.sleepers, who.id)
}

// pass collects the topics that one reconcile reads.
type pass struct {
	alarms  *alarms
	sleeper *sleeper
	read    []topic
}

func (a *alarms) begin(who *sleeper) *pass {
	return &pass{alarms: a, sleeper: who, read: make([]topic, 0, len(who.topics))}
}

// watch must be called before the read, so that no change can fall between the two.
func (p *pass) watch(about topic) {
	if slices.Contains(p.read, about) {
		return
	}
	p.read = append(p.read, about)
	if !slices.Contains(p.sleeper.topics, about) {
		p.alarms.mu.Lock()
		defer p.alarms.mu.Unlock()
		p.alarms.set.ReplaceOrInsert(alarmOf(about, p.sleeper.id))
	}
}

// end drops the alarms for what this pass no longer read.
func (p *pass) end() {
	for _, about := range p.sleeper.topics {
		if !slices.Contains(p.read, about) {
			p.alarms.mu.Lock()
			p.alarms.set.Delete(alarmOf(about, p.sleeper.id))
			p.alarms.mu.Unlock()
		}
	}
	if !slices.Equal(p.sleeper.topics, p.read) {
		p.sleeper.topics = slices.Clone(p.read)
	}
}
