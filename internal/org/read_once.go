package org

import (
	"context"
	"fmt"

	"github.com/rolesync/rolesync/internal/backend"
)

// Read takes one snapshot with a client that no view runs.
func Read(ctx context.Context, client backend.Reader) (*Snapshot, error) {
	from, began := checkedReader{client}, NextSeq()
	identity, err := from.Identify(ctx)
	if err != nil {
		return nil, err
	}
	snapshot := NewSnapshot(identity)
	if snapshot.catalogue, err = from.ListPermissions(ctx); err != nil {
		return nil, err
	}
	roles, err := from.ListRoles(ctx)
	if err != nil {
		return nil, err
	}
	users, err := from.ListUsers(ctx)
	if err != nil {
		return nil, err
	}
	snapshot.RecordRoles(roles, began)
	snapshot.RecordUsers(users, began)
	return snapshot, nil
}

// ReadScopes adds every scope and its holders to a snapshot that Read took.
func ReadScopes(ctx context.Context, client backend.Reader, snapshot *Snapshot) error {
	from := checkedReader{client}
	scopes, err := from.ListScopes(ctx)
	if err != nil {
		return err
	}
	snapshot.RecordScopes(scopes, NextSeq())
	for _, scope := range scopes {
		holders, err := from.scopeHolders(ctx, scope)
		if err != nil {
			return withAction(fmt.Sprintf("read who holds scope %q", scope.Name), err)
		}
		snapshot.RecordScopeHolders(scope.Name, holders, NextSeq())
	}
	return nil
}
