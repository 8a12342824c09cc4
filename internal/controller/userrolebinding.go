package controller

import (
	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=userrolebindings,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=rolesync.dev,resources=userrolebindings/status,verbs=update
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=userrolebindings.rolesync.dev

// userRoleBindingKind is decided by plan.Input.Binding.
var userRoleBindingKind = managedKind{
	name: v1.KindUserRoleBinding,
	// A binding whose OrgRole or parent has gone stops outranking other bindings, and the next would take over.
	grantsNeedCRDs: []string{v1.KindOrgRole, v1.KindOrgRoleSet, v1.KindGroupRoleBinding},
	internStrings: func(object plan.Object) {
		binding := object.(*v1.UserRoleBinding)
		spec, status := &binding.Spec, &binding.Status
		intern(&spec.ConnectionRef.Name, &spec.RoleRef.Name, &status.Role, &status.Claim.Organization)
		intern(&spec.ConnectionRef.Kind)
		intern(&spec.RoleRef.Kind)
		intern(&spec.Management)
		intern(&spec.DeletionPolicy)
	},
}
