package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/person"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxSideBySide bounds the organizations that are listed at once, and with that the open sockets.
const maxSideBySide = 64

// clusterSearch chooses and lists the organizations for `person`.
type clusterSearch struct {
	*orgFlags
	server  apiServer
	cluster dryrun.Cluster
	listing
	// within is the namespace, or "" for all.
	within string
}

func (f *orgFlags) searchCluster(ctx context.Context, everywhere bool) (person.Search, error) {
	server, err := f.clusterServer()
	if err != nil {
		return person.Search{}, err
	}
	c := clusterSearch{orgFlags: f, server: server, cluster: dryrun.NewCluster(f.Drivers)}
	if !everywhere {
		c.within = server.namespace
	}
	if c.listing, err = server.listWidely(ctx, c.within); err != nil {
		return person.Search{}, err
	}
	dryrun.Sort(c.objects)
	for _, object := range c.objects {
		c.cluster.Put(object)
	}
	for _, namespace := range server.namespaces(ctx) {
		c.cluster.StoreNamespaces(map[string]map[string]string{namespace.Name: namespace.Labels})
	}
	for _, object := range c.objects {
		c.cluster.AssumeNamespace(object.GetNamespace())
	}

	chosen, searched, err := c.choose()
	if err != nil {
		return person.Search{}, err
	}
	sources := c.readAll(ctx, chosen)
	if cause := c.forbidden[v1.KindClusterOrgConnection]; cause != nil && everywhere && !f.command.Flags().Changed("connection") {
		sources = append(sources, person.Source{
			Connections: []plan.ObjectKey{{Kind: v1.KindClusterOrgConnection, Name: "*"}}, Err: cause, ReadAt: time.Now(),
		})
	}
	if !slices.ContainsFunc(sources, func(source person.Source) bool { return !source.Missing }) {
		return person.Search{}, fmt.Errorf("searched %s, and found none; check --namespace and --connection, or pass --all-namespaces", searched)
	}
	return person.Search{Sources: sources, Cluster: c.cluster, Namespace: c.within, Searched: searched, NotCovered: c.gaps()}, ctx.Err()
}

// gaps say which objects are missing from the record.
func (c clusterSearch) gaps() (gaps []string) {
	for _, warning := range c.warnings() {
		gaps = append(gaps, text.Sentence(warning))
	}
	for _, kind := range plan.BlockKinds {
		if slices.Contains(c.absent, kind) {
			gaps = append(gaps, "The cluster has no CRD for "+kind+", so there is none to take names from.")
		}
	}
	return gaps
}

// choose returns the connections to read, and says in words which those are. A namespace has its own
// connections, and the ClusterOrgConnections that its objects use.
func (c clusterSearch) choose() (chosen []plan.ConnectionKey, searched string, _ error) {
	named, err := c.namedConnection(c.server.namespace)
	if err != nil {
		return nil, "", err
	}
	wanted := func(object plan.Object, _ plan.ConnectionKey) bool {
		return c.within == "" || object.GetNamespace() == c.within
	}
	switch narrowed := c.command.Flags().Changed("connection"); {
	case narrowed && c.within == "" && named.Namespace != "":
		searched = fmt.Sprintf("only the OrgConnections named %q", named.Name)
		wanted = func(_ plan.Object, key plan.ConnectionKey) bool { return key.Namespace != "" && key.Name == named.Name }
	case narrowed:
		return []plan.ConnectionKey{named}, "only " + named.ObjectKey().String(), nil
	case c.within == "":
		searched = "every connection in the cluster"
	default:
		searched = fmt.Sprintf("the connections that namespace %q has or uses", c.within)
	}
	for _, object := range c.objects {
		if key, _ := plan.ConnectionOf(object); !plan.IsBlock(object) && wanted(object, key) && !slices.Contains(chosen, key) {
			chosen = append(chosen, key)
		}
	}
	return chosen, searched, nil
}

