package schema

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

var _ = Describe("the OpusDNS wrapper", func() {
	const roles = "/v1/organizations/roles"
	var (
		server  *opusdns.Server
		reports chan error
	)
	report := func(err error) { reports <- err }
	send := func(next http.Handler, method, path, body string) (int, string) {
		GinkgoHelper()
		web := httptest.NewServer(OpusDNS(next, report))
		defer web.Close()
		request, err := http.NewRequestWithContext(GinkgoT().Context(), method, web.URL+path, strings.NewReader(body))
		Expect(err).NotTo(HaveOccurred())
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("X-Datetime-Format", "rfc3339")
		request.Header.Set("X-Api-Key", server.Secret()["apiKey"])
		response, err := web.Client().Do(request)
		Expect(err).NotTo(HaveOccurred())
		defer response.Body.Close()
		answer, err := io.ReadAll(response.Body)
		Expect(err).NotTo(HaveOccurred())
		return response.StatusCode, string(answer)
	}
	answering := func(status int, body string) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			sandbox.Status(status, body)(w, r)
		})
	}

	BeforeEach(func() { server, reports = opusdns.New(), make(chan error, 10) })

	Context("with the schema", func() {
		BeforeEach(func() {
			if _, err := opusDNS.load(); err != nil {
				OpusDNS(server, report)
				Expect(reports).NotTo(Receive())
				Skip("the vendor's schema is not beside the repository")
			}
		})

		It("passes a valid exchange on unchanged", func() {
			status, body := send(server, http.MethodPost, roles, `{"name":"Support Staff","permissions":["dns:read"]}`)
			Expect(status).To(Equal(http.StatusCreated))
			Expect(body).To(ContainSubstring(`"label":"support_staff"`))
			Expect(reports).NotTo(Receive())
		})

		DescribeTable("reports a request",
			func(method, path, body, complaint string) {
				send(server, method, path, body)
				Expect(reports).To(Receive(MatchError(ContainSubstring(complaint))))
				Expect(reports).NotTo(Receive())
			},
			Entry("without a required field", http.MethodPost, roles, `{"name":"x"}`, "permissions"),
			Entry("with a query out of range", http.MethodGet, "/v1/organizations/users?page_size=1001", "", "page_size"),
			Entry("with a malformed ID", http.MethodGet, "/v1/users/42/role", "", "user_id"),
			Entry("to an unknown route", http.MethodGet, "/v1/roles", "", "not one of the vendor's routes"),
		)

		DescribeTable("reports an answer",
			func(status int, body string) {
				send(answering(status, body), http.MethodGet, roles, "")
				Expect(reports).To(Receive(MatchError(HavePrefix("the answer"))))
			},
			Entry("without a required field", http.StatusOK, `[{"label":"a","name":"a","permissions":[]}]`),
			Entry("with a wrong type in a nullable field", http.StatusOK,
				`[{"label":"a","name":"a","permissions":[],"built_in":false,"description":7}]`),
			Entry("with a status that the route never gives", http.StatusAccepted, `[]`),
			Entry("that refuses in the wrong shape", http.StatusNotFound, `{}`),
		)

		It("lets a fault's answer through unreported", func() {
			server.Traffic().Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusOK, "<html>")})
			_, body := send(server, http.MethodGet, roles, "")
			Expect(body).To(Equal("<html>"))
			Expect(reports).NotTo(Receive())
		})
	})

	Context("without the schema", func() {
		It("passes through if the whole folder is absent, as in a public clone's CI", func() {
			GinkgoT().Setenv("CI", "true")
			Expect(newSource("absent/absent.json").wrap(server, report)).To(BeIdenticalTo(server))
			Expect(reports).NotTo(Receive())
		})

		It("fails if the folder is there", func() {
			newSource("absent.json").wrap(server, report)
			Expect(reports).To(Receive(MatchError(ContainSubstring("absent.json"))))
		})
	})
})
