package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// session is an organization that has been read, with the objects that currently apply to it.
type session struct {
	dryrun.DryRun
	live     *live.Organization
	warnings []string
}

func (s *session) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

func (s *session) connection() *plan.Connection { return s.Cluster.Connection(s.Connection) }

// open reads the organization and the current objects. Without a cluster, the current objects are
// those in current, and the connection's settings may also come from proposed. Either set may be
// empty.
func (f *orgFlags) open(ctx context.Context, namespace string, current, proposed *manifest.Set) (*session, error) {
	objects := slices.Concat(current.Objects(), proposed.Objects())
	key, err := f.connectionKey(namespace, objects)
	if err != nil {
		return nil, err
	}
	s := &session{DryRun: dryrun.DryRun{Cluster: dryrun.NewCluster(f.Drivers), Connection: key, Now: f.now}}
	s.Cluster.StoreNamespaces(proposed.Namespaces)
	if f.withoutCluster() {
		err = f.openWithoutCluster(ctx, s, current, objects)
	} else {
		err = f.openCluster(ctx, s, namespace, proposed)
	}
	if err != nil {
		return nil, err
	}
	s.assumeNamespaces(slices.Concat(objects, s.Cluster.Objects()))
	if f.withoutCluster() {
		// The current objects got their claims under the old namespace labels, so store the new labels
		// afterwards.
		err = s.InferClaims(ctx)
		s.Cluster.StoreNamespaces(proposed.Namespaces)
	}
	return s, err
}

func (s *session) assumeNamespaces(objects []plan.Object) {
	for _, object := range objects {
		key, _ := plan.ConnectionOf(object)
		if _, managed := object.(plan.ManagedObject); managed && key.Namespace == "" && s.Cluster.AssumeNamespace(object.GetNamespace()) {
			s.warn("the labels of namespace %q are not known, so a ceiling that selects by them does not apply; add its manifest", object.GetNamespace())
		}
	}
}

func (s *session) read(ctx context.Context, from live.Target) (err error) {
	if s.live, err = live.Read(ctx, from); err != nil {
		return fmt.Errorf("%s at %s: %w", from.Driver.Traits().Name, from.Config.URL, err)
	}
	s.Organization = s.live.Copy()
	return nil
}

// clusterServer refuses the flags that apply only without a cluster.
func (f *orgFlags) clusterServer() (apiServer, error) {
	if i := slices.IndexFunc(flagsWithoutCluster, f.command.Flags().Changed); i >= 0 {
		return apiServer{}, fmt.Errorf("--%s needs --backend; a connection in the cluster is used only as it is", flagsWithoutCluster[i])
	}
	return f.apiServer()
}

func (f *orgFlags) openCluster(ctx context.Context, s *session, namespace string, proposed *manifest.Set) error {
	server, err := f.clusterServer()
	if err != nil {
		return err
	}
	listed, err := server.listWidely(ctx, cmp.Or(s.Connection.Namespace, namespace))
	if err != nil {
		return err
	}
	s.warnings = append(s.warnings, listed.warnings()...)
	for _, object := range listed.objects {
		s.Cluster.Put(object)
	}
	for _, stored := range server.namespaces(ctx) {
		labels := stored.Labels
		if stated, applied := proposed.Namespaces[stored.Name]; applied {
			labels = dryrun.MergedLabels(&stored, stated)
		}
		s.Cluster.StoreNamespaces(map[string]map[string]string{stored.Name: labels})
	}
	return f.readConnection(ctx, server, s)
}

// readConnection reads the organization of the session's connection, with the credential in its Secret.
func (f *orgFlags) readConnection(ctx context.Context, server apiServer, s *session) error {
	connection := s.connection()
	if connection == nil {
		return fmt.Errorf("the cluster shows no %s; check --connection and --namespace, or pass --backend to work without it",
			s.Connection.ObjectKey().String())
	}
	from, err := f.fromSecret(ctx, server, connection)
	if err != nil {
		return err
	}
	if err := s.read(ctx, from); err != nil {
		return err
	}
	found := s.Organization.Identity().OrganizationID
	if expected, pinned := connection.ExpectedOrganization(from.Config.URL); pinned && found != expected {
		return fmt.Errorf("the credential belongs to organization %q, but %s is pinned to %q; restore its Secret", found, s.Connection, expected)
	}
	s.Cluster.Pin(s.Connection, from.Config.URL, s.Organization, s.live.Snapshot.Catalogue())
	return nil
}

func (f *orgFlags) openWithoutCluster(ctx context.Context, s *session, current *manifest.Set, objects []plan.Object) error {
	driver, err := f.driver()
	if err != nil {
		return err
	}
	from, err := f.fromEnvironment(driver)
	if err != nil {
		return err
	}
	ownerID := f.ownerID
	stated := slices.IndexFunc(objects, func(object plan.Object) bool {
		return plan.KeyOf(object) == s.Connection.ObjectKey()
	})
	if stated >= 0 {
		connection := plan.NewConnection(objects[stated], f.Drivers)
		if connection == nil || connection.Traits.Name != driver.Traits().Name {
			return fmt.Errorf("the manifest of %s is for another backend than --backend %s; mend one of them", s.Connection, driver.Traits().Name)
		}
		if endpoint, _ := connection.Endpoint(); endpoint != from.Config.URL {
			s.warn("the manifest of %s has another url than %s, which is what was read", s.Connection, from.Config.URL)
		}
		ownerID, from.Config.OrganizationID = connection.Settings.OwnerID, cmp.Or(f.organizationID, connection.Settings.OrganizationID)
	} else if len(objects) > 0 {
		s.warn("%s is not in the input, so its settings, such as protectedUsers, are taken to be the defaults", s.Connection)
	}

	placeholder, err := dryrun.PlaceholderConnection(s.Connection, driver.Traits(), ownerID)
	if err != nil {
		return fmt.Errorf("check --connection, --namespace and --owner-id: %w", err)
	}
	if err := s.read(ctx, from); err != nil {
		return err
	}
	s.Cluster.Put(placeholder)
	s.Cluster.StoreNamespaces(current.Namespaces)
	if stated >= 0 {
		if _, err := s.Cluster.Apply(objects[stated:stated+1], f.now); err != nil {
			return err
		}
	}
	for _, object := range current.Objects() {
		s.Cluster.Put(object)
	}
	s.Cluster.Pin(s.Connection, from.Config.URL, s.Organization, s.live.Snapshot.Catalogue())
	return nil
}

// warnOfOtherConnections warns of objects whose organization was not read. If that is true of every
// object it returns an error, because "no changes" would be misleading.
func (s *session) warnOfOtherConnections(objects []plan.Object) error {
	if slices.ContainsFunc(objects, plan.IsBlock) {
		s.warn("a block applies to every connection in its reach, and this plan shows only the organization of %s", s.Connection)
	}
	others, total := map[plan.ObjectKey]int{}, 0
	for _, object := range objects {
		if key, _ := plan.ConnectionOf(object); !plan.IsBlock(object) && !s.Reaches(key) {
			others[key.ObjectKey()]++
			total++
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(others), dryrun.CompareKeys) {
		if total == len(objects) {
			return fmt.Errorf("none of the objects uses %s; choose theirs, such as %s, with --connection and --namespace",
				s.Connection.ObjectKey().String(), key.String())
		}
		s.warn("this leaves out %s of %s; choose that with --connection and --namespace",
			text.Count(others[key], "object", "objects"), key.String())
	}
	return nil
}
