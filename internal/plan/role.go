package plan

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// maxPermissionLength bounds a permission in an OrgRole's status.
const maxPermissionLength = 128

// roleCase is what a decision needs to know about an OrgRole and the role that it names.
type roleCase struct {
	object *v1.OrgRole
	policy Policy
	stated StatedPermissions
	// errs include what is unresolved in stated.
	errs FieldErrors
	// If the role exists, wanted has the name under which it was found.
	wanted backend.Role
	have   backend.Role
	exists bool
	// askedByBinding skips the look at every holder's binding, which each of those would otherwise repeat.
	askedByBinding bool
}

// Role decides on an OrgRole and returns its status, apart from the conditions.
func (in Input) Role(object *v1.OrgRole) (Decision, v1.OrgRoleStatus) {
	c := in.roleCase(object)
	status := v1.OrgRoleStatus{Progress: object.Status.Progress, RoleName: c.wanted.Name, Claim: object.Status.Claim}
	var decision Decision
	if c.policy.Deleted {
		decision = in.deleteRole(c)
	} else {
		decision, status.Claim = in.keepRole(c)
	}
	if len(object.Spec.Includes) > 0 {
		decision.DependencyFingerprint = bracketed(c.wanted.Permissions)
	}

	// A tenant learns nothing of a role that is neither its own nor within its ceiling.
	if c.exists && (!in.Connection.Shared() || c.have.Mark == c.wanted.Mark || in.ceilings(object).allowRole(c.have)) {
		status.BuiltIn = c.have.BuiltIn
		for _, permission := range in.Connection.Permissions(c.have.Permissions) {
			if permission != "" && len(status.Permissions) < maxPermissions {
				status.Permissions = append(status.Permissions, Clip(permission, maxPermissionLength))
			}
		}
		holders := in.holders(c)
		status.Holders = new(Int32(len(holders.known) + holders.unlisted))
	}
	return decision, status
}

func (in Input) roleCase(object *v1.OrgRole) roleCase {
	c := roleCase{object: object, policy: in.policy(object), stated: PermissionsOf(in.Cluster, object)}
	c.wanted = in.Connection.wantedRole(object, c.stated)
	c.errs = append(roleErrors(in.Cluster, in.Connection, object, c.stated), c.stated.unresolved...)
	if c.have, c.exists = in.locateRole(object, c.wanted); c.exists {
		c.wanted.Name = c.have.Name
	}
	return c
}

// locateRole finds the object's role. The expected name is not enough: the backend derives the name
// itself, and may derive it differently or change it along with the display name.
func (in Input) locateRole(object *v1.OrgRole, wanted backend.Role) (backend.Role, bool) {
	if object.Status.Claim.State == v1.ClaimHeld && in.claims(object) {
		if role, found := in.Backend.Role(object.Status.RoleName); found {
			return role, true
		}
	}
	if role, found := in.Backend.Role(wanted.Name); found {
		return role, true
	}
	for _, sent := range []string{wanted.Name, wanted.DisplayName} {
		if sent == "" {
			continue
		}
		for _, role := range in.Backend.RolesLike(RoleKey(sent)) {
			if role.Mark == wanted.Mark && role.DisplayName == sent &&
				len(in.Connection.permissionChanges(role, wanted)) == 0 && !in.namedByAnother(role.Name, wanted.Name) {
				return role, true
			}
		}
	}
	return backend.Role{}, false
}

// namedByAnother reports whether the role called name belongs to an OrgRole that asks for a name other
// than ours.
func (in Input) namedByAnother(name, ours string) bool {
	return slices.ContainsFunc(lookUp[*v1.OrgRole](in.Cluster, RoleKey(name)), func(other *v1.OrgRole) bool {
		theirs, same := in.withConnection(PolicyOf(other).Connection)
		if !same {
			return false
		}
		asked := theirs.Connection.RoleName(other)
		return asked != ours && (asked == name || other.Status.RoleName == name)
	})
}

