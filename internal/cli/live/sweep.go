package live

import (
	"context"

	"github.com/rolesync/rolesync/internal/org"
)

// SweepScopes implements dryrun.Source. It keeps a failure too, so that all copies of the organization
// see the same.
func (o *Organization) SweepScopes(ctx context.Context) (*org.Snapshot, error) {
	if o.sweepFailure == nil {
		o.sweepFailure = o.ReadScopes(ctx)
	}
	return o.Snapshot, o.sweepFailure
}
