package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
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

func bracketed(items []string) string { return "[" + strings.Join(items, ", ") + "]" }

// nameOf is how a message names another object.
func nameOf(object ManagedObject) string { return KeyOf(object).String() }
