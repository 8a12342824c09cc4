package opusdns_test

import (
	"context"
	"encoding/json"
	"net/http"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

var _ = DescribeTable("a refused token request counts as an outage only if a gateway refused it",
	func(ctx context.Context, status int, body string, kind backend.ErrorKind, temporary bool) {
		server.Traffic().Inject(sandbox.Fault{Match: pathEnds("/token"), Answer: func(w http.ResponseWriter, r *http.Request) {
			// The OAuth library goes by this header.
			if json.Valid([]byte(body)) {
				w.Header().Set("Content-Type", "application/json")
			}
			sandbox.Status(status, body)(w, r)
		}})
		Expect(errOf(connect(server.AdminKey().OAuthSecret(), "").Identify(ctx))).To(failAs(kind, HaveField("Temporary()", temporary)))
	},
	Entry("an HTML 401", http.StatusUnauthorized, "<html>", backend.Unauthorized, true),
	Entry("an HTML 403", http.StatusForbidden, "<html>", backend.Forbidden, true),
	Entry("a 401 in foreign JSON", http.StatusUnauthorized, `{"error":{"code":401}}`, backend.Unauthorized, true),
	Entry("OAuth's own 401", http.StatusUnauthorized, `{"error":"invalid_client"}`, backend.Unauthorized, false),
	Entry("the vendor's own 403", http.StatusForbidden, `{"code":"ERROR_PERMISSION_DENIED"}`, backend.Forbidden, false),
)
