package opusdns

import (
	"context"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// orgContext is the organization that calls act on.
type orgContext struct {
	organizationID string
	// throughParent says that the credential is the parent's, so calls carry the context header.
	throughParent bool
}

type credentialReply struct {
	ID             string    `json:"api_key_id"`
	Status         string    `json:"status"`
	OrganizationID string    `json:"organization_id"`
	Role           string    `json:"role"`
	ExpiresAt      timestamp `json:"expires_at"`
}

func (r *credentialReply) complete() bool {
	return keyIDForm.MatchString(r.ID) && r.Status != "" &&
		(r.OrganizationID == "" || organizationIDForm.MatchString(r.OrganizationID))
}

func (c *client) Identify(ctx context.Context) (backend.Identity, error) {
	identity, _, err := c.identify(ctx)
	return identity, err
}

func (c *client) identify(ctx context.Context) (backend.Identity, orgContext, error) {
	key, err := c.introspect(ctx)
	if err != nil {
		return backend.Identity{}, orgContext{}, err
	}
	before := c.proven.Load()
	in, err := c.resolveOrgContext(ctx, before, key.OrganizationID)
	if err != nil {
		return backend.Identity{}, orgContext{}, err
	}
	// A proof that another call has just overturned must not come back.
	c.proven.CompareAndSwap(before, &in)

	identity := backend.Identity{
		OrganizationID: in.organizationID,
		CredentialID:   key.ID,
		ExpiresAt:      key.ExpiresAt.Time,
		Capabilities:   slices.Clone(capabilities),
	}
	if !in.throughParent {
		identity.Role = key.Role
	}
	return identity, in, nil
}

func (c *client) introspect(ctx context.Context) (credentialReply, error) {
	var key credentialReply
	err := c.callIn(ctx, orgContext{}, request{method: http.MethodGet, path: "/v1/auth/client_credentials/introspect"}, &key)
	if err == nil && key.Status != "active" {
		err = backend.Errorf(backend.Unauthorized, "the key has expired or was revoked; put a valid one in the Secret")
	}
	return key, err
}

// orgContext returns the proven organization, and proves it again after a failure.
func (c *client) orgContext(ctx context.Context) (orgContext, error) {
	if in := c.proven.Load(); in != nil {
		return *in, nil
	}
	_, in, err := c.identify(ctx)
	return in, err
}

// resolveOrgContext makes a request only when there is something new to prove.
func (c *client) resolveOrgContext(ctx context.Context, proven *orgContext, keyOrganization string) (orgContext, error) {
	if keyOrganization == "" {
		if proven != nil {
			return *proven, nil
		}
		var err error
		if keyOrganization, err = c.inferOrganization(ctx); err != nil {
			return orgContext{}, err
		}
	}
	if c.wantedOrganization == "" || c.wantedOrganization == keyOrganization {
		return orgContext{organizationID: keyOrganization}, nil
	}
	child := orgContext{organizationID: c.wantedOrganization, throughParent: true}
	if proven != nil && *proven == child {
		return child, nil
	}
	return child, c.proveChild(ctx, child)
}

// inferOrganization stands in for an introspection without the organization, which is optional.
func (c *client) inferOrganization(ctx context.Context) (string, error) {
	users, err := c.readPages(ctx, orgContext{})
	if err != nil {
		return "", err
	}
	if len(users) == 0 || !allOf(users[0].OrganizationID, users) {
		return "", transport.UnexpectedAnswer("nothing that tells which organization the credential belongs to")
	}
	return users[0].OrganizationID, nil
}

// proveChild shows that the context header works. All users must be the child's, not just some:
// a backend that ignores the header may list the child's users among the parent's.
func (c *client) proveChild(ctx context.Context, child orgContext) error {
	if !organizationIDForm.MatchString(child.organizationID) {
		return c.disprove(`organizationID is not an OpusDNS organization ID; copy it from the dashboard, with its "organization_"`)
	}
	users, err := c.readPages(ctx, child)
	switch {
	case isUnclear(err), backend.Is(err, backend.NotFound), backend.Is(err, backend.Rejected):
		return c.disprove("the credential is another organization's, and OpusDNS does not let it act on organizationID; " +
			"use that organization's own key, or an admin key of its parent")
	case err != nil:
		return err
	case len(users) == 0:
		return c.disprove("the sub-organization has no user, so nothing proves that the parent's key acts on it; " +
			"use the sub-organization's own key")
	case !allOf(child.organizationID, users):
		return c.contextIgnored()
	default:
		return nil
	}
}

// callChecked is call for a request that nothing but the context header aims at a child. It first
// sees that the header still works, since the request would otherwise land in the parent.
func (c *client) callChecked(ctx context.Context, r request, into reply) error {
	const sampleSize = 10

	in, err := c.orgContext(ctx)
	if err != nil {
		return err
	}
	if in.throughParent {
		sample, err := c.readPage(ctx, in, 1, sampleSize)
		if err != nil {
			return err
		}
		if !allOf(in.organizationID, sample.Results) {
			return c.contextIgnored()
		}
	}
	return c.callIn(ctx, in, r, into)
}

func (c *client) contextIgnored() error {
	return c.disprove("asked for organizationID, OpusDNS answered for another organization; use that organization's own key")
}

// disprove stops all calls until the organization is proven anew.
func (c *client) disprove(message string) error {
	c.proven.Store(nil)
	return backend.Errorf(backend.WrongOrganization, "%s", message)
}

func allOf(organizationID string, users []userReply) bool {
	return !slices.ContainsFunc(users, func(user userReply) bool { return user.OrganizationID != organizationID })
}
