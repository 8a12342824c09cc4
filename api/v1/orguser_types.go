package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// OrgUserSpec is the account as it should be. A field that is omitted is left as it is.
// +kubebuilder:validation:XValidation:rule="self.connectionRef == oldSelf.connectionRef",message="connectionRef cannot change; create another object",fieldPath=".connectionRef"
type OrgUserSpec struct {
	// connectionRef names the connection to go through; the OrgConnection "default" if omitted.
	// It cannot change.
	// +optional
	// +default={}
	ConnectionRef ConnectionReference `json:"connectionRef,omitzero"`

	// username is the login name. Changing it renames the account, where the backend can.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=255
	Username string `json:"username,omitempty"`

	// email is the account's e-mail address. OpusDNS needs one to create an account.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Email string `json:"email,omitempty"`

	// firstName is the person's given name. OpusDNS needs one to create an account.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=255
	FirstName string `json:"firstName,omitempty"`

	// lastName is the person's family name. OpusDNS needs one to create an account.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=255
	LastName string `json:"lastName,omitempty"`

	// locale is the language and region, such as en_US, where the backend has that.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=35
	Locale string `json:"locale,omitempty"`

	// phone is the person's telephone number, where the backend has that.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=64
	Phone string `json:"phone,omitempty"`

	// attributes are free text by key, where the backend has them. Other keys at the backend are left
	// alone, and so is a key that is removed here. The key "rolesync" is kept for the ownership mark.
	// +optional
	// +kubebuilder:validation:MaxProperties=64
	Attributes map[string]Text `json:"attributes,omitempty"`

	// management is Manage (the default), or Observe to only report.
	// +optional
	// +default="Manage"
	Management Management `json:"management,omitempty"`

	// adoption says what to do with an account of this username that is not ours: Never (the default)
	// leaves it alone, IfUnowned takes one with no ownership mark, Always takes any.
	// +optional
	// +default="Never"
	Adoption Adoption `json:"adoption,omitempty"`

	// deletionPolicy is Orphan (the default) to keep the account when the object is deleted, or Delete
	// to delete it, which cannot be undone.
	// +optional
	// +default="Orphan"
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`

	// suspend stops writes for this object. It keeps its claim, and its status is still updated.
	// +optional
	Suspend bool `json:"suspend,omitempty"`
}

// OrgUserStatus is the account as the backend last showed it.
type OrgUserStatus struct {
	Progress `json:",inline"`

	// userID is the account's ID. While the claim is Held, the object stays with this account.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	UserID string `json:"userID,omitempty"`

	// claim is present while this object manages the account.
	// +optional
	Claim Claim `json:"claim,omitzero"`
}

// OrgUser is a person's account at a backend. It never carries a password. Deleting it keeps the
// account, unless deletionPolicy is Delete.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync
// +kubebuilder:printcolumn:name="Username",type=string,JSONPath=`.spec.username`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="ID",type=string,JSONPath=`.status.userID`,priority=1
// +kubebuilder:printcolumn:name="Connection",type=string,JSONPath=`.spec.connectionRef.name`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type OrgUser struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is the account as it should be.
	// +required
	Spec OrgUserSpec `json:"spec,omitzero"`

	// status is what the backend last showed.
	// +optional
	// +default={}
	Status OrgUserStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *OrgUser) Progress() *Progress { return &o.Status.Progress }

// GetConnectionRef returns the connection that the object goes through.
func (o *OrgUser) GetConnectionRef() ConnectionReference { return o.Spec.ConnectionRef }

// OrgUserList is a list of OrgUser.
// +kubebuilder:object:root=true
type OrgUserList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []OrgUser `json:"items"`
}
