package main

import (
	"fmt"
	"slices"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/dashboard"
)

// fact is a statement about the backend; it returns what is so instead.
type fact func(dashboard.State) error

func janeHolds(roles ...string) fact {
	return func(state dashboard.State) error {
		at := slices.IndexFunc(state.Users, func(user sandbox.User) bool { return user.Username == jane })
		if at < 0 {
			return fmt.Errorf("there is no user %s", jane)
		}
		if held := state.Users[at].Roles; !slices.Equal(held, roles) {
			return fmt.Errorf("%s holds %v, not %v", jane, held, roles)
		}
		return nil
	}
}

// heldBy takes the usernames in sorted order.
func heldBy(roleName string, usernames ...string) fact {
	return func(state dashboard.State) error {
		var holders []string
		for _, user := range state.Users {
			if slices.Contains(user.Roles, roleName) {
				holders = append(holders, user.Username)
			}
		}
		if !slices.Equal(holders, usernames) {
			return fmt.Errorf("%s is held by %v, not %v", roleName, holders, usernames)
		}
		return nil
	}
}

// grants takes the permissions in sorted order.
func grants(roleName string, permissions ...string) fact {
	return func(state dashboard.State) error {
		at := roleIndex(state, roleName)
		if at < 0 {
			return fmt.Errorf("there is no role %s", roleName)
		}
		if granted := slices.Sorted(slices.Values(state.Roles[at].Permissions)); !slices.Equal(granted, permissions) {
			return fmt.Errorf("%s grants %v, not %v", roleName, granted, permissions)
		}
		return nil
	}
}

func lacks(roleName string) fact {
	return func(state dashboard.State) error {
		if roleIndex(state, roleName) >= 0 {
			return fmt.Errorf("the role %s is still there", roleName)
		}
		return nil
	}
}

func roleIndex(state dashboard.State, name string) int {
	return slices.IndexFunc(state.Roles, func(role sandbox.Role) bool { return role.Name == name })
}
