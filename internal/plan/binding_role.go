package plan

import (
	v1 "github.com/rolesync/rolesync/api/v1"
)

// usability is how far a binding can rely on its role. It is zero if the role is missing, or if the
// backend's role of that name does not belong to the OrgRole.
type usability int

const (
	// keepable means that present holders keep the role, but nobody new is granted it.
	keepable usability = iota + 1
	grantable
)

// boundRole is the role that a binding refers to.
type boundRole struct {
	// name is empty if roleRef cannot be resolved.
	name      string
	usability usability
	// problem says why the role is not grantable.
	problem Condition
	// excessive says that the role gives a permission which its OrgRole does not list.
	excessive bool
}

func (in Input) boundRole(binding *v1.UserRoleBinding) boundRole {
	if errs := bindingErrors(in.Connection, binding); len(errs) > 0 {
		return boundRole{problem: errs.Condition()}
	}
	ref := binding.Spec.RoleRef
	if ref.Kind == v1.RoleKindBuiltIn {
		name, _ := in.Connection.BuiltIn(ref.Name)
		if role, exists := in.Backend.Role(name); !exists || !role.BuiltIn {
			return boundRole{name: name, problem: condition(v1.ReasonRoleNotReady, "the backend does not list the built-in role %q", name)}
		}
		return boundRole{name: name, usability: grantable}
	}

	object := in.Cluster.Role(binding.Namespace, ref.Name)
	if object == nil {
		if problem, fromSet := missingSetRole(in.Cluster, binding); fromSet {
			return boundRole{problem: problem}
		}
		return boundRole{problem: condition(v1.ReasonRoleNotReady, "%s", missingRole(in.Cluster, in.Connection, binding.Namespace, ref.Name))}
	}
	var errs FieldErrors
	if !errs.checkRoleObject(in.Connection, binding, object) {
		return boundRole{problem: errs.Condition()}
	}
	return in.objectRole(in.roleCase(object))
}

// asSpecified reports whether the role is the one that Git describes, and gives no more than that.
func (r boundRole) asSpecified() bool { return r.usability >= keepable && !r.excessive }

func notAsSpecified(c grantCase) Condition {
	return condition(v1.ReasonRoleNotReady, "%q holds role %q, but that role is not as Git describes it; see the status of %s %q",
		c.user.Label(), c.role.name, c.binding.Spec.RoleRef.Kind, c.binding.Spec.RoleRef.Name)
}

// objectRole judges the role from the snapshot, not from the OrgRole's status, which can lag.
func (in Input) objectRole(c roleCase) boundRole {
	role := boundRole{
		name:    c.wanted.Name,
		problem: condition(v1.ReasonRoleNotReady, "OrgRole %q is not ready, so it is not granted; see its status", c.object.Name),
	}
	if !c.exists {
		return role
	}
	// An observed role need not list its permissions.
	lacking, excess := false, false
	if statesPermissions(c.object) {
		have, want := in.Connection.Effective(c.have.Permissions), in.Connection.Effective(c.wanted.Permissions)
		lacking, excess = c.have.PermissionsUnknown || len(Without(want, have)) > 0, len(Without(have, want)) > 0
	}
	role.excessive = excess
	if c.policy.Deleted {
		role.problem = condition(v1.ReasonRoleNotReady, "OrgRole %q is being deleted, so nobody new gets it; name another role", c.object.Name)
		if c.policy.Observe || in.claims(c.object) {
			role.usability = keepable
		}
		return role
	}
	c.askedByBinding = true
	decision, claim := in.keepRole(c)
	// A difference that gives no access, such as in the description, holds up no grant.
	ours := claim.State == v1.ClaimHeld && len(c.errs) == 0 || c.policy.Observe && decision.Reason == v1.ReasonDrifted
	switch {
	case (decision.Ready() || ours && !lacking && !excess) && in.Backend.Settled(RoleTarget(role.name)):
		role.usability = grantable
	case decision.Ready(), claim.State == v1.ClaimHeld, c.have.Mark == c.wanted.Mark, c.policy.Observe && len(c.errs) == 0,
		// A role that is about to be adopted.
		claim.State == v1.ClaimPending && decision.Step != nil:
		role.usability = keepable
	}
	return role
}

// RoleNameOf is the backend's name of the role in a binding's spec, or "" if roleRef cannot be resolved. It costs
// less than boundRole.
func (in Input) RoleNameOf(binding *v1.UserRoleBinding) string {
	ref := binding.Spec.RoleRef
	if ref.Kind == v1.RoleKindBuiltIn {
		name, _ := in.Connection.BuiltIn(ref.Name)
		return name
	}
	switch object := in.Cluster.Role(binding.Namespace, ref.Name); {
	case object == nil:
		return ""
	case object.Status.RoleName != "":
		return object.Status.RoleName
	default:
		return in.Connection.RoleName(object)
	}
}
