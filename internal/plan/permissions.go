package plan

import (
	"slices"
	"strings"
)

// Permissions returns the set in the backend's spelling, sorted and without repeats.
func (c *Connection) Permissions(typed []string) []string {
	set := make([]string, len(typed))
	for i, permission := range typed {
		set[i] = c.Driver.Permission(normalize(permission))
	}
	slices.Sort(set)
	return slices.Compact(set)
}

// Effective returns Permissions with all that they imply.
func (c *Connection) Effective(typed []string) []string {
	set := c.Permissions(typed)
	for i := 0; i < len(set); i++ {
		for _, implied := range c.Driver.Implied(set[i]) {
			if !slices.Contains(set, implied) {
				set = append(set, implied)
			}
		}
	}
	slices.Sort(set)
	return set
}

// Without returns the items of the sorted set that the sorted set other lacks.
func Without(set, other []string) []string {
	return slices.DeleteFunc(slices.Clone(set), func(item string) bool {
		_, found := slices.BinarySearch(other, item)
		return found
	})
}

func bracketed(items []string) string { return "[" + strings.Join(items, ", ") + "]" }
