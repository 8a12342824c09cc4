package org

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

var errReconnected = backend.Errorf(backend.Unavailable, "the connection's credential or address has just changed")

// listAll is the periodic listing.
func (p *poller) listAll(client *activeClient) {
	began := time.Now()
	err := p.readAll(client)
	p.recordResult(client, began, true, err)
	p.view.views.listener.Listed(p.view.key)
}

// readAll changes the snapshot only once every part has been read.
func (p *poller) readAll(client *activeClient) (err error) {
	defer p.view.recoverPanic(&err)
	v := p.view
	ctx, _ := withPriority(client.ctx, plan.PriorityListing)
	identity, err := client.Identify(ctx)
	if err != nil {
		return err
	}
	v.mu.RLock()
	key, expected := v.settings.Endpoint, v.settings.Expected
	v.mu.RUnlock()
	if key.ID = identity.OrganizationID; expected != nil && *expected != key.ID {
		return backend.Errorf(backend.WrongOrganization,
			"the credential belongs to organization %q, but the connection is pinned to %q and objects use it; "+
				"restore the Secret or, if the move is meant, set organizationID", key.ID, *expected)
	}

	client.lastListing.selfID = identity.UserID
	catalogue, err := client.ListPermissions(ctx)
	if err != nil {
		return err
	}
	rolesBegan := NextSeq()
	roles, err := client.listRoles(ctx)
	if err != nil {
		return err
	}
	usersBegan := NextSeq()
	users, err := p.listUsers(client)
	if err != nil {
		return err
	}

	shared := v.views.join(v, key)
	v.update(func() []plan.Key {
		if v.client != client {
			return nil
		}
		if v.organization != shared {
			v.snapshot, v.organization = NewSnapshot(identity), shared
			if v.observer != nil {
				shared.catchUp(v.observer)
			}
			if shared.lastWriteEnded.Load() > uint64(rolesBegan) {
				// Another connection wrote before this one could be told, so no decision may rest on this listing.
				rolesBegan, usersBegan = 0, 0
			}
		}
		v.snapshot.identity, v.snapshot.catalogue = identity, catalogue
		v.health.Credential.Role = identity.Role
		v.health.Organization, v.health.Verified, v.health.Failure, v.listedAt = key, true, backend.Error{}, time.Now()
		return append(v.snapshot.RecordRoles(roles, rolesBegan), v.snapshot.RecordUsers(users, usersBegan)...)
	})
	return nil
}

func (p *poller) listUsers(client *activeClient) ([]backend.User, error) {
	ctx, spent := withPriority(client.ctx, plan.PriorityListing)
	began := time.Now()
	users, err := client.listUsers(ctx)
	if err == nil {
		p.mu.Lock()
		p.userPages, p.usersTook = max(1, int(spent.requests.Load())), time.Since(began)
		p.mu.Unlock()
	}
	return users, err
}

// refresh is an early read of the requested targets, with as few requests as possible.
func (p *poller) refresh(session session, targets []plan.Target) {
	began := time.Now()
	p.recordResult(session.client, began, false, p.readRequested(session, targets))
}

func (p *poller) readRequested(session session, targets []plan.Target) (err error) {
	defer p.view.recoverPanic(&err)
	ctx, _ := withPriority(session.client.ctx, plan.PriorityListing)
	wanted := func(kinds ...plan.TargetKind) bool {
		return slices.ContainsFunc(targets, func(target plan.Target) bool { return slices.Contains(kinds, target.Kind) })
	}
	if wanted(plan.TargetListing, plan.TargetRole) {
		began := NextSeq()
		roles, err := session.client.listRoles(ctx)
		if err != nil {
			return err
		}
		session.record(func(s *Snapshot) []plan.Key { return s.RecordRoles(roles, began) })
	}
	if !wanted(plan.TargetListing, plan.TargetUsername) && p.readSingly(ctx, session, targets) {
		return nil
	}
	began := NextSeq()
	users, err := p.listUsers(session.client)
	if err == nil {
		session.record(func(s *Snapshot) []plan.Key { return s.RecordUsers(users, began) })
	}
	return err
}

// readSingly reports false if a listing is cheaper, or if a read failed.
func (p *poller) readSingly(ctx context.Context, session session, targets []plan.Target) bool {
	users := slices.DeleteFunc(slices.Clone(targets), func(target plan.Target) bool { return target.Kind != plan.TargetUser })
	p.mu.Lock()
	pages := p.userPages
	p.mu.Unlock()
	return len(users) <= pages &&
		!slices.ContainsFunc(users, func(user plan.Target) bool {
			_, err := session.readUser(ctx, user.Name, false)
			return err != nil
		})
}

// recordResult notes how a listing or refresh went. Only a whole periodic listing clears a failure.
func (p *poller) recordResult(client *activeClient, began time.Time, full bool, err error) {
	if errors.Is(client.ctx.Err(), context.Canceled) {
		return
	}
	p.schedule(began, full, err)
	if err == nil {
		return
	}
	v := p.view
	v.update(func() []plan.Key {
		if v.client == client {
			v.health.Failure = *backend.AsError(err)
			if failure := v.health.Failure; failure.Kind == backend.Unauthorized && !failure.Temporary() || failure.Kind == backend.WrongOrganization {
				v.health.Verified = false
			}
		}
		return nil
	})
}
