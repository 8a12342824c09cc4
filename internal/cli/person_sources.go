package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/person"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// clusterSearch chooses and lists the organizations for `person`.
type clusterSearch struct{ *organizations }

func (f *orgFlags) searchCluster(ctx context.Context) (person.Search, error) {
	namespace, err := f.namespace()
	if err != nil {
		return person.Search{}, err
	}
	all, err := f.load(ctx, namespace, &manifest.Set{}, &manifest.Set{})
	if err != nil {
		return person.Search{}, err
	}
	c := clusterSearch{all}
	chosen, err := c.choose(namespace, c.inNamespace(namespace))
	if err != nil {
		return person.Search{}, err
	}
	searched, sources := c.searched(namespace, chosen), c.readAll(ctx, chosen)
	if cause := c.listed.forbidden[v1.KindClusterOrgConnection]; cause != nil && f.allNamespaces && len(f.connections) == 0 {
		sources = append(sources, person.Source{
			Connections: []plan.ObjectKey{{Kind: v1.KindClusterOrgConnection, Name: "*"}}, Err: cause, ReadAt: time.Now(),
		})
	}
	if !slices.ContainsFunc(sources, func(source person.Source) bool { return !source.Missing }) {
		return person.Search{}, fmt.Errorf("searched %s, and found none; check --namespace and --connection, or pass --all-namespaces", searched)
	}
	// A mistyped name beside a right one must not pass for an organization that gives no access.
	for _, source := range sources {
		if source.Missing && len(f.connections) > 0 && !slices.ContainsFunc(c.inNamespace(namespace), func(key plan.ConnectionKey) bool {
			return key.ObjectKey() == source.Connections[0]
		}) {
			return person.Search{}, fmt.Errorf("the cluster shows no %s; check --connection and --namespace", source.Connections[0])
		}
	}
	search := person.Search{Sources: sources, Cluster: c.cluster, Searched: searched, NotCovered: c.notCovered()}
	if !f.allNamespaces {
		search.Namespace = namespace
	}
	return search, ctx.Err()
}

// notCovered says which objects are missing from the record.
func (c clusterSearch) notCovered() (caveats []string) {
	for _, warning := range c.listed.warnings() {
		caveats = append(caveats, text.Sentence(warning))
	}
	for _, kind := range plan.BlockKinds {
		if slices.Contains(c.listed.absent, kind) {
			caveats = append(caveats, "The cluster has no CRD for "+kind+", so there is none to take names from.")
		}
	}
	return caveats
}

// searched says in words which connections were chosen.
func (c clusterSearch) searched(namespace string, chosen []plan.ConnectionKey) string {
	switch {
	case len(c.connections) > 0:
		var names []string
		for _, key := range chosen {
			names = append(names, key.ObjectKey().String())
		}
		return "only " + text.List(names, "")
	case c.allNamespaces:
		return "every connection in the cluster"
	default:
		return fmt.Sprintf("the connections that namespace %q has or uses", namespace)
	}
}

// readAll lists each organization once, in parallel. A connection that has never reached its
// organization is read by itself, because only that shows where it leads.
func (c clusterSearch) readAll(ctx context.Context, chosen []plan.ConnectionKey) []person.Source {
	groups := c.byOrganization(chosen)
	sources := make([]person.Source, len(groups))
	c.progress.Expect(len(groups))
	inParallel(groups, func(i int, group []plan.ConnectionKey) {
		defer c.progress.Listed()
		sources[i] = c.readAny(ctx, group)
	})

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
		if connection := c.cluster.Connection(key); connection != nil && specMatchesPin(connection) {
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

// specMatchesPin is false for a connection whose spec may lead elsewhere than its status says.
func specMatchesPin(connection *plan.Connection) bool {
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
	s := newSession(c.cluster, key, c.app)
	if err := c.readConnection(ctx, c.server, s); err != nil {
		endpoint, _ := connection.Endpoint()
		return person.Source{Backend: connection.Traits.Name, URL: endpoint, Err: err}
	}
	source := s.source(ctx, true)
	source.KnownEmpty = connection.Status.Counts != nil && connection.Status.Counts.Users == 0
	return source
}

func (c clusterSearch) unknownConnection(key plan.ConnectionKey) person.Source {
	if c.listed.has(key.ObjectKey()) {
		return person.Source{Err: errUnknownBackend}
	}
	if cause := c.listed.forbidden[key.Kind()]; cause != nil {
		return person.Source{Err: cause}
	}
	return person.Source{Missing: true, Err: errors.New("the connection does not exist, but objects that name the person use it; restore it, or delete them")}
}

// source describes the organization that the session has just read, or has failed to.
func (s *session) source(ctx context.Context, knowsBindings bool) person.Source {
	source := person.Source{Connections: objectKeys(s.connections), Backend: s.backend, URL: s.url, Err: s.err}
	if s.err == nil {
		source.Reader, source.Reviewer = s.live, s.reviewer(ctx, withKeys, knowsBindings)
	}
	source.ReadAt = time.Now()
	return source
}

func objectKeys(connections []plan.ConnectionKey) (keys []plan.ObjectKey) {
	for _, key := range connections {
		keys = append(keys, key.ObjectKey())
	}
	return keys
}
