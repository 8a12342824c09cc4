package plan

import (
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// A GroupRoleBinding's children come some time after the edit that calls for them. Until then they cannot
// compete for a user, so these rules keep what they are about to claim.

const (
	// quietAfterGroupEdit lets the rest of an apply arrive, such as the group that a person moves to.
	quietAfterGroupEdit = 500 * time.Millisecond
	// groupRecheck covers what nothing announces, such as a child that turns out to be refused.
	groupRecheck = 5 * time.Second
)

// awaitGroups decides on an ending binding whose user may keep the role through a group. It returns false
// if there is nothing to wait for.
func (in Input) awaitGroups(c grantCase, toRevoke []string) (Decision, bool) {
	if c.blocked() {
		return Decision{}, false
	}
	if in.can(backend.SeveralRoles) {
		// A child that keeps one of the user's other roles is no reason to wait.
		c.user.Roles = toRevoke
	}
	if decision, waits := in.awaitChild(c); waits {
		return decision, true
	}
	// The wait is too short to be worth a status.
	quietAt := in.LastGroupEdit.Add(quietAfterGroupEdit)
	return Decision{RecheckAt: quietAt}, (c.phase == BindingDeleting || c.phase == BindingScheduled) && in.Now.Before(quietAt)
}

// awaitChild decides on a binding that would take away a role which a group's child is about to claim. It
// returns false if there is no such child.
func (in Input) awaitChild(c grantCase) (Decision, bool) {
	for _, parent := range in.Cluster.GroupBindingsFor(UserKeys(c.user)) {
		if parent.Key.Namespace == c.binding.Namespace && in.aboutToKeepRole(parent, c.user) {
			decision := noWrite(v1.ReasonProgressing, "waiting for %s to take over the role of %q", parent.Key, c.user.Label())
			decision.RecheckAt = in.Now.Add(groupRecheck)
			return decision, true
		}
	}
	return Decision{}, false
}

// groupYetToArrive reports whether a GroupRoleBinding in the binding's namespace lacks a group that may have the user.
func (in Input) groupYetToArrive(c grantCase) bool {
	return slices.ContainsFunc(in.Cluster.GroupBindingsFor(UserKeys(c.user)), func(parent *Parent) bool {
		_, problem := parent.rules.members(in.Cluster)
		return parent.Key.Namespace == c.binding.Namespace && problem.Reason == v1.ReasonGroupNotFound
	})
}

// aboutToKeepRole reports whether the parent wants a role that the user holds, and its child for that, or the
// child's OrgRole, has yet to be written.
func (in Input) aboutToKeepRole(parent *Parent, user backend.User) bool {
	members, connections, problem := parent.wanted(in.Cluster)
	if problem.Reason != "" || parent.Observe {
		return false
	}
	for _, connection := range connections {
		theirs, same := in.withConnection(connection.Key)
		for _, key := range UserKeys(user) {
			if same && slices.ContainsFunc(entriesOf(members, key), func(whom member) bool { return theirs.childAboutToKeepRole(parent, whom, user) }) {
				return true
			}
		}
	}
	return false
}

func (in Input) childAboutToKeepRole(parent *Parent, whom member, user backend.User) bool {
	child := parent.child(in.Cluster, in.Now, whom, in.Connection.Key)
	wanted := parent.wantedChild(in.Cluster, whom, in.Connection.Key.Name).(*v1.UserRoleBinding)
	if c := in.grantCase(wanted, user); child.Refusal.Reason != "" || c.phase != BindingActive || !c.allowed() {
		return false
	}
	if role := in.RoleNameOf(wanted); role != "" {
		return child.Action != "" && user.Holds(role)
	}
	set := parent.rules.(groupBindingRules).roleSet(in.Cluster)
	if set == nil {
		return false
	}
	_, connections, _ := set.wanted(in.Cluster)
	role := set.child(in.Cluster, in.Now, member{window: always}, in.Connection.Key)
	return slices.ContainsFunc(connections, func(connection *Connection) bool { return connection.Key == in.Connection.Key }) &&
		role.Action == CreateChild && user.Holds(in.Connection.RoleName(role.Object.(*v1.OrgRole)))
}

// groupMayCoverGrant reports whether a GroupRoleBinding covers the grant, or may do so once its missing group
// or its selector is put right. On a rebuilt cluster it has no children until then.
func (in Input) groupMayCoverGrant(user backend.User, role string) bool {
	return slices.ContainsFunc(in.Cluster.GroupBindingsFor(UserKeys(user)), func(parent *Parent) bool {
		connections, problem := parent.Connections(in.Cluster)
		if problem.Reason != "" && parent.selector != nil {
			connections = parent.candidates(in.Cluster)
		}
		return slices.ContainsFunc(connections, func(connection *Connection) bool {
			theirs, same := in.withLikelyConnection(connection.Key)
			return same && slices.ContainsFunc(in.possibleEntries(parent, user), func(whom member) bool {
				return theirs.namesGrant(parent.wantedChild(in.Cluster, whom, connection.Key.Name).(*v1.UserRoleBinding), user, role)
			})
		})
	})
}

// possibleEntries are the user's entries among the parent's members. If those are not known, the user may have
// one without dates.
func (in Input) possibleEntries(parent *Parent, user backend.User) (entries []member) {
	members, problem := parent.rules.members(in.Cluster)
	if problem.Reason != "" {
		return []member{{key: IDKey(user.ID), window: always}}
	}
	for _, key := range UserKeys(user) {
		entries = append(entries, entriesOf(members, key)...)
	}
	return entries
}

// skipsMissingUsers reports whether the binding was made by a GroupRoleBinding with missingUsers: Skip.
func (in Input) skipsMissingUsers(binding *v1.UserRoleBinding) bool {
	parent, found := groupBindingOf(in.Cluster, binding)
	return found && parent.Spec.MissingUsers == v1.MissingUsersSkip
}

// howToRemove is advice that also holds when a GroupRoleBinding repeats its child's message.
func howToRemove(binding *v1.UserRoleBinding) string {
	if _, isChild := ParentOf(binding); isChild {
		return "remove them from the group"
	}
	return "remove this binding"
}
