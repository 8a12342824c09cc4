package orgstack_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/backendtest"
	"github.com/rolesync/rolesync/internal/backend/orgstack"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/orgstack"
)

func TestOrgStack(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "OrgStack client")
}

var (
	ctx    = context.Background()
	driver orgstack.Driver
)

// organization is a sandbox, served below a prefix, and a client that has identified as its owner.
type organization struct {
	*standin.Server

	url    string
	client backend.Client
}

func newOrganization() *organization {
	GinkgoHelper()
	o := &organization{Server: standin.New()}
	server := httptest.NewServer(http.StripPrefix("/orgstack", o.Server))
	DeferCleanup(server.Close)
	o.url = server.URL + "/orgstack" + o.BasePath()
	o.client = o.connect(o.Secret(), "")
	Expect(o.client.Identify(ctx)).Error().NotTo(HaveOccurred())
	o.Traffic().Reset()
	return o
}

func (o *organization) connect(secret map[string]string, organizationID string) backend.Client {
	GinkgoHelper()
	return backendtest.Connect(driver, backend.Config{URL: o.url, OrganizationID: organizationID}, secret)
}

func (o *organization) user(username string) backend.User {
	GinkgoHelper()
	var found sandbox.User
	Expect(o.Users()).To(ContainElement(HaveField("Username", username), &found))
	return backend.User{ID: found.ID}
}

func (o *organization) answer(match func(sandbox.Request) bool, status int, body string) {
	o.Traffic().Inject(sandbox.Fault{Match: match, Answer: sandbox.Status(status, body)})
}

func logins(request sandbox.Request) bool { return request.Path == "/api/auth/login" }

func onePage(item string) string {
	return `{"data":[` + item + `],"pagination":{"page":1,"total":1,"totalPages":1}}`
}

const echoed = backendtest.Echoed

var failAs = backendtest.FailAs
