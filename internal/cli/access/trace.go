package access

import (
	"maps"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// traceGrant finds the bindings that give a role which the user holds directly.
func (r Reviewer) traceGrant(user backend.User, role string) Grant {
	input := r.Input(r.Connection)
	switch {
	case role == input.Connection.Traits.BaseRole:
		return Grant{Role: role, Origin: Base}
	case user.Owner:
		return Grant{Role: role, Origin: Owner}
	case r.Past != nil:
		return r.Past.grant(user.ID, role)
	case user.SSO.Role:
		return grantBy(role, SingleSignOn, input.BindingsNaming(user, role))
	case !r.KnowsBindings:
		return Grant{Role: role, Origin: Unchecked}
	}

	broken := input.BrokenGrantRules(user, role)
	byOrigin := map[Origin][]*v1.UserRoleBinding{NotAllowed: slices.SortedFunc(maps.Keys(broken), func(a, b *v1.UserRoleBinding) int {
		return dryrun.CompareKeys(plan.KeyOf(a), plan.KeyOf(b))
	})}
	var rules []BrokenRule
	for _, binding := range byOrigin[NotAllowed] {
		rules = append(rules, BrokenRule{Binding: binding.Namespace + "/" + binding.Name, Message: broken[binding].Message})
	}
	for _, binding := range input.BindingsNaming(user, role) {
		if _, breaks := broken[binding]; breaks {
			continue
		}
		origin := Drifted
		theirs := r.Input(plan.PolicyOf(binding).Connection)
		switch decision, _ := theirs.Binding(binding); {
		case decision.Reason == v1.ReasonSynced:
			origin = Managed
		case decision.Reason == v1.ReasonObserved:
			origin = Observed
		case decision.Step != nil && decision.Step.Scope != "":
			// Scopes that have drifted are marked by themselves, and the role may still be the binding's.
			if kept, _ := theirs.ClaimedRoles(binding); slices.Contains(kept, role) {
				origin = Managed
			}
		}
		byOrigin[origin] = append(byOrigin[origin], binding)
	}
	for _, origin := range []Origin{Managed, NotAllowed, Observed, Drifted} {
		if bindings := byOrigin[origin]; len(bindings) > 0 {
			grant := grantBy(role, origin, bindings)
			grant.BrokenRules = rules
			return grant
		}
	}
	return Grant{Role: role, Origin: Unmanaged}
}

func grantBy(role string, origin Origin, bindings []*v1.UserRoleBinding) Grant {
	grant := Grant{Role: role, Origin: origin, Bindings: bindingNames(bindings)}
	var starts, expiries []time.Time
	for _, binding := range bindings {
		if group := dryrun.GroupOf(binding); group == "" {
			grant.own = append(grant.own, binding.Namespace+"/"+binding.Name)
		} else if name := binding.Namespace + "/" + group; !slices.Contains(grant.Groups, name) {
			grant.Groups = append(grant.Groups, name)
		}
		if binding.Spec.NotBefore != nil {
			starts = append(starts, binding.Spec.NotBefore.UTC())
		}
		if expiry := plan.Expiry(binding); !expiry.IsZero() {
			expiries = append(expiries, expiry.UTC())
		}
		if reason := binding.Spec.Reason; reason != "" && origin != Drifted && !slices.Contains(grant.Reasons, reason) {
			grant.Reasons = append(grant.Reasons, reason)
		}
	}
	if origin != Managed && origin != NotAllowed {
		return grant
	}
	if len(starts) == len(bindings) {
		grant.NotBefore = new(slices.MinFunc(starts, time.Time.Compare))
	}
	if len(expiries) == len(bindings) {
		grant.ExpiresAt = new(slices.MaxFunc(expiries, time.Time.Compare))
	}
	return grant
}

func bindingNames(bindings []*v1.UserRoleBinding) (names []string) {
	for _, binding := range bindings {
		names = append(names, binding.Namespace+"/"+binding.Name)
	}
	return names
}
