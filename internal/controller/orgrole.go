package controller

import (
	"reflect"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=orgroles,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=rolesync.dev,resources=orgroles/status,verbs=update
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=orgroles.rolesync.dev

// orgRoleKind is decided by plan.Input.Role.
var orgRoleKind = managedKind{
	name: v1.KindOrgRole,
	onlyCountsDiffer: func(saved, decided plan.ManagedObject) bool {
		before, after := saved.(*v1.OrgRole).Status, decided.(*v1.OrgRole).Status
		after.Holders = before.Holders
		return reflect.DeepEqual(before, after)
	},
}
