package dryrun

import (
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/plan"
)

// revocationDelay is zero for a connection that has none.
func revocationDelay(connection *plan.Connection) time.Duration {
	if delay := connection.Settings.RevocationDelay; delay != nil {
		return delay.Duration
	}
	return 0
}

func (d DryRun) hasRevocationDelay() bool {
	return slices.ContainsFunc(d.Cluster.Connections(d.Cluster.Connection(d.Connection).Organization()),
		func(connection *plan.Connection) bool { return revocationDelay(connection) > 0 })
}

// withoutRevocationDelay returns a copy under which no deleted object waits. Moving the clock instead
// would also end temporary grants.
func withoutRevocationDelay(connection *plan.Connection) *plan.Connection {
	copied, settings := *connection, *connection.Settings
	settings.RevocationDelay, copied.Settings = nil, &settings
	return &copied
}
