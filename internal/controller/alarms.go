package controller

import (
	"hash/maphash"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/btree"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/rolesync/rolesync/internal/plan"
)

// anyConnection stands for both kinds of connection, which share a controller.
const anyConnection = "Connection"

func controllerName(kind string) string { return strings.ToLower(kind) }

func connectionObject(key plan.ConnectionKey) plan.ObjectKey {
	return plan.ObjectKey{Kind: anyConnection, Namespace: key.Namespace, Name: key.Name}
}

func nameOf(key plan.ObjectKey) types.NamespacedName {
	return types.NamespacedName{Namespace: key.Namespace, Name: key.Name}
}

// Priorities in the work queues.
const (
	// priorityNew is an object's first look, which waits for the work that has begun.
	priorityNew = iota
	priorityWoken
	// priorityUrgent is a revocation or an expiry.
	priorityUrgent
)

const (
	// holdersDelay gathers the changes in a role's holders into one look at the role.
	holdersDelay = 250 * time.Millisecond
	// outageStep is the time between two objects hearing that their backend is down.
	outageStep = 50 * time.Millisecond
	// A connection's counts cost time for each of its objects, so they are taken less often the
	// more it has.
	countsDelay          = 250 * time.Millisecond
	countsDelayPerObject = time.Millisecond
)

// topic is the hash of something that an object can wait for. Two things with one hash would only
// wake each other's objects in vain.
type topic uint64

var topicSeed = maphash.MakeSeed()

func topicOf(parts ...string) topic {
	var hash maphash.Hash
	hash.SetSeed(topicSeed)
	for _, part := range parts {
		_, _ = hash.WriteString(part)
		_ = hash.WriteByte(0)
	}
	return topic(hash.Sum64())
}

func objectTopic(key plan.ObjectKey) topic {
	return topicOf("object", key.Kind, key.Namespace, key.Name)
}
func lookupTopic(kind string, key plan.Key) topic { return topicOf("lookup", kind, string(key)) }
func namespaceTopic(name string) topic            { return topicOf("namespace", name) }
func secretTopic(key types.NamespacedName) topic  { return topicOf("secret", key.Namespace, key.Name) }

func organizationTopic(key plan.OrganizationKey) topic {
	return topicOf("organization", string(key.Backend), key.Endpoint, key.ID)
}

func factTopic(connection plan.ConnectionKey, key plan.Key) topic {
	return topicOf("fact", connection.Namespace, connection.Name, string(key))
}

// sleeper is an object with the topics that its last decision read.
type sleeper struct {
	id     uint64
	key    plan.ObjectKey
	urgent atomic.Bool
	// topics is touched only by the object's own reconcile.
	topics []topic
}

type alarm struct {
	topic   topic
	sleeper *sleeper
}

// beforeAll is where a topic's alarms begin, since no sleeper has the ID 0.
var beforeAll = &sleeper{}

type workQueue interface {
	AddWithOpts(options priorityqueue.AddOpts, items ...reconcile.Request)
}

// alarms wakes an object when something that its last decision read has changed, and only then.
// It implements org.Listener.
type alarms struct {
	index *plan.Index
	ids   atomic.Uint64

	mu     sync.RWMutex
	set    *btree.BTreeG[alarm]
	queues map[string]workQueue
}

func newAlarms(index *plan.Index) *alarms {
	const degree = 16
	return &alarms{index: index, queues: map[string]workQueue{}, set: btree.NewG(degree, func(a, b alarm) bool {
		return a.topic < b.topic || a.topic == b.topic && a.sleeper.id < b.sleeper.id
	})}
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

func (a *alarms) wakeSleeper(who *sleeper) {
	if who.urgent.Load() {
		a.wake(who.key, priorityUrgent, 0)
	} else {
		a.wake(who.key, priorityWoken, 0)
	}
}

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
	a.set.AscendGreaterOrEqual(alarm{topic: about, sleeper: beforeAll}, func(set alarm) bool {
		switch {
		case set.topic != about:
			return false
		case set.sleeper.urgent.Load():
			a.enqueue(set.sleeper.key, priorityUrgent, 0)
		default:
			a.enqueue(set.sleeper.key, priority, nextDelay())
		}
		return true
	})
}

// recount has a connection bring its counts up to date, in a while.
func (a *alarms) recount(connection plan.ConnectionKey) {
	a.wake(connectionObject(connection), priorityNew, countsDelay+time.Duration(a.index.Using(connection))*countsDelayPerObject)
}

// FactsChanged implements org.Listener.
func (a *alarms) FactsChanged(connection plan.ConnectionKey, keys []plan.Key) {
	for _, key := range keys {
		var delay time.Duration
		if strings.HasPrefix(string(key), string(plan.HoldersKey(""))) {
			delay = holdersDelay
		}
		a.ring(factTopic(connection, key), priorityWoken, delay)
	}
	a.recount(connection)
}

// StateChanged implements org.Listener.
func (a *alarms) StateChanged(connection plan.ConnectionKey) {
	a.wake(connectionObject(connection), priorityWoken, 0)
	a.ring(objectTopic(connectionObject(connection)), priorityNew, 0)
}

// WentDown implements org.Listener. It spreads the news over at most an interval: told at once, the
// objects of one dead backend would take all workers, and the API server, from the other connections.
func (a *alarms) WentDown(key plan.ConnectionKey) {
	a.wake(connectionObject(key), priorityWoken, 0)
	connection := a.index.Connection(key)
	if connection == nil {
		return
	}
	var delay time.Duration
	a.ringEach(objectTopic(connectionObject(key)), priorityNew, func() time.Duration {
		delay = (delay + outageStep) % connection.Interval()
		return delay
	})
}

// Listed implements org.Listener.
func (a *alarms) Listed(connection plan.ConnectionKey) {
	a.wake(connectionObject(connection), priorityWoken, 0)
}

func (a *alarms) newSleeper(key plan.ObjectKey) *sleeper {
	return &sleeper{id: a.ids.Add(1), key: key}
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
		p.alarms.set.ReplaceOrInsert(alarm{topic: about, sleeper: p.sleeper})
	}
}

// end drops the alarms for what this pass no longer read.
func (p *pass) end() {
	for _, about := range p.sleeper.topics {
		if !slices.Contains(p.read, about) {
			p.alarms.mu.Lock()
			p.alarms.set.Delete(alarm{topic: about, sleeper: p.sleeper})
			p.alarms.mu.Unlock()
		}
	}
	if !slices.Equal(p.sleeper.topics, p.read) {
		p.sleeper.topics = slices.Clone(p.read)
	}
}
