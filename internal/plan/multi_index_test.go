package plan

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

func TestKeyedFindsWhatAPlainSearchFinds(t *testing.T) {
	keysOf := func(item int) []Key { return []Key{Key(strconv.Itoa(item % 3)), Key(strconv.Itoa(item % 7))} }
	rapid.Check(t, func(t *rapid.T) {
		keyed, held := NewMultiIndex(keysOf, cmp.Compare[int]), map[int]bool{}
		for _, item := range rapid.SliceOfN(rapid.IntRange(1, 80), 0, 300).Draw(t, "toggled") {
			if held[item] {
				keyed.Remove(item)
				delete(held, item)
			} else {
				keyed.Add(item)
				held[item] = true
			}
		}
		for number := range 8 {
			key := Key(strconv.Itoa(number))
			want := slices.DeleteFunc(slices.Sorted(maps.Keys(held)), func(item int) bool { return !slices.Contains(keysOf(item), key) })
			if found := keyed.Find(key); !slices.Equal(found, want) {
				t.Fatalf("under %q: found %v, want %v", key, found, want)
			}
		}
	})
}
