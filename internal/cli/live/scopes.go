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

// ReadScopes fills in the Scopes of the Snapshot's users, at a request for each scope. Call it before
// Copy. It does nothing a second time, or where the backend has no scopes.
func (o *Organization) ReadScopes(ctx context.Context) error {
	if o.scopesRead || !o.hasScopes() {
		return nil
	}
	err := org.ReadScopes(ctx, o.client, o.Snapshot)
	o.scopesRead = err == nil
	return err
}

// Scopes returns the scopes that ReadScopes found, sorted by name.
func (o *Organization) Scopes() []backend.Scope { return o.Snapshot.AllScopes() }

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
