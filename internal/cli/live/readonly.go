package live

import (
	"context"

	"github.com/rolesync/rolesync/internal/backend"
)

// maxTries bounds how often a throttled read is made. The gate waits in between.
const maxTries = 4

// readOnly is a client without its writes. It retries throttled reads.
type readOnly struct{ backend.Reader }

func retryThrottled[T any](read func() (T, error)) (answer T, err error) {
	for range maxTries {
		if answer, err = read(); !backend.Is(err, backend.Throttled) {
			break
		}
	}
	return answer, err
}

func (c readOnly) Identify(ctx context.Context) (backend.Identity, error) {
	return retryThrottled(func() (backend.Identity, error) { return c.Reader.Identify(ctx) })
}

func (c readOnly) ListPermissions(ctx context.Context) ([]string, error) {
	return retryThrottled(func() ([]string, error) { return c.Reader.ListPermissions(ctx) })
}

func (c readOnly) ListRoles(ctx context.Context) ([]backend.Role, error) {
	return retryThrottled(func() ([]backend.Role, error) { return c.Reader.ListRoles(ctx) })
}

func (c readOnly) ListUsers(ctx context.Context) ([]backend.User, error) {
	return retryThrottled(func() ([]backend.User, error) { return c.Reader.ListUsers(ctx) })
}

func (c readOnly) ReadUser(ctx context.Context, known backend.User) (backend.User, error) {
	return retryThrottled(func() (backend.User, error) { return c.Reader.ReadUser(ctx, known) })
}

func (c readOnly) ReadAccount(ctx context.Context, user backend.User, attributes []string) (backend.Details, error) {
	return retryThrottled(func() (backend.Details, error) { return c.Reader.ReadAccount(ctx, user, attributes) })
}

func (c readOnly) ListScopes(ctx context.Context) ([]backend.Scope, error) {
	return retryThrottled(func() ([]backend.Scope, error) { return c.Reader.ListScopes(ctx) })
}

func (c readOnly) ReadScopeHolders(ctx context.Context, scope backend.Scope) ([]string, error) {
	return retryThrottled(func() ([]string, error) { return c.Reader.ReadScopeHolders(ctx, scope) })
}

func (c readOnly) ListAPIKeys(ctx context.Context) ([]backend.APIKey, error) {
	return retryThrottled(func() ([]backend.APIKey, error) { return c.Reader.ListAPIKeys(ctx) })
}
