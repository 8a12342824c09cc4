package integration

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/orgstack"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("OrgStack", Label("backends"), func() {
	var (
		org    *harness.Org
		server *orgstack.Server
	)
	BeforeEach(func() {
		server = orgstack.New()
		org = cluster.NewOrg(v1.BackendOrgStack, server)
	})

	It("creates a role with all its settings, after its token has ended", func() {
		role := org.Connect().Role("billing-manager", "billing.read")
		role.Spec.DisplayName, role.Spec.Description = "Billing Manager", "Pays."
		role.Spec.OrgStack = &v1.OrgStackRole{IsDefault: true, Metadata: map[string]v1.Text{"department": "finance"}}
		server.ExpireTokens()
		org.Create(role)
		org.AwaitSynced(role)
		Expect(org.Stored("billing-manager")).To(Equal(sandbox.Role{
			Name: "billing-manager", DisplayName: "Billing Manager", Description: "Pays.", Permissions: []string{"billing.read"},
			Metadata: map[string]string{"department": "finance", backend.MarkKey: markOf(org.Name)},
		}))
		Expect(server.DefaultRole()).To(Equal("billing-manager"))

		server.SetDefaultRole("member")
		org.Await(role, v1.ReasonDrifted, "isDefault")
	})

	It("refuses at admission what its rules do", func(ctx SpecContext) {
		org.Connect()
		for says, spoil := range map[string]func(*v1.OrgRoleSpec){
			"3 to 50 characters":     func(spec *v1.OrgRoleSpec) { spec.RoleName = "ab" },
			"spec.roleName: Invalid": func(spec *v1.OrgRoleSpec) { spec.RoleName = strings.Repeat("a", 51) },
			"2 to 100 characters":    func(spec *v1.OrgRoleSpec) { spec.DisplayName = "X" },
			"limit of 500":           func(spec *v1.OrgRoleSpec) { spec.Description = strings.Repeat("é", 501) },
			"list at least one":      func(spec *v1.OrgRoleSpec) { spec.Permissions = []string{} },
			"resource.action":        func(spec *v1.OrgRoleSpec) { spec.Permissions = []string{"billing:read"} },
			`built-in role "owner"`:  func(spec *v1.OrgRoleSpec) { spec.RoleName = "Owner" },
			`built-in role "admin"`:  func(spec *v1.OrgRoleSpec) { spec.RoleName = "admin" },
			`built-in role "member"`: func(spec *v1.OrgRoleSpec) { spec.DisplayName = "Member" },
			`built-in role "viewer"`: func(spec *v1.OrgRoleSpec) { spec.RoleName = "viewer" },
		} {
			role := org.Role("auditor", "billing.read")
			spoil(&role.Spec)
			Expect(admissionRefusal(ctx, org, role)).To(ContainSubstring(says))
		}

		org.Create(org.Role("auditor", "billing.read"))
		custom := backendBinding(org, "jane.doe", "auditor")
		custom.Spec.RoleRef.Kind = v1.RoleKindOrgRole
		Expect(admissionRefusal(ctx, org, custom)).To(ContainSubstring("built-in roles only"))
		Expect(admissionRefusal(ctx, org, backendBinding(org, "jane.doe", "owner"))).To(ContainSubstring("never granted"))
		Expect(admissionRefusal(ctx, org, org.User("kim", "kim.park"))).To(ContainSubstring("by hand"))
	})

	It("refuses a binding by username, since members have none", func(ctx SpecContext) {
		Expect(admissionRefusal(ctx, org.Connect(), org.BuiltInBinding("jane", "jane.doe", "member"))).
			To(And(ContainSubstring("spec.user.username"), ContainSubstring("email")))
	})

	It("compares permissions with what they imply, and reports a real difference without a write", func() {
		role := org.Role("cleaner", "users.delete")
		org.Connect().Create(role)
		org.AwaitSynced(role)
		org.Forget()
		org.Edit(role, func() { role.Spec.Permissions = []string{"users.read", "users.update", "users.delete"} })
		org.AwaitSynced(role)

		org.Edit(role, func() { role.Spec.Permissions = []string{"users.update"} })
		org.Await(role, v1.ReasonDrifted, "[users.delete, users.read, users.update], and the spec permissions [users.update]")
		Expect(role.Status.Permissions).To(ConsistOf("users.delete"))
		Expect(org.Writes()).To(BeEmpty())
	})

	It("holds a tenant's role to its ceiling with what it implies", func(ctx SpecContext) {
		shared := org.SharedConnection(v1.Tenant{
			NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"kubernetes.io/metadata.name": org.Name}},
			MaxPermissions:    []string{"users.delete", "users.read", "roles.*"},
		})
		org.Create(org.Credential, shared)
		org.Await(shared, v1.ReasonConnected)
		org.Via = v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: shared.Name}

		Expect(admissionRefusal(ctx, org, org.Role("cleaner", "users.delete"))).To(ContainSubstring(`does not cover "users.update"`))
		within := org.Role("assigner", "roles.assign")
		org.Create(within)
		org.AwaitSynced(within)
	})

	It("does not call a role adopted that it cannot mark", func() {
		server.PutRole(sandbox.Role{Name: "auditor", Permissions: []string{"billing.read"}})
		role := org.Role("auditor", "billing.read")
		role.Spec.Adoption = v1.AdoptionIfUnowned
		org.Connect().Create(role)
		org.Await(role, v1.ReasonUnsupported, "management: Observe")
		org.Edit(role, func() { role.Spec.Management = v1.ManagementObserve })
		org.Await(role, v1.ReasonObserved)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("says what a deletion leaves behind, until Orphan accepts that", func() {
		role, binding := org.Role("auditor", "billing.read"), backendBinding(org, "adam.admin", "admin")
		org.Connect().Create(role, binding)
		org.AwaitSynced(role, binding)
		org.Forget()
		org.Delete(role, binding)
		org.Await(role, v1.ReasonUnsupported, `role "auditor" is left behind`, "Orphan")
		org.Await(binding, v1.ReasonUnsupported, `"adam.admin@example.com" still holds role "admin"`, "Orphan")

		org.Edit(role, func() { role.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
		org.Edit(binding, func() { binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
		org.AwaitGone(role, binding)
		Expect(org.Stored("auditor")).NotTo(BeZero())
		Expect(org.Held("adam.admin")).To(ConsistOf("admin"))
		Expect(org.Writes()).To(BeEmpty())
	})

	It("checks a member on a later page again without reading the others", func() {
		addUsers(org, "user%03d", 250)
		org.Connection.Spec.Interval.Duration = never
		binding := backendBinding(org, "user249", "member")
		org.Connect().Create(binding)
		org.AwaitSynced(binding)

		org.Forget()
		server.SetRoles("user249", "viewer")
		org.Edit(binding, func() { binding.Spec.RoleRef.Name = "viewer" })
		org.AwaitSynced(binding)
		Expect(server.Traffic().Requests(nil)).To(HaveEach(HaveField("Query", HaveKeyWithValue("page", []string{"3"}))))
	})
})
