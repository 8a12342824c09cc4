package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// UserBlockSpec names one person who is to have no access.
type UserBlockSpec struct {
	// users are the names of one person. Every account that has one of them is blocked.
	// +required
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=16
	Users []UserSelector `json:"users,omitempty"` //nolint:kubeapilinter // A CEL rule requires exactly one field of each.

	// reason says why, for whoever reads the object later.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	Reason string `json:"reason,omitempty"`
}

// UserBlockStatus is what each organization in reach shows of the person.
type UserBlockStatus struct {
	Progress `json:",inline"`

	// organizations has an entry for each account of the person on each connection in reach, and one
	// for a connection on which they have none.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1024
	Organizations []BlockedOrganization `json:"organizations,omitempty"`

	// accounts are all that spec.users has matched, so that the block outlasts a rename and a re-creation.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=2048
	Accounts []BlockedAccount `json:"accounts,omitempty"`
}

// AccessState is what an organization shows of a blocked person.
// +kubebuilder:validation:Enum=Revoked;Pending;NotRevoked;NoAccount
type AccessState string

const (
	// AccessRevoked means that a fresh read showed the account holding nothing.
	AccessRevoked AccessState = "Revoked"
	// AccessPending means that the work is under way, or that the organization cannot be read.
	AccessPending AccessState = "Pending"
	// AccessNotRevoked means that the account still has access.
	AccessNotRevoked AccessState = "NotRevoked"
	// AccessNoAccount means that no account matches, or that the account has been deleted.
	AccessNoAccount AccessState = "NoAccount"
)

// BlockedOrganization is the outcome of a block for one account on one connection.
type BlockedOrganization struct {
	// connection is NAMESPACE/NAME for an OrgConnection, and NAME for a ClusterOrgConnection.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Connection string `json:"connection,omitempty"`

	// account is the username, or the e-mail address where there are no usernames.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Account string `json:"account,omitempty"`

	// userID is the account's ID.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	UserID string `json:"userID,omitempty"`

	// state is Revoked once a fresh read shows no access, NoAccount if there is no such account,
	// NotRevoked if access is still live, and Pending until one of those is known.
	// +required
	State AccessState `json:"state,omitempty"`

	// since is when the state last changed.
	// +optional
	Since *metav1.Time `json:"since,omitempty"`

	// message says why access is still live, or why the organization cannot be read.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=512
	Message string `json:"message,omitempty"`

	// ended are up to 32 roles and scopes that the account has lost since it was blocked.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=256
	Ended []string `json:"ended,omitempty"`

	// endedAt is when the account was last seen to lose a role or a scope.
	// +optional
	EndedAt *metav1.Time `json:"endedAt,omitempty"`

	// remaining are up to 32 roles and scopes that the account still holds.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=256
	Remaining []string `json:"remaining,omitempty"`

	// notCovered are the ways into this backend that Rolesync can neither trace to a person nor end.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=256
	NotCovered []string `json:"notCovered,omitempty"`
}

// BlockedAccount is an account that a blocked name has matched. In its organization, its ID, username
// and address stay blocked for as long as that name does.
type BlockedAccount struct {
	// matchedBy is the name in the spec.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	MatchedBy string `json:"matchedBy,omitempty"`

	// organization is the endpoint, followed by the organization's ID where it has one.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=2400
	Organization string `json:"organization,omitempty"`

	// userID is the account's ID.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	UserID string `json:"userID,omitempty"`

	// username is the account's login name. It is omitted if somebody else's differs only in letter case.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Username string `json:"username,omitempty"`

	// email is the account's address. It is omitted if somebody else's account has it too.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Email string `json:"email,omitempty"`
}
