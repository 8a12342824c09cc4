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
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
	"github.com/rolesync/rolesync/test/harness"
)

// temporaryLift gives jane.doe domain_manager for longer than any spec lasts.
func temporaryLift(org *harness.Org) *v1.UserRoleBinding {
	GinkgoHelper()
	lift := org.BuiltInBinding("jane-incident", "jane.doe", "domain_manager")
	lift.Spec.ExpiresAt = expiryIn(never)
	org.Create(lift)
	org.AwaitSynced(lift)
	return lift
}

// expireSoon brings the end near only once the grant stands, so that a slow machine cannot miss it.
func expireSoon(namespace *harness.Namespace, binding *v1.UserRoleBinding) {
	GinkgoHelper()
	namespace.Edit(binding, func() { binding.Spec.ExpiresAt = expiryIn(2 * time.Second) })
}

var _ = Describe("Temporary access", Label("guardrails"), func() {
	var (
		org    *harness.Org
		server *opusdns.Server
	)
	BeforeEach(func() {
		org, server = cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
	})

	It("lifts a standing binding, and goes straight back to it at its time, not by the interval", func() {
		_, standing := support(org.Connect())
		lift := temporaryLift(org)
		org.Await(standing, v1.ReasonOverridden, "jane-incident")
		Expect(org.Ready(standing).Status).To(Equal(metav1.ConditionTrue))
		Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))

		org.Forget()
		expireSoon(org.Namespace, lift)
		Eventually(org.Writes).ShouldNot(BeEmpty())
		Expect(time.Now()).To(BeTemporally(">=", lift.Spec.ExpiresAt.Time))
		org.Await(lift, v1.ReasonExpired)
		Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
		org.AwaitSynced(standing)
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("ends in no role without a standing binding, whatever the brake, and the object stays healthy", func() {
		server.SetRoles("sam.lee", "domain_manager")
		org.Connection.Spec.MaxRevocations = new(int32(0))
		lift := temporaryLift(org.Connect())
		org.Forget()
		expireSoon(org.Namespace, lift)
		org.Await(lift, v1.ReasonExpired)
		Expect(lift.Status.Conditions).To(ConsistOf(HaveField("Status", metav1.ConditionTrue)))
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Held("sam.lee")).To(ConsistOf("domain_manager"))
		Expect(org.Writes()).To(HaveLen(1))

		By("granting nothing when the same manifest is applied anew")
		again := &v1.UserRoleBinding{ObjectMeta: org.Meta(lift.Name), Spec: lift.Spec}
		org.Delete(lift)
		org.AwaitGone(lift)
		org.Create(again)
		org.Await(again, v1.ReasonExpired)
		Expect(org.Writes()).To(HaveLen(1))

		By("granting again for a later time")
		org.Edit(again, func() { again.Spec.ExpiresAt = expiryIn(never) })
		org.AwaitSynced(again)
		Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))
	})

	DescribeTable("ends in no role if the standing one cannot be granted",
		func(spoil func(*v1.OrgRole, *v1.UserRoleBinding)) {
			role, standing := support(org.Connect())
			lift := temporaryLift(org)
			spoil(role, standing)
			expireSoon(org.Namespace, lift)
			org.Await(lift, v1.ReasonExpired)
			Expect(org.Held("jane.doe")).To(BeEmpty())
			Eventually(func() metav1.ConditionStatus { return org.Ready(standing).Status }).Should(Equal(metav1.ConditionFalse))
		},
		Entry("its role is deleted", func(role *v1.OrgRole, _ *v1.UserRoleBinding) { org.Delete(role); org.AwaitGone(role) }),
		Entry("its role was deleted by hand since the listing, and is only observed", func(role *v1.OrgRole, _ *v1.UserRoleBinding) {
			org.Edit(role, func() { role.Spec.Management = v1.ManagementObserve })
			org.Await(role, v1.ReasonObserved)
			server.RemoveRole("support_staff")
		}),
		Entry("it is suspended", func(_ *v1.OrgRole, standing *v1.UserRoleBinding) {
			org.Edit(standing, func() { standing.Spec.Suspend = true })
		}),
	)

	It("removes only its own role", func() {
		lift := temporaryLift(org.Connect())
		server.SetRoles("jane.doe", "viewer")
		org.Forget()
		org.Edit(lift, func() { lift.Spec.ExpiresAt = expiryIn(-time.Hour) })
		org.Await(lift, v1.ReasonExpired)
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))
		Expect(org.Writes()).To(BeEmpty())
	})

	It("ends a grant that outlived the cluster which made it", func() {
		server.SetRoles("jane.doe", "domain_manager")
		lift := org.BuiltInBinding("jane-incident", "jane.doe", "domain_manager")
		lift.Spec.ExpiresAt = expiryIn(-time.Hour)
		org.Connect().Create(lift)
		org.Await(lift, v1.ReasonExpired)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("ends such a grant also when the binding is applied before its OrgRole", func() {
		server.PutRole(sandbox.Role{Name: "on_call", Description: markOf(org.Name), Permissions: []string{"dns:manage"}})
		server.SetRoles("jane.doe", "on_call")
		role, lift := org.Role("on-call", "dns:manage"), org.Binding("jane-incident", "jane.doe", "on-call")
		lift.Spec.ExpiresAt = expiryIn(-time.Hour)
		org.Connect().Create(lift)
		Eventually(func() string { return org.Ready(lift).Reason }).ShouldNot(BeElementOf("", v1.ReasonProgressing))
		org.Create(role)
		org.AwaitSynced(role)
		org.Await(lift, v1.ReasonExpired)
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})

	It("ends at its time though the brake holds its deletion", func() {
		org.Connection.Spec.MaxRevocations = new(int32(0))
		lift := temporaryLift(org.Connect())
		org.Delete(lift)
		org.Await(lift, v1.ReasonRevocationHeld)
		expireSoon(org.Namespace, lift)
		org.AwaitGone(lift)
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})

	It("adds to the standing role where a user holds several, and removes only its own", func() {
		identity := rackspace.New()
		identity.AddUser("oncall", "oncall@example.com")
		account := cluster.NewOrg(v1.BackendRackspace, identity).Connect()
		standing, lift := account.BuiltInBinding("standing", "oncall", "dnsaas:observer"), account.BuiltInBinding("lift", "oncall", "dnsaas:admin")
		lift.Spec.ExpiresAt = expiryIn(never)
		account.Create(standing, lift)
		account.AwaitSynced(standing, lift)
		Expect(account.Held("oncall")).To(ConsistOf("dnsaas:observer", "dnsaas:admin"))

		account.Forget()
		expireSoon(account.Namespace, lift)
		account.Await(lift, v1.ReasonExpired)
		Expect(account.Held("oncall")).To(ConsistOf("dnsaas:observer"))
		Expect(account.Writes()).To(HaveLen(1))
	})

	It("is delayed by a paused connection, but not by its own pause", func() {
		lift := temporaryLift(org.Connect())
		org.Edit(lift, func() { lift.Spec.Suspend = true })
		org.Edit(org.Connection, func() { org.Connection.Spec.Suspend = true })
		org.Await(org.Connection, v1.ReasonConnected)
		expireSoon(org.Namespace, lift)
		org.Await(lift, v1.ReasonNotRevoked, "paused")
		Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))

		org.Edit(org.Connection, func() { org.Connection.Spec.Suspend = false })
		org.Await(lift, v1.ReasonExpired)
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})

	DescribeTable("is not called Expired while the role is still held",
		func(fault sandbox.Fault, reason string, standing bool) {
			org.Connection.Spec.Interval.Duration = time.Second
			if org.Connect(); standing {
				support(org)
			}
			lift := temporaryLift(org)
			mend := org.Inject(fault)
			expireSoon(org.Namespace, lift)
			org.Await(lift, reason)
			Expect(org.Held("jane.doe")).To(ConsistOf("domain_manager"))
			mend()
			org.Await(lift, v1.ReasonExpired)
			Expect(org.Held("jane.doe")).NotTo(ContainElement("domain_manager"))
		},
		Entry("the backend ignores the write", sandbox.Fault{Match: sandbox.Writes, Ignore: true}, v1.ReasonNotRevoked, false),
		Entry("it ignores the way back to the standing role", sandbox.Fault{Match: sandbox.Writes, Ignore: true}, v1.ReasonNotRevoked, true),
		Entry("it is down", sandbox.Fault{Answer: sandbox.Status(http.StatusServiceUnavailable, "")}, v1.ReasonBackendUnavailable, false),
	)

	It("ends for a tenant whose ceiling has narrowed", func() {
		t, _ := newWebTenancy()
		lift := t.BuiltInBinding("ann", "web-ann", "viewer")
		lift.Spec.ExpiresAt = expiryIn(never)
		t.connect().sync(lift)
		// The pause holds the expiry back until the ceiling has narrowed.
		t.Edit(t.connection, func() { t.connection.Spec.Suspend = true })
		t.Await(t.connection, v1.ReasonConnected)
		expireSoon(t.Namespace, lift)
		t.Edit(t.connection, func() { t.connection.Spec.Suspend, t.connection.Spec.Tenants = false, nil })
		t.Await(lift, v1.ReasonExpired)
		Expect(t.Held("web-ann")).To(BeEmpty())
	})
})
