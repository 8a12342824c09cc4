package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// readWithoutCluster reads each session's organization as the environment says, and gives the current manifests
// the status that they would have in a cluster.
func (o *organizations) readWithoutCluster(ctx context.Context, chosen []plan.ConnectionKey) error {
	manifests := o.manifests()
	e, err := o.environment(connectionsOf(manifests), chosen)
	if err != nil {
		return err
	}
	stated := map[plan.ConnectionKey]plan.Object{}
	for _, object := range slices.Backward(manifests) {
		if key, itself := plan.ConnectionOf(object); itself {
			stated[key] = object
		}
	}
	o.each(func(s *session) error {
		defer o.progress.Listed()
		return s.readFrom(ctx, e, stated[s.Connection])
	})
	for _, s := range o.readable() {
		if stated[s.Connection] == nil && len(manifests) > 0 {
			s.warn("%s is not in the input, so its settings, such as protectedUsers, are taken to be the defaults", s.Connection)
		}
	}
	o.mergeSessions()
	if readable := o.readable(); len(readable) > 0 {
		for i, err := range dryrun.InferClaims(ctx, dryRuns(readable)) {
			readable[i].err = err
		}
	}
	// The current objects got their claims under the old namespace labels, so store the new labels afterwards.
	o.cluster.StoreNamespaces(o.proposed.Namespaces)
	return nil
}

// readFrom reads the organization, and adds the connection if the current manifests lack it. stated is its
// manifest, or nil.
func (s *session) readFrom(ctx context.Context, e environment, stated plan.Object) error {
	from, err := e.target(s.Connection, stated)
	if err != nil {
		return err
	}
	ownerID, _ := e.ownerID.of(s.Connection)
	if stated != nil {
		connection := plan.NewConnection(stated, e.Drivers)
		if endpoint, _ := connection.Endpoint(); endpoint != from.Config.URL {
			s.warn("the manifest of %s has another url than %s, which is what was read", s.Connection, from.Config.URL)
		}
		ownerID = connection.Settings.OwnerID
	}
	placeholder, err := dryrun.PlaceholderConnection(s.Connection, from.Driver.Traits(), ownerID)
	if err != nil {
		return fmt.Errorf("check --connection, --namespace and --owner-id: %w", err)
	}
	if err := s.read(ctx, from); err != nil {
		return err
	}
	if s.connection() == nil {
		if s.Cluster.Put(placeholder); stated != nil {
			if _, err := s.Cluster.Apply([]plan.Object{stated}, s.Now); err != nil {
				return err
			}
		}
	}
	s.pin()
	return nil
}
