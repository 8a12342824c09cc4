package powerdnsadmin

import (
	"net/http"
	"strconv"
)

// membershipJSON is an account inside a user's record.
type membershipJSON struct {
	namedJSON
	Zones []namedJSON `json:"domains"`
}

type accountJSON struct {
	membershipJSON
	// These three are always null here.
	Description *string `json:"description"`
	Contact     *string `json:"contact"`
	Mail        *string `json:"mail"`

	Keys []keySummaryJSON `json:"apikeys"`
}

type keySummaryJSON struct {
	ID          int    `json:"id"`
	Description string `json:"description"`
}

func (s *Server) listAccounts(c call) reply {
	if !c.caller.isPrivileged() {
		return lacksPrivilege(c.caller, "list accounts")
	}
	accounts := make([]accountJSON, 0, len(s.db.accountIDs))
	keys := s.db.keysByID()
	for _, name := range s.db.accountsByID() {
		shown := accountJSON{membershipJSON: s.accountToJSON(name), Keys: []keySummaryJSON{}}
		for _, key := range keys {
			if key.scopes.has(accountScope + name) {
				shown.Keys = append(shown.Keys, keySummaryJSON{ID: key.id, Description: key.description})
			}
		}
		accounts = append(accounts, shown)
	}
	return jsonReply(http.StatusOK, accounts)
}

func (s *Server) listMembers(c call) reply {
	scope, found := s.accountInPath(c)
	switch {
	case !c.caller.isPrivileged():
		return lacksPrivilege(c.caller, "list accounts")
	case !found:
		return s.notFound()
	}
	members := []userJSON{}
	for _, user := range s.db.usersByID() {
		if user.scopes.has(scope) {
			members = append(members, s.toJSON(user))
		}
	}
	return jsonReply(http.StatusOK, members)
}

func (s *Server) addMember(c call) reply {
	scope, accountFound := s.accountInPath(c)
	user, userFound := s.userInPath(c)
	switch _, refusal := decodeJSON[struct{}](c); {
	case !c.caller.isPrivileged():
		return lacksPrivilege(c.caller, "add users to accounts")
	case refusal != nil:
		return *refusal
	case !accountFound || !userFound:
		return s.notFound()
	}
	s.db.setScope(user.username, scope, true)
	return noContent()
}

func (s *Server) removeMember(c call) reply {
	scope, _ := s.accountInPath(c)
	user, _ := s.userInPath(c)
	switch {
	case !c.caller.isPrivileged():
		return lacksPrivilege(c.caller, "remove users from accounts")
	case !user.scopes.has(scope):
		return s.notFound()
	}
	s.db.setScope(user.username, scope, false)
	return noContent()
}

// listZones shows an ordinary user only the zones that they hold.
func (s *Server) listZones(c call) reply {
	return jsonReply(http.StatusOK, s.zonesToJSON(func(z zone) bool { return c.caller.isPrivileged() || c.caller.scopes.reach(z) }))
}

func (s *Server) accountInPath(c call) (scope string, found bool) {
	for name, id := range s.db.accountIDs {
		if strconv.Itoa(id) == c.PathValue("account") {
			return accountScope + name, true
		}
	}
	return "", false
}

// membershipsOf leaves out direct zone grants, which no REST route shows.
func (s *Server) membershipsOf(user userRecord) []membershipJSON {
	memberships := []membershipJSON{}
	for _, name := range s.db.accountsByID() {
		if user.scopes.has(accountScope + name) {
			memberships = append(memberships, s.accountToJSON(name))
		}
	}
	return memberships
}

func (s *Server) accountToJSON(name string) membershipJSON {
	return membershipJSON{
		namedJSON: namedJSON{ID: s.db.accountIDs[name], Name: name},
		Zones:     s.zonesToJSON(func(z zone) bool { return z.account == name }),
	}
}

func (s *Server) zonesToJSON(wanted func(zone) bool) []namedJSON {
	zones := []namedJSON{}
	for _, z := range s.db.zonesByID() {
		if wanted(z) {
			zones = append(zones, namedJSON{ID: z.id, Name: z.name})
		}
	}
	return zones
}
