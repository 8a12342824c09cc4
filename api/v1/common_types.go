package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Management says whether the operator may write.
// +kubebuilder:validation:Enum=Manage;Observe
type Management string

const (
	// ManagementManage makes the backend agree with the spec.
	ManagementManage Management = "Manage"
	// ManagementObserve only reports.
	ManagementObserve Management = "Observe"
)

// Adoption says what may be taken over that the operator did not create.
// +kubebuilder:validation:Enum=Never;IfUnowned;Always
type Adoption string

const (
	// AdoptionNever takes over nothing.
	AdoptionNever Adoption = "Never"
	// AdoptionIfUnowned takes over what has no ownership mark.
	AdoptionIfUnowned Adoption = "IfUnowned"
	// AdoptionAlways also takes over what has another's mark.
	AdoptionAlways Adoption = "Always"
)

// DeletionPolicy says what deleting an object does at the backend.
// +kubebuilder:validation:Enum=Delete;Orphan
type DeletionPolicy string

const (
	// DeletionPolicyDelete deletes or revokes.
	DeletionPolicyDelete DeletionPolicy = "Delete"
	// DeletionPolicyOrphan leaves what is there, less the ownership mark.
	DeletionPolicyOrphan DeletionPolicy = "Orphan"
)

// ConnectionKind is one of the two kinds of connection.
// +kubebuilder:validation:Enum=OrgConnection;ClusterOrgConnection
type ConnectionKind string

// ConnectionReference names the connection that an object goes through.
// +structType=atomic
type ConnectionReference struct {
	// kind is OrgConnection (the default), in the object's own namespace, or ClusterOrgConnection.
	// +optional
	// +default="OrgConnection"
	Kind ConnectionKind `json:"kind,omitempty"`

	// name is the connection's name; "default" if omitted.
	// +optional
	// +default="default"
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`
	Name string `json:"name,omitempty"`
}

// ClaimState is how far an object's claim on a role or account has come.
// +kubebuilder:validation:Enum=Pending;Held
type ClaimState string

const (
	// ClaimPending means that the object is about to create or take over.
	ClaimPending ClaimState = "Pending"
	// ClaimHeld means that the backend was seen to have it as ours.
	ClaimHeld ClaimState = "Held"
)

// Claim records that an object is the one that manages a role or account.
type Claim struct {
	// organization is where the claim holds: the organization's ID, or the endpoint of a backend
	// that has no such IDs.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=2048
	Organization string `json:"organization,omitempty"`

	// state is Pending from before the first write, and Held once the backend showed the result.
	// +required
	State ClaimState `json:"state,omitempty"`

	// incarnation tells the role that is held from a later one of the same name, where the backend
	// allows that.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Incarnation string `json:"incarnation,omitempty"`

	// revocation is the answer of the connection's maxRevocations brake to the deletion of an account.
	// +optional
	Revocation RevocationState `json:"revocation,omitempty"`

	// heldUnder is the value that the connection's rolesync.dev/allow-revocations had when the
	// deletion was held. Any new value lets it go ahead.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=256
	HeldUnder string `json:"heldUnder,omitempty"`
}

// Progress is the part of status that every kind has.
type Progress struct {
	// conditions are Ready and, while they are true, Reconciling, Stalled and Suspended.
	// Ready's message says what is wrong and what to do.
	// +optional
	// +listType=map
	// +listMapKey=type
	// +kubebuilder:validation:MaxItems=16
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// observedGeneration is the generation that this status describes; -1 before the first look.
	// +optional
	// +default=-1
	ObservedGeneration int64 `json:"observedGeneration,omitempty"` //nolint:kubeapilinter // Zero is no generation.

	// lastHandledReconcileAt is the value of the rolesync.dev/reconcile-at annotation that was
	// last answered.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=256
	LastHandledReconcileAt string `json:"lastHandledReconcileAt,omitempty"`
}

// Text is the value of an attribute or of metadata.
// +kubebuilder:validation:MaxLength=1024
type Text string
