package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/text"
)

// Inventory is what an organization has beside its roles and users. A part that could not be read
// leaves its error here, and the answers that depend on it are Unknown.
type Inventory struct {
	ZonesByScope map[string][]string
	ScopesError  error
	// ListsKeys is false where the backend cannot list API keys, or they were not asked for.
	ListsKeys bool
	Keys      []backend.APIKey
	KeysError error
}

// APIKey is a credential that belongs to no person.
type APIKey struct {
	// Connection is set in an answer about several organizations.
	Connection  string `json:"connection,omitempty"`
	ID          string `json:"id"`
	Description string `json:"description,omitempty"`
	Role        string `json:"role"`
	Zones
}

// APIKeys returns the keys in the order of their IDs, which may be numbers.
func (r Reviewer) APIKeys() (keys []APIKey) {
	for _, key := range r.Keys {
		keys = append(keys, APIKey{ID: key.ID, Description: key.Description, Role: key.Role, Zones: r.zones([]string{key.Role}, key.Scopes)})
	}
	slices.SortFunc(keys, func(a, b APIKey) int { return cmp.Or(cmp.Compare(len(a.ID), len(b.ID)), cmp.Compare(a.ID, b.ID)) })
	return keys
}

// KeyRows returns the keys as a table with a heading.
func KeyRows(keys []APIKey) [][]string {
	rows := [][]string{{"API KEY", "DESCRIPTION", "ROLE", "ZONES"}}
	for _, key := range keys {
		rows = append(rows, []string{key.ID, key.Description, key.Role, key.Where()})
	}
	return rows
}

// NotCovered lists, in sentences, the access that no answer about this organization includes.
func (r Reviewer) NotCovered() []string {
	caveats := []string{}
	if r.Past != nil {
		caveats = append(caveats, "Scopes, manager roles, API keys and other credentials are not part of a past state, and inherited roles may be missing from it.")
	}
	if r.ScopesError != nil {
		caveats = append(caveats, text.Sentence("account memberships and zone grants: "+r.ScopesError.Error()))
	}
	if r.KeysError != nil {
		caveats = append(caveats, text.Sentence(r.KeysError.Error()))
	}
	for _, caveat := range r.connection().Traits.NotCovered {
		if saidAbove := r.Past != nil && strings.HasPrefix(caveat, "API keys"); !saidAbove {
			caveats = append(caveats, text.Sentence(caveat))
		}
	}
	return caveats
}
