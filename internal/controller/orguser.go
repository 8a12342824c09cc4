package controller

import (
	v1 "github.com/rolesync/rolesync/api/v1"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=orgusers,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=rolesync.dev,resources=orgusers/status,verbs=update
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=orgusers.rolesync.dev

// orgUserKind is decided by plan.Input.Account.
var orgUserKind = managedKind{name: v1.KindOrgUser}
