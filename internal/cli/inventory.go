package cli

import (
	"context"

	"github.com/rolesync/rolesync/internal/cli/access"
)

// keyListing is whether a command shows API keys.
type keyListing bool

const (
	withKeys    keyListing = true
	withoutKeys keyListing = false
)

// reviewer also reads scopes and API keys, where the backend has them. If it cannot, the answers say so,
// because those about roles alone are still of use.
func (s *session) reviewer(ctx context.Context, keys keyListing, knowsBindings bool) access.Reviewer {
	reviewer := access.Reviewer{DryRun: s.DryRun, KnowsBindings: knowsBindings}
	if !reviewer.HasScopes() {
		return reviewer
	}
	reviewer.ScopesError, reviewer.ZonesByScope = s.Organization.ReadScopes(ctx), map[string][]string{}
	if failure := s.Organization.ScopeFailure(); failure != nil {
		reviewer.ScopesError = failure
	}
	for _, scope := range s.Organization.AllScopes() {
		reviewer.ZonesByScope[scope.Name] = scope.Zones
	}
	if keys == withKeys {
		reviewer.Keys, reviewer.KeysError = s.live.APIKeys(ctx)
		reviewer.ListsKeys = reviewer.KeysError == nil
	}
	return reviewer
}
