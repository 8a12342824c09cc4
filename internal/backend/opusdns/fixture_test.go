package opusdns_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/backendtest"
	"github.com/rolesync/rolesync/internal/backend/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/schema"
)

var (
	driver opusdns.Driver
	mark   = backend.NewMark("default", "team")

	server  *standin.Server
	baseURL string
	// client holds the admin API key and has been identified.
	client backend.Client
)

var _ = BeforeEach(func() {
	server = standin.New()
	web := httptest.NewServer(schema.OpusDNS(server, func(err error) {
		defer GinkgoRecover()
		Fail(err.Error())
	}))
	DeferCleanup(web.Close)
	baseURL = web.URL
	client = identified(server.Secret(), "")
})

func connect(secret map[string]string, organizationID string) backend.Client {
	GinkgoHelper()
	return backendtest.Connect(driver, backend.Config{URL: baseURL, OrganizationID: organizationID}, secret)
}

// identified also resets the traffic, so that a test counts only its own.
func identified(secret map[string]string, organizationID string) backend.Client {
	GinkgoHelper()
	connected := connect(secret, organizationID)
	Expect(connected.Identify(GinkgoT().Context())).Error().NotTo(HaveOccurred())
	server.Traffic().Reset()
	return connected
}

// user is the user as a caller knows them from an earlier listing, less their role.
func user(username string) backend.User {
	return backend.User{ID: server.Account(username).ID, Profile: backend.Profile{Username: username}}
}

func rolesOf(username string) []string {
	users := server.Users()
	return users[slices.IndexFunc(users, func(u sandbox.User) bool { return u.Username == username })].Roles
}

func addUsers(count int) {
	for i := range count {
		name := fmt.Sprintf("user%05d", i)
		server.AddUser(name, name+"@example.com")
	}
}

func requests() []string {
	recorded := server.Traffic().Requests(nil)
	lines := make([]string, len(recorded))
	for i, request := range recorded {
		lines[i] = request.Method + " " + request.Path
	}
	return lines
}

func writes() []sandbox.Request { return server.Traffic().Requests(sandbox.Writes) }

func pathEnds(suffix string) func(sandbox.Request) bool {
	return func(request sandbox.Request) bool { return strings.HasSuffix(request.Path, suffix) }
}

func answer(match func(sandbox.Request) bool, status int, body string) (lift func()) {
	return server.Traffic().Inject(sandbox.Fault{Match: match, Answer: sandbox.Status(status, body)})
}

// meanwhile makes a hand edit just before each of the next matching requests is handled.
func meanwhile(match func(sandbox.Request) bool, edits ...func()) {
	server.Traffic().Inject(sandbox.Fault{Match: func(request sandbox.Request) bool {
		if len(edits) > 0 && match(request) {
			edits[0]()
			edits = edits[1:]
		}
		return false
	}})
}

func secondPage(request sandbox.Request) bool { return request.Query.Get("page") == "2" }

func isPut(request sandbox.Request) bool { return request.Method == http.MethodPut }

func errOf[T any](_ T, err error) error { return err }

func failAs(kind backend.ErrorKind, also ...types.GomegaMatcher) types.GomegaMatcher {
	return And(HaveOccurred(), WithTransform(backend.AsError, And(append(also, HaveField("Kind", kind))...)))
}

func saying(text string) types.GomegaMatcher { return HaveField("Message", ContainSubstring(text)) }

func lasting() types.GomegaMatcher { return HaveField("Lasting", true) }
