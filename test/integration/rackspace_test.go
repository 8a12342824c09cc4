package integration

import (
	"net/http"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Rackspace", Label("backends"), func() {
	var (
		org    *harness.Org
		server *rackspace.Server
	)
	BeforeEach(func() {
		server = rackspace.New()
		org = cluster.NewOrg(v1.BackendRackspace, server)
	})
	bindJane := func(role string) *v1.UserRoleBinding {
		GinkgoHelper()
		binding := org.BuiltInBinding(strings.ReplaceAll(role, ":", "-"), "jane.doe", role)
		org.Create(binding)
		org.AwaitSynced(binding)
		return binding
	}

	It("shows each role's operations, and refuses what it cannot do at admission", func(ctx SpecContext) {
		org.Connect()
		for name, operations := range map[string]int{"dnsaas-admin": 33, "dnsaas-creator": 26, "dnsaas-observer": 15, "admin": 33, "observer": 15} {
			role := org.ObservedRole(name)
			org.Create(role)
			org.Await(role, v1.ReasonObserved)
			Expect(role.Status.Permissions).To(HaveLen(operations), name)
		}
		Expect(admissionRefusal(ctx, org, org.BuiltInBinding("nova", "jane.doe", "nova:admin"))).To(ContainSubstring("no built-in role"))
		Expect(admissionRefusal(ctx, org, org.User("kim", "kim.park"))).To(ContainSubstring("by hand"))
	})

	It("adds the new role before it removes the old, and touches no other", func() {
		server.SetOtherRoles("jane.doe", "nova:admin")
		org.Connect()
		changing, other := bindJane("dnsaas:admin"), bindJane("observer")
		org.Forget()
		org.Edit(changing, func() { changing.Spec.RoleRef.Name = "dnsaas:creator" })
		org.AwaitSynced(changing)
		Expect(org.Writes()).To(HaveExactElements(HavePrefix(http.MethodPut), HavePrefix(http.MethodDelete)))
		Expect(org.Held("jane.doe")).To(ConsistOf("dnsaas:creator", "observer"))

		org.Delete(changing, other)
		org.AwaitGone(changing, other)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(server.OtherRoles("jane.doe")).To(ConsistOf("nova:admin"))
	})

	It("leaves other products' roles to a user who is blocked", func() {
		server.SetRoles("jane.doe", "admin", "dnsaas:creator")
		server.SetOtherRoles("jane.doe", "nova:admin")
		server.AddGroupRole("jane.doe", "42", "observer")
		org.Connection.Spec.BlockedUsers = []string{"jane.doe"}
		org.Create(org.Credential, org.Connection)
		org.Await(org.Connection, v1.ReasonNotRevoked, `role "observer" from user group "42"`)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(server.OtherRoles("jane.doe")).To(ConsistOf("nova:admin"))
	})

	It("names the wider role through which access remains", func() {
		server.SetRoles("jane.doe", "admin")
		org.Connect()
		binding := bindJane("dnsaas:creator")
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(ConsistOf("admin"))
		Eventually(org.Events).Should(ContainElement(And(HavePrefix("AccessRemains"), HaveSuffix(`through role "admin"`))))
	})

	It("names the group through which access remains after a change to a narrower role", func() {
		server.AddGroupRole("jane.doe", "42", "dnsaas:admin")
		org.Connect()
		binding := bindJane("dnsaas:admin")
		org.Edit(binding, func() { binding.Spec.RoleRef.Name = "dnsaas:observer" })
		Eventually(org.Events).Should(ContainElement(And(HavePrefix("AccessRemains"), HaveSuffix(`user group "42"`))))
		Expect(org.Held("jane.doe")).To(ConsistOf("dnsaas:observer"))
	})

	DescribeTable("keeps a deleted binding while a group gives the same access", func(listsIndirectHolders bool) {
		if listsIndirectHolders {
			server.ListIndirectHolders()
		}
		org.Connect()
		binding := bindJane("dnsaas:creator")
		server.AddGroupRole("jane.doe", "42", "dnsaas:creator")
		org.Delete(binding)
		org.Await(binding, v1.ReasonNotRevoked, `user group "42"`, "by hand")
		Expect(org.Held("jane.doe")).To(BeEmpty())

		org.Forget()
		org.AwaitListings(1)
		Expect(org.Ready(binding).Reason).To(Equal(v1.ReasonNotRevoked))
		server.ClearIndirectRoles("jane.doe")
		org.AwaitGone(binding)
		Expect(org.Writes()).To(BeEmpty())
	}, Entry("where listings show direct holders", false), Entry("where listings show a group's members too", true))

	It("does not call a binding Expired while a group gives wider access", func() {
		server.AddGroupRole("jane.doe", "42", "admin")
		org.Connect()
		binding := bindJane("dnsaas:creator")
		org.Edit(binding, func() { binding.Spec.ExpiresAt = expiryIn(-time.Hour) })
		org.Await(binding, v1.ReasonNotRevoked, `role "admin" from user group "42"`)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		server.ClearIndirectRoles("jane.doe")
		org.Await(binding, v1.ReasonExpired)
	})

	It("sends no revocation for an unmanaged grant that turns out to be a group's", func() {
		server.ListIndirectHolders()
		server.AddGroupRole("jane.doe", "42", "observer")
		org.Connection.Spec.UnmanagedGrants = v1.UnmanagedGrantsRevoke
		org.Connection.Spec.UnmanagedGracePeriod = &metav1.Duration{Duration: time.Second}
		org.Connect()
		Eventually(func() *v1.UnmanagedGrants { org.Refresh(org.Connection); return org.Connection.Status.UnmanagedGrants }).
			Should(HaveField("Total", BeZero()))
		Expect(org.Held("adam.admin")).To(BeEmpty())
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("sees the holders on every page", func() {
		for _, username := range addUsers(org, "user%02d", 60) {
			server.SetRoles(username, "observer")
		}
		role := org.ObservedRole("observer")
		org.Connect().Create(role)
		org.Await(role, v1.ReasonObserved)
		Expect(role.Status.Holders).To(HaveValue(BeEquivalentTo(60)))
	})

	It("makes a direct grant where a listing shows only a tenant's", func() {
		server.ListIndirectHolders()
		server.AddTenantRole("jane.doe", "77", "dnsaas:creator")
		org.Connect()
		bindJane("dnsaas:creator")
		Expect(org.Held("jane.doe")).To(ConsistOf("dnsaas:creator"))

		By("a hand edit, which the listing hides")
		server.SetRoles("jane.doe")
		Eventually(org.Held).WithArguments("jane.doe").Should(ConsistOf("dnsaas:creator"))
	})

	It("logs in again when its token has ended, and not before", func() {
		logins := func() []sandbox.Request {
			return server.Traffic().Requests(func(r sandbox.Request) bool { return r.Path == "/v2.0/tokens" })
		}
		org.Connect()
		bindJane("observer")
		Expect(logins()).To(HaveLen(1))
		server.ExpireTokens()
		bindJane("dnsaas:creator")
		Expect(logins()).To(HaveLen(2))
		Expect(org.Held("jane.doe")).To(ConsistOf("observer", "dnsaas:creator"))
	})

	It("takes 413 for throttling, and grants afterwards", func() {
		lift := org.Inject(sandbox.Fault{Match: sandbox.Writes, Answer: rackspace.OverLimit("1")})
		binding := org.BuiltInBinding("jane", "jane.doe", "observer")
		org.Connect().Create(binding)
		org.Await(binding, v1.ReasonBackendUnavailable, "throttling")
		lift()
		org.AwaitSynced(binding)
		Expect(org.Held("jane.doe")).To(ConsistOf("observer"))
	})

	It("changes neither the owner nor, with a manager's key, another manager", func() {
		owner := org.BuiltInBinding("owner", "olivia.owner", "observer")
		org.Connect().Create(owner)
		org.Await(owner, v1.ReasonProtected, "owner")
		Expect(org.Writes()).To(BeEmpty())

		server.SetManager("dev", true)
		org.Rotate(server.ManagerSecret())
		org.Await(owner, v1.ReasonUserNotFound)
		manager := org.BuiltInBinding("manager", "dev", "observer")
		org.Create(manager)
		org.Await(manager, v1.ReasonForbidden, "owner's credential")
		Expect(org.Held("dev")).To(BeEmpty())
	})
})
