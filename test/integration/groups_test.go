package integration

import (
	"context"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("A GroupRoleBinding", Label("core"), func() {
	var (
		org    *harness.Org
		server *opusdns.Server
	)
	BeforeEach(func() { org, server = cluster.NewOpusDNS() })
	holders := func() []string { return holdersIn(server, "viewer") }

	It("names an unknown and an ambiguous member, who hold up nobody else", func() {
		server.AddUser("twin", "dev@example.com")
		group, binding := org.Group("staff", "jane.doe", "late"), org.GroupBinding("staff", "staff", "viewer")
		group.Spec.Members = append(group.Spec.Members, v1.GroupMember{UserSelector: v1.UserSelector{Email: "dev@example.com"}})
		org.Connect().Create(binding, group)
		Eventually(notReadyOf).WithArguments(org.Namespace, binding).Should(
			ConsistOf("late on default: UserNotFound", "dev@example.com on default: Conflict"))
		org.Await(binding, v1.ReasonConflict, "late", "dev@example.com")
		Expect(binding.Status.Ready).To(HaveValue(BeEquivalentTo(1)))
		Expect(holders()).To(ConsistOf("jane.doe"))

		By("skipping only the unknown one, until the account exists")
		org.Edit(binding, func() { binding.Spec.MissingUsers = v1.MissingUsersSkip })
		Eventually(notReadyOf).WithArguments(org.Namespace, binding).Should(ConsistOf("dev@example.com on default: Conflict"))
		server.RemoveUser("twin")
		org.AwaitSynced(binding)
		Expect(binding.Status.Skipped).To(HaveValue(BeEquivalentTo(1)))
		server.AddUser("late", "late@example.com")
		Eventually(holders).Should(ConsistOf("jane.doe", "dev", "late"))
	})

	It("revokes nothing for a missing group or a cycle, and catches up afterwards", func() {
		staff, binding := viewers(org.Connect(), "jane.doe", "sam.lee")
		org.Edit(staff, func() { staff.Spec.Members, staff.Spec.Groups = harness.Members("jane.doe"), []string{"leads"} })
		org.Await(binding, v1.ReasonGroupNotFound, "leads")
		org.Await(staff, v1.ReasonGroupNotFound, "leads")

		leads := org.Group("leads", "dev")
		leads.Spec.Groups = []string{"staff"}
		org.Create(leads)
		org.Await(binding, v1.ReasonCycle)
		Expect(org.Ready(binding).Message).To(MatchRegexp(`staff\W+leads\W+staff`))

		org.Delete(staff)
		org.Await(binding, v1.ReasonGroupNotFound, "staff")
		Expect(bindingsIn(org.Namespace)).To(And(HaveLen(2), HaveEach(HaveField("DeletionTimestamp", BeNil()))))
		Expect(org.Writes()).To(BeEmpty())

		org.Create(org.Group("staff", "jane.doe"))
		awaitMembers(org.Namespace, binding, 1)
		Expect(holders()).To(ConsistOf("jane.doe"))
	})

	DescribeTable("goes through the brake, and shows what is held",
		func(accident func(*v1.OrgGroup)) {
			org.Connection.Labels, org.Connection.Spec.MaxRevocations = customerLabels(), new(int32(1))
			group, binding := org.Group("staff", "jane.doe", "sam.lee", "dev"), org.GroupBinding("staff", "staff", "viewer")
			binding.Spec.ConnectionSelector = customerSelector()
			org.Connect().Create(group, binding)
			awaitMembers(org.Namespace, binding, 3)

			accident(group)
			held := HaveSuffix(" on default: RevocationHeld")
			Eventually(notReadyOf).WithArguments(org.Namespace, binding).Should(ConsistOf(held, held))
			Expect(org.Ready(binding).Reason).To(Equal(v1.ReasonRevocationHeld))
			Expect(holders()).To(ConsistOf(binding.Status.NotReady[0].Member, binding.Status.NotReady[1].Member))

			org.Annotate(org.Connection, v1.AnnotationAllowRevocations, "today")
			Eventually(notReadyOf).WithArguments(org.Namespace, binding).Should(BeEmpty())
			Expect(holders()).To(BeEmpty())
		},
		Entry("when its group is emptied", func(group *v1.OrgGroup) { setMembers(org, group) }),
		Entry("when a label falls off a connection", func(*v1.OrgGroup) { org.Edit(org.Connection, func() { org.Connection.Labels = nil }) }),
	)

	It("keeps the access when an edit that the brake holds is reverted", func() {
		org.Connection.Spec.MaxRevocations = new(int32(0))
		group, binding := viewers(org.Connect(), "jane.doe", "sam.lee")
		setMembers(org, group)
		org.Await(binding, v1.ReasonRevocationHeld)

		setMembers(org, group, "jane.doe", "sam.lee")
		awaitMembers(org.Namespace, binding, 2)
		org.Await(org.Connection, v1.ReasonConnected)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("writes nothing when it replaces single bindings, when a person moves, or when names change", func() {
		org.Connection.Spec.RevocationDelay = &metav1.Duration{Duration: 5 * time.Minute}
		jane, sam := org.BuiltInBinding("jane", "jane.doe", "viewer"), org.BuiltInBinding("sam", "sam.lee", "viewer")
		org.Connect().Create(jane, sam)
		org.AwaitSynced(jane, sam)
		org.Forget()

		// Each time the old goes first, which is the harder order.
		org.Delete(jane, sam)
		day, dayBinding := org.Group("day", "jane.doe", "sam.lee"), org.GroupBinding("day", "day", "viewer")
		night, nightBinding := org.Group("night"), org.GroupBinding("night", "night", "viewer")
		org.Create(day, dayBinding, night, nightBinding)
		awaitMembers(org.Namespace, dayBinding, 2)
		org.AwaitGone(jane, sam)

		By("moving a person")
		setMembers(org, day, "jane.doe")
		Eventually(notReadyOf).WithArguments(org.Namespace, dayBinding).Should(ConsistOf("sam.lee on default: Progressing"))
		setMembers(org, night, "sam.lee")
		awaitMembers(org.Namespace, dayBinding, 1)
		awaitMembers(org.Namespace, nightBinding, 1)

		By("renaming a group")
		org.Delete(day)
		org.Edit(dayBinding, func() { dayBinding.Spec.GroupRef.Name = "early" })
		org.Create(org.Group("early", "jane.doe"))
		awaitMembers(org.Namespace, dayBinding, 1)

		By("renaming a binding")
		org.Delete(dayBinding)
		org.Await(dayBinding, v1.ReasonProgressing)
		renamed := org.GroupBinding("early", "early", "viewer")
		org.Create(renamed)
		org.AwaitGone(dayBinding)
		awaitMembers(org.Namespace, renamed, 1)

		Expect(bindingsIn(org.Namespace)).To(HaveLen(2))
		Expect(holders()).To(ConsistOf("jane.doe", "sam.lee"))
		Expect(org.Writes()).To(BeEmpty())
	})

	DescribeTable("that is deleted stays until the access is gone",
		func(ctx context.Context, propagation metav1.DeletionPropagation) {
			_, binding := viewers(org.Connect(), "jane.doe", "sam.lee")
			gate := make(chan struct{})
			org.Inject(sandbox.Fault{Match: sandbox.Writes, Hold: gate})
			Expect(org.Client.Delete(ctx, binding, client.PropagationPolicy(propagation))).To(Succeed())
			Eventually(notReadyOf).WithArguments(org.Namespace, binding).Should(HaveLen(2))
			org.AwaitListings(1)
			Expect(org.Ready(binding).Status).To(Equal(metav1.ConditionFalse))

			close(gate)
			org.AwaitGone(binding)
			Expect(holders()).To(BeEmpty())
			Expect(bindingsIn(org.Namespace)).To(BeEmpty())
		},
		Entry("in the background", metav1.DeletePropagationBackground),
		Entry("in the foreground", metav1.DeletePropagationForeground),
	)

	It("that is deleted with --cascade=orphan leaves its children at work, and takes them back when it returns", func(ctx context.Context) {
		group, binding := viewers(org.Connect(), "jane.doe", "sam.lee")
		Expect(org.Client.Delete(ctx, binding, client.PropagationPolicy(metav1.DeletePropagationOrphan))).To(Succeed())
		org.AwaitGone(binding)
		Expect(bindingsIn(org.Namespace)).To(And(HaveLen(2), HaveEach(And(HaveField("OwnerReferences", BeEmpty()), HaveField("DeletionTimestamp", BeNil())))))

		binding = org.GroupBinding("staff", "staff", "viewer")
		org.Create(binding)
		awaitMembers(org.Namespace, binding, 2)
		Expect(org.Writes()).To(BeEmpty())
		setMembers(org, group, "jane.doe")
		awaitMembers(org.Namespace, binding, 1)
		Expect(holders()).To(ConsistOf("jane.doe"))
	})

	DescribeTable("with Orphan revokes a member who is removed, and leaves the others when it is deleted",
		func(ctx context.Context, propagation metav1.DeletionPropagation) {
			group, binding := viewers(org.Connect(), "jane.doe", "sam.lee")
			org.Edit(binding, func() { binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
			org.AwaitSynced(binding)
			setMembers(org, group, "jane.doe")
			awaitMembers(org.Namespace, binding, 1)
			Expect(holders()).To(ConsistOf("jane.doe"))

			Expect(org.Client.Delete(ctx, binding, client.PropagationPolicy(propagation))).To(Succeed())
			org.AwaitGone(binding)
			Eventually(bindingsIn).WithArguments(org.Namespace).Should(BeEmpty())
			Expect(holders()).To(ConsistOf("jane.doe"))
		},
		Entry("in the background", metav1.DeletePropagationBackground),
		Entry("in the foreground", metav1.DeletePropagationForeground),
	)

	It("lets go of a deletion that the brake holds when it is given Orphan", func() {
		org.Connection.Spec.MaxRevocations = new(int32(0))
		_, binding := viewers(org.Connect(), "jane.doe", "sam.lee")
		org.Delete(binding)
		org.Await(binding, v1.ReasonRevocationHeld)
		org.Edit(binding, func() { binding.Spec.DeletionPolicy = v1.DeletionPolicyOrphan })
		org.AwaitGone(binding)
		Expect(bindingsIn(org.Namespace)).To(BeEmpty())
		Expect(org.Writes()).To(BeEmpty())
	})

	It("writes nothing while it is paused, and says what differs", func() {
		group, binding := viewers(org.Connect(), "jane.doe", "sam.lee")
		org.Annotate(binding, v1.AnnotationPaused, "true")
		Eventually(func(g Gomega) {
			for _, child := range bindingsIn(org.Namespace) {
				g.Expect(meta.IsStatusConditionTrue(child.Status.Conditions, v1.ConditionSuspended)).To(BeTrue())
			}
		}).Should(Succeed())
		server.SetRoles("jane.doe")
		setMembers(org, group, "jane.doe", "dev")
		Eventually(notReadyOf).WithArguments(org.Namespace, binding).Should(
			ConsistOf("jane.doe on default: Drifted", "dev on default: Drifted", "sam.lee on default: NotRevoked"))
		Expect(meta.IsStatusConditionTrue(binding.Status.Conditions, v1.ConditionSuspended)).To(BeTrue())
		Expect(org.Writes()).To(BeEmpty())

		org.Annotate(binding, v1.AnnotationPaused, "false")
		awaitMembers(org.Namespace, binding, 2)
		Expect(holders()).To(ConsistOf("jane.doe", "dev"))
	})

	It("repairs a child that is edited, and replaces one that is deleted", func() {
		_, binding := viewers(org.Connect(), "jane.doe")
		child := &bindingsIn(org.Namespace)[0]
		intended, original := *child.Spec.DeepCopy(), child.UID
		Expect(metav1.IsControlledBy(child, binding)).To(BeTrue())

		org.Edit(child, func() { child.Spec.RoleRef.Name, child.Spec.Suspend = "dns_manager", true })
		Eventually(bindingsIn).WithArguments(org.Namespace).Should(ConsistOf(HaveField("Spec", intended)))
		Expect(org.Writes()).To(BeEmpty())

		org.Delete(child)
		Eventually(bindingsIn).WithArguments(org.Namespace).Should(ConsistOf(HaveField("UID", Not(Equal(original)))))
		Eventually(holders).Should(ConsistOf("jane.doe"))
		org.AwaitSynced(binding)
	})
})

var _ = Describe("A tenant's selector", Label("guardrails"), func() {
	It("reaches only the connections that admit the tenant, and there only up to the ceiling", func() {
		t, server := newWebTenancy()
		other, otherServer := newWebTenancy()
		labels := map[string]string{"spec": t.team}
		t.connection.Labels, other.connection.Labels = labels, labels
		t.connect()
		other.connect()
		selector := &v1.ConnectionSelector{Kind: v1.KindClusterOrgConnection, LabelSelector: metav1.LabelSelector{MatchLabels: labels}}

		set, binding := t.RoleSet("web-dns", "dns:read"), t.GroupBinding("web", "web", "web-dns")
		set.Spec.ConnectionSelector, binding.Spec.ConnectionSelector, binding.Spec.RoleRef.Kind = selector, selector, v1.KindOrgRoleSet
		t.Create(set, binding, t.Group("web", "web-ann", "cobweb-cy"))
		Eventually(notReadyOf).WithArguments(t.Namespace, binding).Should(ConsistOf("cobweb-cy on " + t.connection.Name + ": NotAllowed"))
		Expect(binding.Status.Connections).To(HaveValue(BeEquivalentTo(1)))
		Expect(holdersIn(server, "web_dns")).To(ConsistOf("web-ann"))

		By("counting what a role includes")
		wide := t.Role("wide", "billing:manage")
		wide.Spec.ConnectionRef = v1.ConnectionReference{Name: "absent"}
		t.Edit(set, func() { set.Spec.Template.Includes = []string{"wide"} })
		t.Await(set, v1.ReasonRoleNotReady)
		t.Create(wide)
		t.Await(set, v1.ReasonNotAllowed)
		Expect(customRolesIn(server)).To(Equal(map[string][]string{"web_dns": {"dns:read"}}))
		Expect(customRolesIn(otherServer)).To(BeEmpty())
		Expect(other.Writes()).To(BeEmpty())
	})
})
