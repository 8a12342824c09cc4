package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// ending is why a binding leaves its user.
type ending int

const (
	endByDeletion ending = iota
	endByExpiry
	// endByMove is a change of spec.user to another account.
	endByMove
)

// withdraw takes a binding's access away, and drops its claim once that is seen done.
func (w World) withdraw(c grantCase, cause ending, status *v1.UserRoleBindingStatus) Decision {
	if status.User == "" {
		// The account has left the tenant's patterns, so messages name it as the binding did.
		_, c.user.Alias, _ = strings.Cut(status.Claim.Selector, ":")
	}
	others := w.fieldOf(c)
	doomed, decision := w.doomedRoles(c, cause, others)
	switch {
	case len(doomed) > 0:
		decision = w.revokeFor(c, cause, doomed[0], status)
	case decision.Reason == "":
		decision = w.withdrawn(c, cause, others, status)
	}
	decision.RecheckAt = others.changesAt
	return decision
}

// doomedRoles returns the roles to revoke now or, if there are none, what to wait for first.
func (w World) doomedRoles(c grantCase, cause ending, others field) ([]string, Decision) {
	held := w.Connection.Grants(c.user)
	own := slices.DeleteFunc(slices.Clone(held), func(role string) bool { return !slices.Contains(c.own, role) })

	if w.can(backend.SeveralRoles) {
		var waiting Decision
		doomed := slices.DeleteFunc(own, func(role string) bool {
			heir, wanted := others.wanting(role)
			if wanted && !others.claimed(role) {
				waiting = w.waitingFor(heir)
			}
			return wanted
		})
		return doomed, waiting
	}

	// A binding that was in charge clears whatever the user holds; any other only its own role.
	doomed := own
	if cause != endByExpiry && c.allowed() && w.can(backend.GrantRoles) {
		doomed = held
	}
	heir := w.leader(podiumOf(others.rivals))
	switch {
	case heir == nil || len(doomed) == 0 || c.obstacle.Reason == v1.ReasonBlocked:
		return doomed, Decision{}
	case heir.matches && heir.claim != "":
		return nil, Decision{}
	case heir.matches || w.willGrant(*heir):
		return nil, w.waitingFor(*heir)
	default:
		return doomed, Decision{}
	}
}

// wanting returns another binding that wants the role which the user holds.
func (f field) wanting(role string) (grantCase, bool) {
	i := slices.IndexFunc(f.rivals, func(rival grantCase) bool { return rival.matches && rival.role.name == role })
	if i < 0 {
		return grantCase{}, false
	}
	return f.rivals[i], true
}

// claimed reports whether another binding wants the role and has saved that it answers for it.
func (f field) claimed(role string) bool {
	return slices.ContainsFunc(f.rivals, func(rival grantCase) bool {
		return rival.matches && rival.role.name == role && slices.Contains(rival.own, role)
	})
}

func (w World) revokeFor(c grantCase, cause ending, role string, status *v1.UserRoleBindingStatus) Decision {
	if w.Connection.Paused() || c.policy.Paused && cause != endByExpiry {
		return report(v1.ReasonNotRevoked, "%s, and writes are paused", stillHolds(c.user, role))
	}
	decision := w.revoke(c.user, role)
	if decision.Step == nil {
		return decision
	}
	status.PreviousRole = role
	if cause != endByDeletion || c.obstacle.Reason == v1.ReasonBlocked {
		return decision
	}

	switch allowance := w.Connection.Allowance(); {
	case status.Claim.Revocation == "":
		decision.AskBrake = true
	case status.Claim.Revocation == v1.RevocationHeld && (allowance == "" || allowance == status.Claim.HeldUnder):
		status.PreviousRole = c.binding.Status.PreviousRole
		return w.Connection.Hold(decision.Step, &status.Claim)
	default:
		status.Claim.Revocation, status.Claim.HeldUnder = v1.RevocationAllowed, ""
	}
	return decision
}

