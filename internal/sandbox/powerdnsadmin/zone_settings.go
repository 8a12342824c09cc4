package powerdnsadmin

import (
	"net/http"
	"slices"
	"strings"
)

// zoneSettings finds the zone of /domain/setting/{zone}/manage. The name of a classless reverse zone
// has a slash, which the application's router takes escaped or not.
func (s *Server) zoneSettings(handle func(call, zone) reply) func(call) reply {
	return func(c call) reply {
		name, isSettings := strings.CutSuffix(c.PathValue("page"), "/manage")
		z, found := s.db.zones[name]
		if !isSettings || !found {
			return s.errorPage(http.StatusNotFound)
		}
		return handle(c, z)
	}
}

// showZoneSettings has a second list with a selected option, as the application's page has.
func (s *Server) showZoneSettings(c call, z zone) reply {
	view := zoneView{Token: c.csrfToken, Name: z.name}
	for _, user := range s.db.usersByID() {
		view.Users = append(view.Users, choice{Name: user.username, On: user.scopes.has(zoneScope + z.name)})
	}
	for _, name := range s.db.accountsByID() {
		view.Accounts = append(view.Accounts, accountOption{ID: s.db.accountIDs[name], Name: name, On: name == z.account})
	}
	return render(http.StatusOK, "zone", view)
}

// replaceDirectGrants takes the zone from everyone who is not listed.
func (s *Server) replaceDirectGrants(c call, z zone) reply {
	for username := range s.db.users {
		s.db.setScope(username, zoneScope+z.name, slices.Contains(c.PostForm["domain_multi_user[]"], username))
	}
	return redirect(c.Request, c.URL.EscapedPath())
}
