package integration

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Deleting a namespace", func() {
	It("revokes and finishes after the Secret has gone, and when no history can be saved", func(ctx context.Context) {
		org, _ := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		team := org.GroupBinding("team", "team", "viewer")
		org.Create(org.Group("team", "dev", "sam.lee"), team)
		org.AwaitSynced(team)

		proceed := org.DeleteSlowly()
		Expect(org.Client.DeleteAllOf(ctx, &v1.AccessLog{}, client.InNamespace(org.Name))).To(Succeed())
		org.Delete(org.Credential)
		org.Await(org.Connection, v1.ReasonCredentialsMissing)
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())

		proceed()
		org.AwaitGone(org.Object())
		Expect(org.Held("dev")).To(BeEmpty())
		Expect(org.Held("sam.lee")).To(BeEmpty())
		Expect(org.Stored("support_staff")).To(BeZero())
	})

	It("gives a blocked user nothing back when the block goes before the binding", Label("guardrails"), func() {
		org, _ := cluster.NewOpusDNS()
		binding, block := org.BuiltInBinding("jane", "jane.doe", "viewer"), userBlock(org, v1.UserSelector{Username: "jane.doe"})
		binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan
		spare := org.Role("spare", "dns:read")
		org.Connect().Create(binding, spare)
		org.AwaitSynced(binding, spare)
		org.Create(block)
		org.AwaitSynced(block)
		org.Forget()

		proceed := org.DeleteSlowly()
		org.Delete(block)
		org.Await(binding, v1.ReasonBackendUnavailable, "the namespace is being deleted")
		proceed()
		org.AwaitGone(org.Object())
		Expect(org.Writes()).To(ConsistOf(ContainSubstring("spare")))
		Expect(org.Stored("spare")).To(BeZero())
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})

	It("gives nothing back if the manager was down when the block went, and waits for Orphan if it was when the Secret went", func() {
		own := harness.StartCluster()
		blocking, _ := own.NewOpusDNS()
		blocked, block := blocking.BuiltInBinding("jane", "jane.doe", "viewer"), userBlock(blocking, v1.UserSelector{Username: "jane.doe"})
		blocking.Connect().Create(block, blocked)
		blocking.AwaitSynced(block)
		org, _ := own.NewOpusDNS()
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Connect().Create(binding)
		org.AwaitSynced(binding)
		own.RestartManager(func() {
			org.Delete(org.Object())
			org.AwaitGone(org.Credential)
			blocking.DeleteSlowly()
			blocking.Delete(block)
		})
		blocking.Await(blocked, v1.ReasonBackendUnavailable, "the namespace is being deleted")
		Expect(blocking.Held("jane.doe")).To(BeEmpty())
		org.Await(binding, v1.ReasonConnectionNotReady, `"jane.doe" may still hold role "viewer"`, "Orphan")
		Expect(binding.Finalizers).To(ConsistOf(v1.Finalizer))

		org.Edit(binding, func() { binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
		org.AwaitGone(org.Object())
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))
	})
})
