package v1

// The names of the kinds.
const (
	KindOrgConnection        = "OrgConnection"
	KindClusterOrgConnection = "ClusterOrgConnection"
	KindOrgRole              = "OrgRole"
	KindUserRoleBinding      = "UserRoleBinding"
	KindOrgUser              = "OrgUser"
	KindUserBlock            = "UserBlock"
	KindClusterUserBlock     = "ClusterUserBlock"
	KindOrgGroup             = "OrgGroup"
	KindGroupRoleBinding     = "GroupRoleBinding"
	KindOrgRoleSet           = "OrgRoleSet"
)

// Finalizer keeps an object until what its deletion asks of the backend has been seen done.
const Finalizer = "rolesync.dev/finalizer"

// LeaderLease is the name of the Lease that the leading manager holds.
const LeaderLease = "rolesync"

// Annotations that people set. The operator writes none of them, but copies reconcile-at from a parent to its children.
const (
	// AnnotationPaused stops writes as spec.suspend does, with any value but "false".
	AnnotationPaused = "rolesync.dev/paused"
	// AnnotationReconcileAt asks for a check now, each time its value changes.
	AnnotationReconcileAt = "rolesync.dev/reconcile-at"
	// AnnotationMovedTo on a connection holds the new URL, to say that pointing it there is meant.
	AnnotationMovedTo = "rolesync.dev/moved-to"
	// AnnotationAllowRevocations on a connection lets the revocations that are held go ahead, each
	// time its value changes.
	AnnotationAllowRevocations = "rolesync.dev/allow-revocations"
	// AnnotationRevision is the Git revision that an object was applied from. History gives it as the author.
	AnnotationRevision = "rolesync.dev/revision"
)

// What the operator writes on the objects that a GroupRoleBinding or an OrgRoleSet makes.
const (
	// LabelParent holds the parent's name, shortened if it is too long for a label.
	LabelParent = "rolesync.dev/parent"
	// AnnotationGroup on a binding holds the name in its parent's groupRef.
	AnnotationGroup = "rolesync.dev/group"
)

// LabelConnection is on an AccessLog. Its value is the same for all of one connection's.
const LabelConnection = "rolesync.dev/connection"
