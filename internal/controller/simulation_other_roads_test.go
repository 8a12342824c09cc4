package controller

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

const managerRole = "identity:user-manage"

// managersShown makes Rackspace's manager role one more role to the model, which then judges it by the
// same invariants.
type managersShown struct{ *rackspace.Server }

func (s managersShown) Users() []sandbox.User {
	users := s.Server.Users()
	for i, user := range users {
		if s.IsManager(user.Username) {
			users[i].Roles = append(users[i].Roles, managerRole)
		}
	}
	return users
}

func (s managersShown) SetRoles(username string, roles ...string) {
	s.Server.SetRoles(username, roles...)
	s.SetManager(username, slices.Contains(roles, managerRole))
}

// withManagers appoints them only at the start, because one who is appointed during a block may go
// unseen for ten intervals.
func withManagers(t *rapid.T, c *choices) []action {
	return append([]action{
		underLock("show managers", func(w *world) { w.server = managersShown{w.server.(*rackspace.Server)} }),
		forEach(people[:2], func(person string) action { return setRolesByHand(person, managerRole) }).wait(settled),
	}, withBlocks(t, c)...)
}

func withSingleSignOn(t *rapid.T, c *choices) []action {
	// setRolesByHand plays the identity provider.
	provide := func(t *rapid.T) action {
		person := pick(t, people...)
		return sequence("single sign-on", setRolesByHand(person, pick(t, nil, c.builtIn[:1], c.builtIn[1:])...), handToProvider(person))
	}
	c.add(provide, func(t *rapid.T) action { return handToProvider(pick(t, people...)) })
	return append([]action{provide(t)}, withBlocks(t, c)...)
}

func handToProvider(person string) action {
	return underLock(fmt.Sprint("single sign-on sets the role of ", person), func(w *world) {
		if !w.hasSSO(person) {
			w.ssoSince[person] = time.Now()
			w.server.(*opusdns.Server).SetSSO(person, opusdns.SSO{Role: true})
		}
	})
}

func (w *world) hasSSO(person string) bool { return !w.ssoSince[person].IsZero() }

// waitsForProvider reports whether single sign-on explains why the object is not Ready.
func (w *world) waitsForProvider(object plan.Object) bool {
	reason := plan.ReadyOf(object).Reason
	if binding, is := object.(*v1.UserRoleBinding); is {
		claimed := w.claimedPerson(binding)
		return reason == v1.ReasonManagedBySSO &&
			(w.hasSSO(claimed) && len(w.users[claimed].Roles) > 0 || w.hasSSO(personOf(binding)) && isInForce(binding))
	}
	return reason == v1.ReasonNotRevoked && slices.ContainsFunc(people, func(person string) bool {
		return w.hasSSO(person) && w.isBlocked(person) && len(w.users[person].Roles) > 0
	})
}

// checkSSOWrite: once a read has shown that the provider sets a role, that role gets no write.
func (w *world) checkSSOWrite(sent sentWrite) {
	for person, since := range w.ssoSince {
		if w.running != nil && strings.Contains(sent.path, w.users[person].ID) &&
			w.running.lastShown(sent.connection, v1.KindUserRoleBinding, person, sent.at.Add(-time.Second)).After(since) {
			w.violatef("the role of %s was written, though single sign-on was seen to set it", person)
		}
	}
}
