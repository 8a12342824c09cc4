package powerdnsadmin

import (
	"encoding/json"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/sandbox"
)

var _ = Describe("zone access", func() {
	const (
		janeInAcme   = "/api/v1/pdnsadmin/accounts/1/users/3"
		keys         = "/api/v1/pdnsadmin/apikeys"
		settings     = "/domain/setting/direct.test/manage"
		revokeDirect = `{"action":"revoke_user_privileges","data":"jane.doe"}`
	)
	var (
		server *Server
		admin  *visitor
	)
	start := func(build Build) {
		server = NewBuild(build)
		server.PutZone("acme.test", "acme")
		server.PutZone("direct.test", "")
		server.PutZone("other.test", "acme-eu")
		server.SetScopes("jane.doe", "zone:direct.test", "account:acme")
		admin = visit(serve(server), "rolesync").withToken()
	}
	editable := func(username string) (names []string) {
		for _, z := range server.Zones() {
			if server.CanEditZone(username, z.Name) {
				names = append(names, z.Name)
			}
		}
		return names
	}
	makeKey := func(username, fields string) (status int, secret string) {
		got := visit(serve(server), username).do("POST", keys, jsonType, fields)
		var made keyJSON
		_ = json.Unmarshal([]byte(got.body), &made)
		return got.status, made.Secret
	}
	writeWithKey := func(secret, zone, recordType string) int {
		caller := visit(serve(server), "")
		caller.header.Set("X-API-Key", secret)
		return caller.do("PATCH", "/api/v1/servers/localhost/zones/"+zone+".", jsonType, `{"rrsets":[{"type":"`+recordType+`"}]}`).status
	}
	BeforeEach(func() { start(CustomRoles) })

	DescribeTable("outlasts a demotion, until each kind is removed by its own route", func(build Build) {
		start(build)
		server.SetRoles("jane.doe", "Operator")
		Expect(editable("jane.doe")).To(ConsistOf("acme.test", "direct.test", "other.test"))
		Expect(admin.assign("jane.doe", "User").status).To(Equal(200))
		Expect(editable("jane.doe")).To(ConsistOf("acme.test", "direct.test"))
		Expect(admin.do("POST", "/admin/manage-user", jsonType, revokeDirect).status).To(Equal(200))
		Expect(editable("jane.doe")).To(ConsistOf("acme.test"))
		Expect(admin.do("DELETE", janeInAcme, "", "").status).To(Equal(204))
		Expect(editable("jane.doe")).To(BeEmpty())
	}, Entry(nil, CustomRoles), Entry(nil, Release042), Entry(nil, Release060), Entry(nil, Release061))

	It("widens when a read-only role gives way to User", func() {
		server.PutRole(sandbox.Role{Name: "Reader", Permissions: []string{"records.forward.TXT:read", "records.reverse.PTR:manage"}})
		server.SetRoles("jane.doe", "Reader")
		Expect(editable("jane.doe")).To(BeEmpty())
		server.SetRoles("jane.doe")
		Expect(server.CanWriteRecord("jane.doe", "acme.test", "TXT")).To(BeTrue())
	})

	DescribeTable("to A records", func(build Build, username string, can bool) {
		start(build)
		Expect(server.CanWriteRecord(username, "acme.test", "A")).To(Equal(can))
	},
		Entry("is open to a User of a release", Release061, "jane.doe", true),
		Entry("needs a zone", Release061, "dev", false),
		Entry("is closed to a User of the custom-roles build", CustomRoles, "jane.doe", false),
		Entry("is closed to its Administrators too", CustomRoles, "adam.admin", false),
	)

	It("does not pass to a new user with the number of a deleted one", func() {
		server.SetScopes("dev", "account:acme", "zone:direct.test")
		Expect(admin.do("DELETE", "/api/v1/pdnsadmin/users/5", "", "").status).To(Equal(204))
		Expect(server.AddUser("dev", "")).To(Equal("5/dev"))
		Expect(editable("dev")).To(BeEmpty())
	})

	It("goes with a deleted zone or account", func() {
		server.PutAPIKey("ci", "User", "account:acme")
		server.RemoveZone("direct.test")
		server.RemoveAccount("acme")
		Expect(server.ScopesOf("jane.doe")).To(BeEmpty())
		Expect(server.Zones()).To(Equal([]sandbox.Zone{{Name: "acme.test"}, {Name: "other.test", Account: "acme-eu"}}))
		server.PutZone("acme.test", "acme")
		Expect(server.APIKeyCanEditZone("ci", "acme.test")).To(BeFalse())
	})

	Describe("a zone's settings page", func() {
		It("selects the direct holders, and in another list the zone's account", func() {
			server.SetScopes("dev", "zone:acme.test")
			holders, account, _ := strings.Cut(admin.get("/domain/setting/acme.test/manage").body, "</form>")
			Expect(factsOf(holders).Selected).To(ConsistOf("dev"))
			Expect(factsOf(account).Selected).To(ConsistOf("1"))
		})

		It("takes the zone from those whom a POST leaves out", func() {
			Expect(admin.do("POST", settings, formType, "domain_multi_user[]=dev").status).To(Equal(302))
			Expect(server.ScopesOf("dev")).To(ConsistOf("zone:direct.test"))
			Expect(server.ScopesOf("jane.doe")).To(ConsistOf("account:acme"))
		})

		It("is guarded like the other pages", func() {
			Expect(admin.get("/domain/setting/unknown.test/manage").status).To(Equal(404))
			Expect(visit(serve(server), "jane.doe").get(settings).status).To(Equal(403))
			Expect(visit(serve(server), "rolesync").do("POST", settings, formType, "").status).To(Equal(403))
		})

		It("is found for a name with a slash", func() {
			server.PutZone("0/25.2.0.192.in-addr.arpa", "")
			Expect(admin.get("/domain/setting/0/25.2.0.192.in-addr.arpa/manage").status).To(Equal(200))
			Expect(admin.get("/domain/setting/0%2F25.2.0.192.in-addr.arpa/manage").status).To(Equal(200))
		})
	})

	Describe("an API key", func() {
		It("keeps its zone after its maker is deleted", func() {
			_, secret := makeKey("jane.doe", `{"description":"mine","role":"User","domains":["direct.test"]}`)
			server.RemoveUser("jane.doe")
			Expect(server.APIKeyCanEditZone("mine", "direct.test")).To(BeTrue())
			Expect(writeWithKey(secret, "direct.test", "TXT")).To(Equal(204))
			Expect(writeWithKey(secret, "direct.test", "A")).To(Equal(404))
			Expect(writeWithKey(secret, "acme.test", "TXT")).To(Equal(403))
		})

		It("gets no more than an ordinary maker has", func() {
			status, _ := makeKey("jane.doe", `{"role":"Operator"}`)
			Expect(status).To(Equal(401))
			status, _ = makeKey("jane.doe", `{"role":"User","domains":["other.test"]}`)
			Expect(status).To(Equal(403))
		})

		DescribeTable("is listed with its hash", func(build Build, listed bool) {
			start(build)
			server.PutAPIKey("ci", "Operator")
			Expect(strings.Contains(admin.get(keys).body, server.APIKeyHash("ci"))).To(Equal(listed))
		}, Entry("on the custom-roles build", CustomRoles, true), Entry("not on a release", Release061, false))
	})

	DescribeTable("a directory login", func(method LoginMethod, stated, role string, held ...string) {
		server.PutRole(sandbox.Role{Name: "Support"})
		server.SetRoles("jane.doe", "Operator")
		server.PutDirectoryUser("jane.doe", DirectoryUser{Method: method, Role: stated, Scopes: []string{"account:acme-eu"}})
		Expect(server.DirectoryLogin("jane.doe")).To(BeTrue())
		Expect(server.Users()).To(ContainElement(sandbox.User{
			ID: "3/jane.doe", Username: "jane.doe", Email: "jane.doe@example.com", Roles: []string{role}, Scopes: held,
		}))
	},
		Entry("by LDAP groups promotes", LDAPGroups, "Administrator", "Administrator", "account:acme", "zone:direct.test"),
		Entry("by LDAP groups keeps no custom role", LDAPGroups, "Support", "User", "account:acme", "zone:direct.test"),
		Entry("by LDAP provisioning replaces everything", LDAPProvisioning, "", "User", "account:acme-eu"),
		Entry("by SAML replaces the role and memberships", SAML, "", "User", "account:acme-eu", "zone:direct.test"),
		Entry("by OIDC only adds memberships", OIDC, "", "Operator", "account:acme", "account:acme-eu", "zone:direct.test"),
	)

	It("comes back with a Basic request of a deleted LDAP user, until the directory drops them", func() {
		server.PutDirectoryUser("jane.doe", DirectoryUser{Role: "Operator"})
		server.RemoveUser("jane.doe")
		jane := visit(serve(server), "jane.doe")
		Expect(jane.get("/api/v1/pdnsadmin/users?auth_method=LDAP").status).To(Equal(200))
		Expect(editable("jane.doe")).To(HaveLen(3))
		server.RemoveDirectoryUser("jane.doe")
		Expect(server.DirectoryLogin("jane.doe")).To(BeFalse())
		Expect(jane.get("/api/v1/pdnsadmin/users?auth_method=LDAP").status).To(Equal(401))
	})

	DescribeTable("is not changed by an ignored write", func(method, path, contentType, body string, status int) {
		server.PutAPIKey("ci", "Operator")
		before := server.Users()
		server.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		Expect(admin.do(method, path, contentType, body).status).To(Equal(status))
		Expect(server.Users()).To(Equal(before))
		Expect(server.APIKeyRole("ci")).To(Equal("Operator"))
	},
		Entry("add a member", "PUT", "/api/v1/pdnsadmin/accounts/2/users/3", jsonType, "{}", 204),
		Entry("remove a member", "DELETE", janeInAcme, "", "", 204),
		Entry("set the direct holders", "POST", settings, formType, "domain_multi_user[]=dev", 302),
		Entry("revoke the direct grants", "POST", "/admin/manage-user", jsonType, revokeDirect, 200),
		Entry("delete a key", "DELETE", keys+"/1", "", "", 204),
	)
})
