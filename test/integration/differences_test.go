package integration

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

// lineBreaksAsSpaces is a sandbox that stores a line break as a space.
type lineBreaksAsSpaces struct{ *opusdns.Server }

func (s lineBreaksAsSpaces) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(body, []byte(`\n`), []byte(" "))))
	s.Server.ServeHTTP(w, r)
}

// listWithNull answers the listing of users as the sandbox does, but with null in place of a string.
// It is a fault, because the vendor's schema allows no such answer.
func listWithNull(server *opusdns.Server, value string) sandbox.Fault {
	const passedOn = "passed-on"
	return sandbox.Fault{
		Match: func(r sandbox.Request) bool { return r.Query.Has("page") && !r.Query.Has(passedOn) },
		Answer: func(w http.ResponseWriter, r *http.Request) {
			answer, inner := httptest.NewRecorder(), r.Clone(r.Context())
			inner.URL.RawQuery += "&" + passedOn
			server.ServeHTTP(answer, inner)
			sandbox.Status(answer.Code, strings.ReplaceAll(answer.Body.String(), `"`+value+`"`, "null"))(w, r)
		},
	}
}

var _ = Describe("A surprise at the backend", Label("core"), func() {
	It("stops nothing if it is an account without an address, which the connection names", func() {
		org, server := cluster.NewOpusDNS()
		mend := org.Inject(listWithNull(server, server.Account("dev").Email))
		support(org.Connect())
		Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
		incomplete := func() []string { org.Refresh(org.Connection); return org.Connection.Status.IncompleteAccounts }
		Expect(incomplete()).To(ConsistOf("dev has no e-mail address"))

		mend()
		Eventually(incomplete).Should(BeEmpty())
	})

	It("holds up no grant, and causes no further write, if it is a line break stored as a space", func() {
		org := cluster.NewOrg(v1.BackendOpusDNS, lineBreaksAsSpaces{opusdns.New()}).Connect()
		role, binding := org.Role("support", "dns:read"), org.Binding("jane", "jane.doe", "support")
		role.Spec.Description = "First line.\nSecond line."
		org.Create(role, binding)
		org.AwaitSynced(role, binding)
		Expect(org.Stored("support").Description).To(ContainSubstring("First line. Second line."))
		Expect(org.Held("jane.doe")).To(ConsistOf("support"))
		org.AwaitListings(1)
		Expect(org.Writes()).To(HaveLen(2))
	})

	It("takes Ready from the binding, and puts the grant in the audit, if it is a role made again by hand", func() {
		org, server := cluster.NewOpusDNS()
		// A listing between the hand edits would have the manager make the role again itself.
		org.Connection.Spec.Interval.Duration = never
		role, binding := support(org.Connect())
		Expect(unmanagedHolders(org)()).NotTo(ContainElement("jane.doe support_staff"))

		org.Forget()
		server.RemoveRole("support_staff")
		server.PutRole(sandbox.Role{Name: "support_staff", Permissions: []string{"billing:manage", "dns:manage", "domains:read"}})
		server.SetRoles("jane.doe", "support_staff")
		checkNow(org, "after the edits")
		org.Await(role, v1.ReasonNotOwned)
		org.Await(binding, v1.ReasonRoleNotReady, "not as Git describes it")
		Eventually(unmanagedHolders(org)).Should(ContainElement("jane.doe support_staff"))
		Expect(org.Writes()).To(BeEmpty())
	})
})
