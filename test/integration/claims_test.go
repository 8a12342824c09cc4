package integration

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

var _ = Describe("Ownership and claims", Label("core"), func() {
	handMade := sandbox.Role{Name: "auditor", DisplayName: "Auditor", Description: "By hand.", Permissions: []string{"audit_logs:read"}}

	It("gives a role made by hand no write on apply, edit or delete, and grants it to nobody", func() {
		org, server := cluster.NewOpusDNS()
		server.PutRole(handMade)
		role, binding := org.Role("auditor", "dns:read"), org.Binding("jane", "jane.doe", "auditor")
		org.Connect().Create(role, binding)
		org.Await(role, v1.ReasonNotOwned, "adoption: IfUnowned")
		org.Await(binding, v1.ReasonRoleNotReady)
		org.Edit(role, func() { role.Spec.Permissions = []string{"dns:manage"} })
		org.Await(role, v1.ReasonNotOwned)
		org.Delete(role, binding)
		org.AwaitGone(role, binding)
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())
		Expect(org.Stored("auditor")).To(Equal(handMade))
	})

	It("adopts an unmarked role with IfUnowned, and another's only with Always", func() {
		org, server := cluster.NewOpusDNS()
		foreign := sandbox.Role{Name: "auditor_eu", Description: string(backend.NewMark("other", org.Name)), Permissions: []string{"dns:read"}}
		server.PutRole(handMade)
		server.PutRole(foreign)
		unmarked, marked := org.Role("auditor", "dns:read"), org.Role("auditor-eu", "dns:read")
		unmarked.Spec.Adoption, marked.Spec.Adoption = v1.AdoptionIfUnowned, v1.AdoptionIfUnowned
		org.Connect().Create(unmarked, marked)
		org.AwaitSynced(unmarked)
		org.Await(marked, v1.ReasonNotOwned, "adoption: Always")
		Expect(org.Writes()).To(ConsistOf("PATCH /v1/organizations/roles/auditor"))
		Expect(org.Stored("auditor").DisplayName).To(Equal("Auditor"))

		org.Edit(marked, func() { marked.Spec.Adoption = v1.AdoptionAlways })
		org.AwaitSynced(marked)
		Expect(org.Stored("auditor_eu").Description).To(Equal(markOf(org.Name)))
	})

	It("does not take a role that was made by hand a moment before its create", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		org.Connect()
		server.PutRole(handMade)
		role := org.Role("auditor", "dns:read")
		org.Create(role)
		org.Await(role, v1.ReasonNotOwned)
		Expect(org.Stored("auditor")).To(Equal(handMade))
	})

	It("writes nothing when a role's and a binding's objects are renamed, new one first", func() {
		org, _ := cluster.NewOpusDNS()
		role, binding := support(org.Connect())
		org.Forget()
		newRole, newBinding := org.Role("helpdesk", role.Spec.Permissions...), org.Binding("jane-helpdesk", "JANE.DOE", "helpdesk")
		newRole.Spec.RoleName = "support_staff"
		// With no wait in between, as a sync and a prune that follow each other closely.
		org.Create(newRole, newBinding)
		org.Delete(role, binding)
		org.AwaitGone(role, binding)
		org.AwaitSynced(newRole, newBinding)
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())

		org.Delete(newRole, newBinding)
		org.AwaitGone(newRole, newBinding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Stored("support_staff")).To(BeZero())
	})

	It("lets one binding win across connections, and the next take over with no revocation between", func() {
		org, _ := cluster.NewOpusDNS()
		_, winner := support(org.Connect())
		other := cluster.NewNamespace(nil).Reach(org.Backend).Connect()
		loser := other.BuiltInBinding("jane", "", "viewer")
		loser.Spec.User = v1.UserSelector{Email: "jane.doe@example.com"}
		org.Forget()
		other.Create(loser)
		other.Await(loser, v1.ReasonConflict, org.Name+"/jane-support")
		Expect(org.Writes()).To(BeEmpty())

		org.Delete(winner)
		org.AwaitGone(winner)
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))
		other.AwaitSynced(loser)
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("hands a role that is in use to the next claim, and deletes nothing", func() {
		org, _ := cluster.NewOpusDNS()
		winner, _ := support(org.Connect())
		other := cluster.NewNamespace(nil).Reach(org.Backend).Connect()
		loser := other.Role("support-staff", "dns:read")
		other.Create(loser)
		other.Await(loser, v1.ReasonConflict, org.Name+"/support-staff")

		org.Forget()
		org.Delete(winner)
		org.AwaitGone(winner)
		other.AwaitSynced(loser)
		Expect(org.Writes()).To(ConsistOf("PATCH /v1/organizations/roles/support_staff"))
		Expect(org.Stored("support_staff").Description).To(Equal(markOf(other.Name)))
	})

	It("prefers the claim that matches the backend to an older one", func() {
		org, server := cluster.NewOpusDNS()
		server.SetRoles("jane.doe", "viewer")
		older, matching := org.BuiltInBinding("a", "jane.doe", "dns_manager"), org.BuiltInBinding("b", "jane.doe", "viewer")
		org.Create(older, matching)
		org.Await(matching, v1.ReasonConnectionNotReady)
		org.Connect().AwaitSynced(matching)
		org.Await(older, v1.ReasonConflict, org.Name+"/b")
		Expect(org.Writes()).To(BeEmpty())
	})

	It("does not choose its account from a listing older than itself", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		org.Connect()
		server.RenameUser("jane.doe", "jane.old")
		id := server.AddUser("jane.doe", "jane.new@example.com")
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Create(binding)
		org.AwaitSynced(binding)
		Expect(binding.Status.UserID).To(Equal(id))
		Expect(org.Held("jane.old")).To(BeEmpty())
	})

	It("stays with its account through a rename, and moves when spec.user does", func() {
		org, server := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		id := binding.Status.UserID
		server.RenameUser("jane.doe", "jane.roe")
		server.AddUser("jane.doe", "impostor@example.com")
		Eventually(func() string { org.Refresh(binding); return binding.Status.User }).Should(Equal("jane.roe"))
		Expect(binding.Status.UserID).To(Equal(id))
		Expect(org.Held("jane.doe")).To(BeEmpty())

		org.Edit(binding, func() { binding.Spec.User.Username = "sam.lee" })
		org.Await(binding, v1.ReasonSynced, "sam.lee")
		Expect(org.Held("jane.roe")).To(BeEmpty())
		Expect(org.Held("sam.lee")).To(ConsistOf("support_staff"))

		server.RemoveUser("sam.lee")
		org.Await(binding, v1.ReasonUserNotFound)
		server.AddUser("sam.lee", "sam.lee@example.com")
		org.AwaitSynced(binding)
		Expect(org.Held("sam.lee")).To(ConsistOf("support_staff"))
	})

	It("only reports when observing, by object or by connection", func() {
		org, server := cluster.NewOpusDNS()
		server.PutRole(handMade)
		server.SetRoles("jane.doe", "auditor")
		org.Connection.Spec.Management = v1.ManagementObserve
		differing, absent := org.Role("auditor", "dns:read"), org.Role("absent", "dns:read")
		held, notHeld := org.Binding("jane", "jane.doe", "auditor"), org.Binding("sam", "sam.lee", "auditor")
		org.Connect().Create(differing, absent, held, notHeld)
		org.Await(differing, v1.ReasonDrifted, "audit_logs:read")
		org.Await(absent, v1.ReasonNotFound)
		org.Await(held, v1.ReasonRoleNotReady, "not as Git describes it")
		org.Edit(differing, func() { differing.Spec.Permissions = handMade.Permissions })
		org.Await(held, v1.ReasonObserved)
		org.Await(notHeld, v1.ReasonDrifted)
		org.Delete(differing, held)
		org.AwaitGone(differing, held)
		Expect(org.Writes()).To(BeEmpty())
	})

	DescribeTable("a pause stops writes, keeps the claim, and goes on telling the truth",
		func(pause func(connection *v1.OrgConnection, binding *v1.UserRoleBinding, paused bool)) {
			org, server := cluster.NewOpusDNS()
			_, binding := support(org.Connect())
			pause(org.Connection, binding, true)
			Eventually(func() []metav1.Condition { org.Refresh(binding); return binding.Status.Conditions }).
				Should(ContainElement(HaveField("Type", v1.ConditionSuspended)))
			org.AwaitSynced(binding)

			org.Forget()
			server.SetRoles("jane.doe", "viewer")
			rival := org.BuiltInBinding("rival", "jane.doe", "viewer")
			org.Create(rival)
			org.Await(binding, v1.ReasonDrifted, "paused")
			org.Await(rival, v1.ReasonConflict)
			org.AwaitListings(1)
			Expect(org.Writes()).To(BeEmpty())

			pause(org.Connection, binding, false)
			org.AwaitSynced(binding)
			Expect(binding.Status.Conditions).To(HaveLen(1))
			Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
		},
		Entry("by suspend", func(_ *v1.OrgConnection, binding *v1.UserRoleBinding, paused bool) {
			cluster.Edit(binding, func() { binding.Spec.Suspend = paused })
		}),
		Entry("by the annotation on the connection", func(connection *v1.OrgConnection, _ *v1.UserRoleBinding, paused bool) {
			cluster.Annotate(connection, v1.AnnotationPaused, map[bool]string{true: "true", false: "false"}[paused])
		}),
	)
})
