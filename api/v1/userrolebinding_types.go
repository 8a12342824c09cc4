package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// UserRoleBindingSpec says who holds which role.
// +kubebuilder:validation:XValidation:rule="self.connectionRef == oldSelf.connectionRef",message="connectionRef cannot change; create another object",fieldPath=".connectionRef"
type UserRoleBindingSpec struct {
	// connectionRef names the connection to go through; the OrgConnection "default" if omitted.
	// It cannot change.
	// +optional
	// +default={}
	ConnectionRef ConnectionReference `json:"connectionRef,omitzero"`

	// user is the account, by exactly one of username, email and id. Changing it to another account
	// revokes the old one.
	// +required
	User UserSelector `json:"user,omitzero"`

	// roleRef is the role to grant. Changing it moves the user to the new role.
	// +required
	RoleRef RoleReference `json:"roleRef,omitzero"`

	// scopes are where the role applies, as in "account:acme" and "zone:example.com"; the backend needs
	// the capability Scopes. Given, they are the user's whole set, repaired on drift and removed with the
	// binding, and [] means none. Omitted, the user's scopes are left alone. Order, repeats, letter case
	// and a zone's final dot make no difference.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Scopes []string `json:"scopes,omitzero"` //nolint:kubeapilinter // omitempty would turn "none" into "omitted".

	// notBefore is when the access starts, as in "2027-01-04T09:00:00Z". Until then the binding is Scheduled,
	// and grants and claims nothing. Omitted, the access starts at once.
	// +optional
	// +kubebuilder:validation:Schemaless
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$') && timestamp(self) > timestamp('0001-01-01T00:00:00Z')",message="must be a date and a time with its time zone; write it like 2027-01-15T18:00:00Z"
	NotBefore *metav1.Time `json:"notBefore,omitempty"`

	// expiresAt makes the access temporary, as in "2027-01-15T18:00:00Z". Until then the binding
	// outranks standing ones of the same priority in its namespace; then the user gets the standing role, or none, and the
	// object stays as Expired. Omitted, the binding is a standing one.
	// ---
	// A rule replaces format and pattern, whose refusals cannot be worded. It must admit only what Go can
	// parse, because one unreadable object would stop the informer.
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

	// priority decides between a user's bindings in one namespace, where a user holds only one role: the
	// higher wins, and the others are Overridden. The default is 0.
	// +optional
	Priority int32 `json:"priority,omitempty"` //nolint:kubeapilinter // Zero and omitted mean the same.

	// management is Manage (the default), or Observe to only report whether the user holds the role.
	// +optional
	// +default="Manage"
	Management Management `json:"management,omitempty"`

	// deletionPolicy is Delete (the default) to revoke when the object is deleted, or Orphan to leave
	// the grant. It can still be changed while the object is being deleted.
	// +optional
	// +default="Delete"
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`

	// suspend stops writes for this object, but for its expiry. It keeps its claim, and its status
	// is still updated.
	// +optional
	Suspend bool `json:"suspend,omitempty"`
}

// UserSelector names one account. Letter case and stray spaces make no difference in a username
// or an e-mail address.
// +kubebuilder:validation:XValidation:rule="[has(self.username), has(self.email), has(self.id)].exists_one(given, given)",message="set exactly one of username, email and id"
// +structType=atomic
type UserSelector struct {
	// username is the account's login name.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Username string `json:"username,omitempty"`

	// email is the account's e-mail address. If several accounts have it, none is chosen.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Email string `json:"email,omitempty"`

	// id is the backend's ID of the account.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	ID string `json:"id,omitempty"`
}

// RoleKind is one of the two ways to name a role.
// +kubebuilder:validation:Enum=OrgRole;BuiltInRole
type RoleKind string

const (
	// RoleKindOrgRole names an OrgRole in the binding's namespace.
	RoleKindOrgRole RoleKind = "OrgRole"
	// RoleKindBuiltIn names a role that comes with the backend.
	RoleKindBuiltIn RoleKind = "BuiltInRole"
)

// RoleReference names the role to grant.
// +structType=atomic
type RoleReference struct {
	// kind is OrgRole (the default), an object in the same namespace and on the same connection, or
	// BuiltInRole, one of the connection's status.builtInRoles.
	// +optional
	// +default="OrgRole"
	Kind RoleKind `json:"kind,omitempty"`

	// name is the OrgRole's metadata.name, or the built-in role's name.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Name string `json:"name,omitempty"`
}

// UserRoleBindingStatus is the user as the backend last showed them.
type UserRoleBindingStatus struct {
	Progress `json:",inline"`

	// user is the account's username, or its e-mail address where there are no usernames.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	User string `json:"user,omitempty"`

	// userID is the account's ID. While the binding has a claim it stays with this account, also
	// through a rename, until spec.user changes or the account is gone.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	UserID string `json:"userID,omitempty"`

	// role is what the user really holds; several roles are joined with commas.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	Role string `json:"role,omitempty"`

	// scopes are the first 256 that the user really holds. They are shown only while the binding
	// keeps or observes spec.scopes.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Scopes []string `json:"scopes,omitempty"`

	// previousRole is what the user held before this binding last changed their role.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	PreviousRole string `json:"previousRole,omitempty"`

	// startProblem is why the grant would fail if the binding started now, such as a missing account. It
	// applies only while Ready has the reason Scheduled.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=2048
	StartProblem string `json:"startProblem,omitempty"`

	// expiredAt is the expiresAt that has passed, set once the user was seen without the role. From
	// then on the binding ignores the backend, until it gets an expiresAt in the future or none.
	// +optional
	ExpiredAt *metav1.Time `json:"expiredAt,omitempty"`

	// unextendedGrant is the grant that ended because the connection's grantRules refused to extend it. A window
	// that overlaps it is measured from its start. It is dropped once the binding keeps the rules.
	// +optional
	UnextendedGrant GrantPeriod `json:"unextendedGrant,omitzero"`

	// claim is present while this binding is responsible for a grant.
	// +optional
	Claim GrantClaim `json:"claim,omitzero"`
}

// RevocationState is the brake's answer to a change that takes access away.
// +kubebuilder:validation:Enum=Held;Allowed
type RevocationState string

const (
	// RevocationHeld means that the revocation waits for a person.
	RevocationHeld RevocationState = "Held"
	// RevocationAllowed means that the revocation has been counted and may go ahead.
	RevocationAllowed RevocationState = "Allowed"
)

// GrantPeriod is when a grant began and ended.
type GrantPeriod struct {
	// start is the notBefore that the grant was made with, or else the binding's creation.
	// +required
	Start *metav1.Time `json:"start,omitempty"`

	// end is the expiresAt that the grant ended at.
	// +required
	End *metav1.Time `json:"end,omitempty"`
}

// GrantClaim records which grants a binding is responsible for. It is saved before any write.
type GrantClaim struct {
	// organization is where the claim holds: the organization's ID, or the endpoint of a backend
	// that has no such IDs.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=2048
	Organization string `json:"organization,omitempty"`

	// selector is the spec.user that status.userID was found by, as in "username:jane.doe".
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	Selector string `json:"selector,omitempty"`

	// roles are the binding's own: the one it wants, and earlier ones until they are seen gone.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Roles []string `json:"roles,omitempty"`

	// unconfirmedRoles are those whose grant may have been sent, and that no read has shown since. When
	// the binding ends they are revoked, whatever reads say.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	UnconfirmedRoles []string `json:"unconfirmedRoles,omitempty"`

	// temporaryRoles are those that the binding granted with an expiresAt, and did not find in place.
	// They end even if that leaves the organization with no administrator.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	TemporaryRoles []string `json:"temporaryRoles,omitempty"`

	// managesScopes says that the binding is responsible for the user's whole set of scopes, so that they
	// are removed when it ends.
	// +optional
	ManagesScopes bool `json:"managesScopes,omitempty"`

	// scopes are the binding's own: those it wants, and earlier ones until they are seen gone.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1024
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Scopes []string `json:"scopes,omitempty"`

	// expiresAt is spec.expiresAt as it was last seen while it lay in the future. It tells time running
	// out from an edit that ends the grant, which counts against maxRevocations.
	// +optional
	ExpiresAt *metav1.Time `json:"expiresAt,omitempty"`

	// notBefore is spec.notBefore as it was when the claim was made. grantRules measure an extension from it.
	// +optional
	NotBefore *metav1.Time `json:"notBefore,omitempty"`

	// extensionRefused says that spec.expiresAt was moved later or removed, and that the binding breaks one of
	// the connection's grantRules. The grant then ends at this claim's expiresAt.
	// +optional
	ExtensionRefused bool `json:"extensionRefused,omitempty"`

	// revocation is the answer of the connection's maxRevocations brake, once a deletion or an edit ends
	// the grant.
	// +optional
	Revocation RevocationState `json:"revocation,omitempty"`

	// heldUnder is the value that the connection's rolesync.dev/allow-revocations had when the
	// revocation was held. Any new value lets it go.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=256
	HeldUnder string `json:"heldUnder,omitempty"`
}

// UserRoleBinding grants one role to one user at a backend. Deleting it revokes, and the object
// stays until a fresh read shows the access gone.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=rolesync,shortName=urb
// +kubebuilder:printcolumn:name="User",type=string,JSONPath=`.status.user`
// +kubebuilder:printcolumn:name="Role",type=string,JSONPath=`.status.role`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Starts",type=string,JSONPath=`.spec.notBefore`
// +kubebuilder:printcolumn:name="Expires",type=string,JSONPath=`.spec.expiresAt`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Connection",type=string,JSONPath=`.spec.connectionRef.name`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type UserRoleBinding struct {
	metav1.TypeMeta `json:",inline"`

	// metadata is the standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is who holds which role.
	// +required
	Spec UserRoleBindingSpec `json:"spec,omitzero"`

	// status is what the backend last showed.
	// +optional
	// +default={}
	Status UserRoleBindingStatus `json:"status,omitzero"`
}

// Progress returns the part of status that every kind has.
func (o *UserRoleBinding) Progress() *Progress { return &o.Status.Progress }

// GetConnectionRef returns the connection that the object goes through.
func (o *UserRoleBinding) GetConnectionRef() ConnectionReference { return o.Spec.ConnectionRef }

// UserRoleBindingList is a list of UserRoleBinding.
// +kubebuilder:object:root=true
type UserRoleBindingList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []UserRoleBinding `json:"items"`
}
