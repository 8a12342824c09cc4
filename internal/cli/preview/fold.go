package preview

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/plan"
)

func (p Place) connections() []string {
	if p.Connection == "" {
		return nil
	}
	return []string{p.Connection}
}

// fold makes one entry of those that say the same of different organizations. Two in one organization stay
// apart, because they are about two things with one name.
func fold(entries []entry) (folded []entry) {
	type occurrence struct {
		words  string
		number int
	}
	seen, positions := map[[2]string]int{}, map[occurrence]int{}
	for _, e := range entries {
		words := strings.Join(e.markdown, "\n")
		here := [2]string{words, strings.Join(e.in, "")}
		seen[here]++
		if i, known := positions[occurrence{words, seen[here]}]; known && len(e.in) > 0 && len(folded[i].in) > 0 {
			folded[i].in = append(folded[i].in, e.in...)
		} else {
			positions[occurrence{words, seen[here]}] = len(folded)
			folded = append(folded, e)
		}
	}
	return folded
}

// maxNamed is the most organizations that are named without a count.
const maxNamed = 2

func plainWords(raw string) string { return raw }

// where ends an entry's first line with its organizations. It names them, or the exceptions if those are fewer.
func (p *Preview) where(in []string, quote func(string) string) string {
	if len(in) == 0 {
		return ""
	}
	var all []string
	for _, organization := range p.Organizations {
		all = append(all, organization.Connection)
	}
	switch others := plan.Without(all, in); {
	case len(others) == 0:
		return fmt.Sprintf(", in %d organizations", len(in))
	case len(in) <= maxNamed:
		return ", in " + quote(strings.Join(in, ", "))
	case len(others) < len(in):
		return fmt.Sprintf(", in %d organizations (not %s)", len(in), quote(strings.Join(others, ", ")))
	default:
		return fmt.Sprintf(", in %d organizations (%s)", len(in), quote(strings.Join(in, ", ")))
	}
}

// entriesOf folds the items' entries, and sorts those of several organizations by subject.
func entriesOf[T any](p *Preview, items []T, describe func(T) entry) []entry {
	entries := make([]entry, len(items))
	for i, item := range items {
		entries[i] = describe(item)
	}
	if len(p.Organizations) > 1 {
		entries = fold(entries)
		slices.SortStableFunc(entries, func(a, b entry) int { return strings.Compare(strings.ToLower(a.subject), strings.ToLower(b.subject)) })
	}
	return entries
}
