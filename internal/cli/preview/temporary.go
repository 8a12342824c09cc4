package preview

import (
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/rehearsal"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// TermsChange is someone with temporary access, before or after, whose bindings change. That may
// take no write now, and still decides what they hold later.
type TermsChange struct {
	User   string           `json:"user"`
	Before []rehearsal.Term `json:"before"`
	After  []rehearsal.Term `json:"after"`
}

func (c TermsChange) terms() string {
	list := func(terms []rehearsal.Term) string {
		words := make([]string, len(terms))
		for i, term := range terms {
			words[i] = term.String()
		}
		return text.List(words, "no binding")
	}
	return list(c.Before) + " -> " + list(c.After)
}

// addTerms takes nil for bindings in force that are not known, and then shows only the people who
// are written to.
func (c comparison) addTerms(before, after rehearsal.Terms, written map[string]backend.User) {
	people := maps.Clone(written)
	if before != nil {
		for _, id := range slices.Concat(slices.Collect(maps.Keys(before)), slices.Collect(maps.Keys(after))) {
			for _, user := range c.after.Users(plan.IDKey(id)) {
				people[id] = user
			}
		}
	}
	for _, user := range access.SortUsers(maps.Values(people)) {
		had, has := before[user.ID], after[user.ID]
		if !slices.Equal(had, has) && slices.ContainsFunc(slices.Concat(had, has), rehearsal.Term.Temporary) {
			c.Temporary = append(c.Temporary, TermsChange{
				User: user.Label(), Before: append([]rehearsal.Term{}, had...), After: append([]rehearsal.Term{}, has...),
			})
		}
	}
}
