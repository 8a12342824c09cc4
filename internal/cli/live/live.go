// Package live reads an organization for the plugin. It is the only place that holds a backend's
// client, and it keeps none of the methods that write.
package live

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/org"
)

// Target is where to read, and how.
type Target struct {
	Driver backend.Driver
	// Config needs no Gate.
	Config            backend.Config
	RequestsPerSecond int
	Progress          *Progress
}

// Organization is one listing, with a cache of the direct reads that were made since.
type Organization struct {
	Snapshot *org.Snapshot

	client  readOnly
	access  map[string]backend.User
	details map[string]backend.Details
	// swept says that SweepScopes has run.
	swept        bool
	sweepFailure error
}

// Read lists the organization.
func Read(ctx context.Context, target Target) (*Organization, error) {
	target.Config.Gate = newGate(target.RequestsPerSecond, target.Progress)
	client, err := target.Driver.Connect(target.Config)
	if err != nil {
		return nil, err
	}
	o := &Organization{
		client: readOnly{client}, access: map[string]backend.User{}, details: map[string]backend.Details{},
	}
	if o.Snapshot, err = org.Read(ctx, o.client); err != nil {
		return nil, err
	}
	return o, nil
}

// Copy returns an organization for a dry run to change.
func (o *Organization) Copy() *dryrun.Organization {
	copied := dryrun.NewOrganization(o.Snapshot.Identity(), slices.Collect(o.Snapshot.AllRoles()), slices.Collect(o.Snapshot.AllUsers()), o)
	copied.RecordScopes(o.Snapshot.AllScopes(), org.NextSeq())
	return copied
}

// Access implements dryrun.Source. It makes no request where a user holds only one role, because
// nothing is inherited there.
func (o *Organization) Access(ctx context.Context, user backend.User) (backend.User, error) {
	if !o.Snapshot.Identity().Capabilities.Has(backend.SeveralRoles) {
		return user, nil
	}
	if read, known := o.access[user.ID]; known {
		return read, nil
	}
	read, err := o.client.ReadUser(ctx, user)
	if err != nil {
		return user, fmt.Errorf("cannot read the roles of %q: %w", user.Label(), backend.AsError(err))
	}
	o.access[user.ID] = read
	return read, nil
}

// Details implements dryrun.Source.
func (o *Organization) Details(ctx context.Context, user backend.User, attributes []string) (backend.Details, error) {
	key := strings.Join(slices.Concat([]string{user.ID}, attributes), "\n")
	if details, known := o.details[key]; known {
		return details, nil
	}
	details, err := o.client.ReadAccount(ctx, user, attributes)
	if err != nil {
		return details, fmt.Errorf("cannot read the account %q: %w", user.Label(), backend.AsError(err))
	}
	o.details[key] = details
	return details, nil
}
