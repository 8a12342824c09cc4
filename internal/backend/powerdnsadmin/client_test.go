package powerdnsadmin

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

var _ = Describe("identifying", func() {
	var f *fixture
	BeforeEach(func(ctx SpecContext) { f = start(ctx, standin.CustomRoles) })

	It("finds every capability on the custom-roles build", func(ctx SpecContext) {
		identity := f.logIn(ctx, "rolesync")
		Expect(identity).To(And(HaveField("UserID", "1/rolesync"), HaveField("Role", "Administrator"), HaveField("OrganizationID", "")))
		Expect(identity.Capabilities).To(ConsistOf(
			backend.CreateRoles, backend.UpdateRoles, backend.DeleteRoles, backend.RoleWritesRewriteHolders, backend.GrantRoles, backend.Scopes,
			backend.HoldCustomRoles, backend.CreateAccounts, backend.UpdateAccounts, backend.DeleteAccounts))
	})

	It("refuses without a request what a release cannot do", func(ctx SpecContext) {
		f = start(ctx, standin.Release060)
		Expect(f.logIn(ctx, "rolesync").Capabilities).To(ConsistOf(backend.GrantRoles, backend.Scopes, backend.CreateAccounts, backend.DeleteAccounts))

		role, dev, unsupported := backend.Role{Name: "Support"}, f.user("dev"), failAs(backend.Unsupported)
		Expect(f.client.CreateRole(ctx, role)).Error().To(unsupported)
		Expect(f.client.UpdateRole(ctx, role)).Error().To(unsupported)
		Expect(f.client.DeleteRole(ctx, role.Name)).To(unsupported)
		Expect(f.client.Grant(ctx, dev, role.Name)).To(unsupported)
		Expect(f.client.ReadAccount(ctx, dev, nil)).Error().To(unsupported)
		Expect(f.client.UpdateAccount(ctx, dev, backend.Account{Profile: backend.Profile{FirstName: "D"}})).To(unsupported)
		Expect(f.requests()).To(BeZero())
	})

	It("lets an Operator who may not edit roles see and grant them", func(ctx SpecContext) {
		f.PutRole(sandbox.Role{Name: "Operator"})
		f.PutRole(sandbox.Role{Name: "Support"})
		Expect(f.logInAsOperator(ctx).Capabilities).To(ConsistOf(
			backend.GrantRoles, backend.Scopes, backend.HoldCustomRoles, backend.CreateAccounts, backend.UpdateAccounts, backend.DeleteAccounts))
		Expect(f.client.ListRoles(ctx)).To(And(
			HaveLen(4), ContainElement(backend.Role{Name: "Support", PermissionsUnknown: true})))
		Expect(f.client.DeleteRole(ctx, "Support")).To(failAs(backend.Unsupported))
		Expect(f.client.Grant(ctx, f.user("dev"), "Support")).To(Succeed())
		Expect(f.user("dev").Roles).To(ConsistOf("Support"))
	})

	It("refuses an organization ID", func(ctx SpecContext) {
		Expect(connect(backend.Config{URL: f.url, OrganizationID: "acme"}, f.Secret()).Identify(ctx)).
			Error().To(failAs(backend.WrongOrganization))
	})

	DescribeTable("says what is wrong with a credential, without quoting it",
		func(ctx SpecContext, username, password string, kind backend.ErrorKind, hint string) {
			f.SetPassword("dev", "dev-secret")
			_, err := connect(backend.Config{URL: f.url}, map[string]string{"username": username, "password": password}).Identify(ctx)
			Expect(err).To(failAs(kind))
			Expect(err.Error()).To(And(ContainSubstring(hint), Not(ContainSubstring(password))))
		},
		Entry("a wrong password", "rolesync", "not-this", backend.Unauthorized, "Secret"),
		Entry("a colon in the password", "rolesync", "one:two", backend.Unavailable, "colon"),
		Entry("a colon in the username", "role:sync", "not-this", backend.Unauthorized, "colon"),
		Entry("a plain user", "dev", "dev-secret", backend.Forbidden, "Administrator or Operator"),
	)

	DescribeTable("does not take a proxy's answer for a flavour", func(ctx SpecContext, status int, kind backend.ErrorKind) {
		f.PutRole(sandbox.Role{Name: "Support"})
		f.answer("GET", roleListPage, sandbox.Status(status, "<html>proxy</html>"))
		Expect(f.client.Identify(ctx)).Error().To(failAs(kind))
		Expect(f.client.ListRoles(ctx)).Error().To(failAs(kind))
		Expect(f.client.ReadRole(ctx, "Support")).Error().To(failAs(kind))
	},
		Entry("200", 200, backend.Unavailable),
		Entry("403", 403, backend.Forbidden),
		Entry("404", 404, backend.Unavailable),
	)

	It("tells a lost privilege from a lost password, though both are 401", func(ctx SpecContext) {
		f.SetRoles("rolesync")
		Expect(f.client.ListUsers(ctx)).Error().To(failForGoodAs(backend.Forbidden))
		f.SetPassword("rolesync", "rotated")
		Expect(f.client.ListUsers(ctx)).Error().To(failAs(backend.Unauthorized))
		Expect(f.client.ListRoles(ctx)).Error().To(failAs(backend.Unauthorized))
	})
})

