package opusdns_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/schema"
)

// These cover what the backend's own tests cannot, because the client never sends it.
var _ = Describe("the server", func() {
	const roles = "/v1/organizations/roles"
	var (
		server *opusdns.Server
		web    *httptest.Server
		key    opusdns.Key
	)
	// send returns the status code, a space and the body.
	send := func(method, path, body string) string {
		GinkgoHelper()
		request, err := http.NewRequestWithContext(GinkgoT().Context(), method, web.URL+path, strings.NewReader(body))
		Expect(err).NotTo(HaveOccurred())
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("X-Api-Key", key.APIKeySecret()["apiKey"])
		response, err := web.Client().Do(request)
		Expect(err).NotTo(HaveOccurred())
		defer response.Body.Close()
		answer, err := io.ReadAll(response.Body)
		Expect(err).NotTo(HaveOccurred())
		return response.Status[:4] + string(answer)
	}
	userPath := func(username string) string { return "/v1/users/" + server.Account(username).ID }

	BeforeEach(func() {
		server = opusdns.New()
		key = server.AdminKey()
		web = httptest.NewServer(schema.OpusDNS(server, func(err error) {
			defer GinkgoRecover()
			Fail(err.Error())
		}))
		DeferCleanup(web.Close)
	})

	It("answers every ignored write as usual and changes nothing", func() {
		server.PutRole(sandbox.Role{Name: "support"})
		users, stored, account := server.Users(), server.Roles(), server.Account("dev")
		server.Traffic().Inject(sandbox.Fault{Ignore: true})
		Expect([]string{
			send(http.MethodPost, roles, `{"name":"New","permissions":[]}`),
			send(http.MethodPatch, roles+"/support", `{"permissions":["dns:read"]}`),
			send(http.MethodDelete, roles+"/support", ""),
			send(http.MethodPost, "/v1/users", `{"username":"kim","email":"k@example.com","first_name":"K","last_name":"P","locale":"en"}`),
			send(http.MethodPatch, userPath("dev"), `{"last_name":"Lee","user_attributes":[{"key":"a","value":"b"}]}`),
			send(http.MethodPut, userPath("dev")+"/role", `{"role":"viewer"}`),
			send(http.MethodDelete, userPath("dev"), ""),
		}).To(HaveEach(HavePrefix("20")))
		Expect(server.Users()).To(Equal(users))
		Expect(server.Roles()).To(Equal(stored))
		Expect(server.Account("dev")).To(Equal(account))
	})

	It("guards the built-in roles and the owner", func() {
		Expect(send(http.MethodPost, roles, `{"name":"DNS-Manager","permissions":[]}`)).To(ContainSubstring("DUPLICATE_ROLE_NAME"))
		Expect(send(http.MethodPost, roles, `{"name":"Owner","permissions":[]}`)).To(HavePrefix("409"))
		Expect(send(http.MethodPatch, roles+"/viewer", `{}`)).To(ContainSubstring("BUILT_IN_ROLE_IMMUTABLE"))
		Expect(send(http.MethodDelete, roles+"/viewer", "")).To(HavePrefix("409"))
		Expect(send(http.MethodPut, userPath("dev")+"/role", `{"role":"owner"}`)).To(HavePrefix("422"))
		Expect(send(http.MethodPut, userPath("olivia.owner")+"/role", `{}`)).To(HavePrefix("403"))
		Expect(send(http.MethodDelete, userPath("olivia.owner"), "")).To(ContainSubstring("CANNOT_DELETE_OWNER"))
	})

	It("lets a key do what its role allows", func() {
		server.PutRole(sandbox.Role{Name: "reader", Permissions: []string{"organization:read"}})
		key = server.AddKey("reader")
		Expect(send(http.MethodGet, roles, "")).To(HavePrefix("200"))
		Expect(send(http.MethodGet, userPath("dev"), "")).To(HavePrefix("403"))
		Expect(send(http.MethodDelete, roles+"/reader", "")).To(HavePrefix("403"))
		server.RemoveRole("reader")
		Expect(send(http.MethodGet, roles, "")).To(HavePrefix("403"))
	})

	It("plays both answers on a null description, camel case and a foreign user", func() {
		Expect(send(http.MethodPost, roles, `{"name":"HelpDesk","description":"Old","permissions":[]}`)).To(ContainSubstring(`"helpdesk"`))
		Expect(send(http.MethodPatch, roles+"/helpdesk", `{"description":null}`)).To(ContainSubstring("Old"))
		server.SetBehavior(opusdns.Behavior{NullClearsDescription: true, SplitCamelCase: true})
		Expect(send(http.MethodPatch, roles+"/helpdesk", `{"description":null}`)).To(ContainSubstring(`"description":null`))
		Expect(send(http.MethodPost, roles, `{"name":"NightShift","permissions":[]}`)).To(ContainSubstring(`"night_shift"`))

		key = server.AddChild("eu").AdminKey()
		Expect(send(http.MethodGet, userPath("dev"), "")).To(HavePrefix("403"))
		server.SetBehavior(opusdns.Behavior{ForeignUserIsNotFound: true})
		Expect(send(http.MethodGet, userPath("dev"), "")).To(HavePrefix("404"))
	})

	It("lists newest first, searches, and is empty past the end", func() {
		Expect(send(http.MethodGet, "/v1/organizations/users?page_size=1", "")).To(ContainSubstring(`"username":"dev"`))
		Expect(send(http.MethodGet, "/v1/organizations/users?search=JANE", "")).To(ContainSubstring(`"total_items":1,`))
		Expect(send(http.MethodGet, "/v1/organizations/users?page=2", "")).To(ContainSubstring(`"results":[]`))
	})

	It("keeps a history of the writes through the API", func() {
		const history = "/v1/archive/request-history"
		// The vendor's schema is older than this route.
		web = httptest.NewServer(server)
		DeferCleanup(web.Close)
		send(http.MethodPut, userPath("dev")+"/role", `{"role":"viewer"}`)
		send(http.MethodDelete, roles+"/viewer", "")
		server.SetRoles("sam.lee", "viewer")

		Expect(send(http.MethodGet, history, "")).To(MatchRegexp(`"DELETE".*"status_code":409.*"PUT".*"total_items":2,`))
		Expect(send(http.MethodGet, history+"?path=/v1/users/%25/role", "")).To(And(ContainSubstring(`"total_items":1,`),
			ContainSubstring(`"performed_by_id":"`+key.ID+`","client_ip":"127.0.0.1","request_body":{"role":"viewer"}`)))
		for _, filter := range []string{"method=POST", "performed_by_id=other", "request_started_after=2999-01-01T00:00:00Z"} {
			Expect(send(http.MethodGet, history+"?"+filter, "")).To(ContainSubstring(`"results":[]`), filter)
		}
		Expect(send(http.MethodGet, history+"?request_started_after=yesterday", "")).To(HavePrefix("422"))
		key = server.AddKey("viewer")
		Expect(send(http.MethodGet, history, "")).To(HavePrefix("200"))
		key = server.AddKey("dns_manager")
		Expect(send(http.MethodGet, history, "")).To(HavePrefix("403"))
	})

	It("shows hand edits through the API", func() {
		server.SetCatalogue("dns:read")
		Expect(send(http.MethodPost, roles, `{"name":"a","permissions":["dns:manage"]}`)).To(HavePrefix("422"))

		path := userPath("dev")
		server.RenameUser("dev", "ops")
		server.SetEmail("ops", "ops@example.com")
		server.SetAttribute("ops", "team", "web")
		Expect(send(http.MethodGet, path+"?attributes=team", "")).
			To(MatchRegexp(`"username":"ops","email":"ops@example.com".*"team":"web"`))
		Expect(send(http.MethodPatch, userPath("sam.lee"), `{"username":"OPS"}`)).To(HavePrefix("409"))
		Expect(send(http.MethodPatch, userPath("sam.lee"), `{"username":"dev"}`)).To(HavePrefix("200"))
		Expect(func() { server.SetRoles("nobody") }).To(PanicWith(ContainSubstring("nobody")))
	})
})
