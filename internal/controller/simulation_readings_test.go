package controller

import (
	"context"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// reading is a read that succeeded. The model takes from it only when it was made, and looks up in
// its own history what the backend held then.
type reading struct {
	// kind is that of the objects that the read bears on.
	connection, kind string
	// subject is empty for a listing.
	subject      string
	began, ended time.Time
}

// lastShown is when the latest read of the subject began that the connection had finished
// by then; zero if there is none.
func (r *run) lastShown(connection, kind, subject string, by time.Time) (began time.Time) {
	for _, read := range r.readings {
		if read.connection == connection && read.kind == kind && (read.subject == "" || read.subject == subject) &&
			read.ended.Before(by) && read.began.After(began) {
			began = read.began
		}
	}
	return began
}

// recordingClient is a real client that notes its readings, and tells the network what each request is for.
type recordingClient struct {
	backend.Client
	run        *run
	connection string
	// rolesBegan is a listing of roles that counts once one of users has followed, since a listing
	// is all or nothing. Only the poller touches it.
	rolesBegan time.Time
}

func (c *recordingClient) note(kind, subject string, began time.Time, err error) {
	if err == nil {
		c.run.world.locked(func() {
			if !c.run.world.answeredWronglySince(began) {
				c.run.readings = append(c.run.readings, reading{c.connection, kind, subject, began, time.Now()})
				if kind == v1.KindUserRoleBinding && subject == "" {
					c.run.world.listings = append(c.run.world.listings, reading{c.connection, kind, subject, began, time.Now()})
				}
			}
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
	users, err := c.Client.ListUsers(withPurpose(ctx, listingUsers))
	c.run.world.locked(func() { users = c.run.world.withoutNewAccounts(users, began) })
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
	user, err := c.Client.ReadUser(withPurpose(ctx, readingUser), known)
	c.note(v1.KindUserRoleBinding, personName(user.Username, user.Email), began, err)
	return user, err
}

func (c *recordingClient) Grant(ctx context.Context, user backend.User, role string) error {
	return c.Client.Grant(withPurpose(ctx, granting), user, role)
}
