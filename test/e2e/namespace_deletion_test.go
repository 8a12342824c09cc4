//go:build e2e && linux

package e2e

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Deleting a watched namespace", Ordered, Label("cluster"), func() {
	const namespace = "access"
	var (
		o                        *operator
		kept, braked, unattended *harness.Org
		values                   []string
	)
	awaitRefusal := func(org *harness.Org) {
		GinkgoHelper()
		Eventually(org.DeletionProgress).Should(ContainElements(ContainSubstring("the manager needs its Role"), ContainSubstring(v1.Finalizer)))
	}
	expectServed := func(org *harness.Org) {
		GinkgoHelper()
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Connect().Create(binding)
		org.AwaitSynced(binding)
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))
	}

	BeforeAll(func() {
		o = startCluster().newOperator(namespace)
		kept, _ = o.NewOpusDNS()
		braked, _ = o.NewOpusDNS()
		unattended, _ = o.NewOpusDNS()
		values = []string{"--set=replicas=1", "--set=watchNamespaces={" + strings.Join([]string{kept.Name, braked.Name, unattended.Name}, ",") + "}"}
		o.administer(helmRelease("install", append(values, packagedChart(), "--create-namespace")...))
		o.start(kept.Namespace)
	})

	It("revokes and finishes, although pods, the brake or a stopped manager delay it", func() {
		braked.Connection.Spec.MaxRevocations = new(int32(1))
		expectServed(braked)
		expectTeamManaged(unattended.Connect())
		second := braked.BuiltInBinding("dev", "dev", "viewer")
		braked.Create(second)
		braked.AwaitSynced(second)

		o.stop()
		o.Delete(unattended.Object())
		braked.DeleteSlowly()()
		awaitRefusal(unattended)
		awaitRefusal(braked)
		o.start(kept.Namespace)

		o.Await(braked.Connection, v1.ReasonConnectionInUse)
		Eventually(func() []string { return append(braked.Held("jane.doe"), braked.Held("dev")...) }).Should(HaveLen(1))
		Eventually(o.kubectl).WithArguments("get", "userrolebindings", "--namespace", braked.Name, "--output=jsonpath={.items[*].status.conditions[0].reason}").
			Should(Equal(v1.ReasonRevocationHeld))
		o.Annotate(braked.Connection, v1.AnnotationAllowRevocations, "meant")

		o.AwaitGone(braked.Object(), unattended.Object())
		Expect(braked.Held("jane.doe")).To(BeEmpty())
		Expect(braked.Held("dev")).To(BeEmpty())
		Expect(unattended.Held("dev")).To(BeEmpty())
		Expect(unattended.Stored("on_call")).To(BeZero())
	})

	It("does not keep a restarted manager from serving the others", func() {
		o.stop()
		o.start(kept.Namespace)
		expectServed(kept)
	})

	It("is undone by making it again and upgrading the release", func() {
		o.Create(braked.Object(), unattended.Object())
		o.administer(helmRelease("upgrade", append(values, packagedChart())...))
		Eventually(o.pods()[0].session).Should(gexec.Exit(1))
		o.stop()
		o.start(braked.Namespace)
		expectServed(braked.Reach(braked.Backend))
	})

	It("is the only time that the manager's Role and the Secrets are kept", func() {
		o.Delete(kept.Credential, &rbacv1.RoleBinding{ObjectMeta: kept.Meta("rolesync-manager-" + namespace)})
		o.AwaitGone(&corev1.Secret{ObjectMeta: kept.Meta(kept.Credential.Name)})
		o.administer(helmRelease("uninstall"))
		Expect(o.kubectl("get", "roles,rolebindings,validatingadmissionpolicies", "--all-namespaces", "--output=name")).NotTo(ContainSubstring("rolesync"))
	})
})
