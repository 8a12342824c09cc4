package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// OrgGroupSpec lists the people of a group.
type OrgGroupSpec struct {
	// members are the people, each by exactly one of username, email and id; [] means nobody. Order and
	// repeats make no difference.
	// +required
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=5000
	Members []GroupMember `json:"members,omitzero"` //nolint:kubeapilinter // omitempty would turn "nobody" into "omitted".

	// groups are other OrgGroups of the namespace, whose members belong to this group too. Groups nest at
	// most 10 deep.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=253
	Groups []string `json:"groups,omitempty"`
}

// GroupMember is one person of a group. Someone with several shifts has an entry for each.
type GroupMember struct {
	UserSelector `json:",inline"`

	// notBefore is when the membership starts, as in "2027-01-04T09:00:00Z". Omitted, it starts at once.
	// +optional
	// +kubebuilder:validation:Schemaless
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$') && timestamp(self) > timestamp('0001-01-01T00:00:00Z')",message="must be a date and a time with its time zone; write it like 2027-01-15T18:00:00Z"
	NotBefore *metav1.Time `json:"notBefore,omitempty"`

	// expiresAt is when the membership ends, as in "2027-01-11T09:00:00Z". Omitted, it does not end.
	// +optional
	// +kubebuilder:validation:Schemaless
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$') && timestamp(self) > timestamp('0001-01-01T00:00:00Z')",message="must be a date and a time with its time zone; write it like 2027-01-15T18:00:00Z"
	ExpiresAt *metav1.Time `json:"expiresAt,omitempty"`
}

// OrgGroupStatus says whether the group's members are known.
type OrgGroupStatus struct {
	Progress `json:",inline"`

	// members is how many members the group has, with those of nested groups.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Members *int32 `json:"members,omitempty"`
}

// OrgGroup is a list of people. It names no role and no connection, and gives no access until a
// GroupRoleBinding refers to it.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync
// +kubebuilder:printcolumn:name="Members",type=integer,JSONPath=`.status.members`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type OrgGroup struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec lists the people.
	// +required
	Spec OrgGroupSpec `json:"spec,omitzero"`

	// status says whether the nested groups can be resolved.
	// +optional
	// +default={}
	Status OrgGroupStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *OrgGroup) Progress() *Progress { return &o.Status.Progress }

// OrgGroupList is a list of OrgGroup.
// +kubebuilder:object:root=true
type OrgGroupList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []OrgGroup `json:"items"`
}
