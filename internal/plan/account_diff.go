package plan

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/rolesync/rolesync/internal/backend"
)

// accountPatch returns the fields of want that differ from have. It always includes want's mark.
func accountPatch(have, want backend.Account) backend.Account {
	differing := func(before, after string, normal func(string) string) string {
		if normal(before) == normal(after) {
			return ""
		}
		return after
	}
	patch := backend.Account{
		Profile: backend.Profile{
			Username:  differing(have.Username, want.Username, normalize),
			Email:     differing(have.Email, want.Email, normalize),
			FirstName: differing(have.FirstName, want.FirstName, strings.TrimSpace),
			LastName:  differing(have.LastName, want.LastName, strings.TrimSpace),
			Locale:    differing(have.Locale, want.Locale, canonicalName),
			Phone:     differing(have.Phone, want.Phone, digits),
		},
		Details: backend.Details{Mark: want.Mark, Attributes: map[string]string{}},
	}
	for key, value := range want.Attributes {
		if stored, set := have.Attributes[key]; !set || stored != value {
			patch.Attributes[key] = value
		}
	}
	return patch
}

// digits drops the punctuation that a backend may add to a telephone number.
func digits(phone string) string {
	return strings.Join(strings.FieldsFunc(phone, func(r rune) bool { return !unicode.IsDigit(r) }), "")
}

// accountChanges lists how have differs from want, in the fields that want sets.
func accountChanges(have, want backend.Account) []Change {
	var changes []Change
	note := func(field, before, after string) {
		changes = append(changes, Change{Field: field, Before: strconv.Quote(before), After: strconv.Quote(after)})
	}
	patch := accountPatch(have, want)
	for _, field := range []Change{
		{"username", have.Username, patch.Username}, {"email", have.Email, patch.Email},
		{"firstName", have.FirstName, patch.FirstName}, {"lastName", have.LastName, patch.LastName},
		{"locale", have.Locale, patch.Locale}, {"phone", have.Phone, patch.Phone},
	} {
		if field.After != "" {
			note(field.Field, field.Before, field.After)
		}
	}
	for _, key := range sortedKeys(patch.Attributes) {
		note("attribute "+strconv.Quote(key), have.Attributes[key], patch.Attributes[key])
	}
	if have.Mark != want.Mark {
		note("mark", string(have.Mark), string(want.Mark))
	}
	return changes
}
