package integration

import (
	"context"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("A team on a cluster of its own", Label("guardrails"), Ordered, startsEarly, func() {
	var (
		own     *harness.Cluster
		org     *harness.Org
		set     *v1.OrgRoleSet
		binding *v1.GroupRoleBinding
	)
	BeforeAll(func() { own = harness.StartCluster() })
	BeforeEach(func() {
		org, _ = own.NewOpusDNS()
		set, binding = org.RoleSet("support", "dns:read"), org.GroupBinding("staff", "staff", "support")
		binding.Spec.RoleRef.Kind, binding.Spec.ConnectionSelector = v1.KindOrgRoleSet, &v1.ConnectionSelector{}
		// Nobody holds the spare role, so nothing but the uninstall keeps it from being deleted.
		spare := org.RoleSet("spare", "dns:read")
		org.Connect().Create(set, spare, binding, org.Group("staff", "jane.doe", "sam.lee"))
		org.AwaitSynced(set, spare, binding)
		org.Forget()
	})

	DescribeTable("loses nothing when the CRDs are deleted",
		func(ctx context.Context, plurals ...string) {
			for i, plural := range plurals {
				crd := &apiextensionsv1.CustomResourceDefinition{ObjectMeta: metav1.ObjectMeta{Name: plural + ".rolesync.dev"}}
				own.Delete(crd)
				own.AwaitGone(crd)
				if i < slices.Index(plurals, "orgconnections") {
					// This is time for the garbage collector, and for the connection to act on what it does.
					org.AwaitListings(1)
				}
			}
			Expect(org.Writes()).To(BeEmpty())
			Expect(holdersIn(org.Server, "support")).To(ConsistOf("jane.doe", "sam.lee"))
			own.RestartManager(func() { Expect(own.InstallCRDs(ctx)).To(Succeed()) })
		},
		Entry("parents first", "grouprolebindings", "orgrolesets", "orgconnections", "orggroups", "userrolebindings", "orgroles"),
		Entry("children first", "orgroles", "userrolebindings", "orgconnections", "orgrolesets", "grouprolebindings", "orggroups"),
		Entry("what they refer to first", "orggroups", "orgconnections", "orgrolesets", "userrolebindings", "orgroles", "grouprolebindings"),
	)

	It("loses nothing to a bad selector, which the webhook refuses if it sees it", func(ctx context.Context) {
		bad := &v1.ConnectionSelector{LabelSelector: metav1.LabelSelector{
			MatchExpressions: []metav1.LabelSelectorRequirement{{Key: "tier", Operator: "Is"}},
		}}
		refused := org.GroupBinding("refused", "staff", "viewer")
		refused.Spec.ConnectionSelector = bad
		Expect(org.Client.Create(ctx, refused)).To(MatchError(ContainSubstring("spec.connectionSelector")))

		own.RestartManager(func() {
			Expect(own.RemoveWebhooks(ctx)).To(Succeed())
			org.Edit(set, func() { set.Spec.ConnectionSelector = bad })
			org.Edit(binding, func() { binding.Spec.ConnectionSelector = bad })
		})
		org.Await(set, v1.ReasonInvalidSelector)
		org.Await(binding, v1.ReasonInvalidSelector)
		Expect(bindingsIn(org.Namespace)).To(And(HaveLen(2), HaveEach(HaveField("DeletionTimestamp", BeNil()))))
		Expect(rolesIn(org.Namespace)).To(And(HaveLen(2), HaveEach(HaveField("DeletionTimestamp", BeNil()))))
		Expect(org.Writes()).To(BeEmpty())
	})
})
