package integration

import (
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Sub-organizations", Label("guardrails"), func() {
	var (
		org    *harness.Org
		parent *opusdns.Server
		child  *opusdns.Organization
	)
	BeforeEach(func() {
		org, parent = cluster.NewOpusDNS()
		child = parent.AddChild("emea")
		child.AddUser("eva", "eva@example.com")
	})
	heldByEva := func() []string {
		users := child.Users()
		return users[slices.IndexFunc(users, func(user sandbox.User) bool { return user.Username == "eva" })].Roles
	}
	oneOfEach := func() []harness.Object {
		objects := []harness.Object{org.Role("support", "dns:read"), org.User("kim", "kim.park"), org.Binding("eva", "eva", "support")}
		for _, object := range objects {
			org.Create(object)
		}
		return objects
	}

	DescribeTable("roles, accounts and grants land in the child, and the parent stays as it was",
		func(prepare func()) {
			parent.PutRole(sandbox.Role{Name: "support", Permissions: []string{"billing:manage"}})
			users, roles := parent.Users(), parent.Roles()
			prepare()
			org.Connect().AwaitSynced(oneOfEach()...)

			Expect(org.Connection.Status.Organization).To(Equal(child.OrganizationID()))
			Expect(child.Roles()).To(ContainElement(And(HaveField("Name", "support"), HaveField("Permissions", ConsistOf("dns:read")))))
			Expect(child.Account("kim.park")).NotTo(BeZero())
			Expect(heldByEva()).To(ConsistOf("support"))
			Expect(parent.Users()).To(Equal(users))
			Expect(parent.Roles()).To(Equal(roles))
			Expect(org.Writes()).To(HaveLen(3))
		},
		Entry("with the child's own key", func() { org.Credential.StringData = child.Secret() }),
		Entry("with the parent's key and organizationID", func() { org.Connection.Spec.OrganizationID = child.OrganizationID() }),
	)

	DescribeTable("a connection that cannot prove its organization gets no write",
		func(prepare func()) {
			org.Connection.Spec.OrganizationID = child.OrganizationID()
			org.Connection.Spec.BlockedUsers = []string{"jane.doe"}
			parent.SetRoles("jane.doe", "viewer")
			prepare()
			org.Create(org.Credential, org.Connection)
			org.Await(org.Connection, v1.ReasonWrongOrganization)
			for _, object := range oneOfEach() {
				org.Await(object, v1.ReasonConnectionNotReady)
			}
			org.AwaitListings(1)
			Expect(org.Writes()).To(BeEmpty())
		},
		Entry("the context header is ignored", func() { parent.SetBehavior(opusdns.Behavior{IgnoreContextHeader: true}) }),
		Entry("it is ignored, and the parent's list has the child's users", func() {
			parent.SetBehavior(opusdns.Behavior{IgnoreContextHeader: true, ListIncludesChildren: true})
		}),
		Entry("the key is a sibling's", func() { org.Credential.StringData = parent.AddChild("apac").Secret() }),
	)

	It("writes nothing when the context header stops working between two listings", func() {
		org.Connection.Spec.OrganizationID, org.Connection.Spec.Interval.Duration = child.OrganizationID(), never
		org.Connect()
		parent.SetBehavior(opusdns.Behavior{IgnoreContextHeader: true})
		role, user := org.Role("support", "dns:read"), org.User("kim", "kim.park")
		org.Create(role, user)
		for _, object := range []harness.Object{role, user} {
			Eventually(func() string { return org.Ready(object).Reason }).Should(BeElementOf(v1.ReasonWrongOrganization, v1.ReasonConnectionNotReady))
		}
		Expect(org.Writes()).To(BeEmpty())
	})

	It("writes nothing while the Secret holds another organization's key, not even for a deletion", func() {
		role, binding := support(org.Connect())
		org.Forget()
		org.Rotate(child.Secret())
		org.Await(org.Connection, v1.ReasonWrongOrganization)
		org.Edit(role, func() { role.Spec.Permissions = []string{"dns:read"} })
		org.Delete(binding)
		org.Await(role, v1.ReasonConnectionNotReady)
		org.AwaitListings(1)
		Expect(org.Ready(binding).Status).To(Equal(metav1.ConditionFalse))
		Expect(org.Writes()).To(BeEmpty())

		org.Rotate(parent.Secret())
		org.AwaitSynced(role)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(child.Roles()).To(HaveEach(HaveField("BuiltIn", true)))
	})

	It("never gives a child's user the parent's role, by name or by ID, though the parent lists them", func() {
		parent.SetBehavior(opusdns.Behavior{ListIncludesChildren: true})
		role, _ := support(org.Connect())
		org.Forget()
		byName, byID := org.Binding("by-name", "eva", role.Name), org.Binding("by-id", "", role.Name)
		byID.Spec.User.ID = child.Account("eva").ID
		org.Create(byName, byID)
		org.Await(byName, v1.ReasonUserNotFound)
		org.Await(byID, v1.ReasonUserNotFound)

		By("nor through a connection to the child")
		inChild := cluster.NewNamespace(nil).Reach(org.Backend)
		inChild.Connection.Spec.OrganizationID = child.OrganizationID()
		observed, binding := inChild.ObservedRole(role.Name), inChild.Binding("eva", "eva", role.Name)
		inChild.Connect().Create(observed, binding)
		inChild.Await(observed, v1.ReasonNotFound)
		inChild.Await(binding, v1.ReasonRoleNotReady)
		Expect(heldByEva()).To(BeEmpty())
		Expect(org.Writes()).To(BeEmpty())
	})
})
