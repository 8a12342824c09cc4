package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// OrgConnectionSpec says how to reach one organization.
type OrgConnectionSpec struct {
	ConnectionSettings `json:",inline"`

	// secretRef names the Secret with the credential. Its keys, by backend: apiKey, or clientID and
	// clientSecret (OpusDNS); username and password (PowerDNSAdmin); username and apiKey or password
	// (Rackspace); username and password, or token (OrgStack). An optional ca.crt holds the
	// certificates to trust. A change to the Secret applies at once.
	// +required
	SecretRef LocalSecretReference `json:"secretRef,omitzero"`
}

// LocalSecretReference names a Secret in the connection's own namespace.
// +structType=atomic
type LocalSecretReference struct {
	// name is the Secret's name.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`
	Name string `json:"name,omitempty"`
}

// OrgConnection is the way from one namespace to one organization at a backend. Deleting it waits
// until no object uses it, and ends the access that a connectionSelector gave through it.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync
// +kubebuilder:printcolumn:name="Backend",type=string,JSONPath=`.spec.backend`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Users",type=integer,JSONPath=`.status.counts.users`
// +kubebuilder:printcolumn:name="Unmanaged",type=integer,JSONPath=`.status.unmanagedGrants.total`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Endpoint",type=string,JSONPath=`.status.endpoint`,priority=1
// +kubebuilder:printcolumn:name="Organization",type=string,JSONPath=`.status.organization`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type OrgConnection struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is how to reach the organization.
	// +required
	Spec OrgConnectionSpec `json:"spec,omitzero"`

	// status is what the backend last showed.
	// +optional
	// +default={}
	Status ConnectionStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *OrgConnection) Progress() *Progress { return &o.Status.Progress }

// OrgConnectionList is a list of OrgConnection.
// +kubebuilder:object:root=true
type OrgConnectionList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []OrgConnection `json:"items"`
}
