package preview

import (
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// ExpiryChange is a change to the bindings of someone who has temporary access, before or after. It
// may need no write now, but decides what they hold later.
type ExpiryChange struct {
	Place
	User   string          `json:"user"`
	Before []dryrun.Expiry `json:"before"`
	After  []dryrun.Expiry `json:"after"`
}

func (c ExpiryChange) describe() string {
	list := func(expiries []dryrun.Expiry) string {
		words := make([]string, len(expiries))
		for i, expiry := range expiries {
			words[i] = expiry.String()
		}
		return text.List(words, "no binding")
	}
	return list(c.Before) + " -> " + list(c.After)
}

// addExpiryChanges compares each person's expiries. If before is nil, the current bindings are not
// known, and only the people who are written to are shown.
func (c comparison) addExpiryChanges(before, after dryrun.Expiries, written map[string]backend.User) {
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
		if !slices.EqualFunc(had, has, dryrun.Expiry.Equal) && slices.ContainsFunc(slices.Concat(had, has), dryrun.Expiry.Temporary) {
			c.Temporary = append(c.Temporary, ExpiryChange{
				User: user.Label(), Before: append([]dryrun.Expiry{}, had...), After: append([]dryrun.Expiry{}, has...),
			})
		}
	}
}
