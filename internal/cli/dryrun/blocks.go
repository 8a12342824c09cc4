package dryrun

import (
	"fmt"
	"maps"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// noteBlocks saves the accounts that blockedUsers has matched, and keeps the connection's report on each block.
func (r *orgRun) noteBlocks(connection *plan.Connection, result engine.ConnectionResult) {
	if matched := plan.NewConnection(result.Object, r.Cluster.drivers).Status.BlockedAccounts; !slices.Equal(matched, connection.Status.BlockedAccounts) {
		saved, status := r.Cluster.Connection(connection.Key).Edit()
		status.BlockedAccounts, r.changed = matched, true
		r.Cluster.Put(saved)
	}
	r.blockReports[connection.Key] = result.Blocks
}

// reconcileBlocks saves the accounts that each block has matched, and judges it by the connections that were read.
func (o *operator) reconcileBlocks() {
	reports := map[plan.ObjectKey]map[plan.ConnectionKey]engine.BlockReport{}
	for _, r := range o.orgRuns {
		if r.Err != nil {
			continue
		}
		for connection, byBlock := range r.blockReports {
			for key, report := range byBlock {
				if reports[key] == nil {
					reports[key] = map[plan.ConnectionKey]engine.BlockReport{}
				}
				reports[key][connection] = report
			}
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(reports), CompareKeys) {
		block := plan.NewBlock(o.cluster.Get(key))
		next := engine.NextBlock(block, reports[key], o.now)
		if matched := plan.NewBlock(next.Object).Status.Accounts; !slices.Equal(matched, block.Status.Accounts) {
			saved, status := block.Edit()
			status.Accounts, o.changed = matched, true
			o.cluster.Put(saved)
		}
		if o.shared.Conditions[key] = next.Ready; next.Ready.Reason == v1.ReasonUserNotFound && len(o.cluster.ReachedBy(block)) > len(reports[key]) {
			// The person may have an account in an organization that was not read.
			delete(o.shared.Conditions, key)
			o.shared.Warnings = append(o.shared.Warnings, fmt.Sprintf("%s matches no account in the organizations that were read; check the spelling", key))
		}
	}
}
