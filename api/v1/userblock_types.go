package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// UserBlock ends a person's access on every OrgConnection of its namespace, also on later ones,
// whatever any binding or hand edit says. Deleting it lifts the block.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Why",type=string,JSONPath=`.spec.reason`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type UserBlock struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec names the person.
	// +required
	Spec UserBlockSpec `json:"spec,omitzero"`

	// status is what each organization last showed.
	// +optional
	// +default={}
	Status UserBlockStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (b *UserBlock) Progress() *Progress { return &b.Status.Progress }

// UserBlockList is a list of UserBlock.
// +kubebuilder:object:root=true
type UserBlockList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []UserBlock `json:"items"`
}
