package contract_test

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	sandboxes "github.com/rolesync/rolesync/internal/sandbox/registry"
)

// gatewayBodies are refusals in formats that none of the vendors uses.
var gatewayBodies = map[string]string{
	"HTML":             "<html><h1>STATUS</h1></html>",
	"no body":          "",
	"a nested code":    `{"error":{"code":STATUS,"message":"refused"}}`,
	"a foreign code":   `{"error":{"code":"RouteNotFound"}}`,
	"a bare error":     `{"error":"refused"}`,
	"a bare message":   `{"message":"refused"}`,
	"a problem detail": `{"type":"about:blank","title":"refused","status":STATUS}`,
}

var _ = Describe("behind a gateway, the backend", func() {
	// Anything else would be taken as proof of absence, or not be tried again for an hour.
	failLikeAnOutage := And(HaveOccurred(), WithTransform(backend.AsError, And(
		HaveField("Temporary()", true), HaveField("Lasting", false),
		HaveField("Kind", BeElementOf(backend.Unauthorized, backend.Forbidden, backend.Unavailable)))))

	for _, entry := range sandboxes.Sandboxes() {
		Describe(entry.Name, func() {
			f := new(fixture)
			BeforeEach(func(ctx context.Context) { f.start(ctx, entry) })

			DescribeTable("does not take the gateway's refusal for the vendor's",
				func(ctx context.Context, status int) {
					role := f.ordinaryRoles()[0]
					user := f.addUser(ctx, "kim", role)
					for format, body := range gatewayBodies {
						answer := sandbox.Status(status, strings.ReplaceAll(body, "STATUS", strconv.Itoa(status)))
						expectWritesToFail := func(where string) {
							GinkgoHelper()
							about := fmt.Sprint(format, " ", where)
							if f.has(backend.GrantRoles) {
								Expect(f.client.Revoke(ctx, user, role)).To(failLikeAnOutage, "a revocation, "+about)
							}
							if f.has(backend.DeleteAccounts) {
								Expect(f.client.DeleteAccount(ctx, user)).To(failLikeAnOutage, "a deletion, "+about)
							}
						}

						lift := f.server.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Answer: answer})
						expectWritesToFail("on writes alone")
						lift()

						lift = f.server.Traffic().Inject(sandbox.Fault{Answer: answer})
						Expect(errOf(f.client.ReadUser(ctx, user))).To(failLikeAnOutage, "a read, "+format)
						Expect(errOf(f.client.ListUsers(ctx))).To(failLikeAnOutage, "a listing, "+format)
						Expect(errOf(f.connect(f.server.Secret(), backend.Config{}).Identify(ctx))).To(failLikeAnOutage, "a login, "+format)
						expectWritesToFail("on every request")
						lift()

						Expect(f.client.ReadUser(ctx, user)).To(HaveField("Roles", ConsistOf(role)), "after "+format)
					}
				},
				EntryDescription("HTTP %d"),
				Entry(nil, http.StatusUnauthorized), Entry(nil, http.StatusForbidden), Entry(nil, http.StatusNotFound),
			)

			It("tries again soon after a gateway's 400 to a login", func(ctx context.Context) {
				f.server.Traffic().Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusBadRequest, "<html>")})
				_, err := f.connect(f.server.Secret(), backend.Config{}).Identify(ctx)
				Expect(err).To(WithTransform(backend.AsError, HaveField("Temporary()", true)))
			})

			It("still knows the vendor's own refusal of a credential", func(ctx context.Context) {
				wrong := map[string]string{}
				for key, value := range f.server.Secret() {
					wrong[key] = value + "x"
				}
				_, err := f.connect(wrong, backend.Config{}).Identify(ctx)
				Expect(err).To(And(failAs(backend.Unauthorized), WithTransform(backend.AsError, HaveField("Temporary()", false))))
			})
		})
	}
})
