package powerdnsadmin

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/backendtest"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

func TestPowerDNSAdmin(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "PowerDNS-Admin client")
}

// fixture is a sandbox with an identified client on it.
type fixture struct {
	*standin.Server
	url    string
	client backend.Client
}

func start(ctx context.Context, build standin.Build) *fixture {
	GinkgoHelper()
	f := &fixture{Server: standin.NewBuild(build)}
	listener := httptest.NewServer(f.Server)
	DeferCleanup(listener.Close)
	f.url = listener.URL
	f.logIn(ctx, "rolesync")
	return f
}

func connect(config backend.Config, secret map[string]string) backend.Client {
	GinkgoHelper()
	return backendtest.Connect(Driver{}, config, secret)
}

func (f *fixture) logIn(ctx context.Context, username string) backend.Identity {
	GinkgoHelper()
	f.client = connect(backend.Config{URL: f.url}, f.SecretFor(username))
	identity, err := f.client.Identify(ctx)
	Expect(err).NotTo(HaveOccurred())
	f.Traffic().Reset()
	return identity
}

func (f *fixture) logInAsOperator(ctx context.Context) backend.Identity {
	GinkgoHelper()
	f.AddUser("olive", "olive@example.com")
	f.SetRoles("olive", "Operator")
	return f.logIn(ctx, "olive")
}

// user is the account as the sandbox holds it now.
func (f *fixture) user(username string) backend.User {
	GinkgoHelper()
	for _, user := range f.Users() {
		if user.Username == username {
			return backend.User{ID: user.ID, Profile: backend.Profile{Username: username, Email: user.Email}, Roles: user.Roles}
		}
	}
	Fail("the sandbox has no user " + username)
	return backend.User{}
}

func (f *fixture) requests() int {
	requests, _ := f.Traffic().Counts()
	return requests
}

func (f *fixture) writes() int {
	_, writes := f.Traffic().Counts()
	return writes
}

func (f *fixture) answer(method, path string, answer http.HandlerFunc) {
	f.Traffic().Inject(sandbox.Fault{Match: requestTo(method, path), Answer: answer})
}

// before makes a hand edit just as the next such request arrives.
func (f *fixture) before(method, path string, edit func()) {
	f.Traffic().Inject(sandbox.Fault{Match: requestTo(method, path), Times: 1, Answer: func(w http.ResponseWriter, r *http.Request) {
		edit()
		f.ServeHTTP(w, r)
	}})
}

func requestTo(method, path string) func(sandbox.Request) bool {
	return func(request sandbox.Request) bool { return request.Method == method && request.Path == path }
}

func failAs(kind backend.ErrorKind) types.GomegaMatcher {
	return And(BeAssignableToTypeOf(&backend.Error{}), HaveField("Kind", kind))
}

func failForGoodAs(kind backend.ErrorKind) types.GomegaMatcher {
	return And(failAs(kind), HaveField("Lasting", true))
}

func named(name string) types.GomegaMatcher { return HaveField("Name", name) }
