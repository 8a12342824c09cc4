package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxSideBySide bounds the organizations that are listed at once, and with that the open sockets.
const maxSideBySide = 64

// inParallel calls work for each item, and waits for all.
func inParallel[T any](items []T, work func(i int, item T)) {
	var all errgroup.Group
	all.SetLimit(maxSideBySide)
	for i, item := range items {
		all.Go(func() error {
			work(i, item)
			return nil
		})
	}
	_ = all.Wait() // Each keeps its own error.
}

// organizations is the current objects, and a session for each organization that a command has chosen.
type organizations struct {
	*orgFlags
	cluster dryrun.Cluster
	// server and listed are zero without a cluster.
	server apiServer
	listed listing
	// Without a cluster, the current objects are those in current, and a connection's settings may also
	// come from proposed. Either set may be empty.
	current, proposed *manifest.Set

	sessions []*session
	// warnings are about no one organization.
	warnings []string
}

func (o *organizations) warn(format string, args ...any) {
	o.warnings = append(o.warnings, fmt.Sprintf(format, args...))
}

// load takes in the current objects. It reads no backend.
func (f *orgFlags) load(ctx context.Context, namespace string, current, proposed *manifest.Set) (*organizations, error) {
	o := &organizations{orgFlags: f, cluster: dryrun.NewCluster(f.Drivers), current: current, proposed: proposed}
	o.cluster.StoreNamespaces(proposed.Namespaces)
	if f.withoutCluster() {
		o.cluster.StoreNamespaces(current.Namespaces)
		for _, object := range current.Objects() {
			o.cluster.Put(object)
		}
	} else if err := o.loadCluster(ctx, namespace); err != nil {
		return nil, err
	}
	o.assumeNamespaces(slices.Concat(o.manifests(), o.cluster.Objects()))
	return o, nil
}

func (o *organizations) manifests() []plan.Object {
	return slices.Concat(o.current.Objects(), o.proposed.Objects())
}

// namespacesOf returns the namespaces of the objects, or the given one if they have none.
func namespacesOf(objects []plan.Object, otherwise string) []string {
	found := map[string]bool{}
	for _, object := range objects {
		found[object.GetNamespace()] = true
	}
	if delete(found, ""); len(found) == 0 {
		return []string{otherwise}
	}
	return slices.Sorted(maps.Keys(found))
}

func (o *organizations) loadCluster(ctx context.Context, namespace string) (err error) {
	if i := slices.IndexFunc(flagsWithoutCluster, o.command.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s needs --backend; a connection in the cluster is used only as it is", flagsWithoutCluster[i])
	}
	if o.server, err = o.apiServer(); err != nil {
		return err
	}
	var needed []string
	if !o.everywhere {
		needed = namespacesOf(o.manifests(), namespace)
	}
	if o.listed, err = o.server.listWidely(ctx, needed); err != nil {
		return err
	}
	o.warnings = append(o.warnings, o.listed.warnings()...)
	dryrun.Sort(o.listed.objects)
	for _, object := range o.listed.objects {
		o.cluster.Put(object)
	}
	for _, stored := range o.server.namespaces(ctx) {
		labels := stored.Labels
		if stated, applied := o.proposed.Namespaces[stored.Name]; applied {
			labels = dryrun.MergedLabels(&stored, stated)
		}
		o.cluster.StoreNamespaces(map[string]map[string]string{stored.Name: labels})
	}
	return nil
}

func (o *organizations) assumeNamespaces(objects []plan.Object) {
	for _, object := range objects {
		if usesSharedConnection(object) && o.cluster.AssumeNamespace(object.GetNamespace()) {
			o.warn("the labels of namespace %q are not known, so a ceiling that selects by them does not apply; add its manifest", object.GetNamespace())
		}
	}
}

// inNamespace returns the connections that the namespace has or uses, or with -A those of all namespaces. Without
// a cluster, it returns all those of the manifests.
func (o *organizations) inNamespace(namespace string) []plan.ConnectionKey {
	if o.withoutCluster() {
		return connectionsOf(o.manifests())
	}
	return connectionsOf(slices.DeleteFunc(slices.Clone(o.listed.objects), func(object plan.Object) bool {
		return !o.everywhere && object.GetNamespace() != namespace
	}))
}

// withoutMissing leaves out the connections that the cluster is known not to have. They lead nowhere, so nothing
// is written through them.
func (o *organizations) withoutMissing(keys []plan.ConnectionKey) []plan.ConnectionKey {
	return slices.DeleteFunc(keys, func(key plan.ConnectionKey) bool {
		missing := !o.withoutCluster() && !o.listed.has(key.ObjectKey()) && o.listed.forbidden[key.Kind()] == nil
		if missing && len(o.connections) == 0 {
			o.warn("objects use %s, which does not exist, so its organization is not read", key.ObjectKey())
		}
		return missing
	})
}

