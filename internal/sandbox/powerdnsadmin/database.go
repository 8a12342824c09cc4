package powerdnsadmin

import (
	"cmp"
	"maps"
	"slices"
)

const (
	administrator = "Administrator"
	operator      = "Operator"
	baseRole      = "User"
)

type userRecord struct {
	id       int
	username string
	// Nil is the database's NULL, which REST shows as null.
	firstName, lastName, email *string
	// role is empty after a PUT that named an unknown one.
	role              string
	password          string
	passwordDestroyed bool
	// scopes are the user's memberships and direct zone grants, so they go with the user.
	scopes scopes
}

func (a userRecord) isPrivileged() bool { return isPrivileged(a.role) }

func isPrivileged(role string) bool { return role == administrator || role == operator }

func isBuiltIn(role string) bool { return isPrivileged(role) || role == baseRole }

type role struct {
	id          int
	name        string
	description string
	// checkboxes is replaced, never edited, so copies of the database may share it.
	checkboxes checkboxes
}

type database struct {
	users map[string]userRecord
	roles map[string]role
	// accountIDs numbers the accounts, which are groups of zones, by name.
	accountIDs map[string]int
	zones      map[string]zone
	keys       map[int]apiKey
	lastRoleID int
}

func newDatabase() database {
	db := database{
		users: map[string]userRecord{}, roles: map[string]role{},
		accountIDs: map[string]int{}, zones: map[string]zone{}, keys: map[int]apiKey{},
	}
	for _, name := range []string{administrator, baseRole, operator} {
		installed := defaultCheckboxes()
		for _, toggle := range toggles {
			installed[toggle.field] = isPrivileged(name)
		}
		db.putRole(name, name, installed)
	}
	return db
}

func (d *database) clone() database {
	clone := *d
	clone.users, clone.roles = maps.Clone(d.users), maps.Clone(d.roles)
	clone.accountIDs, clone.zones, clone.keys = maps.Clone(d.accountIDs), maps.Clone(d.zones), maps.Clone(d.keys)
	return clone
}

// nextID numbers as SQLite does, so the ID of the newest row is used again once it is deleted.
func nextID[Key comparable, Row any](table map[Key]Row, idOf func(Row) int) int {
	next := 1
	for _, row := range table {
		next = max(next, idOf(row)+1)
	}
	return next
}

func (d *database) addUser(added userRecord) userRecord {
	added.id = nextID(d.users, func(other userRecord) int { return other.id })
	d.users[added.username] = added
	return added
}

// editUser does nothing for an unknown username.
func (d *database) editUser(username string, edit func(*userRecord)) {
	if found, ok := d.users[username]; ok {
		edit(&found)
		d.users[username] = found
	}
}

func (d *database) setRole(username, role string) {
	d.editUser(username, func(a *userRecord) { a.role = role })
}

func (d *database) usersByID() []userRecord {
	return slices.SortedFunc(maps.Values(d.users), func(a, b userRecord) int { return cmp.Compare(a.id, b.id) })
}

func (d *database) usersByName() []userRecord {
	return slices.SortedFunc(maps.Values(d.users), func(a, b userRecord) int { return cmp.Compare(a.username, b.username) })
}

func (d *database) rolesByName() []role {
	return slices.SortedFunc(maps.Values(d.roles), func(a, b role) int { return cmp.Compare(a.name, b.name) })
}

func (d *database) hasRole(name string) bool {
	_, found := d.roles[name]
	return found
}

func (d *database) members(role string) []string {
	var usernames []string
	for username, member := range d.users {
		if member.role == role {
			usernames = append(usernames, username)
		}
	}
	return usernames
}

func (d *database) keyCount(role string) int {
	count := 0
	for _, key := range d.keys {
		if key.role == role {
			count++
		}
	}
	return count
}

func (d *database) putRole(name, description string, sent checkboxes) {
	id := d.roles[name].id
	if id == 0 {
		d.lastRoleID++
		id = d.lastRoleID
	}
	d.roles[name] = role{id: id, name: name, description: description, checkboxes: sent.asStoredFor(name)}
}

// removeRole demotes the holders silently, as the application does.
func (d *database) removeRole(name string) {
	for _, username := range d.members(name) {
		d.setRole(username, baseRole)
	}
	for id, key := range d.keys {
		if key.role == name {
			key.role = baseRole
			d.keys[id] = key
		}
	}
	delete(d.roles, name)
}

func text(nullable *string) string {
	if nullable == nil {
		return ""
	}
	return *nullable
}
