package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// organizations holds the current objects, and a session for each organization that a command has chosen.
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

// read lists the organization of each connection with that connection's own credential, in parallel. It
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
	if cause := o.listed.forbidden[v1.KindClusterOrgConnection]; cause != nil && o.allNamespaces && len(o.connections) == 0 {
		unknown := newSession(o.cluster, plan.ConnectionKey{Name: "*"}, o.app)
		unknown.err, o.sessions = cause, append(o.sessions, unknown)
	}
	return o.failIfNoneRead()
}

// each works on the organizations that have been read so far, in parallel. An error makes that one unread.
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