var _ = Describe("the session", func() {
	var f *fixture
	BeforeEach(func(ctx SpecContext) { f = start(ctx, standin.CustomRoles) })

	It("is reused, and renewed once it has lapsed", func(ctx SpecContext) {
		Expect(f.client.Grant(ctx, f.user("dev"), "Operator")).To(Succeed())
		Expect(f.writes()).To(Equal(1))
		f.LapseSessions()
		Expect(f.client.Grant(ctx, f.user("sam.lee"), "Operator")).To(Succeed())
		Expect(f.client.Grant(ctx, f.user("jane.doe"), "Operator")).To(Succeed())
		Expect(f.writes()).To(Equal(4))
		Expect(f.user("sam.lee").Roles).To(ConsistOf("Operator"))
	})

	It("is renewed for many writes and reads at once", func(ctx SpecContext) {
		f.LapseSessions()
		var running sync.WaitGroup
		for i := range 16 {
			username := fmt.Sprint("user", i)
			f.AddUser(username, "")
			running.Go(func() {
				defer GinkgoRecover()
				Expect(f.client.Grant(ctx, f.user(username), "Operator")).To(Succeed())
				Expect(f.client.ListRoles(ctx)).To(HaveLen(3))
				Expect(f.user(username).Roles).To(ConsistOf("Operator"))
			})
		}
		running.Wait()
	})

	It("gives up after a second 403", func(ctx SpecContext) {
		f.answer("POST", userListPage, sandbox.Status(403, ""))
		Expect(f.client.Grant(ctx, f.user("dev"), "Operator")).To(failAs(backend.Forbidden))
		Expect(f.writes()).To(Equal(2))
	})

	It("does not repeat a write whose answer was lost", func(ctx SpecContext) {
		f.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, LoseAnswer: true})
		Expect(f.client.CreateRole(ctx, backend.Role{Name: "Support"})).Error().To(failAs(backend.Unavailable))
		Expect(f.writes()).To(Equal(1))
	})

	It("works over HTTPS below a path prefix", func(ctx SpecContext) {
		listener := httptest.NewTLSServer(http.StripPrefix("/dns/admin", f.Server))
		DeferCleanup(listener.Close)
		secret := f.Secret()
		secret["ca.crt"] = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: listener.Certificate().Raw}))
		secure := connect(backend.Config{URL: listener.URL + "/dns/admin"}, secret)

		Expect(secure.CreateRole(ctx, backend.Role{Name: "Support"})).To(named("Support"))
		Expect(secure.Grant(ctx, f.user("dev"), "Support")).To(Succeed())
		Expect(f.user("dev").Roles).To(ConsistOf("Support"))
		Expect(f.writes()).To(Equal(2))
	})
})