// keepRole decides on an OrgRole that is not being deleted.
func (in Input) keepRole(c roleCase) (Decision, v1.Claim) {
	switch {
	case c.policy.Observe:
		return in.observeRole(c), v1.Claim{}
	case len(c.errs) > 0 && in.claims(c.object):
		return Decision{Condition: c.errs.Condition()}, c.object.Status.Claim
	case len(c.errs) > 0:
		return Decision{Condition: c.errs.Condition()}, v1.Claim{}
	case c.have.BuiltIn:
		return noWrite(v1.ReasonBuiltInRole,
			"%q is a built-in role, which is never written; choose another name, or set management: Observe", c.have.Name), v1.Claim{}
	}

	ownership, self := in.roleOwnership(c)
	if refusal, refused := ownership.refusal(self); refused {
		return Decision{Condition: refusal}.requiring(RoleTarget(c.wanted.Name)), v1.Claim{}
	}
	claim := v1.Claim{Organization: in.Connection.ClaimOrganization(), State: v1.ClaimPending}
	if c.exists && ownership.owner() == self.mark {
		claim.State, claim.Incarnation = v1.ClaimHeld, c.have.Incarnation
	}
	return in.syncRole(c), claim
}

func (in Input) roleOwnership(c roleCase) (ownership, claimant) {
	self := in.roleClaimant(c)
	all := ownership{
		subject: fmt.Sprintf("role %q", c.wanted.Name), exists: c.exists, storedMark: c.have.Mark, claimants: []claimant{self},
	}
	keys := []Key{RoleKey(c.wanted.Name), RoleKey(typedRoleName(c.object))}
	for _, other := range lookUp[*v1.OrgRole](in.Cluster, slices.Compact(keys)...) {
		theirs, same := in.withConnection(PolicyOf(other).Connection)
		if !same || sameObject(other, c.object) {
			continue
		}
		if competitor := theirs.roleCase(other); !competitor.policy.Observe && competitor.wanted.Name == c.wanted.Name {
			all.claimants = append(all.claimants, theirs.roleClaimant(competitor))
		}
	}
	return all, self
}

func (in Input) roleClaimant(c roleCase) claimant {
	saved := c.object.Status.Claim
	// A role that was deleted and recreated by hand is a different role, which the object does not
	// hold.
	if saved.State == v1.ClaimHeld && c.exists && saved.Incarnation != c.have.Incarnation && c.have.Mark != c.wanted.Mark {
		saved.State = v1.ClaimPending
	}
	self := in.claimant(c.object, c.object.Spec.Adoption, saved, c.errs)
	content := c.wanted
	content.Mark = c.have.Mark
	resolved := len(c.stated.unresolved) == 0
	self.inSync = resolved && c.exists && len(in.Connection.RoleChanges(c.have, content)) == 0
	self.desired = fmt.Sprintf("%t %q %q %q %t %q", resolved, c.wanted.DisplayName, c.wanted.Description,
		in.Connection.Effective(c.wanted.Permissions), c.wanted.IsDefault, c.wanted.Metadata)
	return self
}

// syncRole decides on an OrgRole that has won its claim.
func (in Input) syncRole(c roleCase) Decision {
	name := c.wanted.Name
	if !c.exists {
		if c.policy.Paused {
			return noWrite(v1.ReasonDrifted, "role %q does not exist, and writes are paused", name).requiring(RoleTarget(name))
		}
		if outdated := in.outdated(c.object); outdated.Reason != "" {
			return Decision{Condition: outdated}
		}
		return writeStep(Step{
			Action: CreateRole, Role: c.wanted, Priority: PriorityNormal,
			Before: "no such role", After: "permissions " + bracketed(c.wanted.Permissions),
		})
	}
	if c.have.PermissionsUnknown {
		return unreadable(name)
	}
	changes := in.Connection.RoleChanges(c.have, c.wanted)
	if len(changes) == 0 {
		return noWrite(v1.ReasonSynced, "role %q matches the spec", name).requiring(RoleTarget(name))
	}
	if refusal, refused := in.updateRefusal(c, changes); refused {
		return Decision{Condition: refusal}.requiring(RoleTarget(name))
	}
	return writeStep(in.roleUpdate(c.wanted, changes))
}

