package plan

import (
	"reflect"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// groupBindingRules implements parentRules for GroupRoleBinding.
type groupBindingRules struct{ *v1.GroupRoleBinding }

func (g groupBindingRules) describe(p *Parent) {
	p.ChildKind, p.selector = v1.KindUserRoleBinding, g.Spec.ConnectionSelector
	p.Paused, p.Observe = g.Spec.Suspend, g.Spec.Management == v1.ManagementObserve
	p.Orphan = g.Spec.DeletionPolicy == v1.DeletionPolicyOrphan
	if p.connectionRef = (v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}); g.Spec.ConnectionRef != nil {
		p.connectionRef = *g.Spec.ConnectionRef
	}
}

func (g groupBindingRules) membership(cluster References) Membership {
	return membershipNamed(cluster, g.Namespace, g.Spec.GroupRef.Name)
}

func (g groupBindingRules) window() window { return windowOf(g.Spec.NotBefore, g.Spec.ExpiresAt) }

// members leaves out the entries that lie wholly outside the binding's dates. Dates in the wrong order are
// left in, for the child's validation to report.
func (g groupBindingRules) members(cluster References) ([]member, Condition) {
	membership, own := g.membership(cluster), g.window()
	members := membership.members()
	if outside := func(m member) bool { return m.within(own).empty() && !m.empty() && !own.empty() }; slices.ContainsFunc(members, outside) {
		members = slices.DeleteFunc(slices.Clone(members), outside)
	}
	return members, membership.Problem
}

func (g groupBindingRules) entriesFor(cluster References, child ManagedObject) (entries []member, known bool) {
	binding, is := child.(*v1.UserRoleBinding)
	if !is {
		return nil, false
	}
	membership := g.membership(cluster)
	for _, group := range membership.groups {
		entries = append(entries, entriesOf(group.members, SelectorKey(binding.Spec.User))...)
	}
	return withoutRepeats(entries), membership.Problem.Reason == ""
}

func (g groupBindingRules) newChild(_ References, whom member, connection v1.ConnectionReference) ManagedObject {
	role := v1.RoleReference{Kind: v1.RoleKind(g.Spec.RoleRef.Kind), Name: g.Spec.RoleRef.Name}
	if g.Spec.RoleRef.Kind == v1.KindOrgRoleSet {
		role = v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: childName(role.Name, "", connection)}
	}
	child := &v1.UserRoleBinding{Spec: v1.UserRoleBindingSpec{
		ConnectionRef: connection, User: whom.key.selector(), RoleRef: role, Scopes: g.Spec.Scopes, Reason: g.Spec.Reason,
		Priority: g.Spec.Priority, Management: g.Spec.Management, DeletionPolicy: v1.DeletionPolicyDelete,
	}}
	child.Spec.NotBefore, child.Spec.ExpiresAt = whom.within(g.window()).dates()
	child.Annotations = map[string]string{v1.AnnotationGroup: g.Spec.GroupRef.Name}
	return child
}

// sameSpec is SameSpec without the cost of encoding, because a parent can have thousands of bindings.
func (groupBindingRules) sameSpec(a, b ManagedObject) bool {
	first, second := a.(*v1.UserRoleBinding).Spec, b.(*v1.UserRoleBinding).Spec
	sameDates := first.NotBefore.Equal(second.NotBefore) && first.ExpiresAt.Equal(second.ExpiresAt)
	first.NotBefore, first.ExpiresAt = second.NotBefore, second.ExpiresAt
	return sameDates && reflect.DeepEqual(&first, &second)
}

func (groupBindingRules) copySpec(from, to ManagedObject) {
	to.(*v1.UserRoleBinding).Spec = from.(*v1.UserRoleBinding).Spec
}

// roleSet returns the OrgRoleSet that roleRef names, or nil.
func (g groupBindingRules) roleSet(cluster References) *Parent {
	if g.Spec.RoleRef.Kind != v1.KindOrgRoleSet {
		return nil
	}
	return cluster.Parent(ObjectKey{Kind: v1.KindOrgRoleSet, Namespace: g.Namespace, Name: g.Spec.RoleRef.Name})
}

// validate leaves the members to status, because one of them must not hold up the others.
func (g groupBindingRules) validate(a Admission) Validation {
	namesSet := g.Spec.RoleRef.Kind == v1.KindOrgRoleSet
	validation := a.validateParent(NewParent(g.GroupRoleBinding), g.sampleMember(a), func(text string) string {
		if namesSet && strings.HasPrefix(text, "spec.roleRef:") {
			// It names a child of the set, which is made a moment after the set.
			return ""
		}
		return text
	})
	if problem := g.membership(a.References).Problem; problem.Reason != "" {
		validation.warn("spec.groupRef: %s; until then nothing is granted or revoked", problem.Message)
	}
	if namesSet && g.roleSet(a.References) == nil {
		validation.warn("spec.roleRef: %s", g.missingRoleSet(a.References).Message)
	}
	return validation
}

// sampleMember has the dates of the member whose access is shortest, so that a maxDuration refuses the binding
// only if it would refuse everyone. If no member has access ahead, its own lasts a second.
func (g groupBindingRules) sampleMember(a Admission) member {
	own, now := g.window(), a.Now.Unix()
	start := max(own.start, now)
	shortest, length := window{start, start + 1}, int64(-1)
	members, _ := g.members(a.References)
	for _, m := range members {
		if ahead := m.within(own).within(window{now, noEnd}); !ahead.empty() && (length < 0 || ahead.end-ahead.start < length) {
			shortest, length = m.window, ahead.end-ahead.start
		}
	}
	return member{key: IDKey("any member"), window: shortest}
}

func (g groupBindingRules) missingRoleSet(cluster References) Condition {
	return condition(v1.ReasonRoleNotReady, "OrgRoleSet %q does not exist in namespace %q%s; the members wait for it",
		g.Spec.RoleRef.Name, g.Namespace, suggestObject(cluster, v1.KindOrgRoleSet, g.Namespace, g.Spec.RoleRef.Name))
}

// missingSetRole explains a child's missing OrgRole by the OrgRoleSet that was to make it. It returns false
// for a binding that did not get its role from a set.
func missingSetRole(cluster References, binding *v1.UserRoleBinding) (Condition, bool) {
	parent, is := groupBindingOf(cluster, binding)
	switch {
	case !is || parent.Spec.RoleRef.Kind != v1.KindOrgRoleSet:
		return Condition{}, false
	case parent.roleSet(cluster) == nil:
		return parent.missingRoleSet(cluster), true
	default:
		return condition(v1.ReasonRoleNotReady, "OrgRoleSet %q has no role on %s; see its status and its connectionSelector",
			parent.Spec.RoleRef.Name, PolicyOf(binding).Connection), true
	}
}

// groupBindingOf returns the GroupRoleBinding that made the binding, if there is one.
func groupBindingOf(cluster References, binding *v1.UserRoleBinding) (rules groupBindingRules, found bool) {
	if key, isChild := ParentOf(binding); isChild {
		if parent := cluster.Parent(key); parent != nil {
			rules, found = parent.rules.(groupBindingRules)
		}
	}
	return rules, found
}
