package export

import (
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

func (e exporter) bindingEntries(user backend.User) (entries []*entry) {
	var grants []dryrun.Expiry
	for _, role := range e.boundRoles(user) {
		switch bound := e.expiries.Of(user.ID, role); {
		case len(bound) > 0:
			grants = append(grants, bound...)
		case len(e.ending.Of(user.ID, role)) > 0:
			entries = append(entries, &entry{subject: grantSubject(user, role), problem: "its binding has yet to revoke it"})
		default:
			grants = append(grants, dryrun.Expiry{Role: role})
		}
	}
	grants = e.withHeldScopes(user, grants)
	for _, grant := range grants {
		old := e.bindingToReplace(user, grant, grants)
		if parent, given := e.givenByParent(user, grant); given && (!old.found() || !old.gives(grant)) {
			e.leftToParents[parent]++
		} else {
			entries = append(entries, e.bindingEntry(user, grant, grants, old))
		}
	}
	return entries
}

// bindingToReplace finds the binding that gives the grant. Failing that, where a user holds one role, it
// finds their standing binding, with which a second one would conflict.
func (e exporter) bindingToReplace(user backend.User, grant dryrun.Expiry, all []dryrun.Expiry) existingBinding {
	same := e.existing.bindingFor(user.ID, func(b existingBinding) bool { return b.replaceable && b.gives(grant) })
	if same.found() || grant.Temporary() || e.connection.Capabilities.Has(backend.SeveralRoles) {
		return same
	}
	return e.existing.bindingFor(user.ID, func(b existingBinding) bool {
		return b.replaceable && b.Spec.ExpiresAt == nil && !slices.ContainsFunc(all, b.gives)
	})
}

// givenByParent finds the GroupRoleBinding that gives the grant. A binding of the export's would keep the
// person's access after they have left the group.
func (e exporter) givenByParent(user backend.User, grant dryrun.Expiry) (plan.ObjectKey, bool) {
	for _, binding := range e.existing.bindings[user.ID] {
		if parent, isChild := plan.ParentOf(binding.UserRoleBinding); isChild && binding.role == grant.Role {
			return parent, true
		}
	}
	return plan.ObjectKey{}, false
}

func grantSubject(user backend.User, role string) string {
	return fmt.Sprintf("the grant of role %q to %q", role, user.Label())
}

// boundRoles are the roles that the user holds, and the roles that they return to when a temporary
// role ends.
func (e exporter) boundRoles(user backend.User) []string {
	roles, expiries := e.connection.Grants(user), e.expiries[user.ID]
	heldForNow := func(expiry dryrun.Expiry) bool { return expiry.Temporary() && user.Holds(expiry.Role) }
	if slices.ContainsFunc(slices.Concat(expiries, e.ending[user.ID]), heldForNow) {
		for _, expiry := range expiries {
			if !slices.Contains(roles, expiry.Role) {
				roles = append(roles, expiry.Role)
			}
		}
	}
	return roles
}

// withHeldScopes puts the scopes that the user holds on the grant that answers for them: a temporary one
// that sets scopes, or else the standing one. The other grants keep the scopes of their bindings.
func (e exporter) withHeldScopes(user backend.User, grants []dryrun.Expiry) []dryrun.Expiry {
	if !e.connection.Capabilities.Has(backend.Scopes) || e.organization.ScopeFailure() != nil {
		// With part of the scopes, a binding would remove the rest.
		for i := range grants {
			grants[i].Scopes = nil
		}
		return grants
	}
	i := slices.IndexFunc(grants, func(grant dryrun.Expiry) bool { return grant.Temporary() && grant.Scopes != nil })
	if i < 0 {
		i = slices.IndexFunc(grants, func(grant dryrun.Expiry) bool { return !grant.Temporary() })
	}
	in := plan.Input{Connection: e.connection, Backend: e.organization}
	switch {
	case i < 0 && len(user.Scopes) > 0:
		// The base role is no grant, but with a scope it is access.
		grants = append(grants, dryrun.Expiry{Role: e.connection.Traits.BaseRole, Scopes: user.Scopes})
	case i >= 0 && (len(user.Scopes) > 0 || grants[i].Scopes != nil || in.ReachOf(grants[i].Role) != plan.ReachesAllZones):
		grants[i].Scopes = append([]string{}, user.Scopes...)
	}
	return grants
}

// bindingName tells the grant from the user's others. Where a user holds one role, a change of role is an
// edit to their one standing binding.
func (e exporter) bindingName(user backend.User, grant dryrun.Expiry, all []dryrun.Expiry) []namePart {
	parts := []namePart{userPart(user, e.selector(user))}
	if e.connection.Capabilities.Has(backend.SeveralRoles) || grant.Temporary() {
		parts = append(parts, rolePart(e.connection.Driver, grant.Role))
	}
	outlasts := func(other dryrun.Expiry) bool { return other.Role == grant.Role && other.Until.After(grant.Until) }
	if grant.Temporary() && slices.ContainsFunc(all, outlasts) {
		parts = append(parts, namePart{slug: "scopes", identity: grant.String()})
	}
	return parts
}

// bindingEntry prefers a managed binding without scopes to one that only observes them.
func (e exporter) bindingEntry(user backend.User, grant dryrun.Expiry, all []dryrun.Expiry, old existingBinding) *entry {
	common := e.binding(user, grant, all, old)
	binding := func(management v1.Management, scopes []string) plan.Object {
		object := common.DeepCopy()
		object.Spec.Management, object.Spec.Scopes = management, scopes
		return object
	}

	result := &entry{subject: grantSubject(user, grant.Role), problem: e.endingScope(user, grant)}
	if fitsGroup(common.Spec, grant, old) {
		result.groupRole = grant.Role
	}
	add := func(management v1.Management, shortfall, shortfallWithoutScopes string) {
		if grant.Scopes != nil && result.problem == "" {
			result.variants = append(result.variants, variant{binding(management, grant.Scopes), shortfall})
		}
		switch {
		case grant.Scopes == nil:
			result.variants = append(result.variants, variant{binding(management, nil), shortfall})
		case grant.Role != e.connection.Traits.BaseRole || grant.Temporary():
			result.variants = append(result.variants, variant{binding(management, nil), shortfallWithoutScopes})
		}
	}
	if e.Observe {
		add(v1.ManagementObserve, "", withoutScopes)
	} else {
		add("", "", withoutScopes)
		add(v1.ManagementObserve, onlyObserved, onlyObserved+", and without scopes")
	}
	return result
}

// binding has the fields that all variants share.
func (e exporter) binding(user backend.User, grant dryrun.Expiry, all []dryrun.Expiry, old existingBinding) *v1.UserRoleBinding {
	spec := v1.UserRoleBindingSpec{ConnectionRef: e.connectionRef(), User: e.selector(user), RoleRef: v1.RoleReference{Name: e.roleNames[grant.Role]}}
	if spec.RoleRef.Name == "" {
		spec.RoleRef = v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: grant.Role}
	}
	if grant.Temporary() {
		spec.ExpiresAt = new(metav1.NewTime(grant.Until))
	}
	if !old.found() {
		if source := e.existing.bindingFor(user.ID, func(b existingBinding) bool { return b.gives(grant) }); source.found() {
			spec.Priority, spec.NotBefore, spec.Reason = source.Spec.Priority, source.Spec.NotBefore, source.Spec.Reason
		}
		return &v1.UserRoleBinding{ObjectMeta: e.meta(e.freeName(e.bindingName(user, grant, all), v1.KindUserRoleBinding)), Spec: spec}
	}
	if len(e.organization.Users(plan.SelectorKey(old.Spec.User))) == 1 {
		spec.User = old.Spec.User
	}
	if old.gives(grant) {
		spec.NotBefore, spec.Reason = old.Spec.NotBefore, old.Spec.Reason
	}
	spec.Priority, spec.DeletionPolicy, spec.Suspend = old.Spec.Priority, unlessDefault(old.Spec.DeletionPolicy, v1.DeletionPolicyDelete), old.Spec.Suspend
	return &v1.UserRoleBinding{ObjectMeta: e.meta(old.Name), Spec: spec}
}

// fitsGroup reports whether a group could give the grant: the binding has no setting of its own, and any
// that is in the cluster would agree with the group's.
func fitsGroup(spec v1.UserRoleBindingSpec, grant dryrun.Expiry, old existingBinding) bool {
	agrees := !old.found() || old.gives(grant) && (old.Spec.Scopes == nil || scopesIdentity(old.Spec.Scopes) == scopesIdentity(grant.Scopes))
	return agrees && spec.NotBefore == nil && spec.ExpiresAt == nil && spec.Reason == "" && spec.Priority == 0 && spec.DeletionPolicy == "" && !spec.Suspend
}

// endingScope says why the grant's scopes would keep access that is ending, or returns "".
func (e exporter) endingScope(user backend.User, grant dryrun.Expiry) string {
	for _, scope := range grant.Scopes {
		if slices.ContainsFunc(e.endingScopes[user.ID], func(ending string) bool { return plan.ScopeKey(ending) == plan.ScopeKey(scope) }) {
			return fmt.Sprintf("a binding has yet to remove scope %q", scope)
		}
	}
	return ""
}
