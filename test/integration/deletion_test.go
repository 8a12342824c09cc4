package integration

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
)

var _ = Describe("Deleting", Label("core"), func() {
	It("keeps a role while a user holds it, names them, grants it to nobody new, and then finishes", func() {
		org, server := cluster.NewOpusDNS()
		role, binding := support(org.Connect())
		server.SetRoles("dev", "support_staff")
		org.Forget()
		org.Delete(role)
		org.Await(role, v1.ReasonRoleInUse, `"dev", "jane.doe"`, "deletionPolicy: Orphan")
		Expect(role.Status.Conditions).To(ContainElement(HaveField("Type", v1.ConditionStalled)))

		late := org.Binding("sam-support", "sam.lee", role.Name)
		org.Create(late)
		org.Await(late, v1.ReasonRoleNotReady, "being deleted")
		org.AwaitSynced(binding)
		Expect(org.Writes()).To(BeEmpty())

		org.Delete(binding)
		org.Await(role, v1.ReasonRoleInUse, `held by "dev";`)
		server.SetRoles("dev")
		org.AwaitGone(role)
		Expect(org.Stored("support_staff")).To(BeZero())
		Expect(org.Held("sam.lee")).To(BeEmpty())
	})

	It("says so when only an API key holds the role, and finishes once it is free", func() {
		org, server := cluster.NewOpusDNS()
		role := org.Role("ci", "dns:read")
		org.Connect().Create(role)
		org.AwaitSynced(role)
		key := server.AddKey("ci")
		org.Delete(role)
		org.Await(role, v1.ReasonRoleInUse, "no user holds", "an API key")

		version := role.ResourceVersion
		org.AwaitListings(2)
		org.Refresh(role)
		Expect(role.ResourceVersion).To(Equal(version), "a retry does not make the status flicker")

		server.RemoveKey(key.ID)
		org.AwaitGone(role)
		Expect(org.Stored("ci")).To(BeZero())
	})

	It("stays NotRevoked while the backend accepts a revocation and ignores it", func() {
		org, _ := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		lift := org.Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		org.Forget()
		org.Delete(binding)
		org.Await(binding, v1.ReasonNotRevoked, `"jane.doe" still holds role "support_staff"`)
		Eventually(org.Writes).Should(HaveLen(3))
		org.Await(binding, v1.ReasonNotRevoked)
		Expect(binding.Finalizers).To(ConsistOf(v1.Finalizer))
		Expect(org.Events()).NotTo(ContainElement(HavePrefix("Revoked")))

		lift()
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})

	It("clears whatever the user holds, and leaves the others alone", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		server.SetRoles("sam.lee", "viewer")
		_, binding := support(org.Connect())
		server.SetRoles("jane.doe", "domain_manager")
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Held("sam.lee")).To(ConsistOf("viewer"))
	})

	It("reads before it believes that there is nothing to revoke", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		_, binding := support(org.Connect())
		org.Edit(binding, func() { binding.Spec.Suspend = true })
		server.SetRoles("jane.doe")
		org.Annotate(binding, v1.AnnotationReconcileAt, "now")
		org.Await(binding, v1.ReasonDrifted)

		server.SetRoles("jane.doe", "support_staff")
		org.Delete(binding)
		org.Await(binding, v1.ReasonNotRevoked, "paused")
	})

	It("leaves the grant and the role, less its mark, with deletionPolicy: Orphan", func() {
		org, _ := cluster.NewOpusDNS()
		role, binding := support(org.Connect())
		org.Edit(role, func() { role.Spec.DeletionPolicy, role.Spec.Description = v1.DeletionPolicyOrphan, "Kept." })
		org.Edit(binding, func() { binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
		org.AwaitSynced(role, binding)
		org.Delete(role, binding)
		org.AwaitGone(role, binding)
		Expect(org.Stored("support_staff").Description).To(Equal("Kept."))
		Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
	})

	It("says what is still live when the credential is lost, and Orphan then releases it", func() {
		org, server := cluster.NewOpusDNS()
		role, binding := support(org.Connect())
		server.RemoveKey(server.AdminKey().ID)
		org.Await(org.Connection, v1.ReasonUnauthorized)
		org.Delete(binding, role, org.Connection)
		org.Await(binding, v1.ReasonConnectionNotReady, `"jane.doe" may still hold role "support_staff"`, "Orphan")
		org.Await(role, v1.ReasonConnectionNotReady, `role "support_staff" may still exist`, "Orphan")
		org.Await(org.Connection, v1.ReasonConnectionInUse, "OrgRole "+org.Name+"/support-staff")

		org.Edit(binding, func() { binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
		org.Edit(role, func() { role.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
		org.AwaitGone(binding, role, org.Connection)
		Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
	})

	It("lets an object that never held a claim go at once, with no connection at all", func() {
		org, _ := cluster.NewOpusDNS()
		binding := org.Binding("jane", "jane.doe", "nothing")
		org.Create(binding)
		org.Await(binding, v1.ReasonConnectionNotReady, `OrgConnection "default" does not exist`)
		Expect(binding.Finalizers).To(BeEmpty())
	})

	It("keeps the last credential for deletions, and for nothing else, when the Secret goes", func() {
		org, _ := cluster.NewOpusDNS()
		role, binding := support(org.Connect())
		org.Delete(org.Credential)
		org.Await(org.Connection, v1.ReasonCredentialsMissing, "does not exist")
		late := org.BuiltInBinding("sam", "sam.lee", "viewer")
		org.Create(late)
		org.Await(late, v1.ReasonConnectionNotReady, "does not exist")

		org.Delete(org.Connection, role, binding)
		org.AwaitGone(role, binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Stored("support_staff")).To(BeZero())
		Expect(org.Held("sam.lee")).To(BeEmpty())
		org.Await(org.Connection, v1.ReasonConnectionInUse)
		org.Delete(late)
		org.AwaitGone(org.Connection)
	})

	It("revokes and finishes when the namespace is deleted", func() {
		org, _ := cluster.NewOpusDNS()
		support(org.Connect())
		org.Delete(org.Object())
		org.AwaitGone(org.Object())
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Stored("support_staff")).To(BeZero())
	})
})
