package org

import (
	"context"
	"fmt"

	"github.com/rolesync/rolesync/internal/backend"
)

// maxName is the longest name or ID that fits a status field.
const maxName = 320

// checkedReader refuses answers that make no sense, so that no decision is based on them.
type checkedReader struct{ backend.Reader }

func (r checkedReader) Identify(ctx context.Context) (backend.Identity, error) {
	identity, err := r.Reader.Identify(ctx)
	if err == nil {
		err = checkNames("credential", "-", identity.OrganizationID, identity.CredentialID, identity.UserID, identity.Role)
	}
	return identity, withAction("identify the credential", err)
}

func (r checkedReader) ListPermissions(ctx context.Context) ([]string, error) {
	catalogue, err := r.Reader.ListPermissions(ctx)
	return catalogue, withAction("list permissions", err)
}

func (r checkedReader) ListRoles(ctx context.Context) ([]backend.Role, error) {
	roles, err := r.Reader.ListRoles(ctx)
	for i := 0; err == nil && i < len(roles); i++ {
		err = checkNames("role", roles[i].Name, roles[i].Incarnation)
	}
	return roles, withAction("list roles", err)
}

func (r checkedReader) ListUsers(ctx context.Context) ([]backend.User, error) {
	users, err := r.Reader.ListUsers(ctx)
	for i := 0; err == nil && i < len(users); i++ {
		err = checkUser(users[i])
	}
	return users, withAction("list users", err)
}

func (r checkedReader) ListScopes(ctx context.Context) ([]backend.Scope, error) {
	scopes, err := r.Reader.ListScopes(ctx)
	for i := 0; err == nil && i < len(scopes); i++ {
		err = checkNames("scope", scopes[i].Name)
	}
	return scopes, withAction("list scopes", err)
}

// scopeHolders returns none for a scope that is gone.
func (r checkedReader) scopeHolders(ctx context.Context, scope backend.Scope) ([]string, error) {
	holders, err := r.ReadScopeHolders(ctx, scope)
	if backend.Is(err, backend.NotFound) {
		return nil, nil
	}
	return holders, err
}

// role returns nil for a role that is gone.
func (r checkedReader) role(ctx context.Context, name string) (*backend.Role, error) {
	role, err := r.ReadRole(ctx, name)
	switch {
	case backend.Is(err, backend.NotFound):
		return nil, nil //nolint:nilnil // Absence is an answer.
	case err != nil:
		return nil, err
	case role.Name != name:
		return nil, backend.Errorf(backend.Unavailable, "the backend answered with another role than the one asked for")
	default:
		return &role, checkNames("role", role.Name, role.Incarnation)
	}
}

// user returns nil for an account that is gone.
func (r checkedReader) user(ctx context.Context, known backend.User) (*backend.User, error) {
	user, err := r.ReadUser(ctx, known)
	switch {
	case backend.Is(err, backend.NotFound):
		return nil, nil //nolint:nilnil // Absence is an answer.
	case err != nil:
		return nil, err
	case user.ID != known.ID:
		return nil, backend.Errorf(backend.Unavailable, "the backend answered with another user than the one asked for")
	default:
		return &user, checkUser(user)
	}
}

func checkUser(user backend.User) error {
	for _, role := range user.Roles {
		if err := checkNames("role", role); err != nil {
			return err
		}
	}
	return checkNames("user", user.ID, user.Username, user.Email)
}

func checkNames(what, required string, optional ...string) error {
	tooLong := len(required) > maxName
	for _, name := range optional {
		tooLong = tooLong || len(name) > maxName
	}
	if required == "" || tooLong {
		return backend.Errorf(backend.Unavailable,
			"the backend answered with a %s whose name or ID is empty or past the limit of %d characters", what, maxName)
	}
	return nil
}

// withAction says in a failure's message what was being done.
func withAction(action string, err error) error {
	if err == nil {
		return nil
	}
	failure := *backend.AsError(err)
	failure.Message = fmt.Sprintf("cannot %s: %s", action, failure.Message)
	return &failure
}