// read lists the organization of each connection with that connection's own credential, side by side. It
// fails only if none can be read.
func (o *organizations) read(ctx context.Context, chosen []plan.ConnectionKey) error {
	for _, key := range chosen {
		o.sessions = append(o.sessions, newSession(o.cluster, key, o.app))
	}
	o.progress.Expect(len(chosen))
	if o.withoutCluster() {
		if err := o.readWithoutCluster(ctx, chosen); err != nil {
			return err
		}
		return o.failIfNoneRead()
	}
	o.each(func(s *session) error {
		defer o.progress.Listed()
		if cause := o.listed.forbidden[s.Connection.Kind()]; cause != nil {
			return cause
		}
		return o.readConnection(ctx, o.server, s)
	})
	o.mergeSessions()
	if cause := o.listed.forbidden[v1.KindClusterOrgConnection]; cause != nil && o.everywhere && len(o.connections) == 0 {
		unknown := newSession(o.cluster, plan.ConnectionKey{Name: "*"}, o.app)
		unknown.err, o.sessions = cause, append(o.sessions, unknown)
	}
	return o.failIfNoneRead()
}

// each works on the organizations that have been read so far, side by side. An error makes that one unread.
func (o *organizations) each(work func(*session) error) {
	inParallel(o.readable(), func(_ int, s *session) { s.err = work(s) })
}

func (o *organizations) readable() []*session {
	return slices.DeleteFunc(slices.Clone(o.sessions), func(s *session) bool { return s.err != nil })
}

func dryRuns(sessions []*session) (runs []dryrun.DryRun) {
	for _, s := range sessions {
		runs = append(runs, s.DryRun)
	}
	return runs
}

// mergeSessions leaves one session for the connections that have led to the same organization. Their objects
// share claims, so they must meet in one copy of it.
func (o *organizations) mergeSessions() {
	first := map[plan.OrganizationKey]*session{}
	o.sessions = slices.DeleteFunc(o.sessions, func(s *session) bool {
		if s.err != nil {
			return false
		}
		kept, seen := first[s.connection().Organization()]
		if seen {
			kept.connections, kept.warnings = append(kept.connections, s.Connection), append(kept.warnings, s.warnings...)
		} else {
			first[s.connection().Organization()] = s
		}
		return seen
	})
}

// covers reports whether the connection was chosen, or leads to an organization that was read.
func (o *organizations) covers(key plan.ConnectionKey) bool { return o.sessionOf(key) != nil }

// sessionOf returns nil for a connection that is not covered.
func (o *organizations) sessionOf(key plan.ConnectionKey) *session {
	i := slices.IndexFunc(o.sessions, func(s *session) bool { return slices.Contains(s.connections, key) })
	if i < 0 {
		i = slices.IndexFunc(o.sessions, func(s *session) bool { return s.err == nil && s.Reaches(key) })
	}
	if i < 0 {
		return nil
	}
	return o.sessions[i]
}

// warnOfOtherConnections warns of objects that --connection leaves out. If that is true of every object it
// returns an error, because "no changes" would be misleading.
func (o *organizations) warnOfOtherConnections(objects []plan.Object) error {
	others, total := map[plan.ConnectionKey]int{}, 0
	for _, object := range objects {
		if key, has := dryrun.NamedConnection(object); has && !o.covers(key) {
			others[key]++
			total++
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(others), dryrun.CompareConnections) {
		if total == len(objects) {
			return fmt.Errorf("none of the objects uses %s; choose theirs, such as %s, with --connection and --namespace",
				o.sessions[0].Connection.ObjectKey().String(), key.ObjectKey().String())
		}
		o.warn("this leaves out %s of %s; choose that with --connection and --namespace",
			text.Count(others[key], "object", "objects"), key.ObjectKey().String())
	}
	return nil
}

func (o *organizations) label(s *session) string {
	all := make([]plan.ConnectionKey, len(o.sessions))
	for i, other := range o.sessions {
		all[i] = other.Connection
	}
	return access.ConnectionLabel(s.Connection, all)
}

func (o *organizations) describe(s *session) access.Organization {
	described := access.Organization{Connection: o.label(s), Backend: s.backend, URL: s.url}
	for _, key := range s.connections {
		described.Connections = append(described.Connections, key.ObjectKey().String())
	}
	if s.err != nil {
		described.Error = s.err.Error()
	} else {
		described.ID = s.Organization.Identity().OrganizationID
	}
	return described
}

func (o *organizations) failIfNoneRead() error {
	if len(o.readable()) > 0 {
		return nil
	}
	return o.unread()
}

// unread is the error for the organizations that could not be read, or nil if all were.
func (o *organizations) unread() error {
	if len(o.sessions) == 1 {
		return o.sessions[0].err
	}
	var causes []string
	for _, s := range o.sessions {
		if s.err != nil {
			causes = append(causes, o.label(s)+": "+s.err.Error()+".")
		}
	}
	if len(causes) == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d organizations could not be read. %s", len(causes), len(o.sessions), strings.Join(causes, " "))
}
