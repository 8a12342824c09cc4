package org

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// A write that got no clear answer may still be carried out, and give a role or a scope to someone who has lost it since.
// Revocations do not wait for that, but their bindings must look again afterwards. The organization keeps these
// writes, because the object that made one may be gone by then.

// lateGrants are by user ID.
type lateGrants map[string][]plan.SentGrant

// noteUnanswered is called when a write has ended with no clear answer.
func (r jobRun) noteUnanswered(ctx context.Context, step *plan.Step) {
	grant := plan.SentGrant{Name: cmp.Or(step.Scope, step.Role.Name), SettlesAt: time.Now().Add(engine.SettleTime), MayArriveLate: true}
	if ctx.Err() != nil {
		// The backend may go on with an interrupted request.
		grant.SettlesAt = grant.SettlesAt.Add(transport.RequestTimeout)
	}
	switch {
	case step.Action == plan.Grant, step.Action == plan.AddScope:
		r.organization.addLateGrant(grant, step.User.ID)
	case step.Action == plan.UpdateRole && r.job.Connection.Capabilities.Has(backend.RoleWritesRewriteHolders):
		r.view.views.tellObservers(r.organization, func(observer Observer) { observer.MembersResent(grant.Name, grant.SettlesAt) })
		r.organization.addLateGrant(grant, r.knownHolders(grant.Name)...)
	}
}

// knownHolders asks every connection to the organization, because another one may have seen a grant that this one has not.
func (r jobRun) knownHolders(role string) []string {
	holders := map[string]bool{}
	for _, view := range r.view.views.viewsOf(r.organization) {
		view.Inspect(func(snapshot *Snapshot, _ engine.Health) {
			if snapshot == nil {
				return
			}
			for user := range snapshot.Holders(role) {
				holders[user.ID] = true
			}
		})
	}
	return slices.Collect(maps.Keys(holders))
}

func (o *organization) addLateGrant(grant plan.SentGrant, userIDs ...string) {
	settled := func(grant plan.SentGrant) bool { return time.Now().After(grant.SettlesAt) }
	o.mu.Lock()
	defer o.mu.Unlock()
	maps.DeleteFunc(o.lateGrants, func(_ string, grants []plan.SentGrant) bool {
		return !slices.ContainsFunc(grants, func(grant plan.SentGrant) bool { return !settled(grant) })
	})
	for _, id := range userIDs {
		o.lateGrants[id] = append(slices.DeleteFunc(o.lateGrants[id], settled), grant)
	}
}

// LateGrants returns the roles and scopes that the user may yet be given by such a write. Some may have settled.
func (v *View) LateGrants(userID string) []plan.SentGrant {
	v.mu.RLock()
	shared := v.organization
	v.mu.RUnlock()
	if shared == nil {
		return nil
	}
	shared.mu.Lock()
	defer shared.mu.Unlock()
	return slices.Clone(shared.lateGrants[userID])
}
