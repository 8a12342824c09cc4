package orgstack_test

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

func auditor() backend.Role {
	return backend.Role{Name: "auditor", Permissions: []string{"users.read"}}
}

var _ = Describe("Roles", func() {
	var o *organization
	BeforeEach(func() { o = newOrganization() })

	It("lists the system roles with their holders", func() {
		roles, err := o.client.ListRoles(ctx)
		Expect(err).NotTo(HaveOccurred())
		Expect(roles).To(And(HaveLen(4), HaveEach(And(HaveField("BuiltIn", true), HaveField("Name", BeElementOf(driver.Traits().BuiltInRoles))))))
		Expect(roles).To(ContainElement(And(HaveField("Name", "member"), HaveField("IsDefault", true))))
	})

	It("takes a role's number of holders from userCount, also of people who are not listed", func() {
		Expect(o.client.ReadRole(ctx, "member")).To(HaveField("HolderCount", 3))
		o.SetUnlistedHolders("member", 2)
		Expect(o.client.ReadRole(ctx, "member")).To(HaveField("HolderCount", 5))
		o.answer(nil, 200, onePage(`{"id":"1","name":"odd","type":"custom","permissions":[],"userCount":-1}`))
		Expect(o.client.ReadRole(ctx, "odd")).To(HaveField("HolderCount", 0))
	})

	It("creates a role with every field, and keeps the mark in its metadata", func() {
		wanted := auditor()
		wanted.DisplayName, wanted.Description, wanted.IsDefault = "Prüfer", "Reads.", true
		wanted.Mark, wanted.Metadata = backend.NewMark("default", "web"), map[string]string{"team": "web"}
		created, err := o.client.CreateRole(ctx, wanted)
		Expect(err).NotTo(HaveOccurred())

		Expect(created.Incarnation).NotTo(BeEmpty())
		wanted.Incarnation = created.Incarnation
		Expect(created).To(Equal(wanted))
		Expect(o.client.ReadRole(ctx, "auditor")).To(Equal(wanted))
		Expect(o.DefaultRole()).To(Equal("auditor"))
		Expect(o.Roles()).To(ContainElement(And(
			HaveField("Description", "Reads."),
			HaveField("Metadata", map[string]string{"team": "web", "rolesync": string(wanted.Mark)}))))
	})

	It("shows the name where no display name is given", func() {
		Expect(o.client.CreateRole(ctx, auditor())).To(HaveField("DisplayName", "auditor"))
	})

	It("takes no mark from the caller's metadata", func() {
		role := auditor()
		role.Metadata = map[string]string{backend.MarkKey: string(backend.NewMark("default", "other"))}
		Expect(o.client.CreateRole(ctx, role)).To(And(HaveField("Mark", BeEmpty()), HaveField("Metadata", BeEmpty())))
	})

	It("reads metadata of any JSON type, and no mark from other text", func() {
		o.answer(nil, 200, onePage(`{"id":"1","name":"odd","type":"custom","permissions":[],
			"metadata":{"n":1,"none":null,"list":[1, "a"],"rolesync":"not [rolesync:0123456789ab]"}}`))
		Expect(o.client.ReadRole(ctx, "odd")).To(And(
			HaveField("Mark", BeEmpty()),
			HaveField("Metadata", map[string]string{"n": "1", "none": "null", "list": `[1,"a"]`})))
	})

	It("finds a role by its whole name only", func() {
		o.PutRole(sandbox.Role{Name: "auditor-eu", Permissions: []string{"users.read"}})
		Expect(o.client.ReadRole(ctx, "auditor")).Error().To(failAs(backend.NotFound, `"auditor"`))
	})

	It("refuses a role of another organization", func() {
		o.answer(nil, 200, onePage(`{"id":"1","name":"odd","type":"custom","permissions":[],"organizationId":"other"}`))
		Expect(o.client.ListRoles(ctx)).Error().To(failAs(backend.WrongOrganization, "another organization"))
	})

	It("tells a taken name, a system name and invalid fields apart", func() {
		o.PutRole(sandbox.Role{Name: "auditor"})
		Expect(o.client.CreateRole(ctx, auditor())).Error().To(failAs(backend.Taken, `"auditor"`))
		Expect(o.client.CreateRole(ctx, backend.Role{Name: "owner"})).Error().To(failAs(backend.BuiltIn, "system role"))
		Expect(o.client.CreateRole(ctx, backend.Role{Name: "A_B"})).Error().To(failAs(backend.Rejected, "correct permissions, roleName"))
	})

	It("does not repeat a create whose answer was lost", func() {
		o.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, LoseAnswer: true})
		Expect(o.client.CreateRole(ctx, auditor())).Error().To(failAs(backend.Unavailable, "broke"))
		Expect(o.Traffic().Requests(sandbox.Writes)).To(HaveLen(1))
		Expect(o.client.ReadRole(ctx, "auditor")).To(HaveField("Name", "auditor"))
	})

	It("reads the truth after a create that the backend ignored", func() {
		o.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		role := auditor()
		role.IsDefault = true
		Expect(o.client.CreateRole(ctx, role)).To(HaveField("Name", "auditor"))
		Expect(o.client.ReadRole(ctx, "auditor")).Error().To(failAs(backend.NotFound, "auditor"))
		Expect(o.DefaultRole()).To(Equal("member"))
	})

	DescribeTable("explains a failed create in its own words", func(status int, body string, kind backend.ErrorKind, says string) {
		o.answer(sandbox.Writes, status, fmt.Sprintf(body, echoed))
		Expect(o.client.CreateRole(ctx, auditor())).Error().To(failAs(kind, says))
	},
		Entry("nested 404", 404, `{"error":{"code":"NOT_FOUND","message":%q}}`, backend.WrongOrganization, "organizationID"),
		Entry("flat 404", 404, `{"error":"Not Found","message":%q,"timestamp":"2026-01-15T10:30:00Z"}`, backend.WrongOrganization, "organizationID"),
		Entry("a proxy's 404", 404, `<p>%s`, backend.Unavailable, "HTTP 404"),
		Entry("flat 400", 400, `{"error":"Bad Request","message":%q}`, backend.Rejected, "HTTP 400"),
		Entry("odd fields", 400, `{"error":{"code":"V","details":[{"field":%q},{"field":"permissions[0]"}]}}`,
			backend.Rejected, "correct permissions"),
		Entry("a lasting 401", 401, `{"error":"Unauthorized","message":%q}`, backend.Unauthorized, "Secret"),
		Entry("throttling", 429, `%s`, backend.Throttled, "throttling"),
		Entry("another role", 201, `{"id":"1","name":%q,"type":"custom","permissions":[]}`, backend.Unavailable, "new role"),
	)
})
