package org

import (
	"cmp"
	"iter"
	"slices"
	"sync"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// neighbours is how many names UsersNear takes on either side of a key, in each order.
const neighbours = 32

// nameOrders sort names by their beginning and by their end. A typo leaves one of the two intact, so
// the name that was meant is close by in at least one order.
var nameOrders = [...]func(a, b plan.Key) int{cmp.Compare[plan.Key], compareFromEnd}

// sortedNames has every username and address, in each of nameOrders.
type sortedNames [len(nameOrders)][]plan.Key

// UsersNear implements plan.Observed. Its cost does not grow with the organization, but for one sort
// after each listing.
func (s *Snapshot) UsersNear(key plan.Key) iter.Seq[backend.User] {
	return func(yield func(backend.User) bool) {
		for order, names := range s.names() {
			at, _ := slices.BinarySearchFunc(names, key, nameOrders[order])
			for _, name := range names[max(at-neighbours, 0):min(at+neighbours, len(names))] {
				for _, user := range s.usersBy.Find(name) {
					if !yield(*user) {
						return
					}
				}
			}
		}
	}
}

// forgetNames has the names sorted again when they are next needed, which for most organizations is
// never. That happens only once, because readers share the view's lock.
func (s *Snapshot) forgetNames() {
	s.names = sync.OnceValue(func() (sorted sortedNames) {
		var names []plan.Key
		for _, user := range s.users {
			names = append(names, plan.NameKeys(*user)...)
		}
		for order, compare := range nameOrders {
			sorted[order] = slices.Compact(slices.SortedFunc(slices.Values(names), compare))
		}
		return sorted
	})
}

func compareFromEnd(a, b plan.Key) int {
	for i := 1; i <= min(len(a), len(b)); i++ {
		if order := cmp.Compare(a[len(a)-i], b[len(b)-i]); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}
