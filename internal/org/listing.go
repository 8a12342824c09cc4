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
func (p *poller) listAll(client *connected) {
	began := time.Now()
	err := p.readAll(client)
	p.conclude(client, began, true, err)
	p.view.views.listener.Listed(p.view.key)
}

// readAll changes the snapshot only once every part has been read.
func (p *poller) readAll(client *connected) (err error) {
	defer survive(&err)
	v := p.view
	ctx, _ := withTicket(client.ctx, priorityListing)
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

	catalogue, err := client.ListPermissions(ctx)
	if err != nil {
		return err
	}
	rolesBegan := Now()
	roles, err := client.ListRoles(ctx)
	if err != nil {
		return err
	}
	usersBegan := Now()
	users, err := p.listUsers(client)
	if err != nil {
		return err
	}

	shared := v.views.join(v, key)
	v.update(func() changes {
		if v.client != client {
			return nil
		}
		if v.organization != shared {
			v.snapshot, v.organization = newSnapshot(identity), shared
		}
		v.snapshot.identity, v.snapshot.catalogue = identity, catalogue
		v.state.Organization, v.state.Verified, v.state.Failure, v.listedAt = key, true, backend.Error{}, time.Now()
		return append(v.snapshot.listedRoles(roles, rolesBegan), v.snapshot.listedUsers(users, usersBegan)...)
	})
	return nil
}

func (p *poller) listUsers(client *connected) ([]backend.User, error) {
	ctx, spent := withTicket(client.ctx, priorityListing)
	began := time.Now()
	users, err := client.ListUsers(ctx)
	if err == nil {
		p.mu.Lock()
		p.userPages, p.usersTook = max(1, int(spent.requests.Load())), time.Since(began)
		p.mu.Unlock()
	}
	return users, err
}

// refresh is an early read of what was asked for, by the cheapest road.
func (p *poller) refresh(l link, targets []plan.Target) {
	began := time.Now()
	p.conclude(l.client, began, false, p.readAsked(l, targets))
}

func (p *poller) readAsked(l link, targets []plan.Target) (err error) {
	defer survive(&err)
	ctx, _ := withTicket(l.client.ctx, priorityListing)
	asked := func(kinds ...plan.TargetKind) bool {
		return slices.ContainsFunc(targets, func(target plan.Target) bool { return slices.Contains(kinds, target.Kind) })
	}
	if asked(plan.TargetListing, plan.TargetRole) {
		began := Now()
		roles, err := l.client.ListRoles(ctx)
		if err != nil {
			return err
		}
		l.record(func(s *Snapshot) changes { return s.listedRoles(roles, began) })
	}
	if !asked(plan.TargetListing, plan.TargetUsername) && p.readSingly(ctx, l, targets) {
		return nil
	}
	began := Now()
	users, err := p.listUsers(l.client)
	if err == nil {
		l.record(func(s *Snapshot) changes { return s.listedUsers(users, began) })
	}
	return err
}

// readSingly reports false if a listing is cheaper, or if a read failed.
func (p *poller) readSingly(ctx context.Context, l link, targets []plan.Target) bool {
	users := slices.DeleteFunc(slices.Clone(targets), func(target plan.Target) bool { return target.Kind != plan.TargetUser })
	p.mu.Lock()
	pages := p.userPages
	p.mu.Unlock()
	return len(users) <= pages &&
		!slices.ContainsFunc(users, func(user plan.Target) bool { return l.readUser(ctx, user.Name) != nil })
}

// conclude notes how a round went. Only a whole periodic listing clears a failure.
func (p *poller) conclude(client *connected, began time.Time, full bool, err error) {
	if errors.Is(client.ctx.Err(), context.Canceled) {
		return
	}
	p.schedule(began, full, err)
	if err == nil {
		return
	}
	v := p.view
	v.update(func() changes {
		if v.client == client {
			v.state.Failure = *backend.AsError(err)
			if kind := v.state.Failure.Kind; kind == backend.Unauthorized || kind == backend.WrongOrganization {
				v.state.Verified = false
			}
		}
		return nil
	})
}
