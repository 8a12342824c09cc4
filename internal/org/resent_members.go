package org

import (
	"context"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend/transport"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Where a role's update resends its member list, an update that is carried out late gives the role back to whoever
// has lost it since. Revocations do not wait for that, but their bindings must look again afterwards.

// noteResentMembers records an update that has just ended with no clear answer.
func (s *Views) noteResentMembers(ctx context.Context, shared *organization, role string) {
	settlesAt := time.Now().Add(engine.SettleTime)
	if ctx.Err() != nil {
		// The backend may go on with an interrupted request.
		settlesAt = settlesAt.Add(transport.RequestTimeout)
	}
	s.tellObservers(shared, func(observer Observer) { observer.MembersResent(role, settlesAt) })
	shared.mu.Lock()
	defer shared.mu.Unlock()
	shared.resentMembers = append(shared.unsettledResentMembers(), plan.SentGrant{Name: role, SettlesAt: settlesAt, MayArriveLate: true})
}

// unsettledResentMembers needs the lock, and returns a new slice.
func (o *organization) unsettledResentMembers() []plan.SentGrant {
	return slices.DeleteFunc(slices.Clone(o.resentMembers), func(resent plan.SentGrant) bool { return time.Now().After(resent.SettlesAt) })
}

// ResentMembers is engine.Input.ResentMembers.
func (v *View) ResentMembers() []plan.SentGrant {
	v.mu.RLock()
	shared := v.organization
	v.mu.RUnlock()
	if shared == nil {
		return nil
	}
	shared.mu.Lock()
	defer shared.mu.Unlock()
	return shared.unsettledResentMembers()
}
