package integration

import (
	"net/http"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

// revokingUnmanaged changes the connection's spec to revoke with no grace period.
func revokingUnmanaged(org *harness.Org) {
	org.Connection.Spec.UnmanagedGrants, org.Connection.Spec.UnmanagedGracePeriod = v1.UnmanagedGrantsRevoke, &metav1.Duration{}
}

// unmanagedHolders returns each grant in the connection's status as "user role".
func unmanagedHolders(org *harness.Org) func() []string {
	return func() (grants []string) {
		org.Refresh(org.Connection)
		if listed := org.Connection.Status.UnmanagedGrants; listed != nil {
			for _, grant := range listed.Items {
				grants = append(grants, grant.User+" "+grant.Role)
			}
		}
		return grants
	}
}

var _ = Describe("Unmanaged grants", Label("guardrails"), func() {
	var (
		org    *harness.Org
		server *opusdns.Server
	)
	BeforeEach(func() {
		org, server = cluster.NewOpusDNS()
		server.SetRoles("sam.lee", "viewer")
	})

	It("are listed with the custom roles that no object names, and left alone by default", func() {
		server.PutRole(sandbox.Role{Name: "support_staff_eu", Permissions: []string{"dns:read"}})
		server.PutRole(sandbox.Role{Name: "watched", Permissions: []string{"dns:read"}})
		org.Connection.Spec.UnmanagedGracePeriod = &metav1.Duration{}
		support(org.Connect())
		watched := org.ObservedRole("watched")
		org.Create(watched)
		org.Forget()

		Eventually(unmanagedHolders(org)).Should(Equal([]string{"adam.admin admin", "sam.lee viewer"}))
		Eventually(func() *v1.UnmanagedRoles { org.Refresh(org.Connection); return org.Connection.Status.UnmanagedRoles }).
			Should(Equal(&v1.UnmanagedRoles{Total: 1, Items: []string{"support_staff_eu"}}))
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("are listed up to 50, with their total", func() {
		for _, name := range addUsers(org, "user%02d", 58) {
			server.SetRoles(name, "viewer")
		}
		Eventually(unmanagedHolders(org.Connect())).Should(HaveLen(50))
		Expect(org.Connection.Status.UnmanagedGrants.Total).To(BeEquivalentTo(60))
	})

	It("are revoked, but not from the owner, a protected user or the last administrator", func() {
		server.SetBehavior(opusdns.Behavior{KeysManageAdmin: true})
		server.SetRoles("dev", "viewer")
		org.Connection.Spec.ProtectedUsers, org.Connection.Spec.MaxUnmanagedRevocations = []string{"dev"}, new(int32(1))
		revokingUnmanaged(org)
		Eventually(unmanagedHolders(org.Connect())).Should(Equal([]string{"adam.admin admin", "dev viewer"}))
		org.AwaitListings(1)
		Expect(org.Held("sam.lee")).To(BeEmpty())
		Expect(org.Writes()).To(HaveLen(1))
		Eventually(org.Events).Should(ConsistOf(HavePrefix(`Revoked: revoke role "viewer" from "sam.lee"`)))
	})

	It("do not include what an observing or a losing binding names, but what a not-allowed one does", func() {
		t, server := newWebTenancy()
		server.SetRoles("jane.doe", "viewer")
		server.SetRoles("web-ann", "billing_manager")
		server.SetRoles("dev", "viewer")
		notAllowed := t.BuiltInBinding("ann", "web-ann", "billing_manager")
		t.Create(notAllowed)
		t.connect().Await(notAllowed, v1.ReasonNotAllowed)

		org := cluster.NewNamespace(nil).Reach(t.Backend).Connect()
		observing, ofAnotherRole := org.BuiltInBinding("jane", "jane.doe", "viewer"), org.BuiltInBinding("dev", "dev", "dns_manager")
		observing.Spec.Management, ofAnotherRole.Spec.Management = v1.ManagementObserve, v1.ManagementObserve
		winner, loser := org.BuiltInBinding("winner", "sam.lee", "viewer"), org.BuiltInBinding("loser", "sam.lee", "dns_manager")
		org.Create(observing, ofAnotherRole, winner)
		org.AwaitSynced(winner)
		org.Create(loser)
		org.Await(loser, v1.ReasonConflict)
		org.Edit(winner, func() { winner.Spec.Suspend = true })
		org.AwaitSynced(winner)
		server.SetRoles("sam.lee", "dns_manager")
		org.Await(winner, v1.ReasonDrifted)

		org.Forget()
		org.Edit(org.Connection, func() { revokingUnmanaged(org) })
		Eventually(org.Held).WithArguments("dev").Should(BeEmpty())
		Eventually(org.Held).WithArguments("web-ann").Should(BeEmpty())
		Eventually(unmanagedHolders(org)).Should(Equal([]string{"adam.admin admin"}))
		org.AwaitListings(2)
		Expect(org.Writes()).To(HaveLen(2))
	})

	It("include an outsider's grant, though a tenant binds that person to a missing role", func() {
		t, server := newWebTenancy()
		server.SetRoles("sam.lee", "billing_manager")
		binding := t.Binding("sam", "", "missing")
		binding.Spec.User.Email = "sam.lee@example.com"
		t.connect().Create(binding)
		t.Await(binding, v1.ReasonNotAllowed)
		org := cluster.NewNamespace(nil).Reach(t.Backend).Connect()
		Eventually(unmanagedHolders(org)).Should(ContainElement("sam.lee billing_manager"))
	})

	It("include an orphaned grant", func() {
		binding := org.BuiltInBinding("sam", "sam.lee", "viewer")
		binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan
		org.Connect().Create(binding)
		org.AwaitSynced(binding)
		org.Edit(org.Connection, func() { revokingUnmanaged(org) })
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())
		org.Delete(binding)
		Eventually(org.Held).WithArguments("sam.lee").Should(BeEmpty())
	})

	It("wait out the grace period, in which a binding can still claim them", func() {
		server.SetRoles("dev", "viewer")
		revokingUnmanaged(org)
		org.Connection.Spec.UnmanagedGracePeriod.Duration = never
		org.Connect().AwaitListings(1)
		binding := org.BuiltInBinding("dev", "dev", "viewer")
		org.Create(binding)
		org.AwaitSynced(binding)
		Expect(org.Writes()).To(BeEmpty())

		org.Edit(org.Connection, func() { revokingUnmanaged(org) })
		Eventually(org.Held).WithArguments("sam.lee").Should(BeEmpty())
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("are revoked when the grace period ends, not by the interval", func() {
		revokingUnmanaged(org)
		org.Connection.Spec.Interval.Duration, org.Connection.Spec.UnmanagedGracePeriod.Duration = never, 2*time.Second
		began := time.Now()
		Eventually(org.Connect().Held).WithArguments("sam.lee").Should(BeEmpty())
		Expect(time.Since(began)).To(BeNumerically(">=", 2*time.Second))
	})

	It("all stay when more than maxUnmanagedRevocations are due", func() {
		server.SetRoles("dev", "viewer")
		server.SetRoles("jane.doe", "viewer")
		revokingUnmanaged(org)
		org.Connection.Spec.MaxUnmanagedRevocations = new(int32(2))
		org.Create(org.Credential, org.Connection)
		org.Await(org.Connection, v1.ReasonRevocationHeld, "3 unmanaged grants")
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())

		org.Create(org.BuiltInBinding("dev", "dev", "viewer"))
		Eventually(unmanagedHolders(org)).Should(Equal([]string{"adam.admin admin"}))
		org.Await(org.Connection, v1.ReasonConnected)
		Eventually(org.Writes).Should(HaveLen(2))
		Expect(org.Held("dev")).To(ConsistOf("viewer"))
	})

	It("are not revoked from a partial listing", func() {
		addUsers(org, "user%04d", 1000)
		org.Connect()
		mend := org.Inject(sandbox.Fault{
			Match:  func(r sandbox.Request) bool { return r.Query.Get("page") == "2" },
			Answer: sandbox.Status(http.StatusInternalServerError, ""),
		})
		org.Await(org.Connection, v1.ReasonBackendUnavailable)
		org.Edit(org.Connection, func() { revokingUnmanaged(org) })
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())
		mend()
		Eventually(org.Held).WithArguments("sam.lee").Should(BeEmpty())
	})

	DescribeTable("are not revoked through a connection that",
		func(stop func(*v1.OrgConnectionSpec)) {
			revokingUnmanaged(org)
			stop(&org.Connection.Spec)
			org.Connect().AwaitListings(1)
			Expect(unmanagedHolders(org)()).To(ContainElement("sam.lee viewer"))
			Expect(org.Writes()).To(BeEmpty())
		},
		Entry("is paused", func(spec *v1.OrgConnectionSpec) { spec.Suspend = true }),
		Entry("only observes", func(spec *v1.OrgConnectionSpec) { spec.Management = v1.ManagementObserve }),
	)

	It("keep the connection from Ready while the backend ignores the revocation", func() {
		org.Connect().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		org.Edit(org.Connection, func() { revokingUnmanaged(org) })
		org.Await(org.Connection, v1.ReasonNotRevoked, "sam.lee")
		Expect(org.Held("sam.lee")).To(ConsistOf("viewer"))
	})
})
