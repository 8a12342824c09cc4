package v1

// Condition types. Ready, Reconciling and Stalled follow kstatus; all but Ready are present only
// while they are true.
const (
	// ConditionReady is true when the backend was seen to agree with this generation.
	ConditionReady = "Ready"
	// ConditionReconciling means that the operator is working or waiting.
	ConditionReconciling = "Reconciling"
	// ConditionStalled means that a person has to act. It clears by itself when the cause goes.
	ConditionStalled = "Stalled"
	// ConditionSuspended means that writes for this object are paused.
	ConditionSuspended = "Suspended"
	// ConditionHistoryFailing is on a connection, and only while its history cannot be written.
	ConditionHistoryFailing = "HistoryFailing"
	// ConditionNotificationsFailing is on a connection, and only while a receiver cannot be served.
	ConditionNotificationsFailing = "NotificationsFailing"
)

// Reasons for Ready=True.
const (
	// ReasonSynced means that the backend agrees with the spec.
	ReasonSynced = "Synced"
	// ReasonObserved means that the backend agrees with a spec that is only observed.
	ReasonObserved = "Observed"
	// ReasonExpired means that a temporary binding has ended.
	ReasonExpired = "Expired"
	// ReasonScheduled means that a binding's notBefore lies ahead, so it grants nothing yet.
	ReasonScheduled = "Scheduled"
	// ReasonOverridden means that a binding with a higher priority, or a temporary one, outranks this one.
	ReasonOverridden = "Overridden"
	// ReasonSkipped means that a group's member has no account, and that missingUsers is Skip.
	ReasonSkipped = "Skipped"
	// ReasonConnected means that the connection has read its organization.
	ReasonConnected = "Connected"
)

// Reasons for Ready=False with Reconciling. All but Progressing turn Stalled after five minutes,
// and are still retried.
const (
	// ReasonProgressing means that a read, a write or a short wait is under way.
	ReasonProgressing = "Progressing"
	// ReasonConnectionNotReady means that the connection is missing or cannot be used.
	ReasonConnectionNotReady = "ConnectionNotReady"
	// ReasonRoleNotReady means that the role is missing or cannot be granted yet.
	ReasonRoleNotReady = "RoleNotReady"
	// ReasonUserNotFound means that a whole listing showed no such user.
	ReasonUserNotFound = "UserNotFound"
	// ReasonGroupNotFound means that an OrgGroup is missing, so that the members are not known.
	ReasonGroupNotFound = "GroupNotFound"
	// ReasonBackendUnavailable means that the backend is down, throttling or making no sense.
	ReasonBackendUnavailable = "BackendUnavailable"
	// ReasonCredentialsMissing means that the Secret is absent or holds no usable credential.
	ReasonCredentialsMissing = "CredentialsMissing"
)

// Reasons for Ready=False with Stalled.
const (
	// ReasonRoleInUse means that a deleted role still has holders.
	ReasonRoleInUse = "RoleInUse"
	// ReasonConnectionInUse means that a deleted connection is still used by other objects.
	ReasonConnectionInUse = "ConnectionInUse"
	// ReasonBuiltInRole means that the spec would write a built-in role or grant the owner's.
	ReasonBuiltInRole = "BuiltInRole"
	// ReasonNotOwned means that the role or account exists without our mark.
	ReasonNotOwned = "NotOwned"
	// ReasonConflict means that another object has the claim, or that a name is taken or ambiguous.
	ReasonConflict = "Conflict"
	// ReasonInvalidPermissions means that the backend has no such permission.
	ReasonInvalidPermissions = "InvalidPermissions"
	// ReasonRejected means that the spec breaks a rule of the backend.
	ReasonRejected = "Rejected"
	// ReasonUnauthorized means that the backend does not accept the credential.
	ReasonUnauthorized = "Unauthorized"
	// ReasonForbidden means that the credential may not do this.
	ReasonForbidden = "Forbidden"
	// ReasonWrongOrganization means that the connection leads elsewhere than meant.
	ReasonWrongOrganization = "WrongOrganization"
	// ReasonProtected means that the change could lock people or the operator out.
	ReasonProtected = "Protected"
	// ReasonNotAllowed means that the object is above a tenant's ceiling or breaks a grant rule, or a host is not allowed.
	ReasonNotAllowed = "NotAllowed"
	// ReasonUnsupported means that the backend has no way to do this.
	ReasonUnsupported = "Unsupported"
	// ReasonNotFound means that an observed role or account does not exist.
	ReasonNotFound = "NotFound"
	// ReasonDrifted means that the backend differs from the spec and is not being mended.
	ReasonDrifted = "Drifted"
	// ReasonNotRevoked means that access which should be gone is still live.
	ReasonNotRevoked = "NotRevoked"
	// ReasonNotDeleted means that a role or account which should be gone is still there.
	ReasonNotDeleted = "NotDeleted"
	// ReasonRevocationHeld means that a brake on revocations waits for a person.
	ReasonRevocationHeld = "RevocationHeld"
	// ReasonBlocked means that a block, or a connection's blockedUsers, names the user.
	ReasonBlocked = "Blocked"
	// ReasonManagedBySSO means that a single sign-on identity provider sets the role or field.
	ReasonManagedBySSO = "ManagedBySSO"
	// ReasonCycle means that groups contain each other, or that roles include each other.
	ReasonCycle = "Cycle"
	// ReasonInvalidSelector means that connectionSelector cannot be evaluated.
	ReasonInvalidSelector = "InvalidSelector"
	// ReasonContested means that drift keeps returning. It is still repaired.
	ReasonContested = "Contested"
)

// ReasonStale is the reason for Ready=Unknown: the backend has not been read for five intervals.
const ReasonStale = "Stale"

// ReasonPaused is the reason of the Suspended condition.
const ReasonPaused = "Paused"

// The reasons of the conditions HistoryFailing and NotificationsFailing.
const (
	ReasonNotRecorded  = "NotRecorded"
	ReasonNotDelivered = "NotDelivered"
)
