package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

var errUnknownBackend = errors.New("this plugin does not know the connection's backend; install a newer plugin")

// session is one organization as it was read, with the objects that currently apply to it.
type session struct {
	dryrun.DryRun
	// connections are the chosen ones that lead to the organization. The first is DryRun.Connection.
	connections []plan.ConnectionKey
	// backend and url are empty if they are not known.
	backend, url string
	// err says why the organization could not be read. The rest is then of no use.
	err      error
	live     *live.Organization
	warnings []string
}

func newSession(cluster dryrun.Cluster, key plan.ConnectionKey, a *app) *session {
	return &session{DryRun: dryrun.DryRun{Cluster: cluster, Connection: key, Now: a.now}, connections: []plan.ConnectionKey{key}}
}

func (s *session) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

func (s *session) connection() *plan.Connection { return s.Cluster.Connection(s.Connection) }

// open reads the one organization that the flags choose.
func (f *orgFlags) open(ctx context.Context, namespace string) (*session, error) {
	chosen, err := f.choose(namespace, nil)
	if err != nil {
		return nil, err
	}
	if len(chosen) > 1 {
		return nil, errors.New(f.command.Name() + " reads one organization; run it once for each --connection")
	}
	all, err := f.load(ctx, namespace, &manifest.Set{}, &manifest.Set{})
	if err != nil {
		return nil, err
	}
	if err := all.read(ctx, chosen); err != nil {
		return nil, err
	}
	s := all.sessions[0]
	s.warnings = append(all.warnings, s.warnings...)
	return s, nil
}

func (s *session) read(ctx context.Context, from live.Target) (err error) {
	s.backend, s.url = from.Driver.Traits().Name, from.Config.URL
	if s.live, err = live.Read(ctx, from); err != nil {
		return fmt.Errorf("%s at %s: %w", s.backend, s.url, err)
	}
	s.Organization = s.live.Copy()
	return nil
}

// pin records that the session's connection leads to the organization that was read.
func (s *session) pin() {
	s.Cluster.Pin(s.Connection, s.url, s.Organization, s.live.Snapshot.Catalogue())
}

// readConnection reads the organization of the session's connection, with the credential in its Secret.
func (f *orgFlags) readConnection(ctx context.Context, server apiServer, s *session) error {
	connection := s.connection()
	if connection == nil {
		return fmt.Errorf("the cluster shows no %s; check --connection and --namespace, or pass --backend to work without it",
			s.Connection.ObjectKey().String())
	}
	s.backend = connection.Traits.Name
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
	s.pin()
	return nil
}
