package cli_test

import (
	"net/http"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/person"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/orgstack"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

// prove runs `person --expect-none`, and expects the exit status.
func (c *cluster) prove(status int, args ...string) person.Record {
	GinkgoHelper()
	return decoded[person.Record](c.run(append([]string{"person", "--expect-none", "-o", "json"}, args...)...).expect(status))
}

func (o *organization) prove(status int, name string) person.Record {
	GinkgoHelper()
	return decoded[person.Record](o.run("", "person", name, "--expect-none", "-o", "json").expect(status))
}

// results maps each organization's connections to its result.
func results(record person.Record) map[string]person.Result {
	found := map[string]person.Result{}
	for _, organization := range record.Organizations {
		found[strings.Join(organization.Connections, ", ")] = organization.Result
	}
	return found
}

func onPath(part string) func(sandbox.Request) bool {
	return func(request sandbox.Request) bool { return strings.Contains(request.Path, part) }
}

func idOf(org *organization, username string) string {
	users := org.Users()
	return users[slices.IndexFunc(users, func(user sandbox.User) bool { return user.Username == username })].ID
}

var _ = Describe("person", func() {
	Context("with a cluster", func() {
		const first, second = "OrgConnection default/first", "OrgConnection default/second"
		var (
			c        *cluster
			vendor   *opusdns.Server
			one, two *organization
			// toOne is pinned.
			toOne *v1.OrgConnection
		)
		pin := func(connection *v1.OrgConnection) *v1.OrgConnection {
			connection.Status.Endpoint, connection.Status.Organization = one.url(), vendor.OrganizationID()
			return connection
		}
		block := func(users string) *v1.ClusterUserBlock {
			return add[*v1.ClusterUserBlock](c, "", object("ClusterUserBlock", "leaver", "reason: Left, users: ["+users+"]"))
		}
		remembered := func(matchedBy, username string) []v1.BlockedAccount {
			return []v1.BlockedAccount{{
				MatchedBy: matchedBy, Organization: one.url() + " " + vendor.OrganizationID(), UserID: idOf(one, username), Username: username,
			}}
		}
		BeforeEach(func() {
			c, vendor = newCluster(), opusdns.New()
			one, two = serve("OpusDNS", vendor), serve("Rackspace", rackspace.New())
			toOne = pin(c.connect("default", "first", one))
			c.connect("default", "second", two)
		})

		It("passes only once no organization gives access, and gives the time of each read", func() {
			two.SetRoles("jane.doe", "dnsaas:observer")
			Expect(results(c.prove(1, "jane.doe"))).To(Equal(map[string]person.Result{first: person.NoAccess, second: person.Access}))
			Expect(c.run("person", "jane.doe").expect(0)).To(HaveSuffix("jane.doe has access in 1 of 2 organizations.\n"))

			two.SetRoles("jane.doe")
			before := time.Now().Truncate(time.Second)
			record := c.prove(0, "JANE.DOE")
			Expect(record.Organizations).To(HaveEach(HaveField("ReadAt", BeTemporally(">=", before))))
			Expect(record.Organizations[1].NotCovered).To(ContainElement("Federated users."))
		})

		It("reads the organizations side by side", func() {
			hold := make(chan struct{})
			one.Traffic().Inject(sandbox.Fault{Hold: hold})
			done := make(chan result)
			go func() { done <- c.run("person", "jane.doe") }()
			func() {
				defer close(hold)
				Eventually(two.Traffic().Requests).WithArguments(onPath("/users")).WithTimeout(time.Minute).ShouldNot(BeEmpty())
			}()
			(<-done).expect(0)
		})

		It("reads an organization once, through any connection that works", func() {
			pin(c.connect("default", "also", one))
			pin(c.connect("default", "again", one))
			delete(c.secrets, "default/again")
			Expect(results(c.prove(0, "jane.doe"))).To(Equal(map[string]person.Result{
				"OrgConnection default/again, OrgConnection default/also, " + first: person.NoAccess, second: person.NoAccess,
			}))
			Expect(one.Traffic().Requests(onPath("/introspect"))).To(HaveLen(1))
		})

		It("shows an organization once, also if a connection has never reached it", func() {
			c.connect("default", "new", one)
			Expect(results(c.prove(0, "jane.doe"))).To(And(HaveLen(2), HaveKey(first+", OrgConnection default/new")))
		})

		DescribeTable("never takes an unread organization for no access",
			func(spoil func(), why string) {
				spoil()
				record := c.prove(2, "jane.doe")
				Expect(record.Result).To(Equal(person.Unknown))
				Expect(results(record)).To(Equal(map[string]person.Result{first: person.Unknown, second: person.NoAccess}))
				for _, format := range []string{"text", "html"} {
					Expect(c.run("person", "jane.doe", "-o", format).expect(2)).To(And(ContainSubstring(why), ContainSubstring("may have access")))
				}
				two.SetRoles("jane.doe", "dnsaas:observer")
				Expect(c.prove(1, "jane.doe").Conclusion).To(ContainSubstring("1 could not be read"))
			},
			Entry("without its Secret", func() { delete(c.secrets, "default/first") }, "cannot read the Secret"),
			Entry("in an outage", func() { one.Traffic().Inject(sandbox.Fault{Answer: sandbox.Status(503, "")}) }, "503"),
			Entry("when only the direct read fails", func() {
				one.Traffic().Inject(sandbox.Fault{Match: onPath("/v1/users/"), Answer: sandbox.Status(503, "")})
			}, "cannot read the account"),
			Entry("when the listing is empty", func() {
				one.Traffic().Inject(sandbox.Fault{Match: onPath("/organizations/users"), Answer: sandbox.Status(200,
					`{"results":[],"pagination":{"current_page":1,"page_size":100,"total_pages":0,"total_items":0,"has_next_page":false,"has_previous_page":false}}`)})
			}, "listed no users"),
			Entry("when the credential is another organization's", func() { c.secrets["default/first"] = vendor.AddChild("other").Secret() }, "is pinned to"),
			Entry("when the plugin lacks its backend", func() { toOne.Spec.Backend = "Future" }, "install a newer plugin"),
			Entry("when its connection is gone and a binding remains", func() {
				c.objects = c.objects[1:]
				add[*v1.UserRoleBinding](c, "default", builtIn("jane", "jane.doe", "viewer")).Spec.ConnectionRef.Name = "first"
			}, "does not exist"),
		)

		It("believes the direct read over the listing", func() {
			one.Traffic().Inject(sandbox.Fault{Match: onPath("/v1/users/"), Answer: func(w http.ResponseWriter, r *http.Request) {
				one.SetRoles("jane.doe", "viewer")
				one.ServeHTTP(w, r)
			}, Times: 1})
			Expect(results(c.prove(1, "jane.doe"))).To(HaveKeyWithValue(first, person.Access))
		})

		It("follows an address into other organizations, and only mentions a username", func() {
			one.AddUser("kim", "kim.park@example.com")
			two.AddUser("kpark", "Kim.Park@example.com")
			two.AddUser("kim", "kim.other@example.com")
			two.SetRoles("kim", "dnsaas:admin")
			record := c.prove(0, idOf(one, "kim"))
			Expect(record.Organizations[1].Accounts).To(HaveLen(1))
			Expect(record.Organizations[1].Accounts[0].MatchedBy.String()).To(Equal(`address "kim.park@example.com", from account "kim" of ` + first))
			Expect(record.Organizations[1].NotCovered).To(ContainElement(HavePrefix(`The account "kim" has the person's username`)))

			two.SetRoles("kpark", "dnsaas:admin")
			c.prove(1, idOf(one, "kim"))
		})

		It("follows the other names of a block, but not those of someone else's", func() {
			two.AddUser("jd", "private@example.org")
			two.SetRoles("jd", "dnsaas:admin")
			add[*v1.UserBlock](c, "default", object("UserBlock", "sam", "users: [{username: sam.lee}, {username: jd}]"))
			c.prove(0, "jane.doe")

			block("{email: jane.doe@example.com}, {username: jd}")
			record := c.prove(1, "jane.doe")
			Expect(record.Organizations[1].Accounts).To(ContainElement(HaveField("MatchedBy.From", "ClusterUserBlock leaver")))
		})

		It("names a typo in a block, and does not accept it as the person's name", func() {
			block("{email: jane.doe@example.com}, {username: jdeo}")
			Expect(c.prove(0, "jane.doe").NotCovered).To(ContainElement(ContainSubstring(`No account has username "jdeo"`)))
			Expect(c.prove(2, "jdeo").Conclusion).To(ContainSubstring("proves nothing"))
		})

		DescribeTable("finds an account that was renamed, and accepts that it was deleted",
			func(remember func(), by string) {
				one.AddUser("kim", "kim@example.com")
				one.SetRoles("kim", "viewer")
				remember()
				vendor.RenameUser("kim", "someone")
				vendor.SetEmail("someone", "someone@example.com")
				Expect(c.prove(1, "kim").Organizations[0].Accounts).To(HaveExactElements(HaveField("MatchedBy.From", by)))
				one.RemoveUser("someone")
				Expect(c.prove(0, "kim").Conclusion).To(HaveSuffix(by + " remembers one."))
			},
			Entry("through a block", func() { block("{username: kim}").Status.Accounts = remembered("username:kim", "kim") }, "ClusterUserBlock leaver"),
			Entry("through blockedUsers", func() {
				toOne.Spec.BlockedUsers, toOne.Status.BlockedAccounts = []string{"kim"}, remembered("kim", "kim")
			}, first),
			Entry("through a binding", func() {
				binding := add[*v1.UserRoleBinding](c, "default", builtIn("kim", "kim", "viewer"))
				binding.Spec.ConnectionRef.Name, binding.Status.UserID = "first", idOf(one, "kim")
				binding.Status.Claim = v1.GrantClaim{Organization: vendor.OrganizationID(), Selector: "username:kim", Roles: []string{"viewer"}}
			}, "UserRoleBinding default/kim"),
		)

		It("asks for a remembered account that the listing leaves out", func() {
			one.AddUser("kim", "kim@example.com")
			one.SetRoles("kim", "viewer")
			block("{username: kim}").Status.Accounts = remembered("username:kim", "kim")
			one.Traffic().Inject(sandbox.Fault{Match: onPath("/organizations/users"), Answer: opusdns.New().ServeHTTP})
			Expect(results(c.prove(1, "kim"))).To(Equal(map[string]person.Result{first: person.Access, second: person.NoAccount}))
		})

		It("does not take a binding's former user for the person", func() {
			one.SetRoles("sam.lee", "viewer")
			binding := add[*v1.UserRoleBinding](c, "default", builtIn("moving", "jane.doe", "viewer"))
			binding.Spec.ConnectionRef.Name, binding.Status.UserID = "first", idOf(one, "sam.lee")
			binding.Status.Claim = v1.GrantClaim{Organization: vendor.OrganizationID(), Selector: "username:sam.lee", Roles: []string{"viewer"}}
			Expect(c.prove(0, "jane.doe").Objects).To(HaveExactElements(HaveField("Object", "UserRoleBinding default/moving")))
		})

		It("does not let a typo pass, even if a block has the same one", func() {
			block("{username: jane.do}")
			toOne.Spec.BlockedUsers = []string{"jane.do"}
			Expect(c.prove(2, "jane.do").Result).To(Equal(person.NotFound))
			Expect(c.run("person", "jane.do").Err).To(ContainSubstring(`proves nothing; did you mean "jane.doe"?`))
			Expect(c.run("person", " ").Err).To(ContainSubstring("NAME is empty"))
		})

		It("lists the objects that name the person, and no others", func() {
			toOne.Spec.BlockedUsers, toOne.Spec.ProtectedUsers = []string{"sam.lee", "Jane.Doe@example.com"}, []string{idOf(one, "jane.doe"), "dev"}
			block("{username: jane.doe}")
			add[*v1.UserRoleBinding](c, "default", temporary("jane", "jane.doe", "viewer")).Spec.ConnectionRef.Name = "first"
			add[*v1.UserRoleBinding](c, "default", builtIn("near", "jane.doe2", "viewer")).Spec.ConnectionRef.Name = "first"
			add[*v1.UserRoleBinding](c, "default", builtIn("stray", "sam.lee", "viewer")).Spec.ConnectionRef.Name = "gone"
			add[*v1.OrgUser](c, "default", object("OrgUser", "jane", "username: jane.doe, email: jane.doe@example.com")).Spec.ConnectionRef.Name = "first"
			Expect(c.prove(0, "jane.doe@example.com").Objects).To(Equal([]person.Object{
				{Object: "ClusterUserBlock leaver", Says: `blocks username "jane.doe": Left`},
				{Object: first, Says: "blockedUsers has Jane.Doe@example.com"},
				{Object: first, Says: "protectedUsers has " + idOf(one, "jane.doe")},
				{Object: "OrgUser default/jane", Says: "account jane.doe"},
				{Object: "UserRoleBinding default/jane", Says: `role viewer for username "jane.doe" until 2999-01-15T18:00:00Z`},
			}))
			Expect(run(nil, "", "__complete", "person", "--kubeconfig", c.kubeconfig, "").Out).To(HavePrefix("jane.doe\njane.doe2\nsam.lee\n:"))
		})

		Context("that has other namespaces and a shared connection", func() {
			const elsewhere, shared = "OrgConnection other/first", "ClusterOrgConnection shared"
			BeforeEach(func() {
				c.connect("other", "first", serve("Rackspace", rackspace.New()))
				c.share("shared", serve("OpusDNS", opusdns.New()))
			})
			reading := func(connections ...string) OmegaMatcher {
				matchers := []OmegaMatcher{HaveLen(len(connections))}
				for _, connection := range connections {
					matchers = append(matchers, HaveKey(connection))
				}
				return WithTransform(results, And(matchers...))
			}
			useShared := func() {
				add[*v1.UserRoleBinding](c, "default", builtIn("sam", "sam.lee", "viewer")).Spec.ConnectionRef =
					v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: "shared"}
			}

			It("chooses the connections by the flags", func() {
				Expect(c.prove(0, "jane.doe")).To(reading(first, second))
				Expect(c.prove(0, "jane.doe", "-A")).To(reading(first, second, elsewhere, shared))
				Expect(c.prove(0, "jane.doe", "-A", "--connection", "first")).To(reading(first, elsewhere))
				Expect(c.prove(0, "jane.doe", "--connection", "ClusterOrgConnection/shared")).To(reading(shared))
				useShared()
				Expect(c.prove(0, "jane.doe")).To(reading(first, second, shared))
			})

			It("fails if that leaves none", func() {
				for _, flags := range [][]string{{"-n", "empty"}, {"--connection", "frist"}, {"-A", "--connection", "frist"}} {
					r := c.run(append([]string{"person", "jane.doe", "--expect-none"}, flags...)...)
					Expect(r.expect(2)).To(BeEmpty())
					Expect(r.Err).To(ContainSubstring("found none"))
				}
			})

			It("proves nothing about connections that it may not list", func() {
				c.forbidden = []string{v1.KindClusterOrgConnection}
				Expect(results(c.prove(2, "jane.doe", "-A"))).To(HaveKeyWithValue("ClusterOrgConnection *", person.Unknown))

				c.onlyNamespace = "default"
				Expect(c.run("person", "jane.doe", "-A", "--expect-none").expect(2)).To(BeEmpty())
				Expect(c.prove(0, "jane.doe").NotCovered).To(ContainElement(HavePrefix(`You may list only namespace "default"`)))
				useShared()
				Expect(results(c.prove(2, "jane.doe"))).To(HaveKeyWithValue(shared, person.Unknown))
			})
		})

		It("works without blocks, and says so", func() {
			c.withoutCRD, c.forbidden = []string{v1.KindUserBlock}, []string{v1.KindClusterUserBlock}
			Expect(c.prove(0, "jane.doe").NotCovered).To(ConsistOf(ContainSubstring("no CRD for UserBlock"), ContainSubstring("may not list ClusterUserBlocks")))
			r := c.run("report", "--connection", "first")
			Expect(r.Status).To(BeZero())
			Expect(r.Err).To(ContainSubstring("warning: you may not list ClusterUserBlocks"))
		})
	})

	Context("on PowerDNS-Admin", func() {
		var (
			server *powerdnsadmin.Server
			org    *organization
		)
		BeforeEach(func() {
			server = powerdnsadmin.New()
			server.PutZone("shop.example", "acme")
			org = serve("PowerDNSAdmin", server)
		})

		DescribeTable("agrees with the server on whether a User can still edit a zone",
			func(scopes ...string) {
				server.SetScopes("jane.doe", scopes...)
				Expect(server.CanEditZone("jane.doe", "shop.example")).To(BeTrue())
				account := org.prove(1, "jane.doe").Organizations[0].Accounts[0]
				Expect(account.Scopes).To(HaveExactElements(And(HaveField("Name", scopes[0]), HaveField("Zones", []string{"shop.example"}))))
				Expect(account.Permissions).To(ContainElement("records.forward.TXT:manage"))

				server.SetScopes("jane.doe")
				Expect(server.CanEditZone("jane.doe", "shop.example")).To(BeFalse())
				Expect(org.prove(0, "jane.doe").Organizations[0].Accounts[0].Permissions).To(BeEmpty())
			},
			Entry("through an account", "account:acme"),
			Entry("through a direct grant", "zone:shop.example"),
		)

		It("passes on a release, whose roles cannot be read", func() {
			record := serve("PowerDNSAdmin", powerdnsadmin.NewReleased()).prove(0, "jane.doe")
			Expect(record.Organizations[0].NotCovered).To(ContainElement(HavePrefix("What the base role may do without a zone")))
		})

		It("cannot tell from a listing that lacks the credential's own user", func() {
			org.Traffic().Inject(sandbox.Fault{
				Match:  func(request sandbox.Request) bool { return strings.HasSuffix(request.Path, "/pdnsadmin/users") },
				Answer: sandbox.Status(200, `[{"id":3,"username":"jane.doe","role":{"id":2,"name":"User"}}]`),
			})
			Expect(org.prove(2, "jane.doe").Organizations[0].Error).To(ContainSubstring("lacks the credential's own"))
		})

		It("cannot tell if the zones cannot be read", func() {
			org.Traffic().Inject(sandbox.Fault{Match: onPath("/domain/setting/"), Answer: sandbox.Status(403, "")})
			Expect(org.prove(2, "jane.doe").Result).To(Equal(person.Unknown))
			org.prove(1, "adam.admin")
		})

		It("lists API keys with their zones, and never their hashes", func() {
			server.PutAPIKey("deploy", "User", "account:acme")
			for _, format := range []string{"text", "json", "html"} {
				Expect(org.run("", "person", "jane.doe", "--expect-none", "-o", format).expect(0)).To(And(
					ContainSubstring("deploy"), ContainSubstring("shop.example"), Not(ContainSubstring(server.APIKeyHash("deploy")))))
			}
		})
	})

	DescribeTable("counts on Rackspace",
		func(give func(*rackspace.Server), shown string) {
			server := rackspace.New()
			give(server)
			Expect(serve("Rackspace", server).run("", "person", "jane.doe", "--expect-none").expect(1)).To(ContainSubstring(shown))
		},
		Entry("an inherited role", func(s *rackspace.Server) { s.AddGroupRole("jane.doe", "42", "dnsaas:admin") }, `inherited from user group "42"`),
		Entry("a manager role", func(s *rackspace.Server) { s.SetManager("jane.doe", true) }, "identity:user-manage (manager role"),
		Entry("a role behind a disabled login", func(s *rackspace.Server) {
			s.SetRoles("jane.doe", "dnsaas:admin")
			s.SetEnabled("jane.doe", false)
		}, "disabled"),
	)

	It("counts membership on OrgStack, which has no usernames", func() {
		org := serve("OrgStack", orgstack.New())
		Expect(org.prove(1, "jane.doe@example.com").Organizations[0].Accounts).To(HaveExactElements(HaveField("Permissions", ContainElement("users.read"))))
		Expect(org.prove(2, "jane.doe").Organizations[0].Error).To(ContainSubstring("search by the person's e-mail address"))
	})

	It("says that a credential sees no owner", func() {
		server := rackspace.New()
		org := serve("Rackspace", server)
		Expect(org.prove(0, "jane.doe").Organizations[0].NotCovered).NotTo(ContainElement(ContainSubstring("sees no owner")))
		org.use(server.ManagerSecret())
		Expect(org.prove(0, "jane.doe").Organizations[0].NotCovered).To(ContainElement(ContainSubstring("sees no owner")))
	})
})
