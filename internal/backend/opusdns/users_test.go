package opusdns_test

import (
	"context"
	"net/http"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

var _ = Describe("ListUsers", func() {
	It("asks for each role that the list leaves out, and drops a user deleted meanwhile", func(ctx context.Context) {
		server.SetBehavior(standin.Behavior{ListOmitsRole: true})
		meanwhile(pathEnds("/role"), func() { server.RemoveUser("dev") })
		Expect(client.ListUsers(ctx)).To(And(HaveLen(4), ContainElements(
			And(HaveField("Username", "olivia.owner"), HaveField("Owner", true)),
			And(HaveField("Username", "adam.admin"), HaveField("Roles", ConsistOf("admin"))),
		)))
		answer(pathEnds("/role"), http.StatusBadGateway, "")
		Expect(errOf(client.ListUsers(ctx))).To(failAs(backend.Unavailable))
	})

	It("refuses a listing past the page limit at once", func(ctx context.Context) {
		answer(nil, http.StatusOK,
			`{"results":[],"pagination":{"current_page":1,"total_pages":1001,"total_items":1000001,"has_next_page":true}}`)
		Expect(errOf(client.ListUsers(ctx))).To(failAs(backend.Unavailable, saying("1000 pages")))
		Expect(requests()).To(HaveLen(1))
	})

	Context("over two pages", func() {
		BeforeEach(func() { addUsers(1000) })

		It("costs a request a page", func(ctx context.Context) {
			Expect(client.ListUsers(ctx)).To(HaveLen(1005))
			Expect(client.ListUsers(ctx)).To(HaveLen(1005))
			Expect(requests()).To(HaveLen(4))
		})

		It("returns nothing when a page fails", func(ctx context.Context) {
			answer(secondPage, http.StatusBadGateway, "")
			Expect(client.ListUsers(ctx)).Error().To(failAs(backend.Unavailable))
		})

		It("reads again when a deletion shifts the pages", func(ctx context.Context) {
			meanwhile(secondPage, func() { server.RemoveUser("dev") })
			Expect(client.ListUsers(ctx)).To(And(HaveLen(1004), ContainElement(HaveField("Username", "user00995"))))
		})

		It("reads again when a shift leaves the total alone", func(ctx context.Context) {
			Expect(client.ListUsers(ctx)).To(HaveLen(1005))
			meanwhile(secondPage, func() {
				server.RemoveUser("dev")
				server.AddUser("newcomer", "newcomer@example.com")
			})
			Expect(client.ListUsers(ctx)).To(ContainElement(HaveField("Username", "user00995")))
		})

		It("fails when they shift twice", func(ctx context.Context) {
			meanwhile(secondPage, func() { server.RemoveUser("dev") }, func() { server.RemoveUser("sam.lee") })
			Expect(errOf(client.ListUsers(ctx))).To(failAs(backend.Unavailable, saying("kept changing")))
		})
	})
})

var _ = Describe("ReadUser", func() {
	It("reads only the role of a known user", func(ctx context.Context) {
		owner := user("olivia.owner")
		Expect(client.ReadUser(ctx, owner)).
			To(Equal(backend.User{ID: owner.ID, Profile: owner.Profile, Roles: []string{"owner"}, Owner: true}))
		Expect(requests()).To(ConsistOf("GET /v1/users/" + owner.ID + "/role"))
	})

	It("follows a transfer of ownership", func(ctx context.Context) {
		earlier := user("olivia.owner")
		earlier.Owner = true
		server.TransferOwnership("dev")
		Expect(client.ReadUser(ctx, earlier)).To(And(HaveField("Owner", false), HaveField("Roles", ConsistOf("admin"))))
		Expect(client.ReadUser(ctx, user("dev"))).To(HaveField("Owner", true))
	})

	It("sends no malformed ID", func(ctx context.Context) {
		for _, id := range []string{"", "me", "..", "../organizations/roles"} {
			Expect(errOf(client.ReadUser(ctx, backend.User{ID: id}))).To(failAs(backend.NotFound))
		}
		Expect(requests()).To(BeEmpty())
	})

	DescribeTable("finds a user gone",
		func(ctx context.Context, behavior standin.Behavior, cost int) {
			server.SetBehavior(behavior)
			dev := user("dev")
			server.RemoveUser("dev")
			Expect(errOf(client.ReadUser(ctx, dev))).To(failAs(backend.NotFound))
			Expect(requests()).To(HaveLen(cost))
		},
		Entry("by the vendor's code", standin.Behavior{}, 1),
		Entry("by the list after a 403", standin.Behavior{UnknownUserIsForbidden: true}, 2),
	)

	DescribeTable("does not take an unclear refusal for absence",
		func(ctx context.Context, status int, kind backend.ErrorKind) {
			answer(pathEnds("/role"), status, `{"detail":"Not Found"}`)
			Expect(errOf(client.ReadUser(ctx, user("dev")))).To(failAs(kind))
		},
		Entry(nil, http.StatusForbidden, backend.Forbidden),
		Entry(nil, http.StatusNotFound, backend.Unavailable),
	)
})

var _ = Describe("Grant and Revoke", func() {
	It("are one PUT each", func(ctx context.Context) {
		Expect(client.Grant(ctx, user("dev"), "viewer")).To(Succeed())
		Expect(rolesOf("dev")).To(ConsistOf("viewer"))
		Expect(client.Revoke(ctx, user("dev"), "viewer")).To(Succeed())
		Expect(rolesOf("dev")).To(BeEmpty())
		Expect(requests()).To(HaveExactElements(HavePrefix("PUT"), HavePrefix("PUT")))
	})

	It("send nothing that would touch the owner or clear another role", func(ctx context.Context) {
		owner, viewer := user("olivia.owner"), user("dev")
		owner.Owner, viewer.Roles = true, []string{"viewer"}
		Expect(client.Grant(ctx, owner, "viewer")).To(failAs(backend.Protected))
		Expect(client.Revoke(ctx, owner, "owner")).To(failAs(backend.Protected))
		Expect(client.UpdateAccount(ctx, owner, backend.Account{})).To(failAs(backend.Protected))
		Expect(client.DeleteAccount(ctx, owner)).To(failAs(backend.Protected))
		Expect(client.Grant(ctx, viewer, "owner")).To(failAs(backend.Protected))
		Expect(client.Grant(ctx, viewer, "")).To(failAs(backend.Rejected))
		Expect(client.Revoke(ctx, viewer, "dns_manager")).To(Succeed())
		Expect(requests()).To(BeEmpty())
	})

	It("say who can manage admin, where a key cannot", func(ctx context.Context) {
		refused := failAs(backend.Forbidden, lasting(), saying("owner can do it in the dashboard"))
		Expect(client.Grant(ctx, user("dev"), "admin")).To(refused)
		Expect(client.Revoke(ctx, user("adam.admin"), "admin")).To(refused)
		Expect(requests()).To(HaveLen(2))
		server.SetBehavior(standin.Behavior{KeysManageAdmin: true})
		Expect(client.Grant(ctx, user("dev"), "admin")).To(Succeed())
	})

	It("point to client credentials, where the route refuses keys", func(ctx context.Context) {
		refused := failAs(backend.Forbidden, lasting(), saying(`"clientID" and "clientSecret"`))
		server.SetBehavior(standin.Behavior{RolePutRefusesKeys: true})
		Expect(client.Grant(ctx, user("dev"), "viewer")).To(refused)
		Expect(identified(server.AdminKey().OAuthSecret(), "").Grant(ctx, user("dev"), "viewer")).To(Succeed())
		answer(isPut, http.StatusForbidden, `{"code":"ERROR_PERMISSION_DENIED"}`)
		Expect(client.Grant(ctx, user("dev"), "viewer")).To(refused)
	})

	It("tell a dead key from a refused one", func(ctx context.Context) {
		server.RemoveKey(server.AdminKey().ID)
		Expect(client.Grant(ctx, user("dev"), "viewer")).To(failAs(backend.Unauthorized))
	})
})

var _ = Describe("accounts", func() {
	account := backend.Account{Profile: backend.Profile{Username: "kim", Email: "kim@example.com", FirstName: "Kim", LastName: "Park"}}

	It("begin with no role, even where the backend gives one", func(ctx context.Context) {
		server.SetBehavior(standin.Behavior{NewUserRole: "viewer"})
		Expect(client.CreateAccount(ctx, account)).To(And(HaveField("Roles", BeEmpty()), HaveField("Locale", "en_US")))
		Expect(rolesOf("kim")).To(BeEmpty())
	})

	It("show a first role that cannot be taken away", func(ctx context.Context) {
		server.SetBehavior(standin.Behavior{NewUserRole: "admin"})
		Expect(client.CreateAccount(ctx, account)).To(HaveField("Roles", ConsistOf("admin")))
	})

	It("count as possibly made when the role cannot be read", func(ctx context.Context) {
		server.Traffic().Inject(sandbox.Fault{Match: pathEnds("/role"), Answer: sandbox.Throttle("1")})
		Expect(errOf(client.CreateAccount(ctx, account))).To(failAs(backend.Unavailable, saying("was made")))
	})

	It("are not sent without the required fields", func(ctx context.Context) {
		Expect(errOf(client.CreateAccount(ctx, backend.Account{Profile: backend.Profile{Username: "kim"}}))).
			To(failAs(backend.Rejected, saying("firstName")))
		Expect(requests()).To(BeEmpty())
	})

	It("clash with those of other organizations", func(ctx context.Context) {
		server.AddChild("eu").AddUser("eu.kim", "Kim@example.com")
		Expect(errOf(client.CreateAccount(ctx, account))).To(failAs(backend.Taken))
	})

	It("have attributes of any JSON type, and no mark that is malformed", func(ctx context.Context) {
		answer(nil, http.StatusOK, `{"user_id":"`+user("dev").ID+`","organization_id":"`+server.OrganizationID()+
			`","username":"dev","email":"d@example.com","user_attributes":{"floor":3,"team":null,"rolesync":"yes"}}`)
		Expect(client.ReadAccount(ctx, user("dev"), []string{"floor", "team"})).
			To(Equal(backend.Details{Attributes: map[string]string{"floor": "3"}}))
	})

	DescribeTable("are guarded by the backend",
		func(ctx context.Context, status int, code string) {
			answer(nil, status, `{"code":"`+code+`"}`)
			Expect(client.DeleteAccount(ctx, user("dev"))).To(failAs(backend.Protected))
		},
		Entry(nil, http.StatusForbidden, "ERROR_CANNOT_DELETE_OWNER"),
		Entry(nil, http.StatusForbidden, "ERROR_USER_CANNOT_DELETE_SELF"),
		Entry(nil, http.StatusConflict, "ERROR_USER_IS_LAST_ADMIN"),
	)
})

var _ = DescribeTable("an answer of the wrong shape is nonsense to every call",
	func(ctx context.Context, body string) {
		answer(nil, http.StatusOK, body)
		Expect([]error{
			errOf(client.Identify(ctx)), errOf(client.ListPermissions(ctx)), errOf(client.ListRoles(ctx)),
			errOf(client.ListUsers(ctx)), errOf(client.ReadRole(ctx, "a")), errOf(client.ReadUser(ctx, user("dev"))),
			errOf(client.CreateRole(ctx, backend.Role{Name: "a"})), errOf(client.UpdateRole(ctx, backend.Role{Name: "a"})),
			client.DeleteRole(ctx, "a"), client.Grant(ctx, user("dev"), "a"), client.Revoke(ctx, user("dev"), "a"),
			errOf(client.ReadAccount(ctx, user("dev"), nil)), client.UpdateAccount(ctx, user("dev"), backend.Account{}),
			client.DeleteAccount(ctx, user("dev")),
		}).To(HaveEach(failAs(backend.Unavailable, saying("API's base URL"))))
	},
	Entry(nil, ""), Entry(nil, "null"), Entry(nil, "{}"), Entry(nil, "[]"), Entry(nil, "[null]"), Entry(nil, "<html>"),
	Entry(nil, `{"results":[]}`), Entry(nil, `[{"label":"a","name":"a","built_in":false}]`),
	Entry(nil, `{"results":[{}],"pagination":{"current_page":1,"total_items":1,"has_next_page":false}}`),
)
