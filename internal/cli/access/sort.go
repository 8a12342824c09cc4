package access

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
)

// SortRoles returns the roles sorted by name.
func SortRoles(roles iter.Seq[backend.Role]) []backend.Role {
	return slices.SortedFunc(roles, func(a, b backend.Role) int { return cmp.Compare(a.Name, b.Name) })
}

// SortUsers returns the users sorted by label.
func SortUsers(users iter.Seq[backend.User]) []backend.User {
	return slices.SortedFunc(users, func(a, b backend.User) int {
		return cmp.Or(cmp.Compare(strings.ToLower(a.Label()), strings.ToLower(b.Label())), cmp.Compare(a.ID, b.ID))
	})
}
