package cli

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/cli/text"
)

const currentManifestsUsage = "With --backend, the manifests that are in force"

var errManifestsWithCluster = errors.New("-f needs --backend; with a cluster, the bindings are read from there. For a saved history, pass --at")

// review is the organizations that who-can, can and report ask.
type review struct {
	*organizations
	// reviewers has one for each session, which is zero if the organization was not read.
	reviewers []access.Reviewer
	// at is zero for a review of the present. Otherwise states has one for each session.
	at     time.Time
	states []past.State
	// mayLackShared is that of the histories.
	mayLackShared bool
}

// runWithReview adds the flags that who-can, can and report share, and makes the command read the
// organizations before it calls run. It returns those flags.
func (a *app) runWithReview(command *cobra.Command, keys keyListing, run func(context.Context, review, []string) error) *orgFlags {
	f, paths := a.addManyOrgFlags(command), addFilenames(command, currentManifestsUsage)
	at := a.addAt(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if at.given() {
			r, err := f.reviewAt(command.Context(), at.first, *paths)
			if err != nil {
				return err
			}
			defer r.noteAssumptions()
			return run(command.Context(), r, args)
		}
		all, err := f.openCurrent(command.Context(), *paths)
		if err != nil {
			return err
		}
		r := review{organizations: all, reviewers: make([]access.Reviewer, len(all.sessions))}
		inParallel(all.sessions, func(i int, s *session) {
			if s.err == nil {
				r.reviewers[i] = s.reviewer(command.Context(), keys, len(*paths) > 0 || !f.withoutCluster())
			}
		})
		return run(command.Context(), r, args)
	}
	return f
}

// ask puts a question to each organization that was read, in parallel. An error makes that one unread; ask
// fails if that leaves none.
func (r review) ask(question func(i int, reviewer access.Reviewer) error) error {
	inParallel(r.sessions, func(i int, s *session) {
		if s.err == nil {
			s.err = question(i, r.reviewers[i])
		}
	})
	r.progress.Clear()
	return r.failIfNoneRead()
}

func (r review) several() bool { return len(r.sessions) > 1 }

// connection names a session's organization in an answer, or is empty if there is no other.
func (r review) connection(i int) string {
	if !r.several() {
		return ""
	}
	return r.label(r.sessions[i])
}

func (r review) described() (organizations []access.Organization) {
	for _, s := range r.sessions {
		organizations = append(organizations, r.describe(s))
	}
	return organizations
}

// permission returns each organization's spelling of a permission, or "" where no organization of its backend has
// it. One that exists nowhere is a typo.
func (r review) permission(typed string) ([]string, error) {
	byBackend := map[string]string{}
	var notFound error
	for i, s := range r.sessions {
		if s.err == nil && byBackend[s.backend] == "" {
			spelling, err := r.reviewers[i].Permission(typed)
			byBackend[s.backend], notFound = spelling, cmp.Or(notFound, err)
		}
	}
	spellings := make([]string, len(r.sessions))
	for i, s := range r.sessions {
		spellings[i] = byBackend[s.backend]
	}
	if cmp.Or(spellings...) == "" {
		return nil, errors.Join(notFound, r.unread())
	}
	return spellings, nil
}

// noteNotCovered uses standard error, so that standard output stays the answer alone.
func (r review) noteNotCovered() {
	if r.at.IsZero() {
		r.stderr.Line(text.Normal, "API keys can hold access too, and are not listed.")
	}
	var read []access.Organization
	var caveats [][]string
	for i, s := range r.sessions {
		if s.err == nil {
			read, caveats = append(read, r.describe(s)), append(caveats, r.reviewers[i].NotCovered())
		}
	}
	for _, caveat := range access.JoinNotCovered(read, caveats) {
		r.stderr.Line(text.Normal, "Not covered: %s", caveat)
	}
}

// keyListing is whether a command shows API keys.
type keyListing bool

const (
	withKeys    keyListing = true
	withoutKeys keyListing = false
)

// reviewer also reads scopes and API keys, where the backend has them. If it cannot, the answers say so,
// because those about roles alone are still of use.
func (s *session) reviewer(ctx context.Context, keys keyListing, knowsBindings bool) access.Reviewer {
	reviewer := access.Reviewer{DryRun: s.DryRun, KnowsBindings: knowsBindings}
	if !reviewer.HasScopes() {
		return reviewer
	}
	reviewer.ScopesError, reviewer.ZonesByScope = s.Organization.ReadScopes(ctx), map[string][]string{}
	if failure := s.Organization.ScopeFailure(); failure != nil {
		reviewer.ScopesError = failure
	}
	for _, scope := range s.Organization.AllScopes() {
		reviewer.ZonesByScope[scope.Name] = scope.Zones
	}
	if keys == withKeys {
		reviewer.Keys, reviewer.KeysError = s.live.APIKeys(ctx)
		reviewer.ListsKeys = reviewer.KeysError == nil
	}
	return reviewer
}
