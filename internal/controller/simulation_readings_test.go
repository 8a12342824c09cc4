package controller

import (
	"context"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// reading is a read that succeeded. The model takes from it only when it was made, and looks up in
// its own history what the backend held then.
type reading struct {
	// namespace is the connection's, and kind is that of the objects that the read bears on.
	namespace, kind string
	// subject is empty for a listing.
	subject      string
	began, ended time.Time
}

// lastShown is when the latest read of the subject began that the object's connection had finished
// by then; zero if there is none.
func (r *run) lastShown(object plan.ObjectKey, subject string, by time.Time) (began time.Time) {
	for _, read := range r.readings {
		if read.namespace == object.Namespace && read.kind == object.Kind && (read.subject == "" || read.subject == subject) &&
			read.ended.Before(by) && read.began.After(began) {
			began = read.began
		}
	}
	return began
}

// namespaceOf goes by the meter, which is all that tells the connections' clients apart.
func (r *run) namespaceOf(config backend.Config) string {
	return namespaces[slices.IndexFunc(namespaces, func(namespace string) bool {
		return r.metrics.of(plan.ConnectionKey{Namespace: namespace, Name: viaDefault.Name}).throttled == config.Meter.(meter).throttled
	})]
}

// recordingClient is a real client that notes its readings.
type recordingClient struct {
	backend.Client
	run       *run
	namespace string
	// rolesBegan is a listing of roles that counts once one of users has followed, since a listing
	// is all or nothing. Only the poller touches it.
	rolesBegan time.Time
}

func (c *recordingClient) note(kind, subject string, began time.Time, err error) {
	if err == nil {
		c.run.world.locked(func() {
			c.run.readings = append(c.run.readings, reading{c.namespace, kind, subject, began, time.Now()})
		})
	}
}

func (c *recordingClient) ListRoles(ctx context.Context) ([]backend.Role, error) {
	began := time.Now()
	roles, err := c.Client.ListRoles(ctx)
	if err == nil {
		c.rolesBegan = began
	}
	return roles, err
}

func (c *recordingClient) ListUsers(ctx context.Context) ([]backend.User, error) {
	began := time.Now()
	users, err := c.Client.ListUsers(ctx)
	c.note(v1.KindUserRoleBinding, "", began, err)
	c.note(v1.KindOrgRole, "", c.rolesBegan, err)
	c.rolesBegan = time.Time{}
	return users, err
}

func (c *recordingClient) ReadRole(ctx context.Context, name string) (backend.Role, error) {
	began := time.Now()
	role, err := c.Client.ReadRole(ctx, name)
	c.note(v1.KindOrgRole, name, began, err)
	return role, err
}

func (c *recordingClient) ReadUser(ctx context.Context, known backend.User) (backend.User, error) {
	began := time.Now()
	user, err := c.Client.ReadUser(ctx, known)
	c.note(v1.KindUserRoleBinding, strings.TrimSuffix(user.Email, "@example.com"), began, err)
	return user, err
}
