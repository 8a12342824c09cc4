package dryrun

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// reconcileBlocks saves the accounts that blockedUsers and the blocks have matched, and judges each block
// by this connection alone.
func (l *loop) reconcileBlocks(connection *plan.Connection, result engine.ConnectionResult) {
	if matched := plan.NewConnection(result.Object, l.Cluster.drivers).Status.BlockedAccounts; !slices.Equal(matched, connection.Status.BlockedAccounts) {
		saved, status := l.Cluster.Connection(connection.Key).Edit()
		status.BlockedAccounts, l.changed = matched, true
		l.Cluster.Put(saved)
	}
	for _, block := range l.Cluster.Blocks(connection.Key) {
		next := engine.NextBlock(block, map[plan.ConnectionKey]engine.BlockReport{connection.Key: result.Blocks[block.Key]}, l.Now)
		if matched := plan.NewBlock(next.Object).Status.Accounts; !slices.Equal(matched, block.Status.Accounts) {
			saved, status := block.Edit()
			status.Accounts, l.changed = matched, true
			l.Cluster.Put(saved)
		}
		if l.Conditions[block.Key] = next.Ready; next.Ready.Reason == v1.ReasonUserNotFound && len(l.Cluster.ReachedBy(block)) > 1 {
			// The person may have an account in an organization that was not read.
			delete(l.Conditions, block.Key)
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s matches no account in this organization; check the spelling", block.Key))
		}
	}
}
