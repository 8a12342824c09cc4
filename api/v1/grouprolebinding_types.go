package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// GroupRoleBindingSpec says which group holds which role, and where.
// +kubebuilder:validation:XValidation:rule="!has(self.connectionRef) || !has(self.connectionSelector)",message="set connectionRef or connectionSelector, not both"
type GroupRoleBindingSpec struct {
	// groupRef names the OrgGroup, in the same namespace.
	// +required
	GroupRef GroupReference `json:"groupRef,omitzero"`

	// roleRef is the role that each member gets.
	// +required
	RoleRef GroupRoleReference `json:"roleRef,omitzero"`

	// connectionRef names the one connection to go through. With neither this nor connectionSelector,
	// that is the OrgConnection "default".
	// +optional
	ConnectionRef *ConnectionReference `json:"connectionRef,omitempty"`

	// connectionSelector chooses the connections to go through. The members lose the role on a
	// connection that stops matching.
	// +optional
	ConnectionSelector *ConnectionSelector `json:"connectionSelector,omitempty"`

	// missingUsers says what a member with no account in an organization means: Wait (the default) keeps
	// this object from being Ready, and Skip does not. Either way the role is granted once the account exists.
	// +optional
	// +default="Wait"
	MissingUsers MissingUsers `json:"missingUsers,omitempty"`

	// priority decides between a user's bindings in one namespace, where a user holds only one role: the
	// higher wins, and the others are Overridden. The default is 0.
	// +optional
	Priority int32 `json:"priority,omitempty"` //nolint:kubeapilinter // Zero and omitted mean the same.

	// scopes are where the role applies for each member, as in a UserRoleBinding.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Scopes []string `json:"scopes,omitzero"` //nolint:kubeapilinter // omitempty would turn "none" into "omitted".

	// notBefore is the earliest start of any member's access, as in "2027-01-04T09:00:00Z".
	// +optional
	// +kubebuilder:validation:Schemaless
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$') && timestamp(self) > timestamp('0001-01-01T00:00:00Z')",message="must be a date and a time with its time zone; write it like 2027-01-15T18:00:00Z"
	NotBefore *metav1.Time `json:"notBefore,omitempty"`

	// expiresAt ends the access of all members, as in "2027-01-15T18:00:00Z".
	// +optional
	// +kubebuilder:validation:Schemaless
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$') && timestamp(self) > timestamp('0001-01-01T00:00:00Z')",message="must be a date and a time with its time zone; write it like 2027-01-15T18:00:00Z"
	ExpiresAt *metav1.Time `json:"expiresAt,omitempty"`

	// reason says why the access is given, such as a ticket. It goes into Events, history and reports.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=256
	Reason string `json:"reason,omitempty"`

	// management is Manage (the default), or Observe to only report whether the members hold the role.
	// +optional
	// +default="Manage"
	Management Management `json:"management,omitempty"`

	// deletionPolicy is Delete (the default) to revoke when this object or a selected connection is deleted,
	// or Orphan to leave the grants. A member who is removed from the group, or a connection that stops
	// matching, loses the role either way.
	// +optional
	// +default="Delete"
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`

	// suspend stops writes for all members, but for the expiry. Its status is still updated.
	// +optional
	Suspend bool `json:"suspend,omitempty"`
}

// GroupReference names an OrgGroup.
// +structType=atomic
type GroupReference struct {
	// name is the OrgGroup's metadata.name.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Name string `json:"name,omitempty"`
}

// GroupRoleKind is one of the three ways in which a GroupRoleBinding names a role.
// +kubebuilder:validation:Enum=OrgRole;BuiltInRole;OrgRoleSet
type GroupRoleKind string

// GroupRoleReference names the role to grant to a group.
// +structType=atomic
type GroupRoleReference struct {
	// kind is OrgRole (the default), BuiltInRole, or OrgRoleSet for the set's role on each connection.
	// +optional
	// +default="OrgRole"
	Kind GroupRoleKind `json:"kind,omitempty"`

	// name is the metadata.name of the OrgRole or OrgRoleSet, or the built-in role's name.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Name string `json:"name,omitempty"`
}

// MissingUsers says what it means that a member has no account in an organization.
// +kubebuilder:validation:Enum=Wait;Skip
type MissingUsers string

const (
	// MissingUsersWait makes a missing account a problem.
	MissingUsersWait MissingUsers = "Wait"
	// MissingUsersSkip leaves the member out in that organization.
	MissingUsersSkip MissingUsers = "Skip"
)

// GroupRoleBindingStatus sums up the UserRoleBindings that the object has made.
type GroupRoleBindingStatus struct {
	Progress `json:",inline"`

	// members is how many members the group has.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Members *int32 `json:"members,omitempty"`

	// ready is how many of them are Ready on every connection on which they are not skipped.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Ready *int32 `json:"ready,omitempty"`

	// skipped is how many of them are left out on every connection, by missingUsers: Skip.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Skipped *int32 `json:"skipped,omitempty"`

	// connections is how many connections the object goes through.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Connections *int32 `json:"connections,omitempty"`

	// expiredAt is the spec.expiresAt after which all members' access was seen to have ended. Someone who
	// joins the group afterwards gets no child.
	// +optional
	ExpiredAt *metav1.Time `json:"expiredAt,omitempty"`

	// notReady are the first 20 children that are not Ready, or whose deletion has yet to finish.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=20
	NotReady []ChildProblem `json:"notReady,omitempty"`
}

// GroupRoleBinding grants one role to the members of an OrgGroup, by making a UserRoleBinding for each
// member and connection. Deleting it revokes, and the object stays until that access is gone.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync,shortName=grb
// +kubebuilder:printcolumn:name="Group",type=string,JSONPath=`.spec.groupRef.name`
// +kubebuilder:printcolumn:name="Role",type=string,JSONPath=`.spec.roleRef.name`
// +kubebuilder:printcolumn:name="Members",type=integer,JSONPath=`.status.members`
// +kubebuilder:printcolumn:name="Members-Ready",type=integer,JSONPath=`.status.ready`
// +kubebuilder:printcolumn:name="Connections",type=integer,JSONPath=`.status.connections`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Starts",type=string,JSONPath=`.spec.notBefore`
// +kubebuilder:printcolumn:name="Expires",type=string,JSONPath=`.spec.expiresAt`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type GroupRoleBinding struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec says which group holds which role, and where.
	// +required
	Spec GroupRoleBindingSpec `json:"spec,omitzero"`

	// status sums up the UserRoleBindings.
	// +optional
	// +default={}
	Status GroupRoleBindingStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *GroupRoleBinding) Progress() *Progress { return &o.Status.Progress }

// GroupRoleBindingList is a list of GroupRoleBinding.
// +kubebuilder:object:root=true
type GroupRoleBindingList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []GroupRoleBinding `json:"items"`
}
