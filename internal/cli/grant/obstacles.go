package grant

import (
	"fmt"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// obstacles says what will keep a binding that admission accepts from granting anything. No backend is read, so
// a block is found only if it has the name in the selector, or has matched an account with that name.
func (t Target) obstacles(selector v1.UserSelector) (warnings []string) {
	connection := t.Cluster.Connection(t.Connection)
	if connection == nil {
		return nil
	}
	user := backend.User{ID: selector.ID, Profile: backend.Profile{Username: selector.Username, Email: selector.Email}}
	if blocker := (plan.Input{Cluster: t.Cluster, Connection: connection}).BlockerOf(user); blocker != nil {
		warnings = append(warnings, fmt.Sprintf("%s blocks the user with %s, so the binding grants nothing while that lasts",
			plan.KeyOf(blocker), plan.SelectorKey(selector).Describe()))
	}
	switch {
	case connection.Paused():
		warnings = append(warnings, fmt.Sprintf("%s is paused, so the binding grants nothing until it is resumed", connection.Key))
	case connection.Observing():
		warnings = append(warnings, fmt.Sprintf("%s has management: Observe, so the binding grants nothing", connection.Key))
	}
	return warnings
}
