package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// session is an organization that has been read, beside the objects that are in force.
type session struct {
	dryrun.DryRun
	live     *live.Organization
	warnings []string
}

func (s *session) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

func (s *session) connection() *plan.Connection { return s.Cluster.Connection(s.Connection) }

// open reads the organization. Without a cluster, the objects in force are those of applied, and
// the connection's settings may also come from coming. Either set may be empty.
func (t *target) open(ctx context.Context, namespace string, applied, coming *manifest.Set) (*session, error) {
	objects := slices.Concat(applied.Objects(), coming.Objects())
	key, err := t.connectionKey(namespace, objects)
	if err != nil {
		return nil, err
	}
	s := &session{DryRun: dryrun.DryRun{Cluster: dryrun.NewCluster(t.Drivers), Connection: key, Now: t.now}}
	s.Cluster.StoreNamespaces(coming.Namespaces)
	if t.withoutCluster() {
		err = t.openWithoutCluster(ctx, s, applied, objects)
	} else {
		err = t.openCluster(ctx, s, namespace, coming)
	}
	if err != nil {
		return nil, err
	}
	s.assumeNamespaces(slices.Concat(objects, s.Cluster.Objects()))
	if t.withoutCluster() {
		// What is in force got its claims under the labels that it had.
		err = s.InferClaims(ctx)
		s.Cluster.StoreNamespaces(coming.Namespaces)
	}
	return s, err
}

func (s *session) assumeNamespaces(objects []plan.Object) {
	for _, object := range objects {
		key, isConnection := plan.ConnectionOf(object)
		if !isConnection && key.Namespace == "" && s.Cluster.AssumeNamespace(object.GetNamespace()) {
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

func (t *target) openCluster(ctx context.Context, s *session, namespace string, coming *manifest.Set) error {
	if i := slices.IndexFunc(flagsWithoutCluster, t.command.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s needs --backend; a connection in the cluster is used only as it is", flagsWithoutCluster[i])
	}
	server, err := t.apiServer()
	if err != nil {
		return err
	}
	objects, err := server.objects(ctx, "")
	if apierrors.IsForbidden(err) {
		namespace = cmp.Or(s.Connection.Namespace, namespace)
		s.warn("you may list only namespace %q, so objects elsewhere that use the same organization are not taken into account", namespace)
		objects, err = server.objects(ctx, namespace)
	}
	if err != nil {
		return err
	}
	for _, object := range objects {
		s.Cluster.Put(object)
	}
	for _, stored := range server.namespaces(ctx) {
		labels := stored.Labels
		if stated, applied := coming.Namespaces[stored.Name]; applied {
			labels = dryrun.MergedLabels(&stored, stated)
		}
		s.Cluster.StoreNamespaces(map[string]map[string]string{stored.Name: labels})
	}

	connection := s.connection()
	if connection == nil {
		return fmt.Errorf("the cluster shows no %s; check --connection and --namespace, or pass --backend to work without it",
			s.Connection.ObjectKey().String())
	}
	from, err := t.fromSecret(ctx, server, connection)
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

func (t *target) openWithoutCluster(ctx context.Context, s *session, applied *manifest.Set, objects []plan.Object) error {
	driver, err := t.driver()
	if err != nil {
		return err
	}
	from, err := t.fromEnvironment(driver)
	if err != nil {
		return err
	}
	ownerID := t.ownerID
	stated := slices.IndexFunc(objects, func(object plan.Object) bool {
		return plan.KeyOf(object) == s.Connection.ObjectKey()
	})
	if stated >= 0 {
		connection := plan.NewConnection(objects[stated], t.Drivers)
		if connection == nil || connection.Traits.Name != driver.Traits().Name {
			return fmt.Errorf("the manifest of %s is for another backend than --backend %s; mend one of them", s.Connection, driver.Traits().Name)
		}
		if endpoint, _ := connection.Endpoint(); endpoint != from.Config.URL {
			s.warn("the manifest of %s has another url than %s, which is what was read", s.Connection, from.Config.URL)
		}
		ownerID, from.Config.OrganizationID = connection.Settings.OwnerID, cmp.Or(t.organizationID, connection.Settings.OrganizationID)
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
	s.Cluster.StoreNamespaces(applied.Namespaces)
	if stated >= 0 {
		if _, err := s.Cluster.Apply(objects[stated:stated+1], t.now); err != nil {
			return err
		}
	}
	for _, object := range applied.Objects() {
		s.Cluster.Put(object)
	}
	s.Cluster.Pin(s.Connection, from.Config.URL, s.Organization, s.live.Snapshot.Catalogue())
	return nil
}

// noteOthers warns of objects whose organization was not read. If that is all of them, "no change"
// would be a lie.
func (s *session) noteOthers(objects []plan.Object) error {
	others, total := map[plan.ObjectKey]int{}, 0
	for _, object := range objects {
		if key, _ := plan.ConnectionOf(object); !s.Reaches(key) {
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