// readAll lists each organization once, side by side. A connection that has never reached its
// organization is read by itself, because only that shows where it leads.
func (c clusterSearch) readAll(ctx context.Context, chosen []plan.ConnectionKey) []person.Source {
	groups := c.byOrganization(chosen)
	sources := make([]person.Source, len(groups))
	var reads errgroup.Group
	reads.SetLimit(maxSideBySide)
	for i, group := range groups {
		reads.Go(func() error {
			sources[i] = c.readAny(ctx, group)
			return nil
		})
	}
	_ = reads.Wait() // Each source has its own error.

	var merged []person.Source
	for _, group := range c.byOrganization(chosen) {
		found := slices.DeleteFunc(slices.Clone(sources), func(source person.Source) bool {
			return !slices.ContainsFunc(group, func(key plan.ConnectionKey) bool { return slices.Contains(source.Connections, key.ObjectKey()) })
		})
		source := found[max(0, slices.IndexFunc(found, func(source person.Source) bool { return source.Err == nil }))]
		source.Connections = objectKeys(group)
		merged = append(merged, source)
	}
	return merged
}

// byOrganization groups the connections that are known to lead to the same organization.
func (c clusterSearch) byOrganization(keys []plan.ConnectionKey) (groups [][]plan.ConnectionKey) {
	positions := map[plan.OrganizationKey]int{}
	for _, key := range keys {
		if connection := c.cluster.Connection(key); connection != nil && staysPinned(connection) {
			if i, seen := positions[connection.Organization()]; seen {
				groups[i] = append(groups[i], key)
				continue
			}
			positions[connection.Organization()] = len(groups)
		}
		groups = append(groups, []plan.ConnectionKey{key})
	}
	return groups
}

// staysPinned is false for a connection whose spec may lead elsewhere than its status says.
func staysPinned(connection *plan.Connection) bool {
	endpoint, err := connection.Endpoint()
	_, pinned := connection.ExpectedOrganization(endpoint)
	return err == nil && pinned
}

// readAny reads an organization through the first of its connections that works.
func (c clusterSearch) readAny(ctx context.Context, group []plan.ConnectionKey) (source person.Source) {
	var firstErr error
	for _, key := range group {
		if source = c.read(ctx, key); source.Err == nil {
			break
		}
		firstErr = cmp.Or(firstErr, source.Err)
		source.Err, source.ReadAt = firstErr, time.Now()
	}
	source.Connections = objectKeys(group)
	return source
}

func (c clusterSearch) read(ctx context.Context, key plan.ConnectionKey) person.Source {
	connection := c.cluster.Connection(key)
	if connection == nil {
		return c.unknownConnection(key)
	}
	s := &session{DryRun: dryrun.DryRun{Cluster: c.cluster, Connection: key, Now: c.now}}
	if err := c.readConnection(ctx, c.server, s); err != nil {
		endpoint, _ := connection.Endpoint()
		return person.Source{Backend: connection.Traits.Name, URL: endpoint, Err: err}
	}
	source := s.source(ctx, true)
	source.KnownEmpty = connection.Status.Counts != nil && connection.Status.Counts.Users == 0
	return source
}

func (c clusterSearch) unknownConnection(key plan.ConnectionKey) person.Source {
	if slices.ContainsFunc(c.objects, func(object plan.Object) bool { return plan.KeyOf(object) == key.ObjectKey() }) {
		return person.Source{Err: errors.New("this plugin does not know the connection's backend; install a newer plugin")}
	}
	if cause := c.forbidden[key.Kind()]; cause != nil {
		return person.Source{Err: cause}
	}
	return person.Source{Missing: true, Err: errors.New("the connection does not exist, but objects that name the person use it; restore it, or delete them")}
}

// source describes the organization that the session has just read.
func (s *session) source(ctx context.Context, knowsBindings bool) person.Source {
	connection := s.connection()
	reviewer := s.reviewer(ctx, withKeys, knowsBindings)
	return person.Source{
		Connections: []plan.ObjectKey{s.Connection.ObjectKey()}, Backend: connection.Traits.Name, URL: connection.Status.Endpoint,
		ReadAt: time.Now(), Reader: s.live, Reviewer: reviewer,
	}
}

func objectKeys(connections []plan.ConnectionKey) (keys []plan.ObjectKey) {
	for _, key := range connections {
		keys = append(keys, key.ObjectKey())
	}
	return keys
}
