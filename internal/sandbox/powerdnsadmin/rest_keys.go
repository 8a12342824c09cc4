package powerdnsadmin

import (
	"net/http"
	"strconv"
	"strings"
)

type keyJSON struct {
	ID          int         `json:"id"`
	Description string      `json:"description"`
	Role        namedJSON   `json:"role"`
	Zones       []namedJSON `json:"domains"`
	Accounts    []namedJSON `json:"accounts"`
	Hash        string      `json:"key,omitempty"`
	Secret      string      `json:"plain_key,omitempty"`
}

type keyFields struct {
	Description string   `json:"description"`
	Role        string   `json:"role"`
	Zones       []string `json:"domains"`
	Accounts    []string `json:"accounts"`
}

type recordChanges struct {
	Sets []struct {
		Type string `json:"type"`
	} `json:"rrsets"`
}

func (s *Server) listKeys(c call) reply {
	if !c.caller.isPrivileged() {
		return lacksPrivilege(c.caller, "list API keys")
	}
	keys := make([]keyJSON, 0, len(s.db.keys))
	for _, key := range s.db.keysByID() {
		shown := s.keyToJSON(key)
		if s.build == CustomRoles {
			shown.Hash = key.hash
		}
		keys = append(keys, shown)
	}
	return jsonReply(http.StatusOK, keys)
}

// createKey lets anyone make a key of their own role for zones that they hold, also after a demotion.
func (s *Server) createKey(c call) reply {
	fields, refusal := decodeJSON[keyFields](c)
	switch {
	case refusal != nil:
		return *refusal
	case !s.db.hasRole(fields.Role):
		return badRequest()
	case !c.caller.isPrivileged() && (fields.Role != c.caller.role || len(fields.Accounts) > 0):
		return lacksPrivilege(c.caller, "create this API key")
	}
	key := s.db.newKey(fields.Description)
	key.role = fields.Role
	for _, name := range fields.Zones {
		z, found := s.db.zones[name]
		if !found {
			return s.notFound()
		}
		if !s.opensZone(c.caller.role, c.caller.scopes, z) {
			return apiError(http.StatusForbidden, "Forbidden")
		}
		key.scopes = key.scopes.with(zoneScope + name)
	}
	for _, name := range fields.Accounts {
		if _, found := s.db.accountIDs[name]; !found {
			return s.notFound()
		}
		key.scopes = key.scopes.with(accountScope + name)
	}
	s.db.keys[key.id] = key
	shown := s.keyToJSON(key)
	shown.Secret = key.secret
	return jsonReply(http.StatusCreated, shown)
}

func (s *Server) deleteKey(c call) reply {
	key, found := s.db.findKey(func(key apiKey) bool { return strconv.Itoa(key.id) == c.PathValue("key") })
	switch {
	case !c.caller.isPrivileged():
		return lacksPrivilege(c.caller, "delete API keys")
	case !found:
		return s.notFound()
	}
	delete(s.db.keys, key.id)
	return noContent()
}

// editRecordsWithKey answers whether the key may make the changes. The sandbox keeps no records.
func (s *Server) editRecordsWithKey(r *http.Request) reply {
	key, known := s.db.findKey(func(key apiKey) bool { return key.secret == r.Header.Get("X-API-Key") })
	z, found := s.db.zones[strings.TrimSuffix(r.PathValue("zone"), ".")]
	changes, refusal := decodeJSON[recordChanges](call{Request: r})
	switch {
	case !known:
		return apiError(http.StatusUnauthorized, "Unauthorized")
	case !found:
		return s.notFound()
	case !s.opensZone(key.role, key.scopes, z):
		return apiError(http.StatusForbidden, "Forbidden")
	case refusal != nil:
		return *refusal
	}
	for _, set := range changes.Sets {
		if !s.writesType(key.role, z, set.Type) {
			return s.notFound()
		}
	}
	return noContent()
}

func (s *Server) keyToJSON(key apiKey) keyJSON {
	shown := keyJSON{
		ID: key.id, Description: key.description, Role: namedJSON{ID: s.db.roles[key.role].id, Name: key.role},
		Zones: s.zonesToJSON(func(z zone) bool { return key.scopes.has(zoneScope + z.name) }), Accounts: []namedJSON{},
	}
	for _, name := range s.db.accountsByID() {
		if key.scopes.has(accountScope + name) {
			shown.Accounts = append(shown.Accounts, namedJSON{ID: s.db.accountIDs[name], Name: name})
		}
	}
	return shown
}
