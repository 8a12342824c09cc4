package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Cause says why access changed, or what a notification is about.
// +kubebuilder:validation:Enum=Applied;Deleted;Started;Expired;Blocked;HandEdit;DriftRepaired;Unmanaged;Unknown;Expiring;Stalled
type Cause string

const (
	// CauseApplied means that an object was created or edited.
	CauseApplied Cause = "Applied"
	// CauseDeleted means that an object was deleted, or a member was removed from a group.
	CauseDeleted Cause = "Deleted"
	// CauseStarted means that a binding's notBefore came.
	CauseStarted Cause = "Started"
	// CauseExpired means that a binding's expiresAt came.
	CauseExpired Cause = "Expired"
	// CauseBlocked means that a block, or an entry of blockedUsers, names the person.
	CauseBlocked Cause = "Blocked"
	// CauseHandEdit means that something other than this cluster made the change.
	CauseHandEdit Cause = "HandEdit"
	// CauseDriftRepaired means that a hand edit was undone.
	CauseDriftRepaired Cause = "DriftRepaired"
	// CauseUnmanaged means that a grant which no binding names was revoked.
	CauseUnmanaged Cause = "Unmanaged"
	// CauseUnknown means that a hand edit cannot be told from another cause.
	CauseUnknown Cause = "Unknown"
	// CauseExpiring is for notifications only: a grant ends in a day.
	CauseExpiring Cause = "Expiring"
	// CauseStalled is for notifications only: an object needs a person.
	CauseStalled Cause = "Stalled"
)

// HistorySettings say what is kept of a connection's past.
type HistorySettings struct {
	// retention is how long records are kept at least; 9600h (400 days) if omitted. 0s keeps none, and
	// deletes those that there are.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) <= duration('87600h')",message="must be a duration from 0s to 87600h; write 400 days as 9600h"
	Retention *metav1.Duration `json:"retention,omitempty"`
}

// NotificationFormat is what a receiver is sent.
// +kubebuilder:validation:Enum=Slack;CloudEvents
type NotificationFormat string

const (
	// NotificationSlack is a message for an incoming webhook of Slack, or of a service that imitates it.
	NotificationSlack NotificationFormat = "Slack"
	// NotificationCloudEvents is a CloudEvent over HTTP.
	NotificationCloudEvents NotificationFormat = "CloudEvents"
)

// Notification is one receiver.
type Notification struct {
	// secretRef names a Secret with the key url, and optionally signingKey. It is in the same namespace as the
	// connection's own Secret.
	// +required
	SecretRef LocalSecretReference `json:"secretRef,omitzero"`

	// format is Slack or CloudEvents; Slack if omitted.
	// +optional
	Format NotificationFormat `json:"format,omitempty"`

	// causes are those to send; all if omitted.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=16
	Causes []Cause `json:"causes,omitempty"`
}

// NotificationStatus is how far one receiver has been served.
type NotificationStatus struct {
	// secretName is the receiver's secretRef.name.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	SecretName string `json:"secretName,omitempty"`

	// delivered is the sequence number of the last record that the receiver need not be sent again.
	// +required
	// +kubebuilder:validation:Minimum=0
	Delivered *int64 `json:"delivered,omitempty"`
}
