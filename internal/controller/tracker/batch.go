package tracker

import (
	"math"
	"time"

	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// maxUnbatched is how many subscribers a key may have and still notify them of each change at once.
	maxUnbatched = 32
	// batchWaitEach is how long a batch waits for each subscriber. It is about the time of a write to status, so
	// while all subscribers save a change, each is enqueued only a few times.
	batchWaitEach = 5 * time.Millisecond
)

// NotifyInBatches is Notify for a key whose subscribers also change it, as the bindings of one user do. With
// Notify, a change in each of a thousand would cause a million reconciles. A revocation never waits.
func (t *Tracker) NotifyInBatches(key Key, priority plan.Priority) {
	if priority == plan.PriorityRevocation || !t.addToBatch(key, priority) {
		t.Notify(key, priority)
	}
}

// addToBatch reports false if the key has too few subscribers for a batch.
func (t *Tracker) addToBatch(key Key, priority plan.Priority) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if earlier, waiting := t.batches[key]; waiting {
		t.batches[key] = max(earlier, priority)
		return true
	}
	subscribers := 0
	t.subscriptions.AscendRange(subscriptionOf(key, 0), subscriptionOf(key, math.MaxUint32), func(subscription) bool {
		subscribers++
		return true
	})
	if subscribers <= maxUnbatched {
		return false
	}
	t.batches[key] = priority
	time.AfterFunc(time.Duration(subscribers)*batchWaitEach, func() { t.Notify(key, t.takeBatch(key)) })
	return true
}

func (t *Tracker) takeBatch(key Key) plan.Priority {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer delete(t.batches, key)
	return t.batches[key]
}
