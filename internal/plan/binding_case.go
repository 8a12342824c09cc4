package plan

import (
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// grantCase is what a decision needs to know about a binding and one user.
type grantCase struct {
	rank
	binding *v1.UserRoleBinding
	phase   BindingPhase
	policy  Policy
	user    backend.User
	role    boundRole
	// claimedRoles are the roles in the binding's saved claim on this user.
	claimedRoles []string
	// wantedScopes are the spec's. claimedScopes and managesScopes are from the saved claim on this user.
	wantedScopes, claimedScopes scopeSet
	managesScopes               bool
	// notAllowed says why the binding may not have the role: it is above a tenant's ceiling, or breaks a grant
	// rule. It is zero if the binding is allowed.
	notAllowed Condition
	// brokenRule is also set for a binding that claimed the role before it broke the rule. That one keeps the
	// role, and cannot grant it again.
	brokenRule Condition
	// cannotGrant says why the binding cannot grant its role now; it is zero if the binding can.
	cannotGrant Condition
}

func (c grantCase) allowed() bool   { return c.notAllowed == Condition{} }
func (c grantCase) canGrant() bool  { return c.cannotGrant == Condition{} }
func (c grantCase) blocked() bool   { return c.cannotGrant.Reason == v1.ReasonBlocked }
func (c grantCase) temporary() bool { return effectiveExpiry(c.binding) != nil }

// competes reports whether the binding may claim the user. A binding that can do nothing for the user
// may not: its claim would shut out other bindings, and its deletion would revoke a role that it never
// granted.
func (c grantCase) competes() bool {
	return c.allowed() && (c.claim != "" || c.inSync || c.canGrant())
}

func (in Input) grantCase(binding *v1.UserRoleBinding, user backend.User) grantCase {
	c := grantCase{
		rank: rank{object: binding}, binding: binding, phase: in.phaseFor(binding, user), policy: in.policy(binding),
		user: user, role: in.boundRole(binding), wantedScopes: scopeSetOf(binding.Spec.Scopes),
	}
	if in.claimsUser(binding, user.ID) {
		c.claim, c.claimedRoles = v1.ClaimHeld, binding.Status.Claim.Roles
		c.claimedScopes, c.managesScopes = scopeSetOf(binding.Status.Claim.Scopes), binding.Status.Claim.ManagesScopes
	}
	c.inSync = user.Holds(c.role.name) && (c.role.usability >= keepable || slices.Contains(c.claimedRoles, c.role.name))
	if in.Connection.Shared() {
		c.notAllowed = in.ceilingRefusal(c)
	}
	if c.phase == BindingActive || c.phase == BindingScheduled && c.claim == "" {
		if c.brokenRule = in.BrokenGrantRule(binding); c.allowed() && !slices.Contains(c.claimedRoles, c.role.name) {
			c.notAllowed = c.brokenRule
		}
	}
	c.cannotGrant = in.whyCannotGrant(c)
	return c
}

func (in Input) ceilingRefusal(c grantCase) Condition {
	entries := in.ceilings(c.binding)
	if len(entries) == 0 {
		return notATenant(in.Connection, c.binding.Namespace)
	}
	if entries = entries.where(func(entry ceiling) bool { return entry.admits(c.user.Profile) }); len(entries) == 0 {
		return userUnknownToTenant()
	}
	if role, exists := in.Backend.Role(c.role.name); exists {
		if entries = entries.where(func(entry ceiling) bool { return entry.allowsRole(role) }); len(entries) == 0 {
			return roleAboveCeiling(role)
		}
	}
	if !entries.allowScopes(c.wantedScopes) {
		return scopesAboveCeiling(entries, c.wantedScopes)
	}
	if in.can(backend.SeveralRoles) || c.policy.Observe {
		return Condition{}
	}
	if c.scoped() {
		changed := slices.Concat(c.wantedScopes, keepIf(c.user.Scopes, c.claimedScopes.lacks))
		if entries = entries.where(func(entry ceiling) bool { return entry.allowsScopes(changed) }); len(entries) == 0 {
			return condition(v1.ReasonNotAllowed, "%q holds a scope above this namespace's ceiling, so a tenant cannot set their scopes; "+
				"remove spec.scopes, or ask the connection's administrator", c.user.Label())
		}
	}
	foreign := slices.DeleteFunc(in.Connection.Grants(c.user), func(name string) bool { return slices.Contains(c.claimedRoles, name) })
	if !slices.ContainsFunc(entries, func(entry ceiling) bool { return in.allowsHeld(entry, foreign) }) {
		return condition(v1.ReasonNotAllowed,
			"%q holds %s, which is above this namespace's ceiling, so a tenant cannot replace it; ask the connection's administrator",
			c.user.Label(), describeRoles(foreign))
	}
	return Condition{}
}

func userUnknownToTenant() Condition {
	return condition(v1.ReasonNotAllowed, "spec.user %s", unknownToTenant().Message)
}

func (in Input) whyCannotGrant(c grantCase) Condition {
	if blocker := in.blockedBy(c.user); blocker != "" {
		return condition(v1.ReasonBlocked, "%q is %s and gets no role; %s, or lift the block", c.user.Label(), blocker, howToRemove(c.binding))
	}
	if refusal, protected := in.protection(c.user); protected {
		return refusal
	}
	switch holds := describeRoles(c.user.Roles); {
	case c.brokenRule.Reason != "":
		return c.brokenRule
	case c.user.SSO.Role && !c.user.Holds(c.role.name):
		return ssoSetsOtherRole(c)
	case c.role.usability != grantable:
		return c.role.problem
	case c.claim != "" && !c.inSync && !slices.Contains(c.claimedRoles, c.role.name) && in.namesByTenantsChoice(c.binding, c.user):
		return condition(v1.ReasonUserNotFound, "%q gets no other role through this name, because %s", c.user.Label(), chosenByTenant)
	case in.nameForbidsScopes(c):
		return condition(v1.ReasonUserNotFound, "%q gets no further scope through this name, because %s", c.user.Label(), chosenByTenant)
	case !in.can(backend.GrantRoles):
		return condition(v1.ReasonUnsupported, "%s cannot assign roles, and %q holds %s; give them role %q by hand",
			in.Connection.Traits.Name, c.user.Label(), holds, c.role.name)
	case c.policy.Paused:
		return condition(v1.ReasonDrifted, "%q holds %s, not %q, and writes are paused", c.user.Label(), holds, c.role.name)
	case !c.inSync && c.phase == BindingActive:
		// A child that is in sync skips this read of its parent; otherwise each edit of a group would reconcile all its members.
		return in.outdated(c.binding)
	default:
		return Condition{}
	}
}
