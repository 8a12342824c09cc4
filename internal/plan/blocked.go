package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// BlockedIDs returns the accounts that an entry of blockedUsers names. All that match are blocked:
// ambiguity must not leave a leaver their access.
func (in Input) BlockedIDs(entry string) []string {
	var ids []string
	for _, key := range PersonKeys(entry) {
		for _, user := range in.Backend.Users(key) {
			ids = append(ids, user.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Block decides on one blocked account. The verdict is Ready when it holds nothing.
func (in Input) Block(userID string) Decision {
	user, exists := in.user(userID)
	if !exists || !listed(in.Connection.blocked, user) {
		return report(v1.ReasonSynced, "the account is not blocked")
	}
	held := in.Connection.Grants(user)
	switch {
	case len(held) == 0 && !user.Owner:
		return in.blockedAndBare(user)
	case user.Owner:
		refusal, _ := in.protection(user)
		return Decision{Condition: refusal}
	case in.Connection.Observing():
		return report(v1.ReasonNotRevoked, "%s, and the connection only observes", stillHolds(user, held[0]))
	case in.Connection.Paused():
		return report(v1.ReasonNotRevoked, "%s, and writes are paused", stillHolds(user, held[0]))
	default:
		return in.revoke(user, held[0])
	}
}

func (in Input) blockedAndBare(user backend.User) Decision {
	decision := report(v1.ReasonSynced, "%q holds no role", user.Label())
	if !in.can(backend.SeveralRoles) {
		return decision.requiring(userTarget(user.ID))
	}
	decision.RereadEvery = detailsSweep
	if len(user.Inherited) > 0 {
		roads := make([]string, len(user.Inherited))
		for i, inherited := range user.Inherited {
			roads[i] = fmt.Sprintf("role %q from %s", inherited.Role, inherited.Source)
		}
		decision = report(v1.ReasonNotRevoked, "%q keeps %s; remove that by hand", user.Label(), strings.Join(roads, " and "))
		decision.RereadEvery = 1
	}
	return decision.requiring(accessTarget(user.ID))
}
