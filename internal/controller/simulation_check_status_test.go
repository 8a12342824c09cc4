package controller

import (
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// reportedBy returns what the object's status says of the backend.
func (w *world) reportedBy(object plan.Object) (claimed fact, synced bool) {
	switch o := object.(type) {
	case *v1.UserRoleBinding:
		claimed = grantOf(o)
	case *v1.OrgRole:
		if claimed = w.statedFact(o); w.includedJustChanged(o) {
			return fact{}, false
		}
	default:
		return fact{}, false
	}
	reason := plan.ReadyOf(object).Reason
	return claimed, reason == v1.ReasonSynced || reason == v1.ReasonObserved
}

// checkStatus: Ready=True is something that the backend has shown at this generation.
func (w *world) checkStatus(object plan.Object) {
	w.checkBlockStatus(object, w.oldestShownSince(w.changedAt[object.GetUID()]))
	w.checkBlockedScopes(object, w.changedAt[object.GetUID()])
	w.checkSyncedScopes(object, w.changedAt[object.GetUID()])
	if claimed, synced := w.reportedBy(object); synced && !w.held.since(claimed, w.oldestShownSince(w.changedAt[object.GetUID()])) {
		w.violatef("%s is Synced, but the backend has not had %v at this generation", plan.KeyOf(object), claimed)
	}
}

func (w *world) canReport() bool {
	return w.running != nil && !time.Now().Before(w.apiBackAt.Add(maxRetryWait+toReport))
}

// checkStandingStatus: Ready=True does not outlast a read that showed otherwise.
func (w *world) checkStandingStatus() {
	if !w.canReport() {
		return
	}
	for key, object := range w.objects {
		claimed, synced := w.reportedBy(object)
		if !synced || w.held.now[claimed] {
			continue
		}
		shown := w.running.lastShown(connectionName(object), key.Kind, claimed.subject, time.Now().Add(-toReport))
		if !shown.IsZero() && !w.held.since(claimed, w.oldestShownSince(shown)) {
			w.violatef("%s stays Synced, though a read at %s did not show %v", key, shown.Format("04:05.000"), claimed)
		}
	}
}

// checkSyncedRoles: no binding stays Synced on a role that was seen to be another's, or to give too much.
func (w *world) checkSyncedRoles() {
	for _, binding := range w.bindings() {
		problem, record := w.problemWithRole(binding), w.recordOf(binding)
		track(&record.unsoundSince, problem != "")
		if problem == "" || problem == notOurs && w.looksOnlyUnmarked(binding) || !w.canReport() || plan.ReadyOf(binding).Reason != v1.ReasonSynced {
			continue
		}
		// The OrgRole's watch may lag, and the role may have changed again since the model last looked.
		role := grantOf(binding).value
		shown := w.running.lastShown(connectionName(binding), v1.KindOrgRole, role, time.Now().Add(-toReport-delay))
		if shown.After(record.unsoundSince) && !w.edited(role, shown) {
			w.violatef("%s is Synced on a role that %s", plan.KeyOf(binding), problem)
		}
	}
}

// looksOnlyUnmarked is for a backend on which nothing tells a role that was made again from one whose mark was removed.
// If it gives what its manifest says, Synced is true.
func (w *world) looksOnlyUnmarked(binding *v1.UserRoleBinding) bool {
	manifest := w.roleObjectOf(binding)
	stated, _ := w.statedPermissions(manifest)
	return manifest.Status.Claim.State == v1.ClaimHeld && w.vendor.name == "powerdns-admin" &&
		len(w.permissionsBeyond(w.roles[grantOf(binding).value].Permissions, stated)) == 0
}

// roleObjectOf returns nil for a built-in role, or an OrgRole that is missing.
func (w *world) roleObjectOf(binding *v1.UserRoleBinding) *v1.OrgRole {
	role, _ := w.objects[plan.ObjectKey{Kind: v1.KindOrgRole, Namespace: binding.Namespace, Name: binding.Spec.RoleRef.Name}].(*v1.OrgRole)
	return role
}

const notOurs = "is not ours"

func (w *world) problemWithRole(binding *v1.UserRoleBinding) string {
	manifest := w.roleObjectOf(binding)
	role, exists := w.roles[grantOf(binding).value]
	if manifest == nil || !exists {
		return ""
	}
	switch stated, _ := w.statedPermissions(manifest); {
	case !strings.Contains(role.Description, "[rolesync:") && len(role.Metadata) == 0:
		return notOurs
	case len(w.permissionsBeyond(role.Permissions, stated)) > 0:
		return "gives more than its manifest says"
	default:
		return ""
	}
}

// isUnresolved reports whether a role, a group or a selector that the object rests on is missing, on a cycle or not valid.
func (w *world) isUnresolved(object plan.Object) bool {
	known := true
	switch o := object.(type) {
	case *v1.OrgRole:
		_, known = w.statedPermissions(o)
	case *v1.OrgGroup:
		_, known = w.membersOf(o.Namespace, o.Name)
	case *v1.GroupRoleBinding, *v1.OrgRoleSet:
		_, known = w.wantedBy(o)
	}
	return !known
}

// lasting are the reasons that any object may keep once the faults have stopped.
var lasting = []string{
	v1.ReasonConnected, v1.ReasonSynced, v1.ReasonExpired, v1.ReasonOverridden, v1.ReasonConflict, v1.ReasonNotOwned,
	v1.ReasonRoleNotReady, v1.ReasonRoleInUse, v1.ReasonProtected, v1.ReasonUserNotFound, v1.ReasonRevocationHeld,
}

func (w *world) hasLastingReason(object plan.Object) bool {
	if plan.IsBlock(object) {
		return w.blockMayLast(object)
	}
	if _, isGroup := object.(*v1.OrgGroup); isGroup || isParent(object) {
		return w.groupOrParentMayLast(object)
	}
	reason := plan.ReadyOf(object).Reason
	switch reason {
	case v1.ReasonSkipped:
		parent, _ := w.parentOf(object)
		group, is := parent.(*v1.GroupRoleBinding)
		return is && group.Spec.MissingUsers == v1.MissingUsersSkip && w.users[personOf(object)].ID == ""
	case v1.ReasonUnsupported, v1.ReasonProgressing:
		_, isUser := object.(*v1.OrgUser)
		if !w.vendor.writes() || isUser && reason == v1.ReasonUnsupported && !w.vendor.can(backend.RenameAccounts) {
			return true
		}
	case v1.ReasonDrifted, v1.ReasonNotRevoked, v1.ReasonNotDeleted, v1.ReasonObserved, v1.ReasonNotFound:
		binding, isBinding := object.(*v1.UserRoleBinding)
		if w.isPaused(object) || w.isObserved(object) || !w.vendor.writes() || isBinding && reason == v1.ReasonNotRevoked && w.mayKeepForScopes(binding) {
			return true
		}
	case v1.ReasonNotAllowed:
		return connectionName(object) == sharedConnection || w.rulesMayRefuse(object)
	case v1.ReasonScheduled:
		if binding, is := object.(*v1.UserRoleBinding); is && isBeforeStart(binding) && !isOver(binding) {
			return true
		}
	case v1.ReasonCycle:
		return w.isUnresolved(object)
	case v1.ReasonBlocked:
		// An expired binding still says so until it has read its user, which can wait for a dead connection's request.
		binding, isBinding := object.(*v1.UserRoleBinding)
		expiring := isBinding && isPastExpiry(binding) && w.canWrite(connectionName(object)) && !w.isPaused(object) && !w.isObserved(object)
		// While two people are to swap usernames, a binding finds the one who still has the name.
		namesBlocked := isBinding && slices.ContainsFunc(w.people, func(person string) bool {
			return w.users[person].Username == binding.Spec.User.Username && binding.Spec.User.Username != "" && w.isBlocked(person)
		})
		return (w.isBlocked(personOf(object)) || namesBlocked) && !expiring
	}
	return slices.Contains(lasting, reason) || w.dead[connectionName(object)] != "" || w.waitsForProvider(object) || w.waitsForHigherPriority(object)
}

// checkConverged: every status is true now, and no grant of the operator's has outlived its binding.
func (w *world) checkConverged() {
	w.noteDesired()
	for key, object := range w.objects {
		if !w.hasLastingReason(object) {
			w.violatef("%s has not converged: %v", key, plan.ReadyOf(object))
		}
		if w.dead[connectionName(object)] != "" {
			continue
		}
		if claimed, synced := w.reportedBy(object); synced && !w.held.now[claimed] {
			w.violatef("%s is Synced, but the backend does not have %v in the end", key, claimed)
		}
		switch reason := plan.ReadyOf(object).Reason; o := object.(type) {
		case *v1.OrgRole:
			if reason == v1.ReasonRoleInUse && !w.isHeld(o.Spec.RoleName) {
				w.violatef("%s is RoleInUse, but nobody holds it", key)
			}
			if reason == v1.ReasonRoleNotReady && !w.isUnresolved(o) {
				w.violatef("%s has not converged: it waits for included roles that are there", key)
			}
		case *v1.OrgUser:
			if account := w.users[personOf(o)]; reason == v1.ReasonSynced && (account.Username != o.Spec.Username || account.Email != o.Spec.Email) {
				w.violatef("%s is Synced, but the account is %v", key, account)
			}
		case *v1.UserRoleBinding:
			w.checkEndedBinding(o, reason)
			w.checkPrecedence(o)
			w.checkSyncedScopes(o, time.Now())
		}
	}
	for grant := range w.granted {
		if !w.desired.now[grant] && !w.anyBinding(func(b *v1.UserRoleBinding) bool { return w.answersFor(b, grant) }) {
			w.violatef("%s keeps %s, which no binding asks or answers for", grant.subject, grant.value)
		}
	}
}

func (w *world) checkEndedBinding(binding *v1.UserRoleBinding, reason string) {
	if !isOver(binding) || !w.canWrite(connectionName(binding)) || w.isPaused(binding) || w.isObserved(binding) {
		return
	}
	// Without its OrgRole, an expired binding cannot tell whether what its user holds is its own.
	unsure := reason == v1.ReasonRoleNotReady && w.claimedPerson(binding) == "" && len(w.users[personOf(binding)].Roles) > 0
	protected := reason == v1.ReasonProtected && (personOf(binding) == protectedUser || w.claimedPerson(binding) == protectedUser)
	if reason != v1.ReasonExpired && reason != v1.ReasonRevocationHeld && !unsure && !protected && !w.waitsForProvider(binding) &&
		!w.mayKeepForScopes(binding) {
		w.violatef("%s is over, and says %v", plan.KeyOf(binding), plan.ReadyOf(binding))
	}
}

func (w *world) isHeld(role string) bool {
	return slices.ContainsFunc(w.people, func(person string) bool { return w.held.now[fact{person, role}] })
}

// checkAudit: a grant that no binding stands for is listed, and under Revoke it goes or is held.
func (w *world) checkAudit() {
	connection := w.connection(firstConnection).(*v1.OrgConnection)
	for grant := range w.unmanaged.now {
		if w.unmanaged.trueFor(grant) < interval+toReport {
			continue
		}
		audit := connection.Status.UnmanagedGrants
		if audit == nil || !slices.ContainsFunc(audit.Items, func(item v1.Grant) bool {
			return item.Role == grant.value && w.knownAs[fact{grant.subject, item.User}]
		}) {
			w.violatef("%s holds %s without a binding, and is missing from the audit", grant.subject, grant.value)
		}
		if w.revokesUnmanaged() && w.canWrite(firstConnection) && !saysHeld(connection) && !w.mayBeFrozenGrant(grant) &&
			time.Since(w.lastActivity) > gracePeriod+interval {
			w.violatef("%s keeps the unmanaged grant %s, which is neither revoked nor held", grant.subject, grant.value)
		}
	}
}
