package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// BlockKinds are the names of the two kinds of block.
var BlockKinds = []string{v1.KindUserBlock, v1.KindClusterUserBlock}

// Block is a UserBlock or a ClusterUserBlock. It points into the object that it was made from.
type Block struct {
	Key    ObjectKey
	Object Object
	Spec   *v1.UserBlockSpec
	Status *v1.UserBlockStatus
	Names  []BlockedName
}

// NewBlock returns nil for an object of another kind.
func NewBlock(object Object) *Block {
	b := Block{Object: object}
	switch typed := object.(type) {
	case *v1.UserBlock:
		b.Spec, b.Status = &typed.Spec, &typed.Status
	case *v1.ClusterUserBlock:
		b.Spec, b.Status = &typed.Spec, &typed.Status
	default:
		return nil
	}
	b.Key = KeyOf(object)
	for _, selector := range b.Spec.Users {
		b.Names = append(b.Names, newBlockedName(string(SelectorKey(selector)), LeaverKeys(selector), b.Status.Accounts))
	}
	return &b
}

// IsAddress reports whether the name is an e-mail address, in whichever field.
func IsAddress(selector v1.UserSelector) bool {
	return strings.Contains(selector.Username+selector.Email, "@")
}

// LeaverKeys are the keys by which a name finds someone who is to have no access. An address also matches
// a username and the reverse, because many people log in with theirs.
func LeaverKeys(selector v1.UserSelector) []Key {
	if name := selector.Username + selector.Email; IsAddress(selector) {
		return []Key{UsernameKey(name), EmailKey(name)}
	}
	return []Key{SelectorKey(selector)}
}

// NeedsAddressOn reports whether the block looks for a username and no address, on a backend that has no
// usernames.
func (b *Block) NeedsAddressOn(connection *Connection) bool {
	return connection.Traits.NoUsernames && !slices.ContainsFunc(b.Spec.Users, IsAddress) &&
		slices.ContainsFunc(b.Spec.Users, func(selector v1.UserSelector) bool { return selector.Username != "" })
}

// IsBlock reports whether the object is of either kind of block.
func IsBlock(object Object) bool {
	_, rules := kindOf(object)
	_, is := rules.(blockRules)
	return is
}

// Edit returns a shallow copy of the block's object, and a pointer to the copy's status.
func (b *Block) Edit() (Object, *v1.UserBlockStatus) {
	if cluster, is := b.Object.(*v1.ClusterUserBlock); is {
		copied := *cluster
		return &copied, &copied.Status
	}
	copied := *b.Object.(*v1.UserBlock)
	return &copied, &copied.Status
}

// Reaches reports whether the block applies to the connection.
func (b *Block) Reaches(connection ConnectionKey) bool {
	return b.Key.Namespace == "" || b.Key.Namespace == connection.Namespace
}

// Unmatched describes each name that has matched none of the accounts.
func (b *Block) Unmatched(accounts []v1.BlockedAccount) (names []string) {
	for _, name := range b.Names {
		if !slices.ContainsFunc(accounts, func(account v1.BlockedAccount) bool { return account.MatchedBy == name.Name }) {
			names = append(names, Key(name.Name).Describe())
		}
	}
	return names
}

// LookupKeys are the keys of everyone whom the block may match, in any organization.
func (b *Block) LookupKeys() (keys []Key) {
	for _, name := range b.Names {
		keys = append(keys, name.keys...)
		for _, account := range name.matched {
			keys = append(keys, accountKeys(account)...)
		}
	}
	return keys
}

// blockRules implements kindRules for both kinds of block.
type blockRules struct{ Object }

func (b blockRules) validate(Admission) (validation Validation) {
	for i, selector := range NewBlock(b.Object).Spec.Users {
		validation.Errors.checkPerson(fmt.Sprintf("spec.users[%d]", i), selector)
	}
	return validation
}
