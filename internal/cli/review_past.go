package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/cli/person"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
)

var errScopesNotRecorded = errors.New("the history cannot tell them at a past time")

// addAt adds --at to a command that has -f.
func (a *app) addAt(command *cobra.Command) *timeFlag {
	command.Flags().Lookup("filename").Usage += `. With --at, a file from "history -o json"`
	return a.addTime(command, "at", "Answer from the history alone, for this past time")
}

// reviewAt makes a review from the history.
func (f *orgFlags) reviewAt(ctx context.Context, at time.Time, paths []string) (review, error) {
	for _, flag := range append([]string{"backend"}, flagsWithoutCluster...) {
		if f.command.Flags().Changed(flag) {
			return review{}, fmt.Errorf("--at reads no backend; leave out --%s, and pass -f with a saved history if there is no cluster", flag)
		}
	}
	if at.After(f.now) {
		return review{}, &history.UnknownError{At: at, Why: "that is in the future"}
	}
	found, err := f.readHistory(ctx, paths)
	if err != nil {
		return review{}, err
	}
	states := f.withoutEnded(past.StatesAt(found.sources, at))
	r := review{
		organizations: &organizations{orgFlags: f}, reviewers: make([]access.Reviewer, len(states)),
		at: at, states: states, mayLackShared: found.mayLackShared,
	}
	for i, state := range states {
		s := newSession(dryrun.NewCluster(f.Drivers), state.Source.Connection, f.app)
		s.backend, s.url, s.err = state.Organization.Backend, state.Organization.URL, state.Err
		if r.sessions = append(r.sessions, s); s.err == nil {
			r.reviewers[i], s.err = f.reviewerAt(s, state)
		}
		if s.err == nil && len(state.Others) > 0 {
			f.stderr.Line(text.Normal, "%d histories are of one organization; that of %s was used.", len(state.Others)+1, state.Source.Name())
		}
	}
	f.warnOfDamage(found.sources)
	return r, r.failIfNoneRead()
}

// withoutEnded leaves out the organizations that the cluster had stopped managing by then, unless they are asked for.
func (f *orgFlags) withoutEnded(states []past.State) []past.State {
	if len(f.connections) > 0 || !slices.ContainsFunc(states, func(state past.State) bool { return !state.Ended() }) {
		return states
	}
	return slices.DeleteFunc(states, func(state past.State) bool {
		if state.Ended() {
			f.warn([]string{state.Source.Name() + " is left out: it has been deleted, and its records end before that time"})
		}
		return state.Ended()
	})
}

func (f *orgFlags) reviewerAt(s *session, state past.State) (access.Reviewer, error) {
	driver, known := f.Drivers.Named(s.backend)
	if !known {
		return access.Reviewer{}, fmt.Errorf("this plugin does not know the backend %q; install a newer plugin", s.backend)
	}
	connection, err := dryrun.PlaceholderConnection(s.Connection, driver.Traits(), "")
	if err != nil {
		return access.Reviewer{}, err
	}
	s.Organization = state.Snapshot(driver.Traits())
	s.Cluster.Put(connection)
	s.Cluster.Pin(s.Connection, s.url, s.Organization, slices.Concat(driver.Traits().Permissions, state.Permissions()))
	reviewer := access.Reviewer{DryRun: s.DryRun, Past: state.Origins()}
	if reviewer.HasScopes() {
		reviewer.ScopesError = errScopesNotRecorded
	}
	return reviewer, nil
}

// noteAssumptions says on standard error which answers are right only if the manager was running.
func (r review) noteAssumptions() {
	for i, state := range r.states {
		if r.sessions[i].err == nil && state.Assumed() {
			r.stderr.Line(text.Yellow, "The last record of %s is from %s; the answer assumes that the manager has been running since then.",
				state.Source.Name(), history.Timestamp(state.LastRecordAt))
		}
	}
}

// rejectAssumptions makes each organization whose state is only assumed count as unread, and reports whether there
// was one. It is for an exit status that says that somebody had no access.
func (r review) rejectAssumptions() (rejected bool) {
	for i, state := range r.states {
		if s := r.sessions[i]; s.err == nil && state.Assumed() {
			s.err, rejected = state.AssumedError(), true
		}
	}
	return rejected
}

// warnIfMayLackShared is for the answers "no" and "nobody", which an organization that was left out could reverse.
func (r review) warnIfMayLackShared() {
	if r.mayLackShared {
		r.app.warn([]string{sharedNotListed})
	}
}

// searchAt is the search of `person` in the history.
func (f *orgFlags) searchAt(ctx context.Context, at time.Time, paths []string, expectNone bool) (person.Search, error) {
	r, err := f.reviewAt(ctx, at, paths)
	if err == nil && expectNone && r.rejectAssumptions() {
		err = r.failIfNoneRead()
	}
	if err != nil {
		return person.Search{}, err
	}
	r.noteAssumptions()
	search := person.Search{Cluster: dryrun.NewCluster(f.Drivers), At: at}
	var names []string
	for i, s := range r.sessions {
		source := person.Source{Connections: objectKeys(s.connections), Backend: s.backend, URL: s.url, Err: s.err, ReadAt: r.states[i].Source.ReadAt}
		if s.err == nil {
			source.Reviewer, source.Reader, source.KnownEmpty = r.reviewers[i], r.states[i], true
		}
		search.Sources, names = append(search.Sources, source), append(names, r.states[i].Source.Name())
	}
	search.Searched = "the history of " + text.List(names, "")
	search.NotCovered = []string{"The objects that named the person at that time are not known."}
	if r.mayLackShared {
		search.NotCovered = append(search.NotCovered, text.Sentence(sharedNotListed))
	}
	return search, nil
}
