// Package v1 holds the types of the rolesync.dev/v1 API.
// +kubebuilder:object:generate=true
// +groupName=rolesync.dev
package v1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

var (
	// GroupVersion is the group and version of every kind here.
	GroupVersion = schema.GroupVersion{Group: "rolesync.dev", Version: "v1"}

	// SchemeBuilder registers the kinds.
	SchemeBuilder = runtime.NewSchemeBuilder(addKnownTypes)

	// AddToScheme adds the kinds to a scheme.
	AddToScheme = SchemeBuilder.AddToScheme
)

func addKnownTypes(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion,
		&OrgConnection{}, &OrgConnectionList{},
		&ClusterOrgConnection{}, &ClusterOrgConnectionList{},
		&OrgRole{}, &OrgRoleList{},
		&UserRoleBinding{}, &UserRoleBindingList{},
		&OrgUser{}, &OrgUserList{},
		&UserBlock{}, &UserBlockList{},
		&ClusterUserBlock{}, &ClusterUserBlockList{},
		&OrgGroup{}, &OrgGroupList{},
		&GroupRoleBinding{}, &GroupRoleBindingList{},
		&OrgRoleSet{}, &OrgRoleSetList{},
		&AccessLog{}, &AccessLogList{},
	)
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
