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

var _ = Describe("roles", func() {
	BeforeEach(func() {
		server.PutRole(sandbox.Role{Name: "support", DisplayName: "Support", Description: "Helps.", Permissions: []string{"dns:read"}})
	})

	It("are listed, like the catalogue, in one request", func(ctx context.Context) {
		Expect(client.ListRoles(ctx)).To(HaveLen(6))
		Expect(client.ListPermissions(ctx)).To(Equal(server.Catalogue()))
		Expect(requests()).To(HaveLen(2))
	})

	DescribeTable("are made under the display name only if it surely yields the label",
		func(ctx context.Context, name, displayName, sent string) {
			server.SetBehavior(standin.Behavior{SplitCamelCase: true})
			Expect(client.CreateRole(ctx, backend.Role{Name: name, DisplayName: displayName})).
				To(And(HaveField("Name", name), HaveField("DisplayName", sent)))
			Expect(requests()).To(HaveLen(1))
		},
		Entry(nil, "dns_staff", "DNS Staff", "DNS Staff"),
		Entry(nil, "dns_staff", "Helpdesk", "dns_staff"),
		Entry(nil, "dns_staff", "", "dns_staff"),
		Entry(nil, "dns_staff", "DNS – Staff", "dns_staff"),
		Entry(nil, "helpdesk", "HelpDesk", "helpdesk"),
	)

	It("come back with the label and the permissions that the server gave", func(ctx context.Context) {
		server.SetBehavior(standin.Behavior{SplitDigits: true, ManageImpliesRead: true})
		Expect(client.CreateRole(ctx, backend.Role{Name: "tier2", Permissions: []string{"dns:manage"}})).
			To(And(HaveField("Name", "tier_2"), HaveField("Permissions", ConsistOf("dns:manage", "dns:read"))))
	})

	It("are not made with a name outside ASCII, but can be read and changed", func(ctx context.Context) {
		Expect(errOf(client.CreateRole(ctx, backend.Role{Name: "büro"}))).To(failAs(backend.Rejected))
		Expect(requests()).To(BeEmpty())
		server.PutRole(sandbox.Role{Name: "büro"})
		Expect(client.UpdateRole(ctx, backend.Role{Name: "büro", Mark: mark})).To(HaveField("Mark", mark))
	})

	DescribeTable("lose their description and permissions when those are empty",
		func(ctx context.Context, nullClears bool) {
			server.SetBehavior(standin.Behavior{NullClearsDescription: nullClears})
			Expect(errOf(client.UpdateRole(ctx, backend.Role{Name: "support"}))).To(Succeed())
			Expect(server.Roles()).To(ContainElement(sandbox.Role{Name: "support", DisplayName: "Support", Permissions: []string{}}))
		},
		Entry("where null clears", true), Entry("where null changes nothing", false),
	)

	It("keep their label and holders on a backend where a rename moves it", func(ctx context.Context) {
		server.SetBehavior(standin.Behavior{RenameChangesLabel: true})
		server.SetRoles("dev", "support")
		renamed := backend.Role{Name: "support", DisplayName: "Helpdesk", Permissions: []string{"tags:read"}}
		for range 2 {
			Expect(client.UpdateRole(ctx, renamed)).
				To(And(HaveField("Name", "support"), HaveField("DisplayName", "support"), HaveField("Permissions", renamed.Permissions)))
		}
		Expect(rolesOf("dev")).To(ConsistOf("support"))
		Expect(writes()).To(HaveLen(3), "the rename is tried only once")
	})

	It("have one incarnation however the time is written", func(ctx context.Context) {
		for _, created := range []string{"2026-03-04T05:06:07.500000", "2026-03-04T05:06:07.5Z", "2026-03-04T06:06:07.50+01:00"} {
			answer(nil, http.StatusOK, `{"label":"a","name":"a","built_in":false,"permissions":[],"created_on":"`+created+`"}`)
			Expect(client.ReadRole(ctx, "a")).To(HaveField("Incarnation", "2026-03-04T05:06:07.5Z"))
		}
	})

	It("give typed refusals", func(ctx context.Context) {
		Expect(errOf(client.CreateRole(ctx, backend.Role{Name: "support"}))).To(failAs(backend.Taken))
		Expect(errOf(client.UpdateRole(ctx, backend.Role{Name: "support", Permissions: []string{"dns:mange"}}))).
			To(failAs(backend.Rejected, saying("permissions")))
		server.SetRoles("dev", "support")
		server.AddKey("support")
		Expect(client.DeleteRole(ctx, "support")).To(failAs(backend.InUse, HaveField("Holders", 2)))
		answer(nil, http.StatusConflict, `{"type":"built-in-role-immutable"}`)
		Expect(client.DeleteRole(ctx, "support")).To(failAs(backend.BuiltIn))
	})

	It("stay one path segment whatever their name", func(ctx context.Context) {
		for _, name := range []string{"../users", "support?x=1", "support#", "%73upport"} {
			Expect(client.DeleteRole(ctx, name)).To(failAs(backend.NotFound))
			Expect(requests()).To(ContainElement("DELETE /v1/organizations/roles/" + name))
		}
		for _, name := range []string{"", ".", ".."} {
			Expect(client.DeleteRole(ctx, name)).To(failAs(backend.Rejected))
		}
		Expect(requests()).To(HaveLen(4))
	})

	DescribeTable("are gone after an unclear refusal only if it is the vendor's own, and the list agrees",
		func(ctx context.Context, status int, kind backend.ErrorKind) {
			answer(pathEnds("/support"), status, `{"code": "ERROR_PERMISSION_DENIED"}`)
			Expect(errOf(client.ReadRole(ctx, "support"))).To(failAs(kind))
			server.RemoveRole("support")
			Expect(errOf(client.ReadRole(ctx, "support"))).To(failAs(backend.NotFound))
			for _, gateway := range []string{"<html>", `{"error": {"code": 404}}`, `{"type": "about:blank"}`} {
				answer(pathEnds("/support"), status, gateway)
				Expect(errOf(client.ReadRole(ctx, "support"))).To(And(failAs(kind), HaveField("Unwrap()", HaveField("Temporary()", true))))
			}
		},
		Entry(nil, http.StatusForbidden, backend.Forbidden),
		Entry(nil, http.StatusNotFound, backend.Unavailable),
	)
})
