package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// OrgRoleSpec is the role as it should be.
// +kubebuilder:validation:XValidation:rule="self.connectionRef == oldSelf.connectionRef",message="connectionRef cannot change; create another object",fieldPath=".connectionRef"
// +kubebuilder:validation:XValidation:rule="has(self.roleName) == has(oldSelf.roleName) && (!has(self.roleName) || self.roleName == oldSelf.roleName)",message="roleName cannot be changed, added or removed; change displayName, or create another OrgRole",fieldPath=".roleName"
// +kubebuilder:validation:XValidation:rule="self.management == 'Observe' || has(self.permissions) || (has(self.includes) && size(self.includes) > 0)",message="list the role's permissions, or set management: Observe",fieldPath=".permissions",reason=FieldValueRequired
type OrgRoleSpec struct {
	// connectionRef names the connection to go through; the OrgConnection "default" if omitted.
	// It cannot change.
	// +optional
	// +default={}
	ConnectionRef ConnectionReference `json:"connectionRef,omitzero"`

	// roleName is the role's identity at the backend. Omitted, it is metadata.name in the backend's
	// spelling: support-staff is support_staff on OpusDNS. It cannot change.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=128
	RoleName string `json:"roleName,omitempty"`

	// displayName is the name that people see, where the backend has one. Omitted, it is left as it is.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=128
	DisplayName string `json:"displayName,omitempty"`

	// description says what the role is for. Omitted, it is empty. Where the backend has no better
	// place, the ownership mark is stored at its end.
	// +optional
	// +kubebuilder:validation:MaxLength=1000
	Description string `json:"description,omitempty"` //nolint:kubeapilinter // Empty and omitted mean the same.

	// permissions are what the role grants, in the backend's own strings, which the
	// connection's status.permissions lists. Order, repeats, letter case and stray spaces make no
	// difference. They may be omitted with includes, or when observing; if given then, a difference is Drifted.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=512
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=128
	Permissions []string `json:"permissions,omitzero"` //nolint:kubeapilinter // omitempty would turn "grants nothing" into "omitted".

	// includes names other OrgRoles of the namespace, whose permissions this role grants as well. It is
	// for someone in two teams who can hold only one role.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=253
	Includes []string `json:"includes,omitempty"`

	// management is Manage (the default), or Observe to only report, which is the one way to name a
	// built-in role.
	// +optional
	// +default="Manage"
	Management Management `json:"management,omitempty"`

	// adoption says what to do with a role of this name that is not ours: Never (the default) leaves
	// it alone, IfUnowned takes one with no ownership mark, Always takes any custom role.
	// +optional
	// +default="Never"
	Adoption Adoption `json:"adoption,omitempty"`

	// deletionPolicy is Delete (the default) to delete the role once nobody holds it, or Orphan to
	// leave it, less the ownership mark. It can still be changed while the object is being deleted.
	// +optional
	// +default="Delete"
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`

	// suspend stops writes for this object. It keeps its claim, and its status is still updated.
	// +optional
	Suspend bool `json:"suspend,omitempty"`

	// orgStack holds the settings that only OrgStack has.
	// +optional
	OrgStack *OrgStackRole `json:"orgStack,omitempty"`
}

// OrgStackRole holds the settings of a role that only OrgStack has.
type OrgStackRole struct {
	// isDefault gives the role to every new member.
	// +optional
	IsDefault bool `json:"isDefault,omitempty"`

	// metadata is free text by key. The key "rolesync" is kept for the ownership mark.
	// +optional
	// +kubebuilder:validation:MaxProperties=64
	Metadata map[string]Text `json:"metadata,omitempty"`
}

// OrgRoleStatus is the role as the backend last showed it.
type OrgRoleStatus struct {
	Progress `json:",inline"`

	// roleName is the role's name at the backend.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	RoleName string `json:"roleName,omitempty"`

	// permissions are what the role really grants.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=512
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=128
	Permissions []string `json:"permissions,omitempty"`

	// builtIn is true for a role that comes with the backend.
	// +optional
	BuiltIn bool `json:"builtIn,omitempty"`

	// holders is how many users hold the role; API keys are not counted. A tenant sees only its own.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Holders *int32 `json:"holders,omitempty"`

	// claim is present while this object manages the role.
	// +optional
	Claim Claim `json:"claim,omitzero"`
}

// OrgRole is a named set of permissions at a backend. Deleting it deletes the role there, once
// nobody holds it.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync
// +kubebuilder:printcolumn:name="Role",type=string,JSONPath=`.status.roleName`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Holders",type=integer,JSONPath=`.status.holders`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Connection",type=string,JSONPath=`.spec.connectionRef.name`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type OrgRole struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is the role as it should be.
	// +required
	Spec OrgRoleSpec `json:"spec"`

	// status is what the backend last showed.
	// +optional
	// +default={}
	Status OrgRoleStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *OrgRole) Progress() *Progress { return &o.Status.Progress }

// GetConnectionRef returns the connection that the object goes through.
func (o *OrgRole) GetConnectionRef() ConnectionReference { return o.Spec.ConnectionRef }

// OrgRoleList is a list of OrgRole.
// +kubebuilder:object:root=true
type OrgRoleList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []OrgRole `json:"items"`
}
