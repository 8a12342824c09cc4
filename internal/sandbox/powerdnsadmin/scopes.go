package powerdnsadmin

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The prefixes of a scope's name.
const (
	accountScope = "account:"
	zoneScope    = "zone:"
)

// scopes are the accounts and zones of a user or an API key, sorted. They are replaced, never edited,
// so copies of the database may share them.
type scopes []string

func (s scopes) has(scope string) bool { return slices.Contains(s, scope) }

func (s scopes) with(added ...string) scopes {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(s, added))))
}

func (s scopes) without(removed string) scopes {
	return s.keep(func(scope string) bool { return scope != removed })
}

func (s scopes) ofKind(prefix string) scopes {
	return s.keep(func(scope string) bool { return strings.HasPrefix(scope, prefix) })
}

func (s scopes) keep(wanted func(string) bool) (kept scopes) {
	for _, scope := range s {
		if wanted(scope) {
			kept = append(kept, scope)
		}
	}
	return kept
}

func (s scopes) reach(z zone) bool {
	return s.has(zoneScope+z.name) || z.account != "" && s.has(accountScope+z.account)
}

type zone struct {
	id   int
	name string
	// account is empty for a zone that belongs to none.
	account string
}

// direction is the word for the zone in the role form's fields.
func (z zone) direction() string {
	if strings.Contains(z.name, "ip6.arpa") || strings.HasSuffix(z.name, "in-addr.arpa") {
		return "reverse"
	}
	return "forward"
}

func (d *database) putZone(name, account string) {
	if account != "" {
		d.ensureAccount(account)
	}
	id := cmp.Or(d.zones[name].id, nextID(d.zones, func(other zone) int { return other.id }))
	d.zones[name] = zone{id: id, name: name, account: account}
}

func (d *database) ensureAccount(name string) {
	d.accountIDs[name] = cmp.Or(d.accountIDs[name], nextID(d.accountIDs, func(id int) int { return id }))
}

// ensureScopes makes the accounts and zones that are new. A name of neither kind is a mistake in a test.
func (d *database) ensureScopes(names []string) scopes {
	for _, name := range names {
		if account, is := strings.CutPrefix(name, accountScope); is {
			d.ensureAccount(account)
		} else if zoneName, is := strings.CutPrefix(name, zoneScope); is {
			d.putZone(zoneName, d.zones[zoneName].account)
		} else {
			panic(fmt.Sprintf("scope %q starts with neither %q nor %q", name, accountScope, zoneScope))
		}
	}
	return scopes{}.with(names...)
}

// dropScope takes a deleted account or zone from every user and API key.
func (d *database) dropScope(scope string) {
	for username := range d.users {
		d.setScope(username, scope, false)
	}
	for id, key := range d.keys {
		key.scopes = key.scopes.without(scope)
		d.keys[id] = key
	}
}

func (d *database) setScope(username, scope string, held bool) {
	d.editUser(username, func(user *userRecord) {
		if user.scopes = user.scopes.without(scope); held {
			user.scopes = user.scopes.with(scope)
		}
	})
}

func (d *database) zonesByID() []zone {
	return slices.SortedFunc(maps.Values(d.zones), func(a, b zone) int { return cmp.Compare(a.id, b.id) })
}

func (d *database) accountsByID() []string {
	return slices.SortedFunc(maps.Keys(d.accountIDs), func(a, b string) int { return cmp.Compare(d.accountIDs[a], d.accountIDs[b]) })
}
