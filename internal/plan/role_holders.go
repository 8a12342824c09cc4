package plan

import (
	"fmt"
	"strings"
)

// roleHolders are the users who hold a role, as far as an OrgRole may know of them.
type roleHolders struct {
	known []string
	// unlisted is how many more the backend counts than the listing shows. It is zero for a tenant.
	unlisted int
	// hidden says that there are holders whom a tenant's patterns are not known to admit.
	hidden bool
}

func (in Input) holders(c roleCase) roleHolders {
	holders := roleHolders{unlisted: c.have.HolderCount}
	var entries ceilings
	if in.Connection.Shared() {
		entries = in.ceilings(c.object)
	}
	for holder := range in.Backend.Holders(c.wanted.Name) {
		holders.unlisted = max(holders.unlisted-1, 0)
		if in.Connection.Shared() && !entries.admit(holder.Profile) {
			holders.hidden = true
		} else {
			holders.known = append(holders.known, holder.Label())
		}
	}
	if in.Connection.Shared() && holders.unlisted > 0 {
		holders.unlisted, holders.hidden = 0, true
	}
	return holders
}

// heldByOutsiders reports whether the role is held by an API key or by someone whom the listing does not
// show, or no single ceiling allows both the role and all its holders.
func (in Input) heldByOutsiders(c roleCase) bool {
	entries := in.ceilings(c.object).where(func(entry ceiling) bool { return entry.allowsRole(c.wanted) })
	for holder := range in.Backend.Holders(c.wanted.Name) {
		entries = entries.where(func(entry ceiling) bool { return entry.admits(holder.Profile) })
	}
	return len(entries) == 0 || c.have.KeyCount > 0 || in.holders(c).hidden
}

func (in Input) describeHolders(c roleCase) string {
	var parts []string
	holders := in.holders(c)
	if len(holders.known) > 0 {
		parts = append(parts, QuoteNames(holders.known))
	}
	if holders.unlisted == 1 {
		parts = append(parts, "a user whom the backend counts but does not list")
	} else if holders.unlisted > 1 {
		parts = append(parts, fmt.Sprintf("%d users whom the backend counts but does not list", holders.unlisted))
	}
	if holders.hidden {
		parts = append(parts, "people outside this namespace's patterns")
	}
	if c.have.KeyCount > 0 {
		parts = append(parts, APIKeys(c.have.KeyCount))
	}
	return strings.Join(parts, ", and by ")
}

// APIKeys describes a number of API keys. Zero means that the backend did not say how many.
func APIKeys(number int) string {
	if number > 1 {
		return fmt.Sprintf("%d API keys", number)
	}
	return "an API key"
}
