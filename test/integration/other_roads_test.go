package integration

import (
	"net/http"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/orgstack"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

var _ = Describe("Access that no binding gave", Label("backends"), func() {
	It("from single sign-on gets no write, and holds a deleted binding and a block until the provider ends it", func() {
		org, server := cluster.NewOpusDNS()
		for _, username := range []string{"jane.doe", "sam.lee"} {
			server.SetRoles(username, "viewer")
			server.SetSSO(username, opusdns.SSO{Role: true})
		}
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Connect().Create(binding)
		org.Await(binding, v1.ReasonSynced, "identity provider")
		Eventually(func() *v1.UnmanagedGrants { org.Refresh(org.Connection); return org.Connection.Status.UnmanagedGrants }).
			Should(HaveField("Items", ConsistOf(HaveField("User", "adam.admin"))))

		org.Delete(binding)
		org.Edit(org.Connection, func() { org.Connection.Spec.BlockedUsers = []string{"sam.lee"} })
		org.Await(binding, v1.ReasonManagedBySSO, `still holds role "viewer"`, "change it there", "Orphan")
		Expect(meta.IsStatusConditionTrue(binding.Status.Conditions, v1.ConditionStalled)).To(BeTrue())
		org.Await(org.Connection, v1.ReasonNotRevoked, `"sam.lee" still holds`, "identity provider")

		server.SetRoles("jane.doe")
		server.SetRoles("sam.lee")
		org.AwaitGone(binding)
		org.Await(org.Connection, v1.ReasonConnected)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("from single sign-on that begins after the last listing costs one refused write", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		account := org.User("kim", "kim.park")
		org.Connect().Create(account)
		org.AwaitSynced(account)

		org.Forget()
		server.SetSSO("kim.park", opusdns.SSO{Fields: []string{"email"}})
		org.Edit(account, func() { account.Spec.Email, account.Spec.LastName = "kim@example.org", "Park" })
		org.Await(account, v1.ReasonManagedBySSO, `email (now "kim.park@example.com")`)
		Expect(server.Account("kim.park")).To(And(HaveField("LastName", "Park"), HaveField("Email", "kim.park@example.com")))
		Expect(org.Writes()).To(HaveExactElements(HavePrefix(http.MethodPatch), HavePrefix(http.MethodPatch)))
	})

	It("of a blocked Rackspace manager is NotRevoked under a manager's key, and ends under the owner's", func() {
		server := rackspace.New()
		server.SetManager("jane.doe", true)
		org := cluster.NewOrg(v1.BackendRackspace, server).Connect()
		org.Rotate(server.ManagerSecret())
		Eventually(func() string { org.Refresh(org.Connection); return org.Connection.Status.Credential.UserID }).
			Should(Equal(server.AddUser("adam.admin", "")))
		org.Edit(org.Connection, func() { org.Connection.Spec.BlockedUsers = []string{"jane.doe"} })
		org.Await(org.Connection, v1.ReasonNotRevoked, "identity:user-manage", "owner's credential")
		Expect(org.Connection.Status.BlockedUsers).To(ConsistOf(HaveField("State", v1.BlockNotRevoked)))

		org.Rotate(server.Secret())
		org.Await(org.Connection, v1.ReasonConnected)
		Expect(org.Connection.Status.BlockedUsers).To(ConsistOf(HaveField("State", v1.BlockRevoked)))
		Expect(server.IsManager("jane.doe")).To(BeFalse())
		Eventually(org.Events).Should(ContainElement(HaveSuffix(`before, role "identity:user-manage"; after, no role; cause: Blocked`)))
	})

	It("of OrgStack users whom no list shows counts towards a role's holders", func() {
		server := orgstack.New()
		org := cluster.NewOrg(v1.BackendOrgStack, server)
		role := org.Role("auditor", "billing.read")
		org.Connect().Create(role)
		org.AwaitSynced(role)

		server.SetUnlistedHolders("auditor", 2)
		org.Delete(role)
		org.Await(role, v1.ReasonRoleInUse, "2 users whom the backend counts", "by hand")
		Expect(role.Status.Holders).To(HaveValue(BeEquivalentTo(2)))
		server.RemoveRole("auditor")
		org.AwaitGone(role)
	})
})
