package orgstack

import (
	"context"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/rolesync/rolesync/internal/backend"
)

type client struct {
	unsupported
	backend.NoAccounts
	backend.NoScopes

	session *session
	// wantedOrganization is the connection's organizationID, if it has one.
	wantedOrganization string
	// pinned is the organization first identified. The client never moves to another.
	pinned atomic.Pointer[string]
	// memberPages holds the page that each member was on in the last listing, by ID.
	memberPages atomic.Pointer[map[string]int]
}

type wireOrganization struct {
	ID string `json:"id"`
}

func (o wireOrganization) key() string    { return o.ID }
func (o wireOrganization) complete() bool { return o.ID != "" }

func (c *client) Identify(ctx context.Context) (backend.Identity, error) {
	organizations, err := listAll[wireOrganization](ctx, c.session, "organizations", url.Values{}, statusFailure)
	if err != nil {
		return backend.Identity{}, err
	}
	chosen, err := choose(organizations, c.wantedOrganization)
	if err != nil {
		return backend.Identity{}, err
	}
	c.pinned.CompareAndSwap(nil, &chosen)
	if !sameID(*c.pinned.Load(), chosen) {
		return backend.Identity{}, backend.Errorf(backend.WrongOrganization,
			"the credential now belongs to another organization; set organizationID to the one that is meant")
	}
	userID := c.session.userID()
	return backend.Identity{OrganizationID: chosen, CredentialID: userID, UserID: userID, Capabilities: capabilities()}, nil
}

func choose(organizations []wireOrganization, wantedOrganization string) (string, error) {
	if wantedOrganization != "" {
		for _, organization := range organizations {
			if sameID(organization.ID, wantedOrganization) {
				return organization.ID, nil
			}
		}
		return "", backend.Errorf(backend.WrongOrganization,
			"the credential does not belong to organization %q; correct organizationID, or use a member's credential", wantedOrganization)
	}
	switch len(organizations) {
	case 0:
		return "", backend.Errorf(backend.WrongOrganization, "the credential belongs to no organization; use a member's credential")
	case 1:
		return organizations[0].ID, nil
	default:
		return "", backend.Errorf(backend.WrongOrganization,
			"the credential belongs to several organizations; set organizationID to the one that is meant")
	}
}

// organization returns the ID that every other call must carry.
func (c *client) organization(ctx context.Context) (string, error) {
	if pinned := c.pinned.Load(); pinned != nil {
		return *pinned, nil
	}
	identity, err := c.Identify(ctx)
	return identity.OrganizationID, err
}

// sameID compares UUIDs, in which case means nothing.
func sameID(a, b string) bool { return strings.EqualFold(a, b) }
