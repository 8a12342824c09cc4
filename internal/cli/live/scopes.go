package live

import (
	"context"
	"fmt"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/org"
)

func (o *Organization) hasScopes() bool {
	return o.Snapshot.Identity().Capabilities.Has(backend.Scopes)
}

// SweepScopes implements dryrun.Source. It fills in the Scopes of the Snapshot's users, at a request for each scope.
// It reads only once, and keeps a failure too, so that all copies of the organization see the same.
func (o *Organization) SweepScopes(ctx context.Context) (*org.Snapshot, error) {
	if !o.swept && o.hasScopes() {
		o.swept, o.sweepFailure = true, org.ReadScopes(ctx, o.client, o.Snapshot)
	}
	return o.Snapshot, o.sweepFailure
}

// APIKeys lists the keys that belong to no user. It returns none where the backend has no scopes.
func (o *Organization) APIKeys(ctx context.Context) ([]backend.APIKey, error) {
	if !o.hasScopes() {
		return nil, nil
	}
	keys, err := o.client.ListAPIKeys(ctx)
	if err != nil {
		return nil, fmt.Errorf("cannot list the API keys: %w", backend.AsError(err))
	}
	return keys, nil
}
