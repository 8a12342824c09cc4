package engine

import "slices"

func firstN[T any](items []T, limit int) []T { return items[:min(len(items), limit)] }

func distinct[T comparable](items []T) []T {
	seen := map[T]bool{}
	return slices.DeleteFunc(items, func(item T) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}

func sortedSet(items []string) []string { return slices.Compact(slices.Sorted(slices.Values(items))) }
