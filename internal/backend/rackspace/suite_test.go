package rackspace_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/backendtest"
	"github.com/rolesync/rolesync/internal/backend/rackspace"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

func TestRackspace(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Rackspace client")
}

var (
	ctx    = context.Background()
	driver rackspace.Driver
)

// account is a sandbox, served below a prefix, and a client that has identified as its owner.
type account struct {
	*standin.Server

	url    string
	client backend.Client
}

func newAccount() *account {
	GinkgoHelper()
	a := &account{Server: standin.New()}
	server := httptest.NewServer(http.StripPrefix("/rackspace", a.Server))
	DeferCleanup(server.Close)
	a.url = server.URL + "/rackspace" + a.BasePath()
	a.client = a.connect(a.Secret(), backend.Config{})
	Expect(a.client.Identify(ctx)).Error().NotTo(HaveOccurred())
	a.Traffic().Reset()
	return a
}

func (a *account) connect(secret map[string]string, config backend.Config) backend.Client {
	GinkgoHelper()
	config.URL = a.url
	return backendtest.Connect(driver, config, secret)
}

func (a *account) stored(username string) sandbox.User {
	GinkgoHelper()
	var found sandbox.User
	Expect(a.Users()).To(ContainElement(HaveField("Username", username), &found))
	return found
}

func (a *account) user(username string) backend.User {
	GinkgoHelper()
	return backend.User{ID: a.stored(username).ID}
}

func (a *account) listed(username string) backend.User {
	GinkgoHelper()
	var found backend.User
	Expect(a.client.ListUsers(ctx)).To(ContainElement(HaveField("Username", username), &found))
	return found
}

func (a *account) answer(match func(sandbox.Request) bool, status int, body string) {
	a.Traffic().Inject(sandbox.Fault{Match: match, Answer: sandbox.Status(status, body)})
}

func pathEnds(suffix string) func(sandbox.Request) bool {
	return func(request sandbox.Request) bool { return strings.HasSuffix(request.Path, suffix) }
}

var (
	logins      = pathEnds("/tokens")
	userList    = pathEnds("/v2.0/users")
	holderLists = pathEnds("/RAX-AUTH/users")
	roleList    = pathEnds("/OS-KSADM/roles")
)

const echoed = backendtest.Echoed

var failAs = backendtest.FailAs
