package integration

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Credentials", Label("core"), func() {
	It("says what a Secret lacks, and takes each rotation without a restart", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		org.Credential.StringData = map[string]string{"api_key": "misnamed"}
		org.Create(org.Credential, org.Connection)
		org.Await(org.Connection, v1.ReasonCredentialsMissing, `"apiKey", or "clientID" and "clientSecret"`)
		org.Rotate(map[string]string{"apiKey": "two\nlines"})
		org.Await(org.Connection, v1.ReasonCredentialsMissing, "line break")
		org.Rotate(map[string]string{"apiKey": "opk_wrong"})
		org.Await(org.Connection, v1.ReasonUnauthorized)

		key := server.AddKey("admin")
		org.Rotate(key.OAuthSecret())
		support(org)
		org.Await(org.Connection, v1.ReasonConnected)
		Expect(org.Connection.Status.Credential.ID).To(Equal(key.ID))
		Expect(org.Connection.Status.Organization).To(Equal(server.OrganizationID()))
	})

	It("loses and repeats no grant when the key is rotated in the middle of an import", func() {
		org, server := cluster.NewOpusDNS()
		old, next := server.AddKey("admin"), server.AddKey("admin")
		org.Credential.StringData, org.Connection.Spec.RequestsPerSecond = old.APIKeySecret(), 20
		var bindings []harness.Object
		for i := range 60 {
			name := fmt.Sprintf("user%02d", i)
			server.AddUser(name, name+"@example.com")
			bindings = append(bindings, org.BuiltInBinding(name, name, "viewer"))
			org.Create(bindings[i])
		}
		// The first grant stays in flight through the rotation, whatever the pace of the rest.
		gate := make(chan struct{})
		org.Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, HoldAnswer: gate})
		org.Connect()
		Eventually(org.Writes).ShouldNot(BeEmpty())
		org.Rotate(next.APIKeySecret())
		Eventually(func() string { org.Refresh(org.Connection); return org.Connection.Status.Credential.ID }).Should(Equal(next.ID))
		close(gate)

		org.AwaitSynced(bindings...)
		Expect(org.Writes()).To(HaveLen(len(bindings)))
		server.RemoveKey(old.ID)
		org.Delete(bindings[0])
		org.AwaitGone(bindings[0])
	})

	It("sends the credential to no other address until the move is said to be meant", func() {
		org, _ := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		elsewhere := harness.Serve(v1.BackendOpusDNS, opusdns.New())
		org.Edit(org.Connection, func() { org.Connection.Spec.URL = elsewhere.URL })
		org.Await(org.Connection, v1.ReasonWrongOrganization, v1.AnnotationMovedTo)
		org.Await(binding, v1.ReasonStale)
		Expect(elsewhere.Server.Traffic().Requests(nil)).To(BeEmpty())

		org.Annotate(org.Connection, v1.AnnotationMovedTo, elsewhere.URL+"/")
		Eventually(func() []string { return elsewhere.Held("jane.doe") }).Should(ConsistOf("support_staff"))
		org.AwaitSynced(binding)
		org.Await(org.Connection, v1.ReasonConnected)
		Expect(org.Connection.Status.Endpoint).To(Equal(elsewhere.URL))
	})
})