func (in Input) roleUpdate(wanted backend.Role, changes []Change) Step {
	step := Step{Action: UpdateRole, Role: wanted, Priority: PriorityUpdate, Rereads: []Target{RoleTarget(wanted.Name)}}
	step.Before, step.After = describeChanges(changes)
	step.ChangesPermissions = slices.ContainsFunc(changes, func(change Change) bool { return change.Field == "permissions" })
	if in.Connection.Shared() || len(in.Connection.Settings.GrantRules) > 0 {
		// Who holds the role decides whether it may be edited, and only a listing tells.
		step.Rereads = []Target{Listing}
	}
	return step
}

func (in Input) updateRefusal(c roleCase, changes []Change) (Condition, bool) {
	name := c.wanted.Name
	if refusal, protected := in.roleProtection(name); protected {
		return refusal, true
	}
	switch widening := in.wideningRefusal(c); {
	case !in.can(backend.UpdateRoles) && c.have.Mark != c.wanted.Mark:
		return condition(v1.ReasonUnsupported, "%s cannot update role %q, so it cannot be marked as ours; set management: Observe",
			in.Connection.Traits.Name, name), true
	case !in.can(backend.UpdateRoles):
		return condition(v1.ReasonDrifted, "%s cannot update role %q: %s; change it by hand, or change the spec to match",
			in.Connection.Traits.Name, name, difference(changes)), true
	case in.Connection.Shared() && in.heldByOutsiders(c):
		return condition(v1.ReasonNotAllowed,
			"role %q is held by people or keys outside this namespace's patterns, so a tenant cannot edit it; ask the connection's administrator",
			name), true
	case widening.Reason != "":
		return widening, true
	case c.policy.Paused:
		return condition(v1.ReasonDrifted, "role %q differs, and writes are paused: %s", name, difference(changes)), true
	default:
		outdated := in.outdated(c.object)
		return outdated, outdated.Reason != ""
	}
}

func (in Input) observeRole(c roleCase) Decision {
	name, spec := c.wanted.Name, c.object.Spec
	switch {
	case len(c.errs) > 0:
		return Decision{Condition: c.errs.Condition()}
	case !c.exists:
		return noWrite(v1.ReasonNotFound, "the backend has no role %q%s; check roleName, or manage the role to create it",
			name, in.suggestRole(c.object, name)).requiring(RoleTarget(name))
	case in.Connection.Shared() && !in.ceilings(c.object).allowRole(c.have):
		return noWrite(v1.ReasonNotAllowed,
			"role %q is above this namespace's ceiling; ask the connection's administrator to raise it", name)
	case c.have.PermissionsUnknown && (statesPermissions(c.object) || spec.Description != "" && c.have.Description == ""):
		return unreadable(name)
	}

	// A spec with management: Observe is compared only in the fields that it sets. A managing spec on a
	// read-only connection is compared in full.
	stated := c.wanted
	stated.Mark = c.have.Mark
	if spec.Management == v1.ManagementObserve {
		if !statesPermissions(c.object) {
			stated.Permissions = c.have.Permissions
		}
		if spec.Description == "" {
			stated.Description = c.have.Description
		}
		if spec.OrgStack == nil {
			stated.IsDefault, stated.Metadata = c.have.IsDefault, c.have.Metadata
		}
	}
	if changes := in.Connection.RoleChanges(c.have, stated); len(changes) > 0 {
		return noWrite(v1.ReasonDrifted, "role %q is only observed, and differs: %s", name, difference(changes)).
			requiring(RoleTarget(name))
	}
	return noWrite(v1.ReasonObserved, "role %q exists, and is only observed", name).requiring(RoleTarget(name))
}

func unreadable(name string) Decision {
	return noWrite(v1.ReasonForbidden,
		"the credential cannot read role %q in full, so it cannot be compared; use a credential that can", name).
		requiring(RoleTarget(name))
}
