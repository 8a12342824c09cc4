package plan

import (
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
)

// ScopesKey is the key under which a change in which scopes exist, or in whether they can be read, is
// announced.
const ScopesKey Key = "scopes"

// ScopeKey is the key that all spellings of a scope's name share.
func ScopeKey(name string) Key { return Key("scope:" + normalizeScope(name)) }

// normalizeScope ignores letter case, stray spaces and the dot at the end of a zone's name.
func normalizeScope(scope string) string {
	kind, name, found := strings.Cut(scope, ":")
	if !found {
		return normalize(scope)
	}
	if kind, name = normalize(kind)+":", normalize(name); kind == backend.ZoneScope && name != "." {
		name = strings.TrimSuffix(name, ".")
	}
	return kind + name
}
