package cli_test

import (
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
	sandboxes "github.com/rolesync/rolesync/internal/sandbox/registry"
)

var _ = Describe("export", func() {
	It("writes clean manifests, without the owner", func() {
		org := serve("OpusDNS", opusdns.New())
		org.PutRole(sandbox.Role{Name: "help_desk", DisplayName: "Help Desk", Description: "no", Permissions: []string{"dns:read"}})
		org.SetRoles("jane.doe", "help_desk")
		Expect(org.run("", "export").expect(0)).To(Equal(`---
apiVersion: rolesync.dev/v1
kind: OrgRole
metadata:
  name: help-desk
spec:
  roleName: help_desk
  displayName: Help Desk
  description: "no"
  permissions:
    - dns:read
  adoption: IfUnowned
---
apiVersion: rolesync.dev/v1
kind: UserRoleBinding
metadata:
  name: adam.admin
spec:
  user:
    username: adam.admin
  roleRef:
    kind: BuiltInRole
    name: admin
---
apiVersion: rolesync.dev/v1
kind: UserRoleBinding
metadata:
  name: jane.doe
spec:
  user:
    username: jane.doe
  roleRef:
    name: help-desk
`))
	})

	for _, stand := range sandboxes.Sandboxes() {
		It("is valid and changes nobody's access on "+stand.Name, func() {
			org := serve(stand.Backend, stand.New())
			for _, held := range org.Roles() {
				if held.Name != "owner" && held.Name != "User" {
					org.SetRoles("sam.lee", held.Name)
				}
			}
			exported := org.run("", "export")
			Expect(exported.expect(0)).To(ContainSubstring("sam.lee"))
			Expect(exported.Err).NotTo(ContainSubstring("warning"))
			run(nil, exported.Out, "validate", "-f", "-", "--backend", stand.Backend).expect(0)
			org.run(exported.Out, "plan", "-f", "-").expect(0)
			Expect(org.run("", "report", "-o", "csv").expect(0)).To(ContainSubstring("person,sam.lee"))
		})
	}

	It("binds nobody to a role that a listing shows and only a group gives", func() {
		account := rackspace.New()
		account.ListIndirectHolders()
		account.AddGroupRole("sam.lee", "42", "dnsaas:admin")
		account.SetRoles("sam.lee", "dnsaas:observer")
		org := serve("Rackspace", account)
		Expect(org.run("", "export").expect(0)).To(And(ContainSubstring("sam.lee--dnsaas-observer"), Not(ContainSubstring("sam.lee--dnsaas-admin"))))
	})

	Context("with roles that it cannot simply adopt", func() {
		var org *organization
		BeforeEach(func() {
			org = serve("OpusDNS", opusdns.New())
			org.PutRole(sandbox.Role{Name: "plain", Permissions: []string{"dns:read"}})
			org.PutRole(sandbox.Role{Name: "theirs", Permissions: []string{"dns:read"}, Description: string(backend.NewMark("other", "ns"))})
			org.SetRoles("jane.doe", "theirs")
		})

		It("observes those, and writes only marks to the rest", func() {
			exported := org.run("", "export", "--users")
			Expect(exported.Err).To(ContainSubstring(`role "theirs" is only observed`))
			plan := org.plan("", exported.expect(0))
			Expect(plan.Roles).To(HaveExactElements(And(HaveField("Role", "plain"), HaveField("Details", ConsistOf(HavePrefix("adopted"))))))
			Expect(plan.Accounts).To(HaveEach(And(HaveField("Action", preview.Update), HaveField("After", HavePrefix("mark")))))
			Expect(plan.People).To(BeEmpty())
			Expect(plan.Refused).To(BeEmpty())
		})

		It("leads to no write at all with --observe", func() {
			org.run(org.run("", "export", "--users", "--observe").expect(0), "plan", "-f", "-").expect(0)
		})

		It("fills a folder once, and keeps what is there", func() {
			dir := filepath.Join(GinkgoT().TempDir(), "access")
			org.run("", "export", "--dir", dir).expect(0)
			Expect(run(nil, "", "validate", "-f", dir).expect(0)).To(ContainSubstring("4 objects, 0 errors"))
			Expect(org.run("", "export", "--dir", dir).Err).To(ContainSubstring("roles.yaml exists"))
		})
	})
})
