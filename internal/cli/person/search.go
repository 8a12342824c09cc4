package person

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// Search is a look for one person in organizations that have been listed.
type Search struct {
	// Name is a username, an e-mail address or an ID.
	Name    string
	Sources []Source
	// Cluster has all objects that could be listed.
	Cluster dryrun.Cluster
	// Namespace is the one whose UserBlocks count, or "" for all.
	Namespace string
	// Searched and NotCovered go into the record.
	Searched   string
	NotCovered []string
	StartedAt  time.Time
	// At is the past time that the sources show, or zero for the present.
	At time.Time
}

// search is the state of a Search.
type search struct {
	Search
	Objects []plan.Object
	// names hold in every organization.
	names         names
	organizations []*organization
	// rememberedBy is the first object that has seen an account of the person.
	rememberedBy string
}

// Run finds the accounts, and reads each directly. An account or a block can give another name, which
// can match another account, so it goes on until no name is new.
func (s Search) Run(ctx context.Context) Record {
	run := &search{Search: s, Objects: s.Cluster.Objects(), names: typedNames(s.Name)}
	for _, source := range s.Sources {
		run.organizations = append(run.organizations, &organization{Source: source, tried: map[string]bool{}})
	}
	run.inParallel(func(o *organization) { o.checkListing(ctx) })
	for grew := true; grew; {
		run.inParallel(func(o *organization) { o.readAccounts(ctx, run.names) })
		grew = slices.Contains([]bool{run.followAddresses(), run.followBlocks(), run.followClaims()}, true)
	}
	return run.record()
}

func (s *search) inParallel(read func(*organization)) {
	var all sync.WaitGroup
	for _, o := range s.organizations {
		if o.listed() {
			all.Go(func() { read(o) })
		}
	}
	all.Wait()
}

// followAddresses does not follow usernames, because two organizations may each have their own "sam".
func (s *search) followAddresses() (grew bool) {
	for _, o := range s.organizations {
		for _, account := range o.accounts {
			from := fmt.Sprintf("account %q of %s", account.Label(), o.Connections[0])
			grew = s.names.add(from, v1.UserSelector{Email: account.Email}) || grew
		}
	}
	return grew
}

// keysIn are the keys that mean the person in one organization.
func (s *search) keysIn(o *organization) []plan.Key {
	keys := slices.Concat(s.names.keys(), o.remembered.keys())
	for _, account := range o.accounts {
		keys = append(keys, plan.UserKeys(account.User)...)
	}
	return keys
}

func (s *search) record() Record {
	record := Record{
		Name: s.Name, Searched: s.Searched, StartedAt: toSecond(s.StartedAt), At: s.At, Objects: s.objects(),
		OtherNames: s.names[len(typedNames(s.Name)):], NotCovered: append([]string{}, s.NotCovered...),
	}
	var usernames []plan.Key
	for _, o := range s.organizations {
		for _, account := range o.accounts {
			usernames = append(usernames, plan.UsernameKey(account.Username))
		}
	}
	for _, o := range s.organizations {
		// A connection that is gone matters only if it may have left this person with a grant.
		if !o.Missing || len(s.managedObjects(o)) > 0 {
			record.Organizations = append(record.Organizations, o.describe(usernames))
		}
	}
	typos := s.typos()
	for _, typo := range typos {
		record.NotCovered = append(record.NotCovered, fmt.Sprintf("No account has %s; check the spelling.", typo))
	}
	record.conclude(s.rememberedBy, s.hint(), overlap(typos.keys(), typedNames(s.Name).keys()))
	return record
}

// hint says what to do about a name that matches nothing.
func (s *search) hint() string {
	var candidates []string
	for _, o := range s.organizations {
		if o.listed() {
			for _, user := range access.SortUsers(o.Reviewer.Organization.AllUsers()) {
				candidates = append(candidates, user.Label(), cmp.Or(user.Email, user.Label()))
			}
		}
	}
	if nearest, near := plan.Nearest(s.Name, candidates); near {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "check the spelling, or try their address."
}

func toSecond(moment time.Time) time.Time { return moment.UTC().Truncate(time.Second) }
