package powerdnsadmin

import (
	"fmt"
	"net/http"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

var _ = Describe("roles", func() {
	const supportPage = roleEditPage + "/Support"
	var f *fixture
	support := backend.Role{Name: "Support", Permissions: []string{"dnssec:manage"}}
	BeforeEach(func(ctx SpecContext) {
		f = start(ctx, standin.CustomRoles)
		f.PutRole(sandbox.Role{Name: "Support", Permissions: []string{"history:read"}})
	})

	Describe("reading", func() {
		It("shows the count of keys, and the toggle that Administrator's page hides", func(ctx SpecContext) {
			f.SetRoles("dev", "Support")
			f.PutAPIKey("ci", "Support")
			f.PutAPIKey("backup", "Support")
			want := backend.Role{Name: "Support", Permissions: []string{"history:read"}, KeyCount: 2}
			Expect(f.client.ReadRole(ctx, "Support")).To(Equal(want))
			Expect(f.client.ListRoles(ctx)).To(ContainElement(want))
			for _, stored := range f.Roles() {
				Expect(f.client.ReadRole(ctx, stored.Name)).To(And(
					HaveField("Permissions", stored.Permissions), HaveField("BuiltIn", stored.BuiltIn)))
			}
		})

		It("costs one request and one more for each role, however many users there are", func(ctx SpecContext) {
			for i := range 50 {
				f.AddUser(fmt.Sprint("user", i), "")
			}
			Expect(f.client.ListRoles(ctx)).To(HaveLen(4))
			Expect(f.client.ListUsers(ctx)).To(HaveLen(55))
			Expect(f.requests()).To(Equal(1 + 4 + 1))
		})

		It("does not know the permissions that an Operator may not see", func(ctx SpecContext) {
			f.logInAsOperator(ctx)
			unknown := func(is bool) OmegaMatcher { return HaveField("PermissionsUnknown", is) }
			Expect(f.client.ListRoles(ctx)).To(ConsistOf(
				And(named("Administrator"), unknown(true)), And(named("Operator"), unknown(true)),
				And(named("Support"), unknown(false)), And(named("User"), unknown(false))))
		})

		It("knows only the three names on a release", func(ctx SpecContext) {
			f = start(ctx, standin.Release061)
			Expect(f.client.ListRoles(ctx)).To(And(
				HaveLen(3), HaveEach(And(HaveField("BuiltIn", true), HaveField("PermissionsUnknown", true)))))
			Expect(f.client.ReadRole(ctx, "Support")).Error().To(failAs(backend.NotFound))
		})

		It("tells a role that has just gone from an outage, though both are 500", func(ctx SpecContext) {
			f.PutRole(sandbox.Role{Name: "Gone"})
			f.before("GET", roleEditPage+"/Gone", func() { f.RemoveRole("Gone") })
			Expect(f.client.ListRoles(ctx)).To(HaveLen(4))

			f.answer("GET", supportPage, sandbox.Status(500, ""))
			Expect(f.client.ListRoles(ctx)).Error().To(failAs(backend.Unavailable))
			Expect(f.client.ReadRole(ctx, "Support")).Error().To(failAs(backend.Unavailable))
		})

		It("keeps a name in a path as text", func(ctx SpecContext) {
			f.PutRole(sandbox.Role{Name: "Support?é #%2F", Permissions: []string{"domains:create"}})
			Expect(f.client.ReadRole(ctx, "Support?é #%2F")).To(HaveField("Permissions", ConsistOf("domains:create")))
			for _, absent := range []string{"support", "x/../Support", "..", ""} {
				Expect(f.client.ReadRole(ctx, absent)).Error().To(failAs(backend.NotFound))
			}
		})
	})

	Describe("writing", func() {
		It("stores the description with its mark, and drops a read that a manage covers", func(ctx SpecContext) {
			role := backend.Role{
				Name: "Zones", Description: "<b>Edits</b> & \"reads\"\n  zones", Mark: backend.NewMark("default", "web"),
				Permissions: []string{"records.forward.TXT:read", "records.forward.TXT:manage", "records.reverse.PTR:read"},
			}
			want := role
			want.Permissions = role.Permissions[1:]
			Expect(f.client.CreateRole(ctx, role)).To(Equal(want))
			Expect(f.Roles()).To(ContainElement(sandbox.Role{
				Name: "Zones", Description: role.Description + " " + string(role.Mark), Permissions: want.Permissions,
			}))
		})

		It("ticks the right box for every permission, and only that", func(ctx SpecContext) {
			for _, permission := range catalogue() {
				only := HaveField("Permissions", ConsistOf(permission))
				Expect(f.client.UpdateRole(ctx, backend.Role{Name: "Support", Permissions: []string{permission}})).To(only)
				Expect(f.Roles()).To(ContainElement(And(named("Support"), only)))
			}
		})

		It("keeps every member through an update", func(ctx SpecContext) {
			f.AddUser(` o'neil & "co" `, "")
			f.SetRoles(` o'neil & "co" `, "Support")
			f.SetRoles("dev", "Support")
			before := f.Users()
			Expect(f.client.UpdateRole(ctx, support)).To(named("Support"))
			Expect(f.Users()).To(Equal(before))
		})

		It("reads the members again when the post has to be repeated", func(ctx SpecContext) {
			f.SetRoles("dev", "Support")
			f.before("POST", supportPage, func() {
				f.LapseSessions()
				f.SetRoles("dev")
				f.SetRoles("sam.lee", "Support")
			})
			Expect(f.client.UpdateRole(ctx, support)).To(HaveField("Permissions", support.Permissions))
			Expect(f.user("dev").Roles).To(ConsistOf("User"))
			Expect(f.user("sam.lee").Roles).To(ConsistOf("Support"))
		})

		It("does not post members that the list's count contradicts", func(ctx SpecContext) {
			f.before("GET", supportPage, func() { f.SetRoles("dev", "Support") })
			Expect(f.client.UpdateRole(ctx, support)).Error().To(failAs(backend.Unavailable))
			Expect(f.writes()).To(BeZero())
		})

		It("reports a member who became privileged under an Operator's update", func(ctx SpecContext) {
			f.logInAsOperator(ctx)
			f.SetRoles("dev", "Support")
			f.before("POST", supportPage, func() { f.SetRoles("dev", "Administrator") })
			Expect(f.client.UpdateRole(ctx, support)).Error().To(failForGoodAs(backend.Forbidden))
		})

		It("reports an update that would move the caller", func(ctx SpecContext) {
			f.SetRoles("dev", "Support")
			f.before("POST", supportPage, func() {
				f.PutRole(sandbox.Role{Name: "Support", Permissions: []string{"roles:manage"}})
				f.SetRoles("rolesync", "Support")
			})
			Expect(f.client.UpdateRole(ctx, support)).Error().To(failAs(backend.Protected))
		})

		It("takes a 200 for the failure that it is", func(ctx SpecContext) {
			Expect(f.client.CreateRole(ctx, backend.Role{Name: "SUPPORT"})).Error().To(failAs(backend.Taken))
			f.answer("POST", supportPage, sandbox.Status(200, `<html><div class="alert-danger">echoed</div></html>`))
			Expect(f.client.UpdateRole(ctx, support)).Error().To(And(
				failAs(backend.Unavailable), Not(MatchError(ContainSubstring("echoed")))))
		})

		DescribeTable("takes no other redirect for success", func(ctx SpecContext, location string, kind backend.ErrorKind) {
			f.answer("POST", supportPage, http.RedirectHandler(location, http.StatusFound).ServeHTTP)
			Expect(f.client.UpdateRole(ctx, support)).Error().To(failAs(kind))
		},
			Entry("the login page", "/login?next=/admin/manage-roles", backend.Unauthorized),
			Entry("another page", "/dashboard/", backend.Unavailable),
		)

		It("returns what the server shows after a write that it ignored", func(ctx SpecContext) {
			f.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
			Expect(f.client.UpdateRole(ctx, support)).To(HaveField("Permissions", ConsistOf("history:read")))
			Expect(f.client.CreateRole(ctx, backend.Role{Name: "New"})).Error().To(failAs(backend.Unavailable))
		})

		DescribeTable("sends nothing", func(ctx SpecContext, role backend.Role, kind backend.ErrorKind) {
			Expect(f.client.CreateRole(ctx, role)).Error().To(failAs(kind))
			Expect(f.client.UpdateRole(ctx, role)).Error().To(failAs(kind))
			Expect(f.requests()).To(BeZero())
		},
			Entry("for a built-in role", backend.Role{Name: "User"}, backend.BuiltIn),
			Entry("for a built-in role in another case", backend.Role{Name: "operator"}, backend.BuiltIn),
			Entry("for an illegal name", backend.Role{Name: "../Support"}, backend.Rejected),
			Entry("for a description past the column", backend.Role{Name: "A", Description: strings.Repeat("a", 129)}, backend.Rejected),
			Entry("for an unknown permission", backend.Role{Name: "A", Permissions: []string{"zones:read"}}, backend.Rejected),
			Entry("for one that cannot be read back", backend.Role{Name: "A", Permissions: []string{"roles:manage"}}, backend.Rejected),
		)
	})

	Describe("deleting", func() {
		It("removes a role that nobody holds, once", func(ctx SpecContext) {
			Expect(f.client.DeleteRole(ctx, "Support")).To(Succeed())
			Expect(f.Roles()).To(HaveLen(3))
			Expect(f.client.DeleteRole(ctx, "Support")).To(failAs(backend.NotFound))
			Expect(f.client.UpdateRole(ctx, support)).Error().To(failAs(backend.NotFound))
			Expect(f.client.DeleteRole(ctx, "Operator")).To(failAs(backend.BuiltIn))
			Expect(f.writes()).To(Equal(1))
		})

		DescribeTable("demotes nobody", func(ctx SpecContext, hold func()) {
			hold()
			Expect(f.client.DeleteRole(ctx, "Support")).To(And(failAs(backend.InUse), HaveField("Holders", 1)))
			Expect(f.writes()).To(BeZero())
		},
			Entry("a user", func() { f.SetRoles("dev", "Support") }),
			Entry("an API key", func() { f.PutAPIKey("ci", "Support") }),
		)

		It("counts again when the post has to be repeated", func(ctx SpecContext) {
			f.before("POST", roleListPage, func() {
				f.LapseSessions()
				f.PutAPIKey("ci", "Support")
			})
			Expect(f.client.DeleteRole(ctx, "Support")).To(failAs(backend.InUse))
			Expect(f.APIKeyRole("ci")).To(Equal("Support"))
		})

		DescribeTable("believes no bare status", func(ctx SpecContext, status int) {
			f.answer("POST", roleListPage, sandbox.Status(status, "<html></html>"))
			Expect(f.client.DeleteRole(ctx, "Support")).To(failAs(backend.Unavailable))
		}, Entry("200", 200), Entry("404", 404))
	})
})
