package powerdnsadmin

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// zoneHoldersField is the list of users in the form on a zone's settings page.
const zoneHoldersField = "domain_multi_user[]"

func (c *client) listZoneScopes(ctx context.Context) ([]backend.Scope, error) {
	zones, err := list[wireNamed](ctx, c.site, zonesAPI, "zones")
	scopes := make([]backend.Scope, len(zones))
	for i, zone := range zones {
		scopes[i] = backend.Scope{Name: backend.ZoneScope + zone.Name, Zones: []string{zone.Name}}
	}
	return scopes, err
}

// zonePage is the only place that shows and sets who is granted a zone directly.
func zonePage(zone string) string {
	escaped := url.PathEscape(zone)
	if strings.Trim(zone, ".") == "" {
		// The root zone must not be taken for a step in the path.
		escaped = strings.ReplaceAll(zone, ".", "%2E")
	}
	return zoneSettingsPages + "/" + escaped + "/manage"
}

func (c *client) readZoneHolders(ctx context.Context, zone string) ([]string, error) {
	response, err := c.site.get(ctx, zonePage(zone))
	switch {
	case err != nil:
		return nil, err
	case response.Status == http.StatusOK:
		return parseZoneHolders(response.Body)
	case response.Status == http.StatusNotFound:
		// A proxy gives a 404 too, so only the list proves the zone gone.
		zones, err := c.listZoneScopes(ctx)
		if err != nil {
			return nil, err
		}
		if name := backend.ZoneScope + zone; !slices.ContainsFunc(zones, func(scope backend.Scope) bool { return scope.Name == name }) {
			return nil, noSuchScope(name)
		}
	}
	return nil, zonePageError(response)
}

// setZoneHolder posts the complete list of holders, so it reads that list just before each try.
func (c *client) setZoneHolder(ctx context.Context, zone, username string, held bool) error {
	response, err := c.site.submit(ctx, zonePage(zone), func() (payload, error) {
		holders, err := c.readZoneHolders(ctx, zone)
		if holders = slices.DeleteFunc(holders, func(other string) bool { return other == username }); held {
			holders = append(holders, username)
		}
		return formPayload(url.Values{zoneHoldersField: holders}), err
	})
	if err != nil || redirectsTo(response, "/manage") {
		return err
	}
	return zonePageError(response)
}

func zonePageError(response transport.Response) *backend.Error {
	if response.Status == http.StatusForbidden || response.Status == http.StatusNotFound {
		return backend.Errorf(backend.Forbidden, "a zone's settings page was refused (HTTP %d); let the connection through any proxy to %s",
			response.Status, zoneSettingsPages).WithVendorFormat(false)
	}
	return pageError(response)
}
