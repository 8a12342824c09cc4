package plan

import (
	"cmp"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// A connection is pinned to the first organization that it reaches, so that a wrong Secret or URL cannot
// point its objects at another.

// OrganizationKey identifies an organization. It is zero for a connection that is not yet pinned.
type OrganizationKey struct {
	Backend  v1.Backend
	Endpoint string
	ID       string
}

// Pinned reports whether the connection has ever reached its organization.
func (c *Connection) Pinned() bool { return c.Status.Endpoint != "" }

// Organization is the organization that the connection is pinned to.
func (c *Connection) Organization() OrganizationKey {
	if !c.Pinned() {
		return OrganizationKey{}
	}
	return OrganizationKey{Backend: c.Settings.Backend, Endpoint: c.Status.Endpoint, ID: c.Status.Organization}
}

// MayShareOrganization reports whether another connection leads to this one's organization, or could turn
// out to: it has yet to be created (nil), or to reach the same server.
func (c *Connection) MayShareOrganization(other *Connection) bool {
	if other == nil || other.Pinned() {
		return other == nil || other.Organization() == c.Organization()
	}
	endpoint, err := other.Endpoint()
	return err == nil && other.Settings.Backend == c.Settings.Backend && endpoint == c.Status.Endpoint
}

// ClaimOrganization is the value of status.claim.organization. In any other organization, the claim's user ID would
// mean nobody or somebody else.
func (c *Connection) ClaimOrganization() string {
	return cmp.Or(c.Status.Organization, c.Status.Endpoint)
}

// OrganizationName names the organization among those of all connections.
func (c *Connection) OrganizationName() string {
	return strings.TrimSpace(c.Status.Endpoint + " " + c.Status.Organization)
}

// MoveRefusal says why a connection that objects use may not move to this endpoint. Callers ask before
// they send the credential there.
func (c *Connection) MoveRefusal(endpoint string) (Condition, bool) {
	if !c.Pinned() || endpoint == c.Status.Endpoint || c.movedTo(endpoint) || c.asksForAnotherOrganization() {
		return Condition{}, false
	}
	return condition(v1.ReasonWrongOrganization,
		"the connection is pinned to %s and objects use it; restore url or, if the move is meant, annotate it with %s: %s",
		c.Status.Endpoint, v1.AnnotationMovedTo, endpoint), true
}

// ExpectedOrganization is the organization ID that a connection must find at the endpoint while
// objects use it. It returns false if any organization is acceptable.
func (c *Connection) ExpectedOrganization(endpoint string) (string, bool) {
	if !c.Pinned() || c.asksForAnotherOrganization() || endpoint != c.Status.Endpoint {
		return "", false
	}
	return c.Status.Organization, true
}

func (c *Connection) asksForAnotherOrganization() bool {
	return c.Settings.OrganizationID != "" && c.Settings.OrganizationID != c.Status.Organization
}

func (c *Connection) movedTo(endpoint string) bool {
	meant, err := backend.NormalizeURL(c.Object.GetAnnotations()[v1.AnnotationMovedTo], true)
	return err == nil && meant == endpoint
}
