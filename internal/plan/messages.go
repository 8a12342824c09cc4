package plan

import (
	"fmt"
	"maps"
	"math"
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

// QuoteNames sorts the names, quotes the first few and counts the rest.
func QuoteNames(names []string) string {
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

func describeRoles(roles []string) string   { return describeNames("role", roles) }
func describeScopes(scopes []string) string { return describeNames("scope", scopes) }

// describeNames lists roles or scopes in words that can follow "holds".
func describeNames(noun string, names []string) string {
	switch len(names) {
	case 0:
		return "no " + noun
	case 1:
		return noun + " " + QuoteNames(names)
	default:
		return noun + "s " + QuoteNames(names)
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

// Int32 fits a length into a status field.
func Int32(length int) int32 {
	return int32(min(length, math.MaxInt32)) //nolint:gosec // Bounded on this line.
}
