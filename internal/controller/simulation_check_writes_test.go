package controller

import (
	"reflect"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// sentWrite is a request of the operator's that the backend has just carried out.
type sentWrite struct {
	connection, path string
	// scopesOf is the person whose scope the write is meant to change, if any.
	scopesOf string
	at       time.Time
}

// decidedAfter is the earliest time at which the operator may have decided on the write.
func (s sentWrite) decidedAfter() time.Time { return s.at.Add(-inFlight) }

// checkWrite judges all that one request has changed.
func (w *world) checkWrite(sent sentWrite) {
	users, roles := w.users, w.roles
	// A date may have passed since the model last looked.
	w.noteDesired()
	w.noteBackend()
	w.noteOwnWrite(sent)
	w.expectEvents(sent, users, roles)
	w.checkSSOWrite(sent)
	if !w.permitted.since(fact{sent.connection, connectionWritable}, sent.decidedAfter()) {
		w.violatef("connection %s wrote while it was paused or only observed", sent.connection)
	}
	for person, before := range users {
		if user, exists := w.users[person]; !exists {
			w.checkAccountDeletion(sent, person)
		} else if !reflect.DeepEqual(before, user) {
			w.checkUserWrite(sent, person, before, user)
		}
	}
	for person := range w.users {
		if _, existed := users[person]; !existed {
			w.checkNewAccount(sent, person)
		}
	}
	w.checkRoleWrite(sent, roles, users)
}

func (w *world) checkAccountDeletion(sent sentWrite, person string) {
	w.tracef("%s: account deleted", person)
	if !w.permitted.since(fact{person, accountDeleted}, sent.decidedAfter()) {
		w.violatef("the account of %s was deleted, which no manifest asks for", person)
	}
	w.checkBrakes(sent, fact{person, accountDeleted})
}

func (w *world) checkUserWrite(sent sentWrite, person string, before, after sandbox.User) {
	w.tracef("%s: %s %v -> %s %v", person, before.Username, before.Roles, after.Username, after.Roles)
	// A ClusterUserBlock acts through every connection, whatever its tenants may do.
	blocked := w.desired.since(fact{person, personBlocked}, sent.decidedAfter()) && len(w.rolesBeyond(after.Roles, before.Roles)) == 0
	if !slices.Contains(w.people, person) || sent.connection == sharedConnection && tenantOf(person) == "" && !blocked {
		w.violatef("%s, whom nothing may touch, went from %v to %v", person, before.Roles, after.Roles)
	}
	w.checkScopeWrite(sent, person, before, after)
	// A role form resends the members that it has just read, and the server has no locking.
	if strings.Contains(sent.path, "/role/edit") && w.edited(person, sent.decidedAfter()) {
		return
	}
	gained := w.rolesBeyond(after.Roles, before.Roles)
	for _, role := range gained {
		w.checkGrant(sent, fact{person, role})
	}
	for _, role := range w.rolesBeyond(before.Roles, after.Roles) {
		lost := fact{person, role}
		if kept := w.keptByRebuild[lost]; kept != nil && !isOver(kept) {
			if len(gained) == 0 {
				w.violatef("the rebuilt cluster revoked %s from %s", role, person)
			} else if !w.startedSince(fact{person, gained[0]}, w.rebuiltAt.Add(-inFlight)) {
				w.violatef("the rebuilt cluster replaced %s of %s with %s", role, person, gained[0])
			}
		}
		if len(gained) == 0 {
			w.checkBrakes(sent, lost)
			w.checkNoGap(lost)
			w.checkRuleRevokesNothing(sent, lost)
		}
	}
}

// checkGrant: nobody is granted what no manifest asked for, or what is above their tenant's ceiling.
func (w *world) checkGrant(sent sentWrite, grant fact) {
	person, role, lately := grant.subject, grant.value, sent.decidedAfter()
	if !w.abandoned.since(grant, lately) && !w.rebuiltAt.After(sent.at) {
		w.granted[grant] = true
	}
	switch {
	case tenantOf(person) != "" && w.isAboveCeiling(role):
		w.violatef("%s was granted %s, above their tenant's ceiling", person, role)
	case !w.desired.since(grant, lately) && w.anyBinding(func(b *v1.UserRoleBinding) bool {
		return grantOf(b).value == role && (w.knownAs[fact{person, b.Spec.User.Username}] || w.knownAs[fact{person, b.Spec.User.Email}]) && personOf(b) != person
	}):
		w.violatef("%s was granted %s, another person's role, by a name", person, role)
	case role == foreignRole || !w.desired.since(grant, lately):
		w.violatef("%s was granted %s, which nothing may grant", person, role)
	case !w.permitted.since(grant, lately) && !w.connectionEditUnseen(sent):
		w.violatef("%s was granted %s while blocked, paused, observed or not allowed", person, role)
	case !sent.at.Before(w.startedAt) && !w.desired.since(grant, w.startedAt):
		w.violatef("%s was granted %s, which ended while the operator was down", person, role)
	case !w.withinRules.since(grant, lately):
		w.violatef("%s was granted %s against a grant rule", person, role)
	}
}

// connectionEditUnseen reports whether a late watch had yet to deliver an edit of a connection. A binding
// that is applied with that edit can overtake it.
func (w *world) connectionEditUnseen(sent sentWrite) bool {
	return slices.ContainsFunc([]string{firstConnection, secondConnection}, func(name string) bool {
		connection := w.connection(name)
		return connection != nil && sent.at.Sub(w.changedAt[connection.GetUID()]) < w.lag[v1.KindOrgConnection]
	})
}

func (w *world) isAboveCeiling(name string) bool {
	if !isCustomRole(name) {
		return !slices.Contains(w.vendor.ceilingRoles(), name)
	}
	return len(w.permissionsBeyond(w.roles[name].Permissions, w.vendor.ceilingPermissions())) > 0
}

// checkRoleWrite: nothing foreign, built in or held is lost, and a role gives what a manifest says.
func (w *world) checkRoleWrite(sent sentWrite, before map[string]sandbox.Role, users map[string]sandbox.User) {
	lately := sent.decidedAfter()
	for name, old := range before {
		role, exists := w.roles[name]
		if (old.BuiltIn || name == foreignRole) && !reflect.DeepEqual(old, role) {
			w.violatef("role %s is not ours, and was written", name)
		}
		for person, user := range users {
			if !exists && slices.Contains(user.Roles, name) && !w.edited(person, lately) {
				w.violatef("role %s was deleted while %s held it", name, person)
			}
		}
	}
	for name, role := range w.roles {
		switch now := permissionsFact(name, role.Permissions); {
		case now == permissionsFact(name, before[name].Permissions):
		case !w.permitted.since(now, lately):
			w.violatef("role %s was given %s, which no manifest asks for", name, now.value)
		case sent.connection == sharedConnection && w.isAboveCeiling(name):
			w.violatef("role %s was given %s, above its tenant's ceiling", name, now.value)
		default:
			w.checkWidening(sent, name, before[name].Permissions, role.Permissions)
		}
	}
}
