package controller

import (
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

func (d planDraw) newGroupObjects(least int) (objects []plan.Object) {
	for _, name := range d.subset(groupNames, least, 2) {
		objects = append(objects, d.group(name))
	}
	for _, name := range d.subset(groupNames, least, 1+least) {
		// No other binding has this priority: which of two equals is first to claim a user is a race.
		priority := planOneOf[int32](d, 1, -1) * int32(3+2*d.version+slices.Index(groupNames, name))
		objects = append(objects, &v1.GroupRoleBinding{ObjectMeta: metav1.ObjectMeta{Namespace: planNamespace, Name: name}, Spec: v1.GroupRoleBindingSpec{
			GroupRef: v1.GroupReference{Name: name}, RoleRef: d.groupRoleRef(), Priority: priority, ExpiresAt: d.expiry(),
			MissingUsers: planOneOf(d, v1.MissingUsersSkip, v1.MissingUsersWait), DeletionPolicy: d.deletionPolicy(),
		}})
	}
	if d.vendor.can(backend.CreateRoles) && planOneOf(d, true, false) {
		objects = append(objects, &v1.OrgRoleSet{ObjectMeta: metav1.ObjectMeta{Namespace: planNamespace, Name: setRole}, Spec: v1.OrgRoleSetSpec{
			ConnectionSelector: &v1.ConnectionSelector{}, Template: v1.OrgRoleTemplate{
				RoleName: setRole, Permissions: d.subset(d.vendor.permissions, 1, 3), Adoption: d.adoption(), DeletionPolicy: d.deletionPolicy(),
			},
		}})
	}
	return objects
}

// group may have the other group in it, which may be missing or have this one in it.
func (d planDraw) group(name string) *v1.OrgGroup {
	members := d.subset(slices.Concat(planEmployees, planNewcomers[:1]), 0, 4)
	return groupManifest(planNamespace, name, members, planOneOf(d, nil, nil, plan.Without(slices.Sorted(slices.Values(groupNames)), []string{name}))...)
}

func (d planDraw) groupRoleRef() v1.GroupRoleReference {
	if d.vendor.can(backend.HoldCustomRoles) && planOneOf(d, false, true) {
		return v1.GroupRoleReference{Kind: v1.KindOrgRoleSet, Name: setRole}
	}
	return v1.GroupRoleReference{Kind: v1.GroupRoleKind(v1.RoleKindBuiltIn), Name: planOneOf(d, d.vendor.builtIn...)}
}

func (d planDraw) editGroupBinding(spec *v1.GroupRoleBindingSpec) {
	switch planOneOf(d, "group", "role", "selector", "expiry") {
	case "group":
		spec.GroupRef.Name = planOneOf(d, groupNames...)
	case "role":
		spec.RoleRef = d.groupRoleRef()
	case "selector":
		// The connection has no labels.
		spec.ConnectionSelector = planOneOf(d, selectorIn(planNamespace), &v1.ConnectionSelector{})
	case "expiry":
		spec.ExpiresAt = d.expiry()
	}
}

// followSet points each group's binding at this version's OrgRoleSet, or else at a built-in role, for the
// reason that planFollowRoles gives.
func (d planDraw) followSet(objects []plan.Object) {
	ref := v1.GroupRoleReference{Kind: v1.GroupRoleKind(v1.RoleKindBuiltIn), Name: d.vendor.builtIn[0]}
	for _, object := range objects {
		if set, is := object.(*v1.OrgRoleSet); is {
			ref = v1.GroupRoleReference{Kind: v1.KindOrgRoleSet, Name: set.Name}
		}
	}
	for _, object := range objects {
		if binding, is := object.(*v1.GroupRoleBinding); is && binding.Spec.RoleRef.Kind == v1.KindOrgRoleSet {
			binding.Spec.RoleRef = ref
		}
	}
}
