package powerdnsadmin

import (
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// accessServer is the state in which a recording of zone access began.
func accessServer(build Build) *Server {
	server := newEmpty(build)
	for _, username := range []string{"admin", "rolesync", "rsop", "jane", "fifth", "carol", "seventh", "mia"} {
		server.AddUser(username, username+"@example.test")
	}
	server.db.editUser("carol", func(carol *userRecord) { carol.firstName, carol.lastName = new("carol"), new("X") })
	for username, role := range map[string]string{"admin": administrator, "rolesync": administrator, "rsop": operator, "jane": operator} {
		server.SetRoles(username, role)
	}
	server.PutZone("acct.test", "team")
	server.PutZone("direct.test", "")
	server.PutZone("other.test", "")
	server.SetScopes("mia", "account:team")
	return server
}

// addKey is PutAPIKey for the recordings, in which keys share their descriptions.
func addKey(server *Server, description, role string, held ...string) {
	key := server.db.newKey(description)
	key.role, key.scopes = role, held
	server.db.keys[key.id] = key
}

// unrecorded is what happened before an exchange, by its note, since the recordings are excerpts.
var unrecorded = map[Build]map[string]func(*Server){
	Release061: {
		"The Operator key after its maker was set to User": func(s *Server) { s.SetRoles("jane") },
		"A blocked person, now User, makes a key for a zone granted directly": func(s *Server) {
			addKey(s, "ci", operator)
			addKey(s, "mine", baseRole, "zone:direct.test")
		},
		"The Operator key after its maker was deleted": func(s *Server) { s.RemoveUser("jane") },
	},
	CustomRoles: {
		"The Operator key after its maker was set to User": func(s *Server) {
			addKey(s, "ci", operator)
			addKey(s, "ci", operator)
			addKey(s, "mine", baseRole, "zone:direct.test")
			addKey(s, "mine", baseRole, "zone:direct.test")
		},
		"A member of an account": func(s *Server) { s.SetScopes("carol", "account:team") },
	},
}

var _ = DescribeTable("exchanges about zone access, recorded from the real application, are all answered alike",
	func(flavour string, build Build) {
		exchanges := slices.DeleteFunc(recordedExchanges("powerdns-admin-access-exchanges.json"),
			func(recorded exchange) bool { return recorded.Flavour != flavour })
		Expect(exchanges).NotTo(BeEmpty())
		server := accessServer(build)
		listener := serve(server)
		var firstKey string
		for _, recorded := range exchanges {
			By(recorded.Note)
			if prepare := unrecorded[build][recorded.Note]; prepare != nil {
				prepare(server)
			}
			if key, exists := server.db.keys[1]; exists {
				firstKey = key.secret
			}
			caller := visit(listener, recorded.Request.User)
			if recorded.Request.User == "" {
				caller.header.Set("X-API-Key", firstKey)
			}

			got, want := caller.send(recorded), recorded.Response
			Expect(got.status).To(Equal(want.Status))
			Expect(got.header.Get("Content-Type")).To(HavePrefix(want.ContentType))
			Expect(got.header.Get("Location")).To(Equal(want.Location))
			for _, key := range server.db.keys {
				got.body = strings.NewReplacer(key.secret, "REDACTED", key.hash, "REDACTED").Replace(got.body)
			}
			if want.JSON != nil {
				Expect(got.body).To(MatchJSON([]byte(want.JSON)))
			}
		}
	},
	Entry("on 0.6.1", "released-0.6.1", Release061),
	Entry("on the custom-roles build", "custom", CustomRoles),
)
