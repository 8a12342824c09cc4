package powerdnsadmin

import (
	"context"
	"fmt"
	"net/http"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

var _ = DescribeTableSubtree("Scopes", func(build standin.Build) {
	const (
		team, direct = "account:team", "zone:direct.test"
		directPage   = "/domain/setting/direct.test/manage"
	)
	var f *fixture
	holders := func(ctx context.Context, scope string) ([]string, error) {
		return f.client.ReadScopeHolders(ctx, backend.Scope{Name: scope})
	}
	BeforeEach(func(ctx context.Context) {
		f = start(ctx, build)
		f.PutZone("acct.test", "team")
		f.PutZone("direct.test", "")
		f.AddUser("ann", "ann@example.com")
		f.AddUser("bob", "bob@example.com")
		f.SetScopes("bob", team, direct)
	})

	It("lists accounts and zones, and reads the holders of each in one request", func(ctx context.Context) {
		scopes, err := f.client.ListScopes(ctx)
		Expect(err).NotTo(HaveOccurred())
		Expect(scopes).To(HaveExactElements(And(named(team), HaveField("Zones", ConsistOf("acct.test"))), named("zone:acct.test"), named(direct)))
		f.Traffic().Reset()
		Expect(f.client.ReadScopeHolders(ctx, scopes[0])).To(ConsistOf("bob"))
		Expect(f.client.ReadScopeHolders(ctx, scopes[1])).To(BeEmpty())
		Expect(f.client.ReadScopeHolders(ctx, scopes[2])).To(ConsistOf("bob"))
		Expect(f.requests()).To(Equal(3))
	})

	DescribeTable("adds and removes one holder, twice over, and leaves the others", func(ctx context.Context, scope, zone string) {
		f.logInAsOperator(ctx)
		for range 2 {
			Expect(f.client.AddScope(ctx, f.user("ann"), scope)).To(Succeed())
			Expect(f.CanEditZone("ann", zone)).To(BeTrue())
		}
		for range 2 {
			Expect(f.client.RemoveScope(ctx, f.user("ann"), scope)).To(Succeed())
			Expect(f.CanEditZone("ann", zone)).To(BeFalse())
		}
		Expect(f.ScopesOf("bob")).To(ConsistOf(team, direct))
	}, Entry("of an account", team, "acct.test"), Entry("of a zone", direct, "direct.test"))

	It("removes a zone's last holder", func(ctx context.Context) {
		Expect(f.client.RemoveScope(ctx, f.user("bob"), direct)).To(Succeed())
		Expect(f.ScopesOf("bob")).To(ConsistOf(team))
	})

	It("reads a zone's holders again when the session has lapsed", func(ctx context.Context) {
		f.before(http.MethodPost, directPage, func() {
			f.LapseSessions()
			f.SetScopes("bob")
		})
		Expect(f.client.AddScope(ctx, f.user("ann"), direct)).To(Succeed())
		Expect(holders(ctx, direct)).To(ConsistOf("ann"))
	})

	It("gives nothing to a new account that has taken the user's name", func(ctx context.Context) {
		ann := f.user("ann")
		f.AddUser("ann", "other@example.com")
		Expect(f.client.AddScope(ctx, ann, direct)).To(failAs(backend.NotFound))
		Expect(f.writes()).To(BeZero())
	})

	DescribeTable("is NotFound for a scope that the list lacks", func(ctx context.Context, scope string) {
		Expect(holders(ctx, scope)).Error().To(failAs(backend.NotFound))
		Expect(f.client.AddScope(ctx, f.user("ann"), scope)).To(failAs(backend.NotFound))
		Expect(f.writes()).To(BeZero())
	}, Entry(nil, "account:none"), Entry(nil, "zone:none.test"))

	DescribeTable("takes no other answer for a zone without holders", func(ctx context.Context, answer http.HandlerFunc, kind backend.ErrorKind) {
		f.answer(http.MethodGet, directPage, answer)
		Expect(holders(ctx, direct)).Error().To(failAs(kind))
		Expect(f.client.RemoveScope(ctx, f.user("ann"), direct)).To(failAs(kind))
		Expect(f.writes()).To(BeZero())
	},
		Entry("a proxy's 403", sandbox.Status(http.StatusForbidden, "no"), backend.Forbidden),
		Entry("a proxy's 404", sandbox.Status(http.StatusNotFound, "no"), backend.Forbidden),
		Entry("another page", sandbox.Status(http.StatusOK, "<html></html>"), backend.Unavailable),
		Entry("half a page", sandbox.Status(http.StatusOK, `<select id="domain_multi_user"><option value="ann">`), backend.Unavailable),
	)

	It("does not take a proxy's 404 for a membership that is gone", func(ctx context.Context) {
		f.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Answer: sandbox.Status(http.StatusNotFound, "no")})
		Expect(f.client.RemoveScope(ctx, f.user("bob"), team)).To(failAs(backend.Unavailable))
	})

	DescribeTable("refuses a list that is none", func(ctx context.Context, path, body string) {
		f.answer(http.MethodGet, path, sandbox.Status(http.StatusOK, body))
		Expect(f.client.ListScopes(ctx)).Error().To(failAs(backend.Unavailable))
	}, Entry(nil, zonesAPI, "null"), Entry(nil, zonesAPI, "[{}]"), Entry(nil, accountsAPI, `[{"id":1,"name":"team"}]`))

	It("lists API keys with role and scopes, and without their hashes", func(ctx context.Context) {
		f.PutAPIKey("ci", "User", team, direct)
		keys, err := f.client.ListAPIKeys(ctx)
		Expect(err).NotTo(HaveOccurred())
		Expect(keys).To(ConsistOf(And(HaveField("Description", "ci"), HaveField("Role", "User"), HaveField("Scopes", []string{team, direct}))))

		f.answer(http.MethodGet, keysAPI, sandbox.Status(http.StatusOK, fmt.Sprintf(`[{"id":%q}]`, f.APIKeyHash("ci"))))
		_, err = f.client.ListAPIKeys(ctx)
		Expect(err).To(failAs(backend.Unavailable))
		Expect(fmt.Sprintf("%+v %+v", keys, err)).NotTo(ContainSubstring(f.APIKeyHash("ci")))
	})
}, Entry("with custom roles", standin.CustomRoles), Entry("on a release", standin.Release061))
