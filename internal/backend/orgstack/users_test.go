package orgstack_test

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	standin "github.com/rolesync/rolesync/internal/sandbox/orgstack"
)

var _ = Describe("Members", func() {
	var o *organization
	BeforeEach(func() { o = newOrganization() })

	It("have an e-mail address and one role, but no username", func() {
		owner := o.user("olivia.owner")
		Expect(o.client.ReadUser(ctx, owner)).To(Equal(backend.User{
			ID: owner.ID, Roles: []string{"owner"}, Owner: true,
			Profile: backend.Profile{Email: "olivia.owner@example.com", FirstName: "olivia", LastName: "owner"},
		}))
	})

	It("include the suspended and leave out the deleted", func() {
		dev := o.user("dev")
		o.RemoveUser("dev")
		o.SetStatus("sam.lee", standin.Suspended)
		Expect(o.client.ListUsers(ctx)).To(And(HaveLen(4), ContainElements(
			And(HaveField("Email", "sam.lee@example.com"), HaveField("Login.Disabled", true)),
			And(HaveField("Email", "jane.doe@example.com"), HaveField("Login.Disabled", false)))))
		Expect(o.client.ReadUser(ctx, dev)).Error().To(failAs(backend.NotFound, dev.ID))
	})

	It("are read from the one page that they were on, and from all if they have left it", func() {
		for i := range 250 {
			o.AddUser(fmt.Sprintf("user%d", i), fmt.Sprintf("user%d@example.com", i))
		}
		Expect(o.client.ListUsers(ctx)).To(HaveLen(255))
		member := o.user("user150")
		o.SetRoles("user150", "viewer")
		o.Traffic().Reset()
		Expect(o.client.ReadUser(ctx, member)).To(HaveField("Roles", ConsistOf("viewer")))
		Expect(o.Traffic().Requests(nil)).To(HaveLen(1))

		o.Traffic().Inject(sandbox.Fault{Times: 1, Answer: sandbox.Status(200, `{"data":[],"pagination":{"page":2,"total":0,"totalPages":0}}`)})
		Expect(o.client.ReadUser(ctx, member)).To(HaveField("Email", "user150@example.com"))
	})

	It("leave out a user of other organizations only", func() {
		o.answer(nil, 200, onePage(`{"id":"1","email":"a@example.com","organizations":[{"id":"other","role":"owner"}]}`))
		Expect(o.client.ListUsers(ctx)).To(BeEmpty())
	})

	It("are not taken for absent when memberships come under another name", func() {
		o.answer(nil, 200, onePage(`{"id":"1","email":"a@example.com","memberships":[]}`))
		Expect(o.client.ReadUser(ctx, backend.User{ID: "1"})).Error().To(failAs(backend.Unavailable, "page of users"))
	})
})