// revoke decides on taking one role from a user.
func (w World) revoke(user backend.User, role string) Decision {
	if !w.can(backend.GrantRoles) {
		return report(v1.ReasonUnsupported, "%s cannot revoke roles, so %s; change that by hand",
			w.Connection.Traits.Name, stillHolds(user, role))
	}
	left := slices.DeleteFunc(slices.Clone(user.Roles), func(held string) bool { return held == role })
	if base := w.Connection.Traits.BaseRole; base != "" {
		left = []string{base}
	}
	decision := w.takeAway(Step{
		Action: Revoke, User: user, Role: backend.Role{Name: role}, Urgency: Immediate,
		Before: holding(user.Roles), After: holding(left),
	}, []string{role})
	if decision.Step == nil {
		decision.Message = stillHolds(user, role) + ": " + decision.Message
	}
	return decision
}

func stillHolds(user backend.User, role string) string {
	return fmt.Sprintf("%q still holds role %q", user.Label(), role)
}

// withdrawn decides for a binding whose user no longer holds anything of its own.
func (w World) withdrawn(c grantCase, cause ending, others field, status *v1.UserRoleBindingStatus) Decision {
	basis := userTarget(c.user.ID)
	for _, role := range c.own {
		if !w.can(backend.SeveralRoles) || others.claimed(role) {
			continue
		}
		basis = accessTarget(c.user.ID)
		if roads := w.inheritedRoads(c.user, role); len(roads) > 0 {
			decision := report(v1.ReasonNotRevoked, "%q keeps the access of role %q through %s; remove that by hand",
				c.user.Label(), role, strings.Join(roads, " and ")).restingOn(basis)
			decision.RereadEvery = 1
			return decision
		}
	}

	if c.policy.Deleted {
		return release(basis)
	}
	status.Claim = v1.GrantClaim{}
	if cause == endByExpiry {
		// An expired binding is never looked at again, so what it showed of the user would go stale.
		status.Role = ""
		return Decision{Verdict: expiredVerdict(c.binding)}.restingOn(basis)
	}
	*status = v1.UserRoleBindingStatus{Progress: status.Progress}
	return report(v1.ReasonProgressing, "the earlier account is done with; looking for spec.user").restingOn(basis)
}

// Survivors names the roads by which a user still has all the access of a role that was revoked.
func (w World) Survivors(userID, role string) []string {
	user, _ := w.user(userID)
	roads := w.inheritedRoads(user, role)
	for _, held := range w.Connection.Grants(user) {
		if w.covers(held, role) {
			roads = append(roads, fmt.Sprintf("role %q", held))
		}
	}
	return roads
}

func (w World) inheritedRoads(user backend.User, role string) []string {
	var roads []string
	for _, inherited := range user.Inherited {
		if w.covers(inherited.Role, role) {
			roads = append(roads, fmt.Sprintf("role %q from %s", inherited.Role, inherited.Source))
		}
	}
	return roads
}

// covers reports whether one role gives all that another does.
func (w World) covers(wider, role string) bool {
	a, knownA := w.Backend.Role(wider)
	b, knownB := w.Backend.Role(role)
	return wider == role || knownA && knownB && !a.PermissionsUnknown && !b.PermissionsUnknown &&
		len(Without(w.Connection.Effective(b.Permissions), w.Connection.Effective(a.Permissions))) == 0
}

// LeftBehind says, from status alone, what is still live if a deleted object goes no further.
func LeftBehind(object Dependant) string {
	switch o := object.(type) {
	case *v1.UserRoleBinding:
		_, who, _ := strings.Cut(o.Status.Claim.Selector, ":")
		return fmt.Sprintf("%q may still hold %s", who, holding(o.Status.Claim.Roles))
	case *v1.OrgRole:
		return fmt.Sprintf("role %q may still exist", o.Status.RoleName)
	case *v1.OrgUser:
		return fmt.Sprintf("account %q may still exist", o.Spec.Username)
	default:
		return ""
	}
}
