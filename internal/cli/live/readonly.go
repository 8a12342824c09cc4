package live

import (
	"context"

	"github.com/rolesync/rolesync/internal/backend"
)

// maxTries bounds how often a throttled read is made. The gate waits in between.
const maxTries = 4

// reads is the part of a backend.Client that changes nothing.
type reads interface {
	Identify(ctx context.Context) (backend.Identity, error)
	ListPermissions(ctx context.Context) ([]string, error)
	ListRoles(ctx context.Context) ([]backend.Role, error)
	ListUsers(ctx context.Context) ([]backend.User, error)
	ReadRole(ctx context.Context, name string) (backend.Role, error)
	ReadUser(ctx context.Context, known backend.User) (backend.User, error)
	ReadAccount(ctx context.Context, user backend.User, attributes []string) (backend.Details, error)
}

// readOnly is a backend.Client that refuses every write, and retries throttled reads.
type readOnly struct {
	reads
}

var errReadOnly = backend.Errorf(backend.Unsupported, "the plugin never writes to a backend")

func retryThrottled[T any](read func() (T, error)) (answer T, err error) {
	for range maxTries {
		if answer, err = read(); !backend.Is(err, backend.Throttled) {
			break
		}
	}
	return answer, err
}

func (c readOnly) Identify(ctx context.Context) (backend.Identity, error) {
	return retryThrottled(func() (backend.Identity, error) { return c.reads.Identify(ctx) })
}

func (c readOnly) ListPermissions(ctx context.Context) ([]string, error) {
	return retryThrottled(func() ([]string, error) { return c.reads.ListPermissions(ctx) })
}

func (c readOnly) ListRoles(ctx context.Context) ([]backend.Role, error) {
	return retryThrottled(func() ([]backend.Role, error) { return c.reads.ListRoles(ctx) })
}

func (c readOnly) ListUsers(ctx context.Context) ([]backend.User, error) {
	return retryThrottled(func() ([]backend.User, error) { return c.reads.ListUsers(ctx) })
}

func (c readOnly) ReadUser(ctx context.Context, known backend.User) (backend.User, error) {
	return retryThrottled(func() (backend.User, error) { return c.reads.ReadUser(ctx, known) })
}

func (c readOnly) ReadAccount(ctx context.Context, user backend.User, attributes []string) (backend.Details, error) {
	return retryThrottled(func() (backend.Details, error) { return c.reads.ReadAccount(ctx, user, attributes) })
}

func (readOnly) CreateRole(context.Context, backend.Role) (backend.Role, error) {
	return backend.Role{}, errReadOnly
}

func (readOnly) UpdateRole(context.Context, backend.Role) (backend.Role, error) {
	return backend.Role{}, errReadOnly
}

func (readOnly) CreateAccount(context.Context, backend.Account) (backend.User, error) {
	return backend.User{}, errReadOnly
}

func (readOnly) DeleteRole(context.Context, string) error           { return errReadOnly }
func (readOnly) Grant(context.Context, backend.User, string) error  { return errReadOnly }
func (readOnly) Revoke(context.Context, backend.User, string) error { return errReadOnly }
func (readOnly) UpdateAccount(context.Context, backend.User, backend.Account) error {
	return errReadOnly
}
func (readOnly) DeleteAccount(context.Context, backend.User) error { return errReadOnly }
