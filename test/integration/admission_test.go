package integration

import (
	"context"
	"fmt"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

func manifestOf(kind, spec string) string {
	return fmt.Sprintf("apiVersion: rolesync.dev/v1\nkind: %s\nmetadata: {name: tried}\nspec: %s\n", kind, spec)
}

var _ = Describe("Admission", Label("core"), Ordered, ContinueOnFailure, func() {
	var org *harness.Org
	BeforeAll(func() {
		org, _ = cluster.NewOpusDNS()
		org.Connect()
	})
	create := func(object harness.Object) error { return org.Client.Create(context.Background(), object) }

	DescribeTable("refuses a built-in role in any spelling, as a name or a display name",
		func(spelling string) {
			named, displayed := org.Role("named", "dns:read"), org.Role("displayed", "dns:read")
			named.Spec.RoleName, displayed.Spec.DisplayName = spelling, spelling
			Expect(create(named)).To(MatchError(And(ContainSubstring("spec.roleName"), ContainSubstring("built-in role"))))
			Expect(create(displayed)).To(MatchError(And(ContainSubstring("spec.displayName"), ContainSubstring("built-in role"))))
		},
		EntryDescription("%q"),
		Entry(nil, "admin"), Entry(nil, "ADMIN"), Entry(nil, " admin "), Entry(nil, "_admin_"), Entry(nil, "ａｄｍｉｎ"),
		Entry(nil, "Owner"), Entry(nil, "viewer"), Entry(nil, "dns_manager"), Entry(nil, "DNS Manager"), Entry(nil, "dns-manager"),
		Entry(nil, "DnsManager"), Entry(nil, "dns.manager!"), Entry(nil, "Domain  Manager"), Entry(nil, "billing-manager"),
	)

	It("refuses one by its object's name, and an edit towards one, but not admin-eu", func() {
		Expect(create(org.Role("dns-manager", "dns:read"))).To(MatchError(ContainSubstring(`built-in role "dns_manager"`)))
		near := org.Role("admin-eu", "dns:read")
		org.Create(near)
		org.AwaitSynced(near)
		Expect(org.TryEdit(near, func() { near.Spec.DisplayName = "Admin" })).To(MatchError(ContainSubstring("built-in role")))
	})

	It("lets a built-in role be observed and bound, but not managed afterwards", func() {
		role, binding := org.ObservedRole("dns-manager"), org.Binding("sam-dns", "sam.lee", "dns-manager")
		org.Create(role, binding)
		org.Await(role, v1.ReasonObserved)
		org.AwaitSynced(binding)
		Expect(role.Status.BuiltIn).To(BeTrue())
		Expect(role.Status.Permissions).To(ContainElement("dns:manage"))
		Expect(org.Held("sam.lee")).To(ConsistOf("dns_manager"))

		Expect(org.TryEdit(role, func() { role.Spec.Management, role.Spec.Permissions = v1.ManagementManage, []string{"dns:read"} })).
			To(MatchError(ContainSubstring("built-in role")))
	})

	DescribeTable("lists every fault at kubectl apply, with its field and its fix",
		func(kind, spec string, texts ...string) {
			output, err := org.Apply(manifestOf(kind, spec))
			Expect(err).To(HaveOccurred(), output)
			for _, text := range texts {
				Expect(output).To(ContainSubstring(text))
			}
			Expect(output).NotTo(ContainSubstring("hunter2"))
			Expect(output).NotTo(ContainSubstring("[0-9]"))
		},
		Entry("a role", "OrgRole", `{displayName: Viewer, description: "[rolesync:0123456789ab]", orgStack: {}, permissions: ["dns:read", "dns:mange", "zzz"]}`,
			"spec.displayName", "spec.description", "spec.orgStack", `spec.permissions[1]`, `did you mean "dns:manage"?`,
			"spec.permissions[2]", "status.permissions"),
		Entry("a role without permissions", "OrgRole", `{}`, "spec.permissions", "management: Observe"),
		Entry("a role past the limits", "OrgRole",
			fmt.Sprintf(`{description: %s, permissions: [%s]}`, strings.Repeat("x", 1001), strings.Repeat("dns:read,", 513)), "1000", "512"),
		Entry("a binding to the owner", "UserRoleBinding", `{user: {email: jane}, roleRef: {kind: BuiltInRole, name: Owner}}`,
			"spec.roleRef.name", "never granted", "spec.user.email", "use username"),
		Entry("a misspelt built-in role", "UserRoleBinding", `{user: {username: dev}, roleRef: {kind: BuiltInRole, name: viewr}}`,
			`did you mean "viewer"?`),
		Entry("two ways to name a user", "UserRoleBinding", `{user: {username: dev, email: dev@example.com}, roleRef: {name: x}}`,
			"spec.user", "exactly one"),
		Entry("a time without a zone", "UserRoleBinding", `{user: {username: dev}, roleRef: {name: x}, expiresAt: "2030-01-15T18:00:00"}`,
			"spec.expiresAt"),
		Entry("a date without a time", "UserRoleBinding", `{user: {username: dev}, roleRef: {name: x}, expiresAt: 2027-01-15}`,
			"spec.expiresAt", "write it like 2027-01-15T18:00:00Z"),
		Entry("a group's date without a time", "GroupRoleBinding", `{groupRef: {name: x}, roleRef: {name: x}, expiresAt: 2027-01-15}`,
			"spec.expiresAt", "write it like 2027-01-15T18:00:00Z"),
		Entry("a day that does not exist", "UserRoleBinding", `{user: {username: dev}, roleRef: {name: x}, expiresAt: "2027-02-30T00:00:00Z"}`,
			"spec.expiresAt", "write it like 2027-01-15T18:00:00Z"),
		Entry("plain HTTP", "OrgConnection", `{backend: OpusDNS, url: "http://backend.invalid", secretRef: {name: none}}`,
			"spec.url", "allowHTTP"),
		Entry("a password in the URL", "OrgConnection", `{backend: OpusDNS, url: "https://me:hunter2@127.0.0.1:1", secretRef: {name: none}}`,
			"spec.url", "Secret"),
		Entry("an interval that is too short", "OrgConnection", `{backend: OpusDNS, url: "http://127.0.0.1:1", interval: 10ms, secretRef: {name: none}}`,
			"spec.interval", "from 1s"),
		Entry("an interval that is none", "OrgConnection", `{backend: OpusDNS, url: "http://127.0.0.1:1", interval: 1d, secretRef: {name: none}}`,
			"spec.interval", "such as 30s"),
		Entry("a revocation delay that is too long", "OrgConnection",
			`{backend: OpusDNS, url: "http://127.0.0.1:1", revocationDelay: 5m1s, secretRef: {name: none}}`, "spec.revocationDelay", "from 0s to 5m"),
	)

	It("holds the immutable fields, also from unset to set", func() {
		role := org.Role("fixed", "dns:read")
		org.Create(role)
		Expect(org.TryEdit(role, func() { role.Spec.RoleName = "other" })).To(MatchError(ContainSubstring("roleName cannot be changed")))
		Expect(org.TryEdit(role, func() { role.Spec.ConnectionRef.Name = "other" })).To(MatchError(ContainSubstring("connectionRef cannot change")))
		connection := org.Connection.DeepCopy()
		Expect(org.TryEdit(connection, func() { connection.Spec.Backend = v1.BackendRackspace })).To(MatchError(ContainSubstring("backend cannot change")))
		connection = org.Connection.DeepCopy()
		Expect(org.TryEdit(connection, func() { connection.Spec.OwnerID = "other" })).To(MatchError(ContainSubstring("ownerID cannot change")))
	})

	It("only warns of a missing reference, and applies the defaults", func() {
		lonely := cluster.NewNamespace(nil)
		output, err := lonely.Apply(manifestOf("UserRoleBinding", `{user: {username: dev}, roleRef: {name: later}}`))
		Expect(err).NotTo(HaveOccurred(), output)
		Expect(output).To(And(ContainSubstring(`Warning: spec.connectionRef`), ContainSubstring(`Warning: spec.roleRef: OrgRole "later"`)))

		binding := lonely.Binding("tried", "", "")
		lonely.Refresh(binding)
		Expect(binding.Spec).To(Equal(v1.UserRoleBindingSpec{
			ConnectionRef: v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}, User: v1.UserSelector{Username: "dev"},
			RoleRef: v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: "later"}, Management: v1.ManagementManage, DeletionPolicy: v1.DeletionPolicyDelete,
		}))
	})

	It("suggests the OrgRole that was meant", func() {
		org.Create(org.Role("auditors", "dns:read"))
		Eventually(org.Run).WithArguments(manifestOf("UserRoleBinding", `{user: {username: dev}, roleRef: {name: audtiors}}`),
			"create", "--dry-run=server", "--namespace", org.Name, "--filename=-").Should(ContainSubstring(`(did you mean "auditors"?)`))
	})

	It("lets an object that has turned out invalid be labelled, paused and deleted", func() {
		late, _ := cluster.NewOpusDNS()
		role := late.Role("admin", "dns:read")
		late.Create(role)
		late.Connect().Await(role, v1.ReasonBuiltInRole)
		late.Edit(role, func() { role.Labels, role.Spec.Suspend = map[string]string{"team": "web"}, true })
		Expect(late.TryEdit(role, func() { role.Spec.Permissions = []string{"dns:manage"} })).To(MatchError(ContainSubstring("built-in role")))
		late.Delete(role)
		late.AwaitGone(role)
		Expect(late.Writes()).To(BeEmpty())
	})

	It("prints the columns of the design", func() {
		output, err := org.Run("", "get", "orgroles", "admin-eu", "--namespace", org.Name, "--output", "wide")
		Expect(err).NotTo(HaveOccurred(), output)
		Expect(output).To(MatchRegexp(`NAME +ROLE +READY +REASON +HOLDERS +AGE +CONNECTION +MESSAGE\nadmin-eu +admin_eu +True +Synced +0 +\S+ +default +role`))
	})
})
