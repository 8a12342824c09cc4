package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// ClusterOrgConnectionSpec says how to reach one organization, and who may do how much there.
type ClusterOrgConnectionSpec struct {
	ConnectionSettings `json:",inline"`

	// secretRef names the Secret with the credential. Its keys, by backend: apiKey, or clientID and
	// clientSecret (OpusDNS); username and password (PowerDNSAdmin); username and apiKey or password
	// (Rackspace); username and password, or token (OrgStack). An optional ca.crt holds the
	// certificates to trust. A change to the Secret applies at once.
	// +required
	SecretRef SecretReference `json:"secretRef,omitzero"`

	// tenants say which namespaces may use the connection, and up to what ceiling. A namespace that
	// no entry selects gets nothing, and one entry must allow the whole of an object. Narrowing an
	// entry marks the objects above it NotAllowed and revokes nothing.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	Tenants []Tenant `json:"tenants,omitempty"`
}

// SecretReference names a Secret in any namespace.
// +structType=atomic
type SecretReference struct {
	// name is the Secret's name.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`
	Name string `json:"name,omitempty"`

	// namespace is the Secret's namespace.
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=63
	Namespace string `json:"namespace,omitempty"`
}

// Tenant is the ceiling of some namespaces. In its patterns, * stands for any run of characters
// and letter case makes no difference.
type Tenant struct {
	// namespaceSelector chooses the namespaces by their labels; {} chooses all.
	// +required
	NamespaceSelector *metav1.LabelSelector `json:"namespaceSelector,omitempty"`

	// maxPermissions are patterns, such as "dns:*", that must cover every permission of a custom
	// role that the tenant defines, grants or replaces, implied ones included. Omitted, none.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=512
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=128
	MaxPermissions []string `json:"maxPermissions,omitempty"`

	// builtInRoles are the built-in roles that the tenant may grant and replace. Omitted, none.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=128
	BuiltInRoles []string `json:"builtInRoles,omitempty"`

	// scopes are patterns, such as "zone:*.web.example.com", for the scopes that the tenant's bindings
	// may add and remove. Omitted, none.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Scopes []string `json:"scopes,omitempty"`

	// usernames are patterns, such as "web-*", for the accounts that the tenant may bind or create.
	// With emails too, an account must match both lists; with neither, the tenant has nobody.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Usernames []string `json:"usernames,omitempty"`

	// emails are patterns, such as "*@web.example.com", for the e-mail address of the real account.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Emails []string `json:"emails,omitempty"`
}

// ClusterOrgConnection is the way from many namespaces to one organization, each under a ceiling.
// Deleting it waits until no object uses it, and ends the access that a connectionSelector gave through it.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync,scope=Cluster
// +kubebuilder:printcolumn:name="Backend",type=string,JSONPath=`.spec.backend`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Users",type=integer,JSONPath=`.status.counts.users`
// +kubebuilder:printcolumn:name="Unmanaged",type=integer,JSONPath=`.status.unmanagedGrants.total`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Endpoint",type=string,JSONPath=`.status.endpoint`,priority=1
// +kubebuilder:printcolumn:name="Organization",type=string,JSONPath=`.status.organization`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type ClusterOrgConnection struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is how to reach the organization, and who may.
	// +required
	Spec ClusterOrgConnectionSpec `json:"spec,omitzero"`

	// status is what the backend last showed.
	// +optional
	// +default={}
	Status ConnectionStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *ClusterOrgConnection) Progress() *Progress { return &o.Status.Progress }

// ClusterOrgConnectionList is a list of ClusterOrgConnection.
// +kubebuilder:object:root=true
type ClusterOrgConnectionList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []ClusterOrgConnection `json:"items"`
}
