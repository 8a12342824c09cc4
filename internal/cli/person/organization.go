package person

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// AccountReader asks a backend about one account.
type AccountReader interface {
	// ReadUser is given the user as listed, or only an ID. It reports false if the account is certainly absent.
	ReadUser(ctx context.Context, known backend.User) (backend.User, bool, error)
}

// Source is an organization that has been listed, or the reason why it has not.
type Source struct {
	// Connections lead to it. There is at least one.
	Connections  []plan.ObjectKey
	Backend, URL string
	ReadAt       time.Time
	Err          error
	// Missing says that objects use the connection, and it does not exist.
	Missing bool

	// The rest is set if it has been listed.
	Reviewer access.Reviewer
	Reader   AccountReader
	// KnownEmpty says that the operator's last listing had no user.
	KnownEmpty bool
}

func (s Source) listed() bool { return s.Reader != nil }

// organization is a Source with what the search has found in it.
type organization struct {
	Source
	// remembered are the IDs and usernames that objects have saved for the person's accounts here.
	remembered names
	tried      map[string]bool
	// searchedByAddress says that one of the names was an e-mail address.
	searchedByAddress bool
	accounts          []account
}

type account struct {
	backend.User
	matchedBy Name
}

func (o *organization) fail(err error) { o.Err = cmp.Or(o.Err, err) }

func (o *organization) connection() *plan.Connection {
	return o.Reviewer.Cluster.Connection(o.Reviewer.Connection)
}

func (o *organization) peers() []*plan.Connection {
	return o.Reviewer.Cluster.Connections(o.connection().Organization())
}

func (o *organization) users(key plan.Key) []backend.User { return o.Reviewer.Organization.Users(key) }

func (o *organization) readUser(ctx context.Context, known backend.User) (backend.User, bool, error) {
	if o.Reviewer.Past == nil {
		defer func() { o.ReadAt = time.Now() }()
	}
	return o.Reader.ReadUser(ctx, known)
}

// checkListing looks for signs of a partial listing, which would make the person's account look deleted.
func (o *organization) checkListing(ctx context.Context) {
	snapshot := o.Reviewer.Organization
	if len(slices.Collect(snapshot.AllUsers())) == 0 && !o.KnownEmpty {
		o.fail(errors.New("the backend listed no users at all; try again"))
	} else if self := snapshot.Identity().UserID; self != "" && len(o.users(plan.IDKey(self))) == 0 {
		if _, exists, err := o.readUser(ctx, backend.User{ID: self}); exists || err != nil {
			o.fail(errors.New("the backend's list of users lacks the credential's own; try again"))
		}
	}
}

// readAccounts reads each account that has one of the names, and each that an object remembers,
// listed or not.
func (o *organization) readAccounts(ctx context.Context, everywhere names) {
	for _, name := range slices.Concat(everywhere, o.remembered) {
		o.searchedByAddress = o.searchedByAddress || plan.IsAddress(name.UserSelector)
		for _, key := range plan.LeaverKeys(name.UserSelector) {
			for _, listed := range o.users(key) {
				o.readAccount(ctx, listed, name)
			}
		}
	}
	for _, name := range o.remembered {
		if name.ID != "" {
			o.readAccount(ctx, backend.User{ID: name.ID}, name)
		}
	}
}

func (o *organization) readAccount(ctx context.Context, known backend.User, matchedBy Name) {
	if o.tried[known.ID] {
		return
	}
	o.tried[known.ID] = true
	listed := len(o.users(plan.IDKey(known.ID))) > 0
	user, exists, err := o.readUser(ctx, known)
	switch {
	case err != nil:
		o.fail(err)
	case exists:
		if !listed && o.Reviewer.HasScopes() {
			o.fail(fmt.Errorf("the backend's list of users lacks the account %q, so its zone grants are not known; try again", user.Label()))
		}
		// Only the sweep over all zones shows direct zone grants.
		user.Scopes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(user.Scopes, known.Scopes))))
		o.Reviewer.Organization.RecordUser(user.ID, &user, org.NextSeq())
		o.accounts = append(o.accounts, account{User: user, matchedBy: matchedBy})
	case listed:
		o.fail(fmt.Errorf("the backend lists the account %q, but did not find it when asked; try again", known.Label()))
	}
}

