package engine

import (
	"fmt"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// condition is what to say while the read or write is still needed after this attempt.
func (a *attempt) condition() plan.Condition {
	say := func(reason, format string, args ...any) plan.Condition {
		return plan.Condition{Reason: reason, Message: fmt.Sprintf(format, args...)}
	}
	step := a.step
	switch {
	case step == nil:
		return say(reasonOf(a.failure.Kind), "cannot read the account: %s", a.failure.Message)
	case a.failure != nil && a.failure.Kind == backend.InUse:
		return say(v1.ReasonRoleInUse,
			"no user holds role %q, but the backend says it is in use, which means %s; give that another role in the backend's "+
				"dashboard, and the role is deleted by itself", step.Role.Name, plan.APIKeys(a.failure.Holders))
	case a.failure != nil && !a.temporary() && step.Replaces:
		// The cause is often the role that is in place, which no manifest may mention.
		return say(reasonOf(a.failure.Kind), "%q holds %s, which cannot be replaced with %s: %s",
			step.User.Label(), step.Before, step.After, a.failure.Message)
	case a.failure != nil:
		return say(reasonOf(a.failure.Kind), "cannot %s: %s", step, a.failure.Message)
	case step.Action == plan.Revoke:
		return say(v1.ReasonNotRevoked, "the backend accepted the revocation, but %q still holds role %q; it is tried again each interval",
			step.User.Label(), step.Role.Name)
	case step.Action == plan.RemoveScope:
		return say(v1.ReasonNotRevoked, "the backend accepted the removal, but %q still holds scope %q; it is tried again each interval",
			step.User.Label(), step.Scope)
	case step.Action == plan.DeleteRole, step.Action == plan.DeleteAccount:
		return say(v1.ReasonNotDeleted, "the backend accepted the request to %s, but still has it; it is tried again each interval", step)
	case a.altered:
		return say(v1.ReasonDrifted, "the backend stores role %q with %s when it is sent %s; change the spec to match",
			step.Role.Name, step.Before, step.After)
	default:
		return say(v1.ReasonDrifted, "the backend accepted the request to %s, but still shows %s; it is tried again",
			step, step.Before)
	}
}

// reasonOf is the one place where a backend's failures become reasons.
func reasonOf(kind backend.ErrorKind) string {
	switch kind {
	case backend.Unauthorized:
		return v1.ReasonUnauthorized
	case backend.Forbidden:
		return v1.ReasonForbidden
	case backend.WrongOrganization:
		return v1.ReasonWrongOrganization
	case backend.Taken:
		return v1.ReasonConflict
	case backend.InUse:
		return v1.ReasonRoleInUse
	case backend.BuiltIn:
		return v1.ReasonBuiltInRole
	case backend.Protected:
		return v1.ReasonProtected
	case backend.ManagedBySSO:
		return v1.ReasonManagedBySSO
	case backend.Rejected, backend.NotFound:
		return v1.ReasonRejected
	case backend.Unsupported:
		return v1.ReasonUnsupported
	default:
		return v1.ReasonBackendUnavailable
	}
}
