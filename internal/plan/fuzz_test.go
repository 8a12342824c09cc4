package plan

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend/registry"
)

// FuzzPermissionSets holds that, on every backend, a set has one spelling however it is typed, and
// that working out what it implies loses nothing and leaves nothing to add.
func FuzzPermissionSets(f *testing.F) {
	f.Add("dns:read, DNS:Manage ,dns:read")
	f.Add("records.forward.txt:manage,users.delete,roles.assign")
	f.Add(",\u0130:\u212a,\xff")
	f.Fuzz(func(t *testing.T, list string) {
		g, typed := gomega.NewWithT(t), strings.Split(list, ",")
		retyped := slices.Concat(typed, strings.Split(" "+strings.ReplaceAll(strings.ToLower(list), ",", "\t, "), ","))
		slices.Reverse(retyped)
		for _, driver := range registry.Drivers() {
			c := &Connection{Driver: driver}
			set, effective := c.Permissions(typed), c.Effective(typed)
			g.Expect(c.Permissions(set)).To(gomega.Equal(set))
			g.Expect(c.Permissions(retyped)).To(gomega.Equal(set))
			g.Expect(Without(set, effective)).To(gomega.BeEmpty())
			g.Expect(c.Effective(effective)).To(gomega.Equal(effective))
		}
	})
}

// FuzzPatterns holds a ceiling's patterns against the regular expressions that they stand for.
func FuzzPatterns(f *testing.F) {
	f.Add("dns:*", "dns:read")
	f.Add("a*a*a", "aa")
	f.Add("web-[a]?*", "web-a1")
	f.Fuzz(func(t *testing.T, pattern, text string) {
		expression, err := regexp.Compile(`(?s)^` + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + `$`)
		if err != nil || !utf8.ValidString(text) {
			t.Skip("both come from JSON, and so are valid UTF-8")
		}
		gomega.NewWithT(t).Expect(matches(pattern, text)).To(gomega.Equal(expression.MatchString(text)))
	})
}
