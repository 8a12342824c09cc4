package tracker

import (
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// holdersDelay lets one reconcile of a role cover many changes in its holders.
	holdersDelay = 250 * time.Millisecond
	// outageStep is the time between the status updates of two objects whose backend is down.
	outageStep = 50 * time.Millisecond
	// Counting takes time for each of a connection's objects, so it is done less often the more it has.
	countsDelay          = 250 * time.Millisecond
	countsDelayPerObject = time.Millisecond
)

// CountsDelay is how long a count in a status may be out of date on this connection.
func (t *Tracker) CountsDelay(connection plan.ConnectionKey) time.Duration {
	return countsDelay + time.Duration(t.index.CountUsing(connection))*countsDelayPerObject
}

// Recount has a connection bring its counts up to date after CountsDelay.
func (t *Tracker) Recount(connection plan.ConnectionKey) {
	t.Enqueue(connection.ObjectKey(), plan.PriorityBackground, t.CountsDelay(connection))
}

// FactsChanged implements org.Listener.
func (t *Tracker) FactsChanged(connection plan.ConnectionKey, keys []plan.Key) {
	for _, key := range keys {
		var delay time.Duration
		if strings.HasPrefix(string(key), string(plan.HoldersKey(""))) {
			delay = holdersDelay
		}
		t.notifyAfter(snapshotKey(connection, key), plan.PriorityNormal, func() time.Duration { return delay })
	}
	t.Recount(connection)
}

// HealthChanged implements org.Listener.
func (t *Tracker) HealthChanged(connection plan.ConnectionKey) {
	t.Listed(connection)
	t.Notify(ObjectKey(connection.ObjectKey()), plan.PriorityBackground)
}

// WentDown implements org.Listener. It spreads the reconciles over at most an interval. All at once,
// the objects of one dead backend would take the workers and the API server from other connections.
func (t *Tracker) WentDown(key plan.ConnectionKey) {
	t.Listed(key)
	connection := t.index.Connection(key)
	if connection == nil {
		return
	}
	var delay time.Duration
	t.notifyAfter(ObjectKey(key.ObjectKey()), plan.PriorityBackground, func() time.Duration {
		delay = (delay + outageStep) % connection.Interval()
		return delay
	})
}

// Listed implements org.Listener.
func (t *Tracker) Listed(connection plan.ConnectionKey) {
	t.Enqueue(connection.ObjectKey(), plan.PriorityNormal, 0)
}
