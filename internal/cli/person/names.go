package person

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Name is one name of the person.
type Name struct {
	v1.UserSelector
	// From is the account or object that gave the name. It is empty for the name on the command line.
	From string `json:"from,omitempty"`
}

func (n Name) key() plan.Key { return plan.SelectorKey(n.UserSelector) }

func (n Name) String() string {
	if n.From == "" {
		return describe(n.UserSelector)
	}
	return describe(n.UserSelector) + ", from " + n.From
}

func describe(selector v1.UserSelector) string {
	switch {
	case selector.Username != "":
		return fmt.Sprintf("username %q", selector.Username)
	case selector.Email != "":
		return fmt.Sprintf("address %q", selector.Email)
	default:
		return fmt.Sprintf("ID %q", selector.ID)
	}
}

// names are in the order in which they were found, so the first that fits is the most direct.
type names []Name

func typedNames(typed string) names {
	if address := (v1.UserSelector{Email: typed}); plan.IsAddress(address) {
		return names{{UserSelector: address}, {UserSelector: v1.UserSelector{Username: typed}}, {UserSelector: v1.UserSelector{ID: typed}}}
	}
	return names{{UserSelector: v1.UserSelector{Username: typed}}, {UserSelector: v1.UserSelector{ID: typed}}}
}

// add reports whether a name was new.
func (n *names) add(from string, selectors ...v1.UserSelector) (grew bool) {
	for _, selector := range selectors {
		if name := (Name{UserSelector: selector, From: from}); selector != (v1.UserSelector{}) && !slices.Contains(n.keys(), name.key()) {
			*n, grew = append(*n, name), true
		}
	}
	return grew
}

func (n names) keys() []plan.Key {
	keys := make([]plan.Key, len(n))
	for i, name := range n {
		keys[i] = name.key()
	}
	return keys
}

func overlap(a, b []plan.Key) bool {
	return slices.ContainsFunc(a, func(key plan.Key) bool { return slices.Contains(b, key) })
}
