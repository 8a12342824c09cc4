package powerdnsadmin

import (
	"context"
	"strconv"

	"github.com/rolesync/rolesync/internal/backend"
)

// wireKey has no field for the key's hash, which the custom-roles build sends, so that is never decoded.
type wireKey struct {
	ID          int64       `json:"id"`
	Description string      `json:"description"`
	Role        *wireNamed  `json:"role"`
	Domains     []wireNamed `json:"domains"`
	Accounts    []wireNamed `json:"accounts"`
}

func (w wireKey) valid() bool { return w.ID > 0 && allValid(w.Domains) && allValid(w.Accounts) }

func (c *client) ListAPIKeys(ctx context.Context) ([]backend.APIKey, error) {
	listed, err := list[wireKey](ctx, c.site, keysAPI, "API keys")
	if err != nil {
		return nil, err
	}
	keys := make([]backend.APIKey, len(listed))
	for i, wire := range listed {
		keys[i] = backend.APIKey{
			ID: strconv.FormatInt(wire.ID, 10), Description: wire.Description,
			Scopes: append(sortedNames(backend.AccountScope, wire.Accounts), sortedNames(backend.ZoneScope, wire.Domains)...),
		}
		if wire.Role != nil {
			keys[i].Role = wire.Role.Name
		}
	}
	return keys, nil
}
