package plan

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// maxMatched is how many accounts and earlier names one blocked name remembers in one organization.
const maxMatched = 8

// BlockedName is one name in a block's spec.users or a connection's blockedUsers.
type BlockedName struct {
	// Name is how status.matchedBy spells it.
	Name string
	keys []Key
	// matched are the accounts that status remembers for the name, in all organizations.
	matched []v1.BlockedAccount
}

func newBlockedName(name string, keys []Key, remembered []v1.BlockedAccount) BlockedName {
	// A blank name would match every account that is yet to be created.
	blocked := BlockedName{Name: name, keys: slices.DeleteFunc(keys, func(key Key) bool { return key == IDKey("") })}
	for _, account := range remembered {
		if account.MatchedBy == name {
			blocked.matched = append(blocked.matched, account)
		}
	}
	return blocked
}

// Matched returns the accounts that the name has matched, in any organization.
func (n BlockedName) Matched() []v1.BlockedAccount { return n.matched }

func (n BlockedName) matchedOn(connection *Connection) []v1.BlockedAccount {
	return slices.DeleteFunc(slices.Clone(n.matched), func(account v1.BlockedAccount) bool { return !connection.hasAccount(account) })
}

// keysOn adds the names of earlier matches. Those count only in their own organization, because
// elsewhere they may be somebody else's.
func (n BlockedName) keysOn(connection *Connection) []Key {
	keys := slices.Clone(n.keys)
	for _, account := range n.matchedOn(connection) {
		keys = append(keys, accountKeys(account)...)
	}
	return keys
}

func accountKeys(account v1.BlockedAccount) []Key { return UserKeys(AccountOf(account)) }

// AccountOf returns the user as a block remembers them.
func AccountOf(account v1.BlockedAccount) backend.User {
	return backend.User{ID: account.UserID, Profile: backend.Profile{Username: account.Username, Email: account.Email}}
}

func (c *Connection) hasAccount(account v1.BlockedAccount) bool {
	return account.Organization == c.OrganizationName()
}

// BlockedAccounts returns the accounts that the name matches, or has matched, in this organization. Every
// match is blocked; otherwise an ambiguous name would let someone who has left keep their access.
func (in Input) BlockedAccounts(name BlockedName) []v1.BlockedAccount {
	var users []backend.User
	for _, key := range name.keysOn(in.Connection) {
		users = append(users, in.Backend.Users(key)...)
	}
	// A binding stays with its account through a rename, so it may be the last thing to know the name.
	for _, binding := range lookUp[*v1.UserRoleBinding](in.Cluster, name.keys...) {
		_, same := in.withConnection(PolicyOf(binding).Connection)
		if same && in.claims(binding) && slices.Contains(name.keys, Key(binding.Status.Claim.Selector)) {
			users = append(users, in.Backend.Users(IDKey(binding.Status.UserID))...)
		}
	}
	somebodyElse := func(other backend.User) bool {
		return !slices.ContainsFunc(users, func(user backend.User) bool { return user.ID == other.ID })
	}
	accounts := name.matchedOn(in.Connection)
	for _, user := range users {
		account := v1.BlockedAccount{MatchedBy: name.Name, Organization: in.Connection.OrganizationName(), UserID: user.ID}
		// A team may share an address, and usernames may differ only in case. Neither must block the others.
		if !slices.ContainsFunc(in.Backend.Users(UsernameKey(user.Username)), somebodyElse) {
			account.Username = user.Username
		}
		if user.Email != "" && !slices.ContainsFunc(in.Backend.Users(EmailKey(user.Email)), somebodyElse) {
			account.Email = user.Email
		}
		if !slices.Contains(accounts, account) {
			accounts = append(accounts, account)
		}
	}
	// Past the limit the oldest entries go, but none that describes an account as it is now.
	excess := len(accounts) - maxMatched
	return slices.DeleteFunc(accounts, func(account v1.BlockedAccount) bool {
		user, exists := in.user(account.UserID)
		outdated := !exists || account.Username != "" && user.Username != account.Username || account.Email != "" && user.Email != account.Email
		if outdated {
			excess--
		}
		return outdated && excess >= 0
	})
}

// BlocksOn returns the blocks that reach the connection and name the user.
func (in Input) BlocksOn(user backend.User) []*Block { return in.blocksOn(in.Connection, user) }

func (in Input) blocksOn(connection *Connection, user backend.User) (blocks []*Block) {
	for _, key := range UserKeys(user) {
		for _, block := range in.Cluster.FindBlocks(key) {
			if block.Reaches(connection.Key) && !slices.Contains(blocks, block) &&
				slices.ContainsFunc(block.Names, func(name BlockedName) bool { return slices.Contains(name.keysOn(connection), key) }) {
				blocks = append(blocks, block)
			}
		}
	}
	return blocks
}

// blocks reports whether the user is blocked on the connection, by its blockedUsers or by a block.
func (in Input) blocks(connection *Connection, user backend.User) bool {
	return listed(connection.blocked, user) || len(in.blocksOn(connection, user)) > 0
}

// blockedBy names what blocks the user on any connection to the organization, in words that can follow
// "is"; "" if nothing does. A read-only connection blocks nobody.
func (in Input) blockedBy(user backend.User) string {
	blocker := in.BlockerOf(user)
	if blocker == nil {
		return ""
	}
	if key, isConnection := ConnectionOf(blocker); isConnection {
		return fmt.Sprintf("in the blockedUsers of %s", key)
	}
	return fmt.Sprintf("blocked by %s", KeyOf(blocker))
}

// BlockerOf returns the block or the connection that blocks the user, or nil.
func (in Input) BlockerOf(user backend.User) Object {
	for _, peer := range in.peers() {
		if peer.Observing() {
			continue
		}
		if listed(peer.blocked, user) {
			return peer.Object
		}
		if blocks := in.blocksOn(peer, user); len(blocks) > 0 {
			return blocks[0].Object
		}
	}
	return nil
}

// AccessOf lists all that an account holds, for a block's status. It returns false if there is no such
// account.
func (in Input) AccessOf(userID string) (access []string, exists bool) {
	user, exists := in.user(userID)
	user = in.withRolesPossiblyHeld(user, nil)
	if user.Owner {
		access = append(access, "ownership of the organization")
	}
	for _, role := range slices.Concat(in.Connection.Grants(user), user.ManagerRoles) {
		access = append(access, "role "+role)
	}
	for _, inherited := range user.Inherited {
		access = append(access, fmt.Sprintf("role %s from %s", inherited.Role, inherited.Source))
	}
	for _, scope := range user.Scopes {
		access = append(access, "scope "+scope)
	}
	return access, exists
}
