package plan

import (
	"hash/maphash"
	"slices"

	"github.com/google/btree"
)

// MultiIndex is an index that finds items by any of their keys. It stores only hashes of the keys, which
// takes a sixth of the memory of a map, and checks each hit against the item. An item must not change
// while it is in the index.
type MultiIndex[T comparable] struct {
	keysOf  func(T) []Key
	seed    maphash.Seed
	entries *btree.BTreeG[multiIndexEntry[T]]
}

type multiIndexEntry[T comparable] struct {
	hash uint64
	item T
}

// NewMultiIndex returns an empty index. order must never return 0 for two different items in the index.
func NewMultiIndex[T comparable](keysOf func(T) []Key, order func(a, b T) int) *MultiIndex[T] {
	const degree = 16
	return &MultiIndex[T]{keysOf: keysOf, seed: maphash.MakeSeed(), entries: btree.NewG(degree, func(a, b multiIndexEntry[T]) bool {
		var first T
		switch {
		case a.hash != b.hash:
			return a.hash < b.hash
		case a.item == first || b.item == first:
			return b.item != first
		default:
			return order(a.item, b.item) < 0
		}
	})}
}

func (k *MultiIndex[T]) hash(key Key) uint64 { return maphash.String(k.seed, string(key)) }

// Add indexes an item under its keys, and returns the keys.
func (k *MultiIndex[T]) Add(item T) []Key {
	keys := k.keysOf(item)
	for _, key := range keys {
		k.entries.ReplaceOrInsert(multiIndexEntry[T]{k.hash(key), item})
	}
	return keys
}

// Remove undoes Add, and returns the same keys.
func (k *MultiIndex[T]) Remove(item T) []Key {
	keys := k.keysOf(item)
	for _, key := range keys {
		k.entries.Delete(multiIndexEntry[T]{k.hash(key), item})
	}
	return keys
}

// Find returns the items that have the key, in order.
func (k *MultiIndex[T]) Find(key Key) (found []T) {
	hash := k.hash(key)
	k.entries.AscendGreaterOrEqual(multiIndexEntry[T]{hash: hash}, func(entry multiIndexEntry[T]) bool {
		if entry.hash == hash && slices.Contains(k.keysOf(entry.item), key) {
			found = append(found, entry.item)
		}
		return entry.hash == hash
	})
	return found
}
