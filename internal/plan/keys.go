package plan

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Key is a name under which objects, roles and users are looked up, in a spelling that does not
// depend on the backend.
type Key string

// Describe words the key of a user, as in `username "jane"`.
func (k Key) Describe() string {
	field, value, _ := strings.Cut(string(k), ":")
	return field + " " + QuoteNames([]string{value})
}

// Value is the name that a user's key was made from.
func (k Key) Value() string {
	_, value, _ := strings.Cut(string(k), ":")
	return value
}

// selector undoes SelectorKey, but for letter case and stray spaces.
func (k Key) selector() v1.UserSelector {
	switch field, value, _ := strings.Cut(string(k), ":"); field {
	case "username":
		return v1.UserSelector{Username: value}
	case "email":
		return v1.UserSelector{Email: value}
	default:
		return v1.UserSelector{ID: value}
	}
}

// IDKey is the key of a user's ID.
func IDKey(id string) Key { return Key("id:" + strings.TrimSpace(id)) }

// UsernameKey is the key of a username.
func UsernameKey(username string) Key { return Key("username:" + normalize(username)) }

// EmailKey is the key of an e-mail address.
func EmailKey(email string) Key { return Key("email:" + normalize(email)) }

// RoleKey is the key that all spellings of a role's name share.
func RoleKey(name string) Key { return Key("role:" + canonicalName(name)) }

// HoldersKey is the key under which a change in a role's holders is announced.
func HoldersKey(role string) Key { return Key("holders:" + role) }

// PersonKeys are the keys of a name that may be a username, an e-mail address or an ID.
func PersonKeys(name string) []Key {
	return []Key{UsernameKey(name), EmailKey(name), IDKey(name)}
}

// PersonIDs returns the sorted IDs of the accounts that have the name as username, email or ID.
func PersonIDs(observed Observed, name string) (ids []string) {
	for _, key := range PersonKeys(name) {
		for _, user := range observed.Users(key) {
			ids = append(ids, user.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// UserKeys are the keys that a user is found by.
func UserKeys(user backend.User) []Key {
	keys := append(make([]Key, 0, 3), IDKey(user.ID))
	if user.Username != "" {
		keys = append(keys, UsernameKey(user.Username))
	}
	if user.Email != "" {
		keys = append(keys, EmailKey(user.Email))
	}
	return keys
}

// NameKeys are the UserKeys less the ID.
func NameKeys(user backend.User) []Key { return UserKeys(user)[1:] }

// SelectorKey is the key that a binding looks its user up by.
func SelectorKey(selector v1.UserSelector) Key {
	switch {
	case selector.Username != "":
		return UsernameKey(selector.Username)
	case selector.Email != "":
		return EmailKey(selector.Email)
	default:
		return IDKey(selector.ID)
	}
}

// lookUp gathers the objects of kind T under any of the keys, each once and in a fixed order.
func lookUp[T ManagedObject](cluster Cluster, keys ...Key) []T {
	kind, _ := kindOf(*new(T))
	return gather[T](keys, func(key Key) []ManagedObject { return cluster.Find(kind, key) })
}

func gather[T ManagedObject](keys []Key, find func(Key) []ManagedObject) (all []T) {
	for _, key := range keys {
		for _, object := range find(key) {
			all = append(all, object.(T))
		}
	}
	slices.SortFunc(all, byName)
	return slices.CompactFunc(all, func(a, b T) bool { return sameObject(a, b) })
}

func byName[T Object](a, b T) int {
	return cmp.Or(cmp.Compare(a.GetNamespace(), b.GetNamespace()), cmp.Compare(a.GetName(), b.GetName()))
}

// normalize ignores letter case and surrounding space.
func normalize(text string) string {
	return strings.ToLower(strings.TrimSpace(text))
}

// canonicalName keeps only the letters and digits of a name, in lower case and NFKC form, so that
// "DNS-Manager" equals "dns_manager".
func canonicalName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}
