package plan

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// maxNamed is how many names a message gives before it counts the rest.
const maxNamed = 5

// Clip shortens text to at most limit bytes, so that it fits a bounded field.
func Clip(text string, limit int) string {
	const ellipsis = "..."
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-len(ellipsis)], "") + ellipsis
}

// quoteNames sorts the names, quotes the first few and counts the rest.
func quoteNames(names []string) string {
	names = slices.Sorted(slices.Values(names))
	quoted := make([]string, min(len(names), maxNamed))
	for i := range quoted {
		quoted[i] = strconv.Quote(names[i])
	}
	text := strings.Join(quoted, ", ")
	if rest := len(names) - len(quoted); rest > 0 {
		text += fmt.Sprintf(" and %d more", rest)
	}
	return text
}

// QuoteNames is quoteNames for other packages.
func QuoteNames(names []string) string { return quoteNames(names) }

// describeRoles lists roles in words that can follow "holds".
func describeRoles(roles []string) string {
	switch len(roles) {
	case 0:
		return "no role"
	case 1:
		return "role " + quoteNames(roles)
	default:
		return "roles " + quoteNames(roles)
	}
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

// count fits a length into a status field.
func count(length int) int32 {
	return int32(min(length, 1<<31-1)) //nolint:gosec // Bounded on this line.
}
