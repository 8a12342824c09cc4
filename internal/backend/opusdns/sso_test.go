package opusdns_test

import (
	"context"
	"net/http"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/backendtest"
	standin "github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

var _ = Describe("Single sign-on", func() {
	BeforeEach(func() {
		server.SetRoles("dev", "viewer")
		server.SetSSO("dev", standin.SSO{Role: true, Fields: []string{"email", "last_name", "phone", "department"}})
	})
	managed := backend.SSOManaged{Role: true, Email: true, LastName: true, Phone: true}
	refusedRole := failAs(backend.ManagedBySSO, lasting(), saying("identity provider sets the user's role; change it there"))

	DescribeTable("shows in a listing, for its own users alone",
		func(ctx context.Context, behavior standin.Behavior) {
			server.SetBehavior(behavior)
			var found backend.User
			Expect(client.ListUsers(ctx)).To(ContainElement(HaveField("SSO", Not(BeZero())), &found))
			Expect(found).To(And(HaveField("Username", "dev"), HaveField("SSO", managed)))
		},
		Entry("that has the roles", standin.Behavior{}),
		Entry("that leaves them out", standin.Behavior{ListOmitsRole: true}),
	)

	It("shows in a direct read, and ends there", func(ctx context.Context) {
		dev, err := client.ReadUser(ctx, backend.User{ID: user("dev").ID})
		Expect(dev, err).To(HaveField("SSO", managed))
		server.SetSSO("dev", standin.SSO{})
		Expect(client.ReadUser(ctx, dev)).To(HaveField("SSO.Role", false))
	})

	It("stays as last seen where an answer does not say", func(ctx context.Context) {
		answer(pathEnds("/role"), http.StatusOK, `{"role":"viewer"}`)
		dev := user("dev")
		Expect(client.ReadUser(ctx, dev)).To(HaveField("SSO.Role", false))
		dev.SSO.Role = true
		Expect(client.ReadUser(ctx, dev)).To(HaveField("SSO.Role", true))
	})

	DescribeTable("is found to be why a role was not written",
		func(ctx context.Context, status int) {
			server.SetBehavior(standin.Behavior{ManagedRolePutStatus: status})
			Expect(client.Grant(ctx, user("dev"), "dns_manager")).To(refusedRole)
			Expect(client.Revoke(ctx, user("dev"), "viewer")).To(refusedRole)
			Expect(writes()).To(HaveLen(2))
			Expect(rolesOf("dev")).To(ConsistOf("viewer"))
		},
		Entry("after a 409", 0),
		Entry("after a 403", http.StatusForbidden),
		Entry("after a 200 that changed nothing", http.StatusOK),
	)

	DescribeTable("is blamed for a refused role only where it manages that role",
		func(ctx context.Context, status int, body string) {
			answer(isPut, status, body)
			Expect(client.Grant(ctx, user("dev"), "dns_manager")).To(refusedRole)
			Expect(client.Grant(ctx, user("sam.lee"), "dns_manager")).To(failAs(backend.Rejected))
		},
		Entry(nil, http.StatusBadRequest, `{"code":"ERROR_NEW"}`),
		Entry(nil, http.StatusConflict, `{"code":"ERROR_NEW"}`),
		Entry(nil, http.StatusUnprocessableEntity, `{"type":"request-validation-failed"}`),
	)

	It("is not blamed for a gateway's refusal or an outage", func(ctx context.Context) {
		answer(isPut, http.StatusConflict, "<html>")
		Expect(client.Revoke(ctx, user("dev"), "viewer")).To(failAs(backend.Rejected, HaveField("Lasting", false)))
		answer(isPut, http.StatusBadGateway, `{"code":"ERROR_UPSTREAM"}`)
		Expect(client.Revoke(ctx, user("dev"), "viewer")).To(failAs(backend.Unavailable))
	})

	It("refuses a change of its fields by name, and lets the others through", func(ctx context.Context) {
		change := backend.Account{Profile: backend.Profile{Email: "new@example.com", FirstName: "Dee", LastName: "Vee"}}
		Expect(client.UpdateAccount(ctx, user("dev"), change)).
			To(failAs(backend.ManagedBySSO, lasting(), saying("sets the account's email, lastName; change that there")))
		Expect(server.Account("dev").FirstName).To(Equal("dev"))

		Expect(client.UpdateAccount(ctx, user("dev"), backend.Account{Profile: backend.Profile{FirstName: "Dee"}})).To(Succeed())
		Expect(server.Account("dev").FirstName).To(Equal("Dee"))
	})

	It("repeats no field name that it does not know", func(ctx context.Context) {
		answer(nil, http.StatusConflict, `{"code":"ERROR_USER_IDENTITY_MANAGED_BY_SSO","fields":["`+backendtest.Echoed+`"]}`)
		Expect(client.UpdateAccount(ctx, user("dev"), backend.Account{})).To(backendtest.FailAs(backend.ManagedBySSO, "the account's profile;"))
		Expect(client.Grant(ctx, user("dev"), "dns_manager")).To(refusedRole)
	})
})
