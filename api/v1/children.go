package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// ConnectionSelector chooses connections by their labels. With no matchLabels and no matchExpressions it
// chooses every connection of its kind.
// +structType=atomic
type ConnectionSelector struct {
	// kind is OrgConnection (the default), for those of the object's own namespace, or
	// ClusterOrgConnection, for those that admit the namespace as a tenant.
	// +optional
	// +default="OrgConnection"
	Kind ConnectionKind `json:"kind,omitempty"`

	metav1.LabelSelector `json:",inline"`
}

// ChildProblem is an object that a GroupRoleBinding or an OrgRoleSet makes, and why it is not Ready.
type ChildProblem struct {
	// name is the child's metadata.name.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Name string `json:"name,omitempty"`

	// member is the username, e-mail address or ID of a binding's user.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Member string `json:"member,omitempty"`

	// connection is the name of the child's connection.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Connection string `json:"connection,omitempty"`

	// reason is that of the child's Ready condition.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=128
	Reason string `json:"reason,omitempty"`

	// message is the beginning of the child's own.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=512
	Message string `json:"message,omitempty"`
}
