package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// OrgRoleSetSpec is one role, and the connections that are to have it.
type OrgRoleSetSpec struct {
	// connectionSelector chooses the connections. On one that stops matching, the role is deleted once
	// nobody holds it.
	// +required
	ConnectionSelector *ConnectionSelector `json:"connectionSelector,omitempty"`

	// template is the role, as in an OrgRole's spec.
	// +required
	Template OrgRoleTemplate `json:"template"`
}

// OrgRoleTemplate is an OrgRoleSpec without connectionRef.
// +kubebuilder:validation:XValidation:rule="has(self.roleName) == has(oldSelf.roleName) && (!has(self.roleName) || self.roleName == oldSelf.roleName)",message="roleName cannot be changed, added or removed; change displayName, or create another OrgRoleSet",fieldPath=".roleName"
// +kubebuilder:validation:XValidation:rule="self.management == 'Observe' || has(self.permissions) || (has(self.includes) && size(self.includes) > 0)",message="list the role's permissions, or set management: Observe",fieldPath=".permissions",reason=FieldValueRequired
type OrgRoleTemplate struct {
	// roleName is the role's identity at the backend. Omitted, it is the set's metadata.name in the backend's
	// spelling. It cannot change.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=128
	RoleName string `json:"roleName,omitempty"`

	// displayName is the name that people see, where the backend has one.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=128
	DisplayName string `json:"displayName,omitempty"`

	// description says what the role is for.
	// +optional
	// +kubebuilder:validation:MaxLength=1000
	Description string `json:"description,omitempty"` //nolint:kubeapilinter // Empty and omitted mean the same.

	// permissions are what the role grants, in the backend's own strings.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=512
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=128
	Permissions []string `json:"permissions,omitzero"` //nolint:kubeapilinter // omitempty would turn "grants nothing" into "omitted".

	// includes names OrgRoleSets or OrgRoles of the namespace, whose permissions this role grants as well.
	// Where both kinds have the name, it means the set.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=253
	Includes []string `json:"includes,omitempty"`

	// management is Manage (the default), or Observe to only report.
	// +optional
	// +default="Manage"
	Management Management `json:"management,omitempty"`

	// adoption says what to do with a role of this name that is not ours: Never (the default), IfUnowned or
	// Always.
	// +optional
	// +default="Never"
	Adoption Adoption `json:"adoption,omitempty"`

	// deletionPolicy is Delete (the default), or Orphan to leave the role when the set is deleted or a
	// connection stops matching.
	// +optional
	// +default="Delete"
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`

	// suspend stops writes for all the roles. Its status is still updated.
	// +optional
	Suspend bool `json:"suspend,omitempty"`

	// orgStack holds the settings that only OrgStack has.
	// +optional
	OrgStack *OrgStackRole `json:"orgStack,omitempty"`
}

// OrgRoleSetStatus sums up the OrgRoles that the set has made.
type OrgRoleSetStatus struct {
	Progress `json:",inline"`

	// connections is how many connections the selector chooses.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Connections *int32 `json:"connections,omitempty"`

	// ready is on how many of them the role is Ready.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Ready *int32 `json:"ready,omitempty"`

	// notReady are the first 20 children that are not Ready, or whose deletion has yet to finish.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=20
	NotReady []ChildProblem `json:"notReady,omitempty"`
}

// OrgRoleSet keeps one role the same in many organizations, by making an OrgRole for each connection.
// Deleting it deletes those.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync
// +kubebuilder:printcolumn:name="Connections",type=integer,JSONPath=`.status.connections`
// +kubebuilder:printcolumn:name="Roles-Ready",type=integer,JSONPath=`.status.ready`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type OrgRoleSet struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is the role, and where it is to be.
	// +required
	Spec OrgRoleSetSpec `json:"spec,omitzero"`

	// status sums up the OrgRoles.
	// +optional
	// +default={}
	Status OrgRoleSetStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *OrgRoleSet) Progress() *Progress { return &o.Status.Progress }

// OrgRoleSetList is a list of OrgRoleSet.
// +kubebuilder:object:root=true
type OrgRoleSetList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []OrgRoleSet `json:"items"`
}
