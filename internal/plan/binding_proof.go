package plan

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// A backend can answer from a replica that lags, and can carry out a request after it has timed out.
// This file has what keeps a binding from taking such an answer as proof that its grant is gone.

// withRolesPossiblyHeld resolves a disagreement between a listing and a direct read, for access that is ending. It
// takes the direct read's roles, unless the listing shows one of the roles in question.
func (in Input) withRolesPossiblyHeld(user backend.User, inQuestion []string) backend.User {
	if direct := (backend.User{Roles: user.DirectReadRoles}); len(in.Connection.Grants(direct)) > 0 && !slices.ContainsFunc(inQuestion, user.Holds) {
		user.Roles = direct.Roles
	}
	return user
}

// grantsSettleAt is until when a grant of these roles, by this binding or another object, may still turn up; zero if
// reads can be trusted.
func (in Input) grantsSettleAt(roles ...string) (latest time.Time) {
	for _, sent := range slices.Concat(in.SentGrants, in.LateGrants) {
		if slices.Contains(roles, sent.Name) && sent.SettlesAt.After(in.Now) && sent.SettlesAt.After(latest) {
			latest = sent.SettlesAt
		}
	}
	return latest
}

// scopesSettleAt is grantsSettleAt for scopes.
func (in Input) scopesSettleAt(scopes scopeSet) time.Time {
	var spelled []string
	for _, sent := range slices.Concat(in.SentGrants, in.LateGrants) {
		if scopes.has(sent.Name) {
			spelled = append(spelled, sent.Name)
		}
	}
	return in.grantsSettleAt(spelled...)
}

// sentButUnseen reports whether the role must be revoked although no read shows it.
func (in Input) sentButUnseen(claim v1.GrantClaim, role string) bool {
	return slices.Contains(claim.UnconfirmedRoles, role) &&
		slices.ContainsFunc(in.SentGrants, func(sent SentGrant) bool { return sent.Name == role && !sent.Revoked })
}

// revokeUnseen decides on revoking such a role. Where a user holds one role, that also clears the role
// which reads do show, so the guard for the last administrator applies to that one.
func (in Input) revokeUnseen(user backend.User, role string) Decision {
	after, cleared := describeRoles(user.Roles), []string(nil)
	if !in.can(backend.SeveralRoles) {
		after, cleared = describeRoles(in.Connection.rolesWithout(nil, role)), user.Roles
	}
	before := describeRoles([]string{role}) + ", which was granted but never seen"
	if shown := in.Connection.Grants(backend.User{Roles: cleared}); len(shown) > 0 {
		before += ", or else " + describeRoles(shown)
	}
	user.Roles = append(slices.Clone(user.Roles), role)
	return in.guardedWrite(Step{
		Action: Revoke, User: user, Role: backend.Role{Name: role}, Leaves: in.Connection.Traits.BaseRole, Priority: PriorityRevocation, Unseen: true,
		Before: before, After: after,
	}, cleared)
}
