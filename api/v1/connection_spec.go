package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Backend is a roles service.
// +kubebuilder:validation:Enum=OpusDNS;PowerDNSAdmin;Rackspace;OrgStack
type Backend string

// The backends.
const (
	BackendOpusDNS       Backend = "OpusDNS"
	BackendPowerDNSAdmin Backend = "PowerDNSAdmin"
	BackendRackspace     Backend = "Rackspace"
	BackendOrgStack      Backend = "OrgStack"
)

// UnmanagedGrantsPolicy says what happens to grants that no binding names.
// +kubebuilder:validation:Enum=Report;Revoke
type UnmanagedGrantsPolicy string

const (
	// UnmanagedGrantsReport lists them in status.
	UnmanagedGrantsReport UnmanagedGrantsPolicy = "Report"
	// UnmanagedGrantsRevoke also takes them away.
	UnmanagedGrantsRevoke UnmanagedGrantsPolicy = "Revoke"
)

// ConnectionSettings is the part of the spec that both kinds of connection have.
// +kubebuilder:validation:XValidation:rule="self.backend == oldSelf.backend",message="backend cannot change; create another connection",fieldPath=".backend"
// +kubebuilder:validation:XValidation:rule="self.ownerID == oldSelf.ownerID",message="ownerID cannot change, because the ownership marks at the backend derive from it; create another connection",fieldPath=".ownerID"
type ConnectionSettings struct {
	// backend is the service that holds the roles: OpusDNS, PowerDNSAdmin, Rackspace or OrgStack.
	// It cannot change.
	// +required
	Backend Backend `json:"backend,omitempty"`

	// url is the API's base URL. Omitted, it is the vendor's own; PowerDNSAdmin and OrgStack have
	// none. It must be https, unless it is on loopback or allowHTTP is set. While objects use the
	// connection, a change also needs the annotation rolesync.dev/moved-to with the new URL, or a
	// new organizationID.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=512
	URL string `json:"url,omitempty"`

	// allowHTTP permits a plain http url, which sends the credential unencrypted.
	// +optional
	AllowHTTP bool `json:"allowHTTP,omitempty"`

	// organizationID is the organization meant; a credential that leads to any other is refused.
	// With a parent's credential it selects a sub-organization. Omitted, the credential decides.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=128
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9._:-]+$`
	OrganizationID string `json:"organizationID,omitempty"`

	// interval is how often the organization is listed to find drift, from 1s to 24h; 1m if omitted.
	// +optional
	// +default="1m"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="must be a duration from 1s to 24h, such as 30s or 5m"
	Interval *metav1.Duration `json:"interval,omitempty"`

	// requestsPerSecond is the rate limit that everything on the connection shares; 5 if omitted.
	// +optional
	// +default=5
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=100000
	RequestsPerSecond int32 `json:"requestsPerSecond,omitempty"`

	// ownerID goes into the ownership marks, with each object's namespace. Give each cluster that
	// shares an organization its own, and a rebuilt cluster its predecessor's. It is "default" if
	// omitted, and cannot change.
	// +optional
	// +default="default"
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9._-]+$`
	OwnerID string `json:"ownerID,omitempty"`

	// management is Manage (the default), or Observe to make everything on the connection read-only.
	// +optional
	// +default="Manage"
	Management Management `json:"management,omitempty"`

	// suspend stops every write through the connection, expiries included. Reading goes on.
	// +optional
	Suspend bool `json:"suspend,omitempty"`

	// protectedUsers are usernames, e-mail addresses or IDs whose roles and accounts are never
	// changed, through any connection to this organization.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	ProtectedUsers []string `json:"protectedUsers,omitempty"`

	// blockedUsers are usernames, e-mail addresses or IDs that lose every role at once and get none,
	// whatever any binding or hand edit says. status.blockedUsers confirms each.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1024
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=320
	BlockedUsers []string `json:"blockedUsers,omitempty"`

	// maxRevocations is how many people may lose a grant or an account in any 10 minutes because objects
	// were deleted or edited; 25 if omitted. Further changes are RevocationHeld until the annotation
	// rolesync.dev/allow-revocations gets a new value. Unless it is 0, a namespace always gets its first
	// revocation. Time running out and blocked users are never held.
	// +optional
	// +default=25
	// +kubebuilder:validation:Minimum=0
	MaxRevocations *int32 `json:"maxRevocations,omitempty"`

	// revocationDelay is how long a deleted binding, OrgRole or OrgUser waits for another to take over, so
	// that a rename changes nothing when the old object is pruned first. It is 0s if omitted, and at most 5m.
	// Expiries and blocks never wait.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) <= duration('5m')",message="must be a duration from 0s to 5m, such as 30s"
	RevocationDelay *metav1.Duration `json:"revocationDelay,omitempty"`

	// grantRules limit the bindings of risky roles. A binding that breaks one is NotAllowed and gets no new
	// grant; what it has already granted stays.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	GrantRules []GrantRule `json:"grantRules,omitempty"` //nolint:kubeapilinter // CEL rules require two fields of each.

	// history says how long changes of access are kept.
	// +optional
	History *HistorySettings `json:"history,omitempty"`

	// notifications are the receivers that are told of changes of access.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=8
	Notifications []Notification `json:"notifications,omitempty"`

	// unmanagedGrants is Report (the default) to list grants that no binding names, or Revoke to take
	// them away too. Revoke is for an organization that one cluster manages alone.
	// +optional
	// +default="Report"
	UnmanagedGrants UnmanagedGrantsPolicy `json:"unmanagedGrants,omitempty"`

	// unmanagedGracePeriod is how long an unmanaged grant is only reported; 1h if omitted. It starts
	// again when the operator does.
	// +optional
	// +default="1h"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) <= duration('8760h')",message="must be a duration from 0s to 8760h, such as 30m or 24h"
	UnmanagedGracePeriod *metav1.Duration `json:"unmanagedGracePeriod,omitempty"`

	// maxUnmanagedRevocations is how many unmanaged grants may await revocation at once, due or not,
	// together with those revoked in the last grace period. With more, none is revoked. It is 5 if omitted.
	// +optional
	// +default=5
	// +kubebuilder:validation:Minimum=0
	MaxUnmanagedRevocations *int32 `json:"maxUnmanagedRevocations,omitempty"`
}

// GrantRule says what a binding needs in order to grant certain roles.
// +kubebuilder:validation:XValidation:rule="has(self.roles) || has(self.permissions)",message="set roles or permissions; permissions: ['*'] means every role"
// +kubebuilder:validation:XValidation:rule="has(self.maxDuration) || has(self.requireReason) && self.requireReason",message="set maxDuration or requireReason: true, or the rule has no effect"
type GrantRule struct {
	// roles are names of built-in or custom roles. The rule also applies to a role that includes one of them.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=253
	Roles []string `json:"roles,omitempty"`

	// permissions make the rule apply to any role that gives one of them. A * stands for any characters.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=128
	Permissions []string `json:"permissions,omitempty"`

	// maxDuration is the longest time from a binding's notBefore, or else its creation, to its expiresAt.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('1s') && duration(self) <= duration('87600h')",message="must be a duration from 1s to 87600h, such as 4h; write a week as 168h"
	MaxDuration *metav1.Duration `json:"maxDuration,omitempty"`

	// requireReason says that the binding must have a spec.reason.
	// +optional
	RequireReason bool `json:"requireReason,omitempty"`
}
