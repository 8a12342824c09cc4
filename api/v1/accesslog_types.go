package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// AccessLogSpec is a run of consecutive records.
type AccessLogSpec struct {
	// version is that of the format of records.
	// +required
	// +kubebuilder:validation:Minimum=1
	Version int32 `json:"version,omitempty"`

	// connectionRef is the connection through which the organization was seen.
	// +required
	ConnectionRef ConnectionReference `json:"connectionRef,omitzero"`

	// firstSequence is the number of the first record.
	// +required
	// +kubebuilder:validation:Minimum=1
	FirstSequence int64 `json:"firstSequence,omitempty"`

	// lastSequence is the number of the last record.
	// +required
	// +kubebuilder:validation:Minimum=1
	LastSequence int64 `json:"lastSequence,omitempty"`

	// from is the earliest time of any record.
	// +required
	From metav1.Time `json:"from,omitzero"`

	// until is the latest time of any record.
	// +required
	Until metav1.Time `json:"until,omitzero"`

	// baselineRecords is how many records make up the baseline with which this object begins; 0 if it begins
	// with none. They may go on in the next objects.
	// +optional
	// +kubebuilder:validation:Minimum=1
	BaselineRecords int32 `json:"baselineRecords,omitempty"`

	// records is JSON Lines, compressed with gzip. Read it with "kubectl rolesync history".
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=500000
	Records []byte `json:"records,omitempty"`
}

// AccessLog is a part of one connection's history. The operator writes it, and it outlives the connection.
// +kubebuilder:object:root=true
// +kubebuilder:printcolumn:name="Connection",type=string,JSONPath=`.spec.connectionRef.name`
// +kubebuilder:printcolumn:name="From",type=string,JSONPath=`.spec.from`
// +kubebuilder:printcolumn:name="Until",type=string,JSONPath=`.spec.until`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
type AccessLog struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec holds the records.
	// +required
	Spec AccessLogSpec `json:"spec,omitzero"`
}

// AccessLogList is a list of AccessLog.
// +kubebuilder:object:root=true
type AccessLogList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []AccessLog `json:"items"`
}
