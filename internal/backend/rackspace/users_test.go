package rackspace_test

import (
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
	"github.com/rolesync/rolesync/internal/sandbox"
)

var _ = Describe("Users", func() {
	var a *account
	BeforeEach(func() { a = newAccount() })

	addUsers := func(count int, prepare func(username string)) {
		for i := range count {
			username := fmt.Sprintf("user%d", i)
			a.AddUser(username, username+"@example.com")
			prepare(username)
		}
	}

	It("lists direct DNS roles alone, and marks the owner", func() {
		a.SetRoles("jane.doe", "observer", "dnsaas:admin")
		a.SetOtherRoles("jane.doe", "nova:admin")
		a.AddGroupRole("jane.doe", "42", "admin")
		Expect(a.listed("jane.doe")).To(Equal(backend.User{
			ID:      a.stored("jane.doe").ID,
			Profile: backend.Profile{Username: "jane.doe", Email: "jane.doe@example.com"},
			Roles:   []string{"dnsaas:admin", "observer"},
			Login:   backend.Login{MultiFactor: backend.MultiFactorOff},
		}))
		var owner backend.User
		Expect(a.client.ListUsers(ctx)).To(ContainElement(HaveField("Owner", true), &owner))
		Expect(owner.Username).To(Equal("olivia.owner"))
		Expect(a.client.ReadUser(ctx, a.user("olivia.owner"))).To(Equal(owner))
	})

	DescribeTable("does not believe lists that turn empty in the middle of a listing", func(listedBefore bool) {
		if a.SetRoles("jane.doe", "dnsaas:creator"); listedBefore {
			Expect(a.listed("jane.doe").Roles).To(ConsistOf("dnsaas:creator"))
			a.SetRoles("jane.doe")
			Expect(a.listed("jane.doe").Roles).To(BeEmpty())
		}

		var failing atomic.Bool
		a.answer(func(request sandbox.Request) bool {
			if holderLists(request) {
				failing.Store(true)
			}
			return failing.Load() && (holderLists(request) || userList(request))
		}, 200, `{"users":[]}`)
		Expect(a.client.ListUsers(ctx)).Error().To(failAs(backend.Unavailable, "an empty list of users"))
	}, Entry("at the first one", false), Entry("at a later one", true))

	It("shows who is disabled and who has a second factor", func() {
		a.SetEnabled("dev", false)
		a.SetMultiFactor("dev", true)
		want := HaveField("Login", backend.Login{Disabled: true, MultiFactor: backend.MultiFactorOn})
		Expect(a.listed("dev")).To(want)
		Expect(a.client.ReadUser(ctx, a.user("dev"))).To(want)
		Expect(a.connect(a.SecretOf("dev"), backend.Config{}).Identify(ctx)).Error().To(failAs(backend.Unauthorized, "enable the user"))
	})

	DescribeTable("reads a login's state", func(fields string, want backend.Login) {
		a.answer(userList, 200, `{"users":[{"id":"1","username":"a"`+fields+`}]}`)
		Expect(a.listed("a").Login).To(Equal(want))
	},
		Entry("that is not given", "", backend.Login{}),
		Entry("in quotes and another case", `,"enabled":"false","rax-auth:multiFactorEnabled":"true"`,
			backend.Login{Disabled: true, MultiFactor: backend.MultiFactorOn}),
		Entry("that makes no sense", `,"enabled":null,"RAX-AUTH:multiFactorEnabled":{"a":1}`, backend.Login{}),
	)

	It("pays for pages, not for users", func() {
		addUsers(60, func(username string) { a.SetRoles(username, "dnsaas:creator") })
		Expect(a.listed("user59").Roles).To(ConsistOf("dnsaas:creator"))
		// The users, the caller, two pages of catalogue, four roles of one page, one of three, and the users again.
		Expect(a.Traffic().Requests(nil)).To(HaveLen(1 + 1 + 2 + 4 + 3 + 1))
	})

	It("shows a manager everyone but the owner, until it is demoted", func() {
		manager := a.connect(a.ManagerSecret(), backend.Config{})
		Expect(manager.ListUsers(ctx)).To(And(HaveLen(4), HaveEach(HaveField("Owner", false))))
		a.SetManager("adam.admin", false)
		Expect(manager.ListUsers(ctx)).Error().To(failAs(backend.Forbidden, "identity:user-manage"))
		Expect(manager.Identify(ctx)).Error().To(failAs(backend.Forbidden, "identity:user-manage"))
	})

	It("names the source of each role that a revocation leaves", func() {
		a.SetRoles("dev", "admin")
		a.AddGroupRole("dev", "42", "admin")
		a.AddGroupRole("dev", "42", "nova:admin")
		a.AddTenantRole("dev", "77", "dnsaas:creator")
		a.AddSystemRole("dev", "observer")
		Expect(a.client.ReadUser(ctx, a.user("dev"))).To(And(
			HaveField("Username", "dev"),
			HaveField("Roles", []string{"admin"}),
			HaveField("Inherited", []backend.InheritedRole{
				{Role: "admin", Source: `user group "42"`},
				{Role: "dnsaas:creator", Source: `a grant on tenant "77"`},
				{Role: "observer", Source: `system assignment "IDENTITY"`},
			}),
		))
	})

	It("does not overlook an effective role that has no source", func() {
		a.answer(pathEnds("/RAX-AUTH/roles"), 200, `{"RAX-AUTH:roleAssignments":{"tenantAssignments":[{"onRoleName":"admin"}]}}`)
		Expect(a.client.ReadUser(ctx, a.user("dev"))).To(HaveField("Inherited", ConsistOf(HaveField("Role", "admin"))))
	})

	Context("where a role's user list names its indirect holders too", func() {
		BeforeEach(func() {
			a.ListIndirectHolders()
			addUsers(9, func(username string) {
				a.AddGroupRole(username, "42", "admin")
				Expect(a.client.ReadUser(ctx, a.user(username))).To(HaveField("Roles", BeEmpty()))
			})
			Expect(a.client.ListRoles(ctx)).To(HaveLen(5))
			a.Traffic().Reset()
		})

		It("leaves out those it has read, at a fixed cost", func() {
			var holder backend.User
			Expect(a.client.ListUsers(ctx)).To(ContainElement(HaveField("Roles", Not(BeEmpty())), &holder))
			Expect(holder.Username).To(Equal("adam.admin"))
			// A first listing, and three reads of holders.
			Expect(a.Traffic().Requests(nil)).To(HaveLen(8 + 3))
		})

		It("shows its own grant at once", func() {
			Expect(a.client.Grant(ctx, a.user("user8"), "admin")).To(Succeed())
			Expect(a.listed("user8").Roles).To(ConsistOf("admin"))
		})

		It("finds a grant removed by hand when that user's turn comes", func() {
			Expect(a.client.Grant(ctx, a.user("user8"), "admin")).To(Succeed())
			Expect(a.client.ReadUser(ctx, a.user("user8"))).To(HaveField("Roles", ConsistOf("admin")))
			a.SetRoles("user8")
			for range 2 {
				Expect(a.listed("user8").Roles).To(ConsistOf("admin"))
			}
			Expect(a.listed("user8").Roles).To(BeEmpty())
		})

		It("finds a grant made by hand when that user's turn comes", func() {
			a.SetRoles("user8", "admin")
			for range 2 {
				Expect(a.client.ListUsers(ctx)).Error().NotTo(HaveOccurred())
			}
			Expect(a.listed("user8").Roles).To(ConsistOf("admin"))
		})
	})

	It("is NotFound only on Identity's own word", func() {
		gone := a.user("dev")
		a.RemoveUser("dev")
		Expect(a.client.ReadUser(ctx, gone)).Error().To(failAs(backend.NotFound, gone.ID))
		a.answer(nil, 404, `{"error":{"code":404,"type":"x"}}`)
		Expect(a.client.ReadUser(ctx, gone)).Error().To(failAs(backend.Unavailable, "HTTP 404"))
		Expect(a.client.Revoke(ctx, gone, "admin")).To(failAs(backend.Unavailable, "HTTP 404"))
		a.answer(nil, 404, "no such page")
		Expect(a.client.ReadUser(ctx, gone)).Error().To(failAs(backend.Unavailable, "HTTP 404"))
	})

	It("keeps an ID from naming another route or user", func() {
		dev := a.stored("dev").ID
		for _, id := range []string{"", ".", "..", dev + "/roles", dev + "?x", dev + "#", "x/../" + dev, "%"} {
			Expect(a.client.ReadUser(ctx, backend.User{ID: id})).Error().To(failAs(backend.NotFound, "no user"), id)
			Expect(a.client.Grant(ctx, backend.User{ID: id}, "admin")).To(failAs(backend.NotFound, "no user"), id)
		}
		Expect(a.stored("dev").Roles).To(BeEmpty())
	})

	It("takes an ID that comes as a number, with every digit", func() {
		a.answer(userList, 200, `{"users":[{"id":12345678901234567890,"username":"a"},{"id":"007","username":"b"}]}`)
		Expect(a.client.ListUsers(ctx)).To(ConsistOf(HaveField("ID", "12345678901234567890"), HaveField("ID", "007")))
	})

	DescribeTable("never takes a wrong shape for an empty answer", func(body string) {
		read := func() error { _, err := a.client.ReadUser(ctx, a.user("dev")); return err }
		list := func() error { _, err := a.client.ListUsers(ctx); return err }
		for _, route := range []struct {
			suffix string
			call   func() error
		}{
			{"/v2.0/users", list}, {"/OS-KSADM/roles", list}, {"/RAX-AUTH/users", list},
			{a.stored("dev").ID, read}, {a.stored("dev").ID + "/roles", read}, {"/RAX-AUTH/roles", read},
		} {
			lift := a.Traffic().Inject(sandbox.Fault{Match: pathEnds(route.suffix), Answer: sandbox.Status(200, body)})
			Expect(route.call()).To(failAs(backend.Unavailable, "base URL"), route.suffix)
			lift()
		}
	},
		Entry("nothing", ""),
		Entry("null", "null"),
		Entry("an empty object", "{}"),
		Entry("a web page", "<p>"+echoed),
		Entry("the other paging shape", `{"users":{"values":[]},"roles":{"values":[]}}`),
		Entry("blank items", `{"users":[{}],"roles":[{}],"user":{},"RAX-AUTH:roleAssignments":{"tenantAssignments":[{}]}}`),
		Entry("another user", `{"user":{"id":"1","username":"x"}}`),
	)

	Describe("paging", func() {
		linkTo := func(marker func() string) {
			a.Traffic().Inject(sandbox.Fault{Match: userList, Answer: func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Link", `</elsewhere?marker=`+marker()+`>; rel="next"`)
				sandbox.Status(200, `{"users":[]}`)(w, r)
			}})
		}

		It("fails on a repeated marker", func() {
			linkTo(func() string { return "a%26b" })
			Expect(a.client.ListUsers(ctx)).Error().To(failAs(backend.Unavailable, "circle"))
			Expect(a.Traffic().Requests(userList)).To(HaveExactElements(
				HaveField("Query", BeEmpty()), HaveField("Query", HaveKeyWithValue("marker", []string{"a&b"}))))
		})

		It("stops at the limit of pages", func() {
			linkTo(func() string { count, _ := a.Traffic().Counts(); return strconv.Itoa(count) })
			Expect(a.client.ListUsers(ctx)).Error().To(MatchError(transport.TooManyPages()))
		})

		It("returns no part of a list whose later page fails", func() {
			addUsers(30, func(username string) { a.SetRoles(username, "observer") })
			a.answer(func(r sandbox.Request) bool { return holderLists(r) && r.Query.Has("marker") }, 404, `{"itemNotFound":{"code":404}}`)
			Expect(a.client.ListUsers(ctx)).Error().To(failAs(backend.Unavailable, "HTTP 404"))
		})
	})
})
