package integration

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

func userBlock(org *harness.Org, users ...v1.UserSelector) *v1.UserBlock {
	return &v1.UserBlock{ObjectMeta: org.Meta("leaver"), Spec: v1.UserBlockSpec{Users: users}}
}

// The cluster is the specs' own, because a ClusterUserBlock reaches every other spec's connection.
var _ = Describe("A ClusterUserBlock", Label("guardrails"), Ordered, startsEarly, func() {
	var own *harness.Cluster
	BeforeAll(func() { own = harness.StartCluster() })

	// withJane has no periodic listing, so that a block must ask for all that it reads.
	withJane := func() *harness.Org {
		org, server := own.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		server.SetRoles("jane.doe", "viewer")
		return org
	}
	blockJane := func(name string) *v1.ClusterUserBlock {
		block := &v1.ClusterUserBlock{
			ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: v1.UserBlockSpec{Users: []v1.UserSelector{{Email: "Jane.Doe@example.com"}}},
		}
		own.Create(block)
		return block
	}

	It("ends access in 20 organizations and in one that is connected later, until it is deleted", func() {
		orgs := make([]*harness.Org, 20)
		for i := range orgs {
			orgs[i] = withJane()
			own.Create(orgs[i].Credential, orgs[i].Connection)
		}
		for _, org := range orgs {
			org.Await(org.Connection, v1.ReasonConnected)
		}
		binding := orgs[0].BuiltInBinding("jane", "jane.doe", "viewer")
		own.Create(binding)
		own.AwaitSynced(binding)

		block := blockJane("jane")
		own.Await(block, v1.ReasonSynced, "accounts blocked: 20")
		Expect(block.Status.Organizations).To(HaveEach(And(
			HaveField("State", v1.AccessRevoked), HaveField("Account", "jane.doe"), HaveField("Ended", ConsistOf("role viewer")))))
		for _, org := range orgs {
			Expect(org.Held("jane.doe")).To(BeEmpty())
		}
		own.Await(binding, v1.ReasonBlocked, "ClusterUserBlock jane")

		later := withJane()
		own.Create(later.SharedConnection())
		own.Await(block, v1.ReasonNotRevoked, later.Name+": cannot be read", "Secret")
		own.Create(later.Credential)
		own.Await(block, v1.ReasonSynced, "accounts blocked: 21")
		Expect(later.Held("jane.doe")).To(BeEmpty())
		Eventually(func() []string { return own.Log("access changed") }).Should(
			ContainElement(And(ContainSubstring("ClusterUserBlock jane"), ContainSubstring(later.Name))))

		own.Delete(block)
		own.AwaitSynced(binding)
	})

	It("gives nothing back when its CRD is the first to be uninstalled", func(ctx context.Context) {
		org := withJane().Connect()
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		own.Create(binding)
		own.AwaitSynced(binding)
		own.AwaitSynced(blockJane("jane-again"))
		own.Await(binding, v1.ReasonBlocked)

		crd := &apiextensionsv1.CustomResourceDefinition{ObjectMeta: metav1.ObjectMeta{Name: "clusteruserblocks.rolesync.dev"}}
		own.Delete(crd)
		own.AwaitGone(crd)
		own.Await(binding, v1.ReasonBackendUnavailable, "CRD")
		Expect(org.Held("jane.doe")).To(BeEmpty())

		Expect(own.InstallCRDs(ctx)).To(Succeed())
		own.AwaitSynced(binding)
	})
})

var _ = Describe("A UserBlock", Label("guardrails"), func() {
	It("is not Ready for a typo, and stays within its namespace", func() {
		org, _ := cluster.NewOpusDNS()
		other, _ := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		support(other.Connect())
		block := userBlock(org, v1.UserSelector{Username: "jnae.doe"})
		org.Create(block)
		org.Await(block, v1.ReasonUserNotFound, `username "jnae.doe"`)

		org.Edit(block, func() { block.Spec.Users[0].Username = "jane.doe" })
		org.Await(block, v1.ReasonSynced, "connections read: 1")
		org.Await(binding, v1.ReasonBlocked)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(other.Held("jane.doe")).To(ConsistOf("support_staff"))
		Eventually(org.Events).Should(ContainElement(And(HavePrefix("Revoked"), ContainSubstring("on connection "+org.Name+"/default"))))
	})

	It("is checked at admission", func(ctx SpecContext) {
		org, _ := cluster.NewOpusDNS()
		Expect(admissionRefusal(ctx, org, userBlock(org, v1.UserSelector{Email: "jdoe"}))).To(ContainSubstring("spec.users[0].email"))
	})
})

var _ = DescribeTable("Someone who is blocked by ID, and whose account is deleted by hand, gets no new one", Label("guardrails"),
	func(block func(org *harness.Org, id string) (confirmed func() string)) {
		org, server := cluster.NewOpusDNS()
		user, binding := org.User("kim", "kim.park"), org.BuiltInBinding("kim", "kim.park", "viewer")
		org.Connect().Create(user, binding)
		org.AwaitSynced(user, binding)
		confirmed := block(org, user.Status.UserID)
		Eventually(confirmed).Should(Equal("Revoked: "))

		org.Forget()
		server.RemoveUser("kim.park")
		org.Await(user, v1.ReasonBlocked, "no account is created")
		Eventually(confirmed).Should(HaveSuffix("the account has been deleted"))
		Expect(org.Writes()).To(BeEmpty())

		By("nor a role on an account that is made by hand")
		server.AddUser("kim.park", "kim@elsewhere.example")
		server.SetRoles("kim.park", "viewer")
		Eventually(org.Held).WithArguments("kim.park").Should(BeEmpty())
		org.Await(binding, v1.ReasonBlocked)
	},
	Entry("by a block", func(org *harness.Org, id string) func() string {
		block := userBlock(org, v1.UserSelector{ID: id})
		org.Create(block)
		return func() string {
			if org.Refresh(block); len(block.Status.Organizations) == 0 {
				return ""
			}
			return string(block.Status.Organizations[0].State) + ": " + block.Status.Organizations[0].Message
		}
	}),
	Entry("by blockedUsers", func(org *harness.Org, id string) func() string {
		blockUsers(org, id, "jnae")
		Eventually(func() string { return runPlugin(org, "", "status").Out }).Should(
			ContainSubstring(`"jnae" in blockedUsers has never matched`))
		return func() string {
			org.Refresh(org.Connection)
			return string(org.Connection.Status.BlockedUsers[0].State) + ": " + org.Connection.Status.BlockedUsers[0].Message
		}
	}),
)
