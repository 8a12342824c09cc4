package integration

import (
	"fmt"
	"net/http"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	"github.com/rolesync/rolesync/test/harness"
)

func newPowerDNSAdminOrg(build powerdnsadmin.Build) (*harness.Org, *powerdnsadmin.Server) {
	GinkgoHelper()
	server := powerdnsadmin.NewBuild(build)
	return cluster.NewOrg(v1.BackendPowerDNSAdmin, server), server
}

var _ = Describe("PowerDNS-Admin roles", Label("backends"), func() {
	var (
		org    *harness.Org
		server *powerdnsadmin.Server
	)
	BeforeEach(func() { org, server = newPowerDNSAdminOrg(powerdnsadmin.CustomRoles) })
	syncedRole := func(permissions ...string) *v1.OrgRole {
		GinkgoHelper()
		role := org.Role("support-staff", permissions...)
		org.Connect().Create(role)
		org.AwaitSynced(role)
		return role
	}

	It("hold all five toggles and record access, under a name of letters and digits", func() {
		stored := []string{
			"history:read", "domains:create", "domains:delete", "dnssec:manage", "domains.all:manage",
			"records.forward.TXT:manage", "records.reverse.PTR:read",
		}
		role := syncedRole(append([]string{"records.forward.txt:read"}, stored...)...)
		Expect(role.Status.RoleName).To(Equal("SupportStaff"))
		Expect(org.Stored("SupportStaff").Permissions).To(ConsistOf(stored))
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("are refused at admission where the application would drop or spoil something", func(ctx SpecContext) {
		role := org.Connect().Role("operator", "roles:manage", "records.forward.TXT:mange")
		role.Spec.DisplayName = "Help Desk"
		Expect(admissionRefusal(ctx, org, role)).To(And(
			ContainSubstring(`built-in role "Operator"`), ContainSubstring("no display name"),
			ContainSubstring("spec.permissions[0]"), ContainSubstring(`did you mean "records.forward.TXT:manage"`)))

		role = org.Role("wordy", "history:read")
		role.Spec.Description = strings.Repeat("x", 105)
		Expect(admissionRefusal(ctx, org, role)).To(ContainSubstring("limit of 104 characters"))
	})

	It("can be bound on a release only if they are built in", func(ctx SpecContext) {
		released, _ := newPowerDNSAdminOrg(powerdnsadmin.Release061)
		role := released.Role("support-staff", "history:read")
		released.Create(role)
		released.Connect().Await(role, v1.ReasonUnsupported, "no custom roles")
		Expect(released.Connection.Status.BuiltInRoles).To(ConsistOf("Administrator", "Operator", "User"))
		Expect(admissionRefusal(ctx, released, released.Binding("jane", "jane.doe", role.Name))).To(ContainSubstring("built-in roles only"))
		Expect(released.Writes()).To(BeEmpty())
	})

	It("keep their members through an update, with no grant or revocation beside it", func() {
		role := syncedRole("history:read")
		server.SetRoles("sam.lee", "SupportStaff")
		leaver := org.Binding("leaver", "dev", role.Name)
		org.Create(leaver)
		org.AwaitSynced(leaver)

		// The update has read its member list, and is held on its way in.
		gate := make(chan struct{})
		org.Forget()
		org.Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, Hold: gate})
		org.Edit(role, func() { role.Spec.Permissions = []string{"domains:create"} })
		Eventually(org.Writes).Should(ConsistOf("POST /admin/role/edit/SupportStaff"))
		mover, joiner := org.BuiltInBinding("mover", "sam.lee", "Operator"), org.Binding("joiner", "jane.doe", role.Name)
		org.Create(mover, joiner)
		org.Delete(leaver)
		org.Await(mover, v1.ReasonProgressing, "working to grant")
		org.AwaitListings(1)
		close(gate)

		org.AwaitSynced(role, mover, joiner)
		org.AwaitGone(leaver)
		Expect(org.Held("sam.lee")).To(ConsistOf("Operator"))
		Expect(org.Held("jane.doe")).To(ConsistOf("SupportStaff"))
		Expect(org.Held("dev")).To(ConsistOf("User"))
		Expect(org.Writes()).To(HaveLen(4), "a grant that the update undid would have been made again")
	})

	It("keep members that no binding names, through updates amid grants", func() {
		role := syncedRole("history:read")
		server.SetRoles("sam.lee", "SupportStaff")
		var objects []harness.Object
		for i := range 12 {
			username := fmt.Sprintf("user%02d", i)
			server.AddUser(username, username+"@example.com")
			objects = append(objects, org.Binding(username, username, role.Name))
			org.Create(objects[i])
			if i%4 == 3 {
				org.Edit(role, func() { role.Spec.Description = "Revision " + username })
				org.AwaitSynced(role)
			}
		}
		org.AwaitSynced(objects...)
		Expect(org.Held("sam.lee")).To(ConsistOf("SupportStaff"))
		Expect(server.Traffic().Requests(func(r sandbox.Request) bool { return r.Write && r.Path == "/admin/manage-user" })).To(HaveLen(12))
	})

	It("are not deleted while a user or an API key holds them", func() {
		role := syncedRole("history:read")
		server.SetRoles("sam.lee", "SupportStaff")
		server.PutAPIKey("deploy", "SupportStaff")
		org.Forget()
		org.Delete(role)
		org.Await(role, v1.ReasonRoleInUse, "sam.lee", "an API key")

		server.SetRoles("sam.lee")
		org.Await(role, v1.ReasonRoleInUse, "held by an API key")
		Expect(org.Writes()).To(BeEmpty())
		Expect(server.APIKeyRole("deploy")).To(Equal("SupportStaff"))

		server.RemoveAPIKey("deploy")
		org.AwaitGone(role)
		Expect(org.Stored("SupportStaff")).To(BeZero())
	})

	It("are not Synced when the form comes back with a complaint and a 200", func() {
		server.PutRole(sandbox.Role{Name: "supportstaff", Permissions: []string{"domains:delete"}})
		role := org.Role("support-staff", "history:read")
		org.Connect().Create(role)
		org.Await(role, v1.ReasonConflict, "another letter case")
		Expect(org.Stored("supportstaff").Permissions).To(ConsistOf("domains:delete"))
	})

	It("are not taken for deleted when their page looks wrong, and are updated after the session lapsed", func() {
		role := syncedRole("history:read")
		org.Forget()
		lift := org.Inject(sandbox.Fault{
			Match:  func(r sandbox.Request) bool { return r.Path == "/admin/manage-roles" },
			Answer: sandbox.Status(http.StatusOK, "<html><body>Back soon</body></html>"),
		})
		org.Await(org.Connection, v1.ReasonBackendUnavailable)
		Expect(org.Writes()).To(BeEmpty())

		lift()
		server.LapseSessions()
		org.Edit(role, func() { role.Spec.Permissions = []string{"domains:create"} })
		org.AwaitSynced(role)
		Expect(org.Stored("SupportStaff").Permissions).To(ConsistOf("domains:create"))
	})
})
