package plan

import (
	"maps"
	"math"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// keepIf returns a new slice, which is nil if no item is kept.
func keepIf(items []string, keep func(string) bool) (kept []string) {
	for _, item := range items {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// with returns the set with the item in it, and leaves the given slice as it is.
func with(set []string, item string) []string {
	if slices.Contains(set, item) {
		return set
	}
	return append(slices.Clone(set), item)
}

// Without returns the items of the sorted set that the sorted set other lacks.
func Without(set, other []string) []string {
	return slices.DeleteFunc(slices.Clone(set), func(item string) bool {
		_, found := slices.BinarySearch(other, item)
		return found
	})
}

func sortedKeys[V any](values map[string]V) []string {
	return slices.Sorted(maps.Keys(values))
}

func plainTexts(values map[string]v1.Text) map[string]string {
	if len(values) == 0 {
		return nil
	}
	plain := make(map[string]string, len(values))
	for key, value := range values {
		plain[key] = string(value)
	}
	return plain
}

// Int32 fits a length into a status field.
func Int32(length int) int32 {
	return int32(min(length, math.MaxInt32)) //nolint:gosec // Bounded on this line.
}
