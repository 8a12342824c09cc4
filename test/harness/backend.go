package harness

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"time"

	"github.com/onsi/ginkgo/v2"
	"github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/test/schema"
)

// Backend is a sandbox that is being served.
type Backend struct {
	Server sandbox.Server
	Kind   v1.Backend
	URL    string
}

// Serve serves a sandbox on loopback. OpusDNS traffic is held against the vendor's schema.
func Serve(kind v1.Backend, server sandbox.Server) *Backend {
	var (
		handler  http.Handler = server
		mu       sync.Mutex
		breaches []error
	)
	if kind == v1.BackendOpusDNS {
		handler = schema.OpusDNS(server, func(err error) {
			mu.Lock()
			defer mu.Unlock()
			breaches = append(breaches, err)
		})
	}
	served := httptest.NewServer(handler)
	ginkgo.DeferCleanup(func() {
		_ = served.Listener.Close()
		served.CloseClientConnections()
		mu.Lock()
		defer mu.Unlock()
		gomega.Expect(breaches).To(gomega.BeEmpty(), "traffic that breaks the vendor's schema")
	})
	return &Backend{Server: server, Kind: kind, URL: served.URL + server.BasePath()}
}

// Settings are those of a connection to the sandbox that looks every second, with no rate limit to
// speak of.
func (b *Backend) Settings() v1.ConnectionSettings {
	return v1.ConnectionSettings{Backend: b.Kind, URL: b.URL, Interval: &metav1.Duration{Duration: time.Second}, RequestsPerSecond: 1000}
}

// Held returns the roles that a user holds at the sandbox.
func (b *Backend) Held(username string) []string {
	ginkgo.GinkgoHelper()
	users := b.Server.Users()
	i := slices.IndexFunc(users, func(user sandbox.User) bool { return user.Username == username })
	gomega.Expect(i).NotTo(gomega.Equal(-1), "the sandbox has no user %q", username)
	return users[i].Roles
}

// Stored returns a role at the sandbox, or the zero Role.
func (b *Backend) Stored(name string) sandbox.Role {
	roles := b.Server.Roles()
	if i := slices.IndexFunc(roles, func(role sandbox.Role) bool { return role.Name == name }); i >= 0 {
		return roles[i]
	}
	return sandbox.Role{}
}

// Writes returns the writes since the last Forget, each as "METHOD path".
func (b *Backend) Writes() []string {
	var writes []string
	for _, request := range b.Server.Traffic().Requests(sandbox.Writes) {
		writes = append(writes, request.Method+" "+request.Path)
	}
	return writes
}

// Forget clears the record of requests.
func (b *Backend) Forget() { b.Server.Traffic().Reset() }

// Inject adds a fault, and returns the function that lifts it.
func (b *Backend) Inject(fault sandbox.Fault) (lift func()) { return b.Server.Traffic().Inject(fault) }

// openers are the paths whose first page comes once in each periodic listing, and in no other work.
var openers = map[v1.Backend]string{
	v1.BackendOpusDNS: "/v1/auth/client_credentials/introspect",
	// With the sandbox's own credential only.
	v1.BackendPowerDNSAdmin: "/api/v1/pdnsadmin/users/rolesync",
	// No request is the periodic listing's alone, so an early refresh of everything counts too.
	v1.BackendRackspace: "/v2.0/OS-KSADM/roles",
	v1.BackendOrgStack:  "/api/organizations",
}

// OpensListing reports whether the request is the one by which a listing is counted.
func (b *Backend) OpensListing(request sandbox.Request) bool {
	return request.Path == openers[b.Kind] && !request.Query.Has("marker")
}

// Listings is how many periodic listings have begun since the last Forget.
func (b *Backend) Listings() int {
	ginkgo.GinkgoHelper()
	gomega.Expect(openers).To(gomega.HaveKey(b.Kind))
	return len(b.Server.Traffic().Requests(b.OpensListing))
}

// AwaitListings returns once so many whole listings have begun and ended from now on. It is how a
// spec lets time pass, to show that something does not happen.
func (b *Backend) AwaitListings(number int) {
	ginkgo.GinkgoHelper()
	gomega.Eventually(b.Listings).Should(gomega.BeNumerically(">", b.Listings()+number))
}
