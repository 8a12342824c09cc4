package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// ConnectionStatus is what either kind of connection last saw.
type ConnectionStatus struct {
	Progress `json:",inline"`

	// endpoint is the normalised URL that the connection is pinned to.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=2048
	Endpoint string `json:"endpoint,omitempty"`

	// organization is the ID of the organization that the connection is pinned to. It is omitted
	// where a server is one organization.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Organization string `json:"organization,omitempty"`

	// credential describes the credential in use.
	// +optional
	Credential CredentialStatus `json:"credential,omitzero"`

	// capabilities are what this installation of the backend can do.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=64
	Capabilities []string `json:"capabilities,omitempty"`

	// builtInRoles are the roles that can be granted and observed but never written.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	BuiltInRoles []string `json:"builtInRoles,omitempty"`

	// permissions is the catalogue of what a role may grant. It is omitted where the set is open.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=2048
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=128
	Permissions []string `json:"permissions,omitempty"`

	// counts is the size of the organization.
	// +optional
	Counts *Counts `json:"counts,omitempty"`

	// unmanagedGrants are the grants that no binding names, the owner's aside.
	// +optional
	UnmanagedGrants *UnmanagedGrants `json:"unmanagedGrants,omitempty"`

	// unmanagedRoles are the custom roles that no object names.
	// +optional
	UnmanagedRoles *UnmanagedRoles `json:"unmanagedRoles,omitempty"`

	// incompleteAccounts names the first 50 accounts that the backend lists without a username or an
	// e-mail address that it promises. Nothing can name them by the missing field.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=50
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=512
	IncompleteAccounts []string `json:"incompleteAccounts,omitempty"`

	// blockedUsers says, for each entry of spec.blockedUsers, what the backend shows.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1024
	BlockedUsers []BlockedUser `json:"blockedUsers,omitempty"`

	// blockedAccounts are all that spec.blockedUsers has matched, so that an entry outlasts a rename and a
	// re-creation.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=2048
	BlockedAccounts []BlockedAccount `json:"blockedAccounts,omitempty"`

	// notifications says how far each receiver has been served.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=8
	Notifications []NotificationStatus `json:"notifications,omitempty"`

	// revocations is the memory of the maxRevocations brake.
	// +optional
	Revocations RevocationLedger `json:"revocations,omitzero"`
}

// CredentialStatus describes a credential without giving any of it away.
// +kubebuilder:validation:MinProperties=1
type CredentialStatus struct {
	// id is the backend's name for the credential.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	ID string `json:"id,omitempty"`

	// userID is the account that the credential logs in as. The operator never changes it.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	UserID string `json:"userID,omitempty"`

	// role is the role that the credential holds. The operator never changes it.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Role string `json:"role,omitempty"`

	// expiresAt is when the credential stops working, if it does.
	// +optional
	ExpiresAt *metav1.Time `json:"expiresAt,omitempty"`
}

// Counts is the size of an organization.
type Counts struct {
	// users is the number of accounts.
	// +required
	// +kubebuilder:validation:Minimum=0
	Users int32 `json:"users"`

	// customRoles is the number of roles that are not built in.
	// +required
	// +kubebuilder:validation:Minimum=0
	CustomRoles int32 `json:"customRoles"`
}

// UnmanagedGrants lists grants that no binding names.
type UnmanagedGrants struct {
	// total is how many there are.
	// +required
	// +kubebuilder:validation:Minimum=0
	Total int32 `json:"total"`

	// items are the first 50, by user.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=50
	Items []Grant `json:"items,omitempty"`
}

// Grant is one role that one user holds.
type Grant struct {
	// user is the username, or the e-mail address where there are no usernames.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	User string `json:"user,omitempty"`

	// role is the role's name at the backend.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	Role string `json:"role,omitempty"`
}

// UnmanagedRoles lists custom roles that no object names.
type UnmanagedRoles struct {
	// total is how many there are.
	// +required
	// +kubebuilder:validation:Minimum=0
	Total int32 `json:"total"`

	// items are the first 50 names.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=50
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	Items []string `json:"items,omitempty"`
}

// BlockState is what the backend shows of a blocked user.
// +kubebuilder:validation:Enum=Revoked;NotFound;Pending;NotRevoked
type BlockState string

const (
	// BlockRevoked means that a fresh read showed the user holding nothing, or their account deleted.
	BlockRevoked BlockState = "Revoked"
	// BlockNotFound means that no account has ever matched the entry.
	BlockNotFound BlockState = "NotFound"
	// BlockPending means that the revocation or the read that confirms it is under way.
	BlockPending BlockState = "Pending"
	// BlockNotRevoked means that the user still has access.
	BlockNotRevoked BlockState = "NotRevoked"
)

// BlockedUser is the outcome of one entry of spec.blockedUsers.
type BlockedUser struct {
	// user is the entry.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=320
	User string `json:"user,omitempty"`

	// state is Revoked once a fresh read shows no access or no account, NotFound if no account has ever
	// matched, Pending while the work is under way, and NotRevoked if access is still live.
	// +required
	State BlockState `json:"state,omitempty"`

	// message says what access is still live and why, or that the account has been deleted.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=512
	Message string `json:"message,omitempty"`
}

// RevocationLedger is kept in status so that a restart does not release the brake.
// +kubebuilder:validation:MinProperties=1
type RevocationLedger struct {
	// allowance is the value of rolesync.dev/allow-revocations under which recent was counted.
	// A new value starts the count again.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=256
	Allowance string `json:"allowance,omitempty"`

	// recent counts the people who lost access because objects changed, minute by minute.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	Recent []RevocationCount `json:"recent,omitempty"`
}

// RevocationCount is the revocations of one minute.
type RevocationCount struct {
	// minute is when the minute began.
	// +required
	Minute metav1.Time `json:"minute,omitzero"`

	// count is how many people were counted in it.
	// +required
	// +kubebuilder:validation:Minimum=1
	Count int32 `json:"count,omitempty"`

	// userIDs are those people, so that nobody is counted twice. The whole ledger keeps at most 1,000.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	UserIDs []string `json:"userIDs,omitempty"`

	// namespaces are those whose objects caused the revocations. The whole ledger keeps at most 1,000.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=63
	Namespaces []string `json:"namespaces,omitempty"`
}
