package rackspace_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

func TestRackspace(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Rackspace sandbox")
}

type answer struct {
	Status int
	Body   string
}

// The client's tests cover the routes that it uses; these cover what it never sends.
var _ = Describe("The sandbox", func() {
	var (
		server *rackspace.Server
		url    string
		token  string
	)
	call := func(method, path, body string) answer {
		request, err := http.NewRequestWithContext(GinkgoT().Context(), method, url+path, strings.NewReader(body))
		Expect(err).NotTo(HaveOccurred())
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("X-Auth-Token", token)
		response, err := http.DefaultClient.Do(request)
		Expect(err).NotTo(HaveOccurred())
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		Expect(err).NotTo(HaveOccurred())
		return answer{Status: response.StatusCode, Body: string(text)}
	}
	logIn := func(username string) {
		credentials, err := json.Marshal(server.SecretOf(username))
		Expect(err).NotTo(HaveOccurred())
		var login struct {
			Access struct{ Token struct{ ID string } }
		}
		body := call("POST", "/tokens", `{"auth":{"RAX-KSKEY:apiKeyCredentials":`+string(credentials)+`}}`).Body
		Expect(json.Unmarshal([]byte(body), &login)).To(Succeed())
		token = login.Access.Token.ID
	}
	BeforeEach(func() {
		server = rackspace.New()
		listener := httptest.NewServer(server)
		DeferCleanup(listener.Close)
		url = listener.URL + server.BasePath()
		logIn("olivia.owner")
	})

	DescribeTable("answers", func(method, path string, status int, holds string) {
		Expect(call(method, path, "{}")).To(And(HaveField("Status", status), HaveField("Body", ContainSubstring(holds))))
	},
		Entry("no new role", "POST", "/OS-KSADM/roles", 405, "badMethod"),
		Entry("no deleted role", "DELETE", "/OS-KSADM/roles/10000105", 405, "badMethod"),
		Entry("one role", "GET", "/OS-KSADM/roles/10000105", 200, `{"role":{"id":"10000105","name":"admin"`),
		Entry("too large a page", "GET", "/OS-KSADM/roles?limit=1001", 413, "overLimit"),
		Entry("a bad marker", "GET", "/OS-KSADM/roles?marker=x", 404, "itemNotFound"),
		Entry("a user by name", "GET", "/users?name=dev", 200, `{"user":`),
		Entry("an unknown name", "GET", "/users?name=nobody", 404, "itemNotFound"),
		Entry("an unknown address", "GET", "/users?email=nobody@example.com", 200, `{"users":[]}`),
		Entry("an empty login", "POST", "/tokens", 400, "badRequest"),
	)

	It("shows a plain sub-user only itself", func() {
		logIn("dev")
		Expect(strings.Count(call("GET", "/users", "").Body, `"username"`)).To(Equal(1))
		Expect(call("GET", "/OS-KSADM/roles/10000105/RAX-AUTH/users", "")).To(HaveField("Status", http.StatusForbidden))
	})

	It("lets a manager make and disable a sub-user, but not disable a manager", func() {
		const disable = `{"user":{"enabled":false}}`
		server.SetManager("dev", true)
		logIn("adam.admin")
		Expect(call("POST", "/users", `{"user":{"username":"kim"}}`)).To(HaveField("Status", http.StatusCreated))
		Expect(server.Users()).To(ContainElement(HaveField("Username", "kim")))
		Expect(call("POST", "/users/"+server.AddUser("kim", ""), disable).Body).To(ContainSubstring(`"enabled":false`))
		Expect(call("POST", "/users/"+server.AddUser("dev", ""), disable)).To(HaveField("Status", http.StatusForbidden))
		logIn("sam.lee")
		Expect(call("POST", "/users", `{"user":{"username":"lee"}}`)).To(HaveField("Status", http.StatusForbidden))
	})

	It("lists trusts and their roles", func() {
		id := server.AddTrust("990011", "dnsaas:admin")
		Expect(call("GET", "/RAX-AUTH/trusts", "").Body).To(ContainSubstring("990011"))
		Expect(call("GET", "/RAX-AUTH/trusts/"+id+"/roles", "").Body).To(ContainSubstring(`"name":"dnsaas:admin"`))
		Expect(call("GET", "/RAX-AUTH/trusts/0/roles", "")).To(HaveField("Status", http.StatusNotFound))
	})

	It("revokes a token, and counts that as no write", func() {
		Expect(call("DELETE", "/tokens", "")).To(HaveField("Status", http.StatusNoContent))
		Expect(call("GET", "/users", "")).To(HaveField("Status", http.StatusUnauthorized))
		Expect(server.Traffic().Requests(sandbox.Writes)).To(BeEmpty())
	})
})
