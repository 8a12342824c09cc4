package person

import (
	"cmp"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// blocks returns those that have one of the person's names in their spec, or remember one of their accounts.
func (s *search) blocks() (blocks []*plan.Block) {
	for _, object := range s.Objects {
		block := plan.NewBlock(object)
		if block == nil || s.Namespace != "" && !block.Reaches(plan.ConnectionKey{Namespace: s.Namespace}) {
			continue
		}
		if overlap(block.LookupKeys(), s.names.keys()) || slices.ContainsFunc(s.organizations, func(o *organization) bool {
			return slices.ContainsFunc(o.accounts, func(found account) bool { return o.blockedBy(block, found) })
		}) {
			blocks = append(blocks, block)
		}
	}
	return blocks
}

func (o *organization) blockedBy(block *plan.Block, found account) bool {
	return slices.ContainsFunc(o.peers(), func(peer *plan.Connection) bool {
		return slices.ContainsFunc(o.Reviewer.Input(peer.Key).BlocksOn(found.User), func(other *plan.Block) bool { return other.Key == block.Key })
	})
}

// blockedEntries returns the entries of a connection's blockedUsers that name the person, or once did.
func (s *search) blockedEntries(o *organization, connection *plan.Connection) []plan.BlockedName {
	keys := s.keysIn(o)
	return slices.DeleteFunc(slices.Clone(connection.BlockedNames), func(entry plan.BlockedName) bool {
		return !overlap(plan.PersonKeys(entry.Name), keys) && !slices.ContainsFunc(entry.Matched(), func(account v1.BlockedAccount) bool {
			return overlap(plan.UserKeys(plan.AccountOf(account)), keys)
		})
	})
}

// typos returns the names in the person's blocks that match no account, and never have.
func (s *search) typos() (unmatched names) {
	for _, block := range s.blocks() {
		for i, selector := range block.Spec.Users {
			matches := func(o *organization) bool {
				return slices.ContainsFunc(o.accounts, func(found account) bool { return overlap(plan.LeaverKeys(selector), plan.UserKeys(found.User)) })
			}
			if len(block.Names[i].Matched()) == 0 && !slices.ContainsFunc(s.organizations, matches) {
				unmatched.add(block.Key.String(), selector)
			}
		}
	}
	return unmatched
}

// followBlocks takes over the names that blocks and blockedUsers have for the person.
func (s *search) followBlocks() (grew bool) {
	for _, block := range s.blocks() {
		grew = s.names.add(block.Key.String(), block.Spec.Users...) || grew
		for _, name := range block.Names {
			grew = s.remember(block.Key.String(), name) || grew
		}
	}
	for _, o := range s.organizations {
		for _, connection := range s.connectionsOf(o) {
			for _, entry := range s.blockedEntries(o, connection) {
				grew = s.remember(connection.Key.ObjectKey().String(), entry) || grew
			}
		}
	}
	return grew
}

// remember takes the accounts that a blocked name has matched. An address counts everywhere, and an ID
// or a username only in the account's own organization.
func (s *search) remember(from string, name plan.BlockedName) (grew bool) {
	for _, account := range name.Matched() {
		s.rememberedBy = cmp.Or(s.rememberedBy, from)
		grew = s.names.add(from, v1.UserSelector{Email: account.Email}) || grew
		for _, o := range s.organizations {
			if o.listed() && o.connection().OrganizationName() == account.Organization {
				grew = o.remembered.add(from, v1.UserSelector{Username: account.Username}, v1.UserSelector{ID: account.UserID}) || grew
			}
		}
	}
	return grew
}

func blockSays(block *plan.Block) string {
	var names []string
	for _, selector := range block.Spec.Users {
		names = append(names, describe(selector))
	}
	words := []string{"blocks " + text.List(names, "")}
	if created := block.Object.GetCreationTimestamp(); !created.IsZero() {
		words[0] += " since " + created.UTC().Format(time.RFC3339)
	}
	if block.Spec.Reason != "" {
		words = append(words, block.Spec.Reason)
	}
	return strings.Join(words, ": ")
}
