package controller

import (
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// holdersDelay gathers the changes in a role's holders into one look at the role.
	holdersDelay = 250 * time.Millisecond
	// outageStep is the time between two objects hearing that their backend is down.
	outageStep = 50 * time.Millisecond
	// Counts cost time for each of a connection's objects, so they are taken less often the more
	// it has.
	countsDelay          = 250 * time.Millisecond
	countsDelayPerObject = time.Millisecond
)

// countsLag is how long a count in a status may wait on a connection of this size.
func (a *alarms) countsLag(connection plan.ConnectionKey) time.Duration {
	return countsDelay + time.Duration(a.index.Using(connection))*countsDelayPerObject
}

// recount has a connection bring its counts up to date, in a while.
func (a *alarms) recount(connection plan.ConnectionKey) {
	a.wake(connectionObject(connection), priorityNew, a.countsLag(connection))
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
