package powerdnsadmin

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// wireNamed is a zone, or an account in PowerDNS-Admin's sense: a group of zones with members.
type wireNamed struct {
	ID   int64  `json:"id"`
	Name string `json:"name"`
}

func (w wireNamed) valid() bool { return w.ID > 0 && w.Name != "" }

func allValid(named []wireNamed) bool {
	return !slices.ContainsFunc(named, func(one wireNamed) bool { return !one.valid() })
}

// list reads a REST collection. The type of the items says which fields are decoded at all.
func list[T interface{ valid() bool }](ctx context.Context, from *site, path, what string) ([]T, error) {
	response, err := from.get(ctx, path)
	if err != nil {
		return nil, err
	}
	return decodeList[T](response, what)
}

func decodeList[T interface{ valid() bool }](response transport.Response, what string) (items []T, _ error) {
	if response.Status != http.StatusOK {
		return nil, restError(response)
	}
	if json.Unmarshal(response.Body, &items) != nil || items == nil || slices.ContainsFunc(items, func(item T) bool { return !item.valid() }) {
		return nil, transport.UnexpectedAnswer("something other than a list of %s", what)
	}
	return items, nil
}

func (c *client) ListScopes(ctx context.Context) ([]backend.Scope, error) {
	accounts, err := c.listAccountScopes(ctx)
	if err != nil {
		return nil, err
	}
	zones, err := c.listZoneScopes(ctx)
	if err != nil {
		return nil, err
	}
	return slices.SortedFunc(slices.Values(append(accounts, zones...)), func(a, b backend.Scope) int { return cmp.Compare(a.Name, b.Name) }), nil
}

func (c *client) ReadScopeHolders(ctx context.Context, scope backend.Scope) ([]string, error) {
	if zone, is := strings.CutPrefix(scope.Name, backend.ZoneScope); is {
		return c.readZoneHolders(ctx, zone)
	}
	return c.readAccountMembers(ctx, scope)
}

func (c *client) AddScope(ctx context.Context, user backend.User, scope string) error {
	return c.setScope(ctx, user, scope, true)
}

func (c *client) RemoveScope(ctx context.Context, user backend.User, scope string) error {
	return c.setScope(ctx, user, scope, false)
}

func (c *client) setScope(ctx context.Context, user backend.User, scope string, held bool) error {
	// The user's name or number may have passed to someone else since it was seen.
	current, err := c.ReadUser(ctx, user)
	if err != nil {
		return err
	}
	if zone, is := strings.CutPrefix(scope, backend.ZoneScope); is {
		return c.setZoneHolder(ctx, zone, current.Username, held)
	}
	return c.setMember(ctx, scope, current, held)
}

func noSuchScope(name string) *backend.Error {
	return backend.Errorf(backend.NotFound, "PowerDNS-Admin has no scope %q", name)
}

func sortedNames(prefix string, named []wireNamed) (names []string) {
	for _, one := range named {
		names = append(names, prefix+one.Name)
	}
	slices.Sort(names)
	return names
}
