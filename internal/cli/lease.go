package cli

import (
	"context"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// saveAllowance is more than a running manager takes to save a record, or to report HistoryFailing.
const saveAllowance = 10 * time.Minute

// leaderTerm returns the time for which the present leader has held its Lease, or zero if that cannot be read.
// Nothing says which Lease is a connection's, so with several installations it is the time that all have in common.
func (s apiServer) leaderTerm(ctx context.Context) (term past.Period) {
	var leases coordinationv1.LeaseList
	if s.List(ctx, &leases, client.MatchingFields{"metadata.name": v1.LeaderLease}) != nil {
		return past.Period{}
	}
	for i, lease := range leases.Items {
		acquired, renewed := lease.Spec.AcquireTime, lease.Spec.RenewTime
		if acquired == nil || renewed == nil {
			return past.Period{}
		}
		if i == 0 || acquired.After(term.From) {
			term.From = acquired.UTC()
		}
		if i == 0 || renewed.Time.Before(term.Until) {
			term.Until = renewed.UTC()
		}
	}
	return term
}

// savedDuring is the part of a leader's term whose records must have been saved by now. It ends early, because the
// manager takes several intervals to notice that listings fail, and then dates the gap back.
func savedDuring(term past.Period, connection *plan.Connection) past.Period {
	until := term.Until.Add(-engine.StaleAfter*connection.Interval() - saveAllowance)
	if until.Before(term.From) {
		return past.Period{}
	}
	return past.Period{From: term.From, Until: until}
}
