package powerdnsadmin

import (
	"cmp"
	"crypto/rand"
	"maps"
	"slices"
)

// apiKey has no owner, so nothing that happens to its maker touches it.
type apiKey struct {
	id                int
	description, role string
	scopes            scopes
	// hash only looks like bcrypt's; secret is what a request is checked against.
	secret, hash string
}

// newKey returns a key that is not stored yet.
func (d *database) newKey(description string) apiKey {
	const bcryptCharacters = 53
	return apiKey{
		id: nextID(d.keys, func(other apiKey) int { return other.id }), description: description,
		secret: rand.Text(), hash: "$2b$10$" + (rand.Text() + rand.Text() + rand.Text())[:bcryptCharacters],
	}
}

func (d *database) keysByID() []apiKey {
	return slices.SortedFunc(maps.Values(d.keys), func(a, b apiKey) int { return cmp.Compare(a.id, b.id) })
}

func (d *database) keyNamed(description string) (apiKey, bool) {
	return d.findKey(func(key apiKey) bool { return key.description == description })
}

// findKey returns the oldest key that matches.
func (d *database) findKey(matches func(apiKey) bool) (apiKey, bool) {
	for _, key := range d.keysByID() {
		if matches(key) {
			return key, true
		}
	}
	return apiKey{}, false
}
