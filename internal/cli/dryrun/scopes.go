package dryrun

import (
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

func aboutScopes(target plan.Target) bool {
	return target.Kind == plan.TargetScopes || target.Kind == plan.TargetScopeHolders
}

// ReadScopes fills in every user's scopes, once. It takes a request for each scope, so it waits until
// they matter. As for the operator, a sweep that fails is an answer, which ScopeFailure then gives.
func (o *Organization) ReadScopes(ctx context.Context) error {
	if !o.scopesUnread {
		return nil
	}
	o.scopesUnread = false
	swept, err := o.source.SweepScopes(ctx)
	if err != nil {
		o.scopeFailure = backend.AsError(err)
	}
	o.RecordScopes(swept.AllScopes(), org.NextSeq())
	for user := range swept.AllUsers() {
		if len(user.Scopes) > 0 {
			o.setScopes(user.ID, user.Scopes)
		}
	}
	return ctx.Err()
}

// ScopeFailure implements plan.Observed.
func (o *Organization) ScopeFailure() *backend.Error { return o.scopeFailure }

func (o *Organization) setScopes(userID string, scopes []string) {
	if user := o.user(userID); user != nil {
		// The snapshot takes nil for "not read".
		user.Scopes = append([]string{}, scopes...)
		slices.Sort(user.Scopes)
		o.RecordUser(userID, user, org.NextSeq())
	}
}
