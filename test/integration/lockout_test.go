package integration

import (
	"slices"
	"sync"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Lock-out", Label("guardrails"), func() {
	var (
		org    *harness.Org
		server *opusdns.Server
	)
	BeforeEach(func() {
		org, server = cluster.NewOpusDNS()
		// The vendor's own refusal would hide a missing guard.
		server.SetBehavior(opusdns.Behavior{KeysManageAdmin: true})
	})
	administrators := func() []sandbox.User {
		return slices.DeleteFunc(server.Users(), func(user sandbox.User) bool { return !slices.Contains(user.Roles, "admin") })
	}

	DescribeTable("neither a binding nor an OrgUser changes",
		func(username, why string, protect func() string) {
			if protect != nil {
				org.Connection.Spec.ProtectedUsers = []string{protect()}
			}
			binding, user := org.BuiltInBinding("demote", username, "viewer"), org.User("edit", username)
			user.Spec.Adoption, user.Spec.DeletionPolicy = v1.AdoptionAlways, v1.DeletionPolicyDelete
			org.Connect().Create(binding, user)
			org.Await(binding, v1.ReasonProtected, why)
			org.Await(user, v1.ReasonProtected, why)
			org.Delete(binding, user)
			org.AwaitGone(binding, user)
			Expect(org.Writes()).To(BeEmpty())
		},
		Entry("the owner", "olivia.owner", "owner", nil),
		Entry("a user protected by name", "jane.doe", "protectedUsers", func() string { return "Jane.Doe" }),
		Entry("a user protected by address", "jane.doe", "protectedUsers", func() string { return "jane.doe@example.com" }),
		Entry("a user protected by ID", "jane.doe", "protectedUsers", func() string { return server.Account("jane.doe").ID }),
	)

	It("honours the protectedUsers of another connection to the organization, until they are lifted", func() {
		server.AddUser("jane.doe2", "jane.doe2@example.com")
		guard := cluster.NewNamespace(nil).Reach(org.Backend)
		guard.Connection.Spec.ProtectedUsers = []string{"jane.doe"}
		guard.Connect()
		binding, decoy := org.BuiltInBinding("jane", "jane.doe", "viewer"), org.BuiltInBinding("decoy", "jane.doe2", "viewer")
		org.Connect().Create(binding, decoy)
		org.Await(binding, v1.ReasonProtected)
		org.AwaitSynced(decoy)
		Expect(org.Writes()).To(HaveLen(1))

		guard.Edit(guard.Connection, func() { guard.Connection.Spec.ProtectedUsers = nil })
		org.AwaitSynced(binding)
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))
	})

	It("neither revokes from nor deletes a user who was protected later", func() {
		user, binding := org.User("kim", "kim.park"), org.BuiltInBinding("kim", "kim.park", "viewer")
		user.Spec.DeletionPolicy = v1.DeletionPolicyDelete
		org.Connect().Create(user, binding)
		org.AwaitSynced(user, binding)
		org.Edit(org.Connection, func() { org.Connection.Spec.ProtectedUsers = []string{"kim.park"} })
		org.Await(org.Connection, v1.ReasonConnected)

		org.Forget()
		org.Delete(user, binding)
		org.Await(binding, v1.ReasonProtected, `still holds role "viewer"`)
		org.Await(user, v1.ReasonProtected)
		Expect(org.Held("kim.park")).To(ConsistOf("viewer"))
		Expect(org.Writes()).To(BeEmpty())
	})

	It("demotes the last administrator only once there is another", func() {
		binding := org.BuiltInBinding("adam", "adam.admin", "viewer")
		org.Connect().Create(binding)
		org.Await(binding, v1.ReasonProtected, "last user")
		Expect(org.Writes()).To(BeEmpty())

		org.Create(org.BuiltInBinding("sam", "sam.lee", "admin"))
		org.AwaitSynced(binding)
		Expect(administrators()).To(ConsistOf(HaveField("Username", "sam.lee")))
		Expect(org.Writes()).To(HaveLen(2))
	})

	It("does not count on an administrator who was demoted by hand since the listing", func() {
		server.SetRoles("sam.lee", "admin")
		org.Connection.Spec.Interval.Duration = never
		org.Connect()
		server.SetRoles("sam.lee")
		binding := org.BuiltInBinding("adam", "adam.admin", "viewer")
		org.Create(binding)
		org.Await(binding, v1.ReasonProtected, "last user")
		Expect(org.Writes()).To(BeEmpty())
	})

	It("keeps the last administrator against a deleted binding, a deleted OrgUser and blockedUsers", func() {
		binding, user := org.BuiltInBinding("adam", "adam.admin", "admin"), org.User("adam", "adam.admin")
		user.Spec.Adoption, user.Spec.DeletionPolicy = v1.AdoptionIfUnowned, v1.DeletionPolicyDelete
		org.Connect().Create(binding, user)
		org.AwaitSynced(binding, user)

		org.Forget()
		org.Delete(binding, user)
		org.Await(binding, v1.ReasonProtected, "last user")
		org.Await(user, v1.ReasonProtected, "last user")
		org.Edit(org.Connection, func() { org.Connection.Spec.BlockedUsers = []string{"adam.admin"} })
		org.Await(org.Connection, v1.ReasonNotRevoked, "last user")
		Expect(org.Writes()).To(BeEmpty())
	})

	DescribeTable("one of the last two administrators stays when both are demoted at once",
		func(secondConnection bool) {
			server.SetRoles("sam.lee", "admin")
			other := org.Connect()
			if secondConnection {
				other = cluster.NewNamespace(nil).Reach(org.Backend).Connect()
			}
			// No write lands until both bindings have been decided on while there were two.
			gate := make(chan struct{})
			open := sync.OnceFunc(func() { close(gate) })
			DeferCleanup(open)
			org.Inject(sandbox.Fault{Match: sandbox.Writes, Hold: gate})
			adam, sam := org.BuiltInBinding("adam", "adam.admin", "viewer"), other.BuiltInBinding("sam", "sam.lee", "viewer")
			org.Create(adam, sam)
			for _, binding := range []*v1.UserRoleBinding{adam, sam} {
				Eventually(func() string { org.Refresh(binding); return binding.Status.Claim.Organization }).ShouldNot(BeEmpty())
			}
			Eventually(org.Writes).ShouldNot(BeEmpty())
			org.AwaitListings(1)
			open()

			Eventually(func() []string { return []string{org.Ready(adam).Reason, org.Ready(sam).Reason} }).
				Should(ConsistOf(v1.ReasonSynced, v1.ReasonProtected))
			Expect(administrators()).To(HaveLen(1))
			Expect(org.Writes()).To(HaveLen(1))
		},
		Entry("through one connection", false),
		Entry("through two connections", true),
	)

	DescribeTable("one of the last two administrators stays when the connection takes both roles",
		func(take func()) {
			server.SetRoles("sam.lee", "admin")
			org.Connect().Edit(org.Connection, take)
			Eventually(org.Writes).ShouldNot(BeEmpty())
			org.AwaitListings(2)
			Expect(administrators()).To(HaveLen(1))
			Expect(org.Writes()).To(HaveLen(1))
		},
		Entry("as blocked", func() { org.Connection.Spec.BlockedUsers = []string{"adam.admin", "sam.lee"} }),
		Entry("as unmanaged", func() { revokingUnmanaged(org) }),
	)

	It("does not change the role that a connection's key holds", func() {
		role := org.Role("auditor", "organization:read", "users:read")
		org.Connect().Create(role)
		org.AwaitSynced(role)
		reader := cluster.NewNamespace(nil).Reach(org.Backend)
		reader.Credential.StringData = server.AddKey("auditor").APIKeySecret()
		reader.Connection.Spec.Management = v1.ManagementObserve
		reader.Connect().Forget()

		org.Edit(role, func() { role.Spec.Permissions = []string{"dns:read"} })
		org.Await(role, v1.ReasonProtected, "credential")
		Expect(org.Writes()).To(BeEmpty())
	})

	It("does not change the account that a connection logs in as", func() {
		site := cluster.NewOrg(v1.BackendPowerDNSAdmin, powerdnsadmin.New())
		binding := site.BuiltInBinding("self", "rolesync", "Operator")
		site.Connect().Create(binding)
		site.Await(binding, v1.ReasonProtected, "logs in as")
		Expect(site.Held("rolesync")).To(ConsistOf("Administrator"))
		Expect(site.Writes()).To(BeEmpty())
	})

	It("says who can grant admin when the vendor refuses, and does not try again by itself", func() {
		server.SetBehavior(opusdns.Behavior{})
		binding := org.BuiltInBinding("jane", "jane.doe", "admin")
		org.Connect().Create(binding)
		org.Await(binding, v1.ReasonForbidden, "the owner can do it")
		org.AwaitListings(3)
		Expect(org.Writes()).To(HaveLen(1))

		server.SetRoles("jane.doe", "admin")
		org.AwaitSynced(binding)
		Expect(org.Writes()).To(HaveLen(1))

		demotion := org.BuiltInBinding("adam", "adam.admin", "viewer")
		org.Create(demotion)
		org.Await(demotion, v1.ReasonForbidden, "the owner can do it")
		Expect(org.Ready(demotion).Message).To(HavePrefix(`"adam.admin" holds role "admin", which cannot be replaced with role "viewer": `))
	})
})