// describe is given the usernames of the person's accounts in all organizations.
func (o *organization) describe(usernames []plan.Key) Organization {
	described := Organization{Backend: o.Backend, URL: o.URL, ReadAt: toSecond(o.ReadAt), Accounts: []Account{}, NotCovered: []string{}}
	for _, key := range o.Connections {
		described.Connections = append(described.Connections, key.String())
	}
	if o.listed() {
		if len(o.accounts) == 0 && o.connection().Traits.NoUsernames && !o.searchedByAddress {
			o.fail(errors.New("accounts here have no username; search by the person's e-mail address"))
		}
		described.ID, described.HasScopes = o.Reviewer.Organization.Identity().OrganizationID, o.Reviewer.HasScopes()
		described.APIKeys, described.NotCovered = o.Reviewer.APIKeys(), slices.Concat(o.unsearched(usernames), o.Reviewer.NotCovered(), []string{})
		for _, account := range o.accounts {
			described.Accounts = append(described.Accounts, o.judge(account))
		}
		described.NotCovered = append(described.NotCovered, o.scheduled()...)
		if slices.ContainsFunc(described.Accounts, func(account Account) bool { return account.Result == NoAccess && account.Incomplete }) {
			described.NotCovered = append(described.NotCovered, "What the base role may do without a zone, such as create one, which cannot be read.")
		}
	}
	switch {
	case slices.ContainsFunc(described.Accounts, func(account Account) bool { return account.Result == Access }):
		described.Result = Access
	case o.Err != nil:
		described.Result = Unknown
	case len(o.accounts) > 0:
		described.Result = NoAccess
	default:
		described.Result = NoAccount
	}
	if o.Err != nil {
		described.Error = o.Err.Error()
	}
	return described
}

func (o *organization) judge(found account) Account {
	judged := Account{Member: o.Reviewer.Member(found.User), MatchedBy: found.matchedBy, Result: NoAccess}
	switch {
	case o.Reviewer.Input(o.Reviewer.Connection).HasAccess(found.User):
		judged.Result = Access
	case o.Reviewer.ScopesError != nil:
		judged.Result = Unknown
		o.fail(o.Reviewer.ScopesError)
	case judged.MoreZonesPossible:
		judged.Result = Unknown
		o.fail(errors.New("the credential cannot see whether the base role reaches all zones; use one that may read roles"))
	}
	return judged
}

// scheduled keeps "no access" from being read as a promise for the future.
func (o *organization) scheduled() (caveats []string) {
	windows := o.Reviewer.Windows()
	for _, account := range o.accounts {
		if i := slices.IndexFunc(windows, func(window dryrun.Window) bool { return window.UserID == account.ID && window.Obstacle == "" }); i >= 0 {
			caveats = append(caveats, fmt.Sprintf("Access that has yet to start: %q gets role %q at %s.", account.Label(), windows[i].Role, plan.Timestamp(windows[i].From)))
		}
	}
	return caveats
}

// unsearched names the accounts that may be the person's, and are not in the record.
func (o *organization) unsearched(usernames []plan.Key) (caveats []string) {
	traits := o.connection().Traits
	ownerUnseen := traits.OwnerRole != "" || traits.HidesOwner
	for _, user := range access.SortUsers(o.Reviewer.Organization.AllUsers()) {
		ownerUnseen = ownerUnseen && !user.Owner
		if user.Username != "" && !o.tried[user.ID] && slices.Contains(usernames, plan.UsernameKey(user.Username)) {
			caveats = append(caveats, fmt.Sprintf(
				"The account %q has the person's username but not their address, and is not counted; if it is theirs, search by that username.", user.Username))
		}
	}
	if ownerUnseen {
		caveats = append(caveats, "The credential sees no owner of the organization, so an owner's account would not be found.")
	}
	return caveats
}
