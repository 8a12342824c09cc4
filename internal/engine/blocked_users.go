package engine

import (
	"cmp"
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// reportBlockedUsers says in the connection's status how each entry of blockedUsers stands.
func (f *connectionFacts) reportBlockedUsers(found blockedAccounts) {
	f.status.BlockedUsers, f.status.BlockedAccounts = nil, firstN(distinct(slices.Concat(found.byEntry...)), maxBlockedAccounts)
	for i, entry := range f.Connection.Settings.BlockedUsers {
		blocked, reason := f.blockedUser(entry, found.byEntry[i], found.results)
		f.status.BlockedUsers = append(f.status.BlockedUsers, blocked)
		if blocked.State == v1.BlockNotRevoked {
			f.addOutstanding(cmp.Or(reason, v1.ReasonNotRevoked), "a blocked user still has access: "+blocked.Message)
		}
	}
	for _, blocked := range f.status.BlockedUsers {
		if blocked.State == v1.BlockPending {
			f.addOutstanding(v1.ReasonProgressing, fmt.Sprintf("working to block %q", blocked.User))
		}
	}
}

// blockedUser sums up the accounts of one entry. If access is live, it also returns the reason.
func (f *connectionFacts) blockedUser(entry string, accounts []v1.BlockedAccount, results map[string]revocationResult) (_ v1.BlockedUser, reason string) {
	earlier, pending := findBlockedUser(f.Connection.Status.BlockedUsers, entry), v1.BlockedUser{User: entry, State: v1.BlockPending}
	switch {
	case len(accounts) == 0 && f.listingFresh:
		return v1.BlockedUser{User: entry, State: v1.BlockNotFound}, ""
	case len(accounts) == 0:
		return cmp.Or(earlier, pending), ""
	}

	blocked, keepEarlier := v1.BlockedUser{User: entry, State: v1.BlockRevoked, Message: accountDeleted}, true
	for _, account := range newestOfEach(accounts) {
		switch outcome := f.outcomeOf(account.UserID, results[account.UserID]); outcome.state {
		case v1.AccessNotRevoked:
			return v1.BlockedUser{User: entry, State: v1.BlockNotRevoked, Message: outcome.problem.Message}, outcome.problem.Reason
		case v1.AccessPending:
			blocked, keepEarlier = pending, keepEarlier && outcome.keepsEarlierState(earlier.State == v1.BlockRevoked)
		case v1.AccessRevoked:
			blocked.Message = ""
		case v1.AccessNoAccount:
		}
	}
	if blocked == pending && keepEarlier && earlier.State != v1.BlockNotFound {
		if f.previous.Reason == v1.ReasonContested {
			reason = f.previous.Reason
		}
		return cmp.Or(earlier, pending), reason
	}
	return blocked, ""
}

const accountDeleted = "the account has been deleted"

// findBlockedUser returns a zero BlockedUser if the entry is not there.
func findBlockedUser(blocks []v1.BlockedUser, entry string) (found v1.BlockedUser) {
	if i := slices.IndexFunc(blocks, func(blocked v1.BlockedUser) bool { return blocked.User == entry }); i >= 0 {
		found = blocks[i]
	}
	return found
}

// unconfirmBlockedUsers stops status from confirming a block that the connection can no longer see.
func (f *connectionFacts) unconfirmBlockedUsers() {
	before := f.status.BlockedUsers
	f.status.BlockedUsers = nil
	for _, entry := range f.Connection.Settings.BlockedUsers {
		blocked := findBlockedUser(before, entry)
		if blocked.State != v1.BlockNotRevoked {
			blocked = v1.BlockedUser{User: entry, State: v1.BlockPending}
		}
		f.status.BlockedUsers = append(f.status.BlockedUsers, blocked)
	}
}
