package org

import (
	"context"
	"errors"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// ErrNoEditLog is the error of a backend that does not say who changed what.
var ErrNoEditLog = errors.New("the backend keeps no log of edits")

// ListEdits asks the backend who has changed users and roles since the time, other than this connection.
func (v *View) ListEdits(ctx context.Context, since time.Time) (edits []backend.Edit, err error) {
	defer v.recoverPanic(&err)
	s, health := v.session()
	if !health.Verified || health.Halted() {
		return nil, errReconnected
	}
	reader, can := s.client.writer.(backend.EditReader)
	if !can {
		return nil, ErrNoEditLog
	}
	ctx, _ = withPriority(ctx, plan.PriorityListing)
	all, err := reader.ListEdits(ctx, since)
	v.Inspect(func(*Snapshot, engine.Health) {
		for _, edit := range all {
			if user := s.snapshot.users[edit.ByID]; user != nil {
				edit.ByID = user.Label()
			}
			if edit.ByID != s.snapshot.identity.CredentialID {
				edits = append(edits, edit)
			}
		}
	})
	return edits, err
}
