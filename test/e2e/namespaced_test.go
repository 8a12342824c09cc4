//go:build e2e && linux

package e2e

import (
	"context"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("An install for some namespaces", Ordered, Label("cluster"), func() {
	const namespace = "access"
	var (
		o                    *operator
		first, second, other *harness.Org
	)

	BeforeAll(func() {
		o = startCluster().newOperator(namespace)
		first, _ = o.NewOpusDNS()
		second, _ = o.NewOpusDNS()
		other, _ = o.NewOpusDNS()
		o.administer(helmRelease("install", packagedChart(), "--create-namespace", "--set=replicas=1",
			"--set=watchNamespaces={"+first.Name+","+second.Name+"}", "--set=networkPolicy.enabled=true"))
		o.start(first.Namespace)
	})

	It("grants and revokes in each of them, and leaves another alone", func() {
		unserved := other.BuiltInBinding("jane", "jane.doe", "owner")
		other.Create(other.Credential, other.Connection, unserved)
		for _, org := range []*harness.Org{first, second} {
			role, binding := org.Role("support-staff", "domains:read"), org.Binding("jane", "jane.doe", "support-staff")
			org.Connect().Create(role, binding)
			org.AwaitSynced(role, binding)
			Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
			org.Delete(binding)
			org.AwaitGone(binding)
			Expect(org.Held("jane.doe")).To(BeEmpty())
		}
		Expect(other.Ready(other.Connection)).To(BeZero())
		Expect(other.Ready(unserved)).To(BeZero())
		Expect(unserved.Finalizers).To(BeEmpty())
	})

	It("has the API server add and keep the finalizer, if it has MutatingAdmissionPolicies", func() {
		served := o.kubectl("api-resources", "--api-group=admissionregistration.k8s.io", "--output=name")
		if !strings.Contains(served, "mutatingadmissionpolicies") {
			Skip("this version of Kubernetes has none")
		}
		unclaimed, observing := first.BuiltInBinding("typo", "nobody", "viewer"), first.ObservedRole("viewer")
		held := first.BuiltInBinding("held", "nobody", "viewer")
		held.Finalizers = []string{"example.com/hold"}
		first.Create(unclaimed, observing)
		Expect(o.Client.Create(context.Background(), held, client.DryRunAll)).To(Succeed())
		Expect(unclaimed.Finalizers).To(ConsistOf(v1.Finalizer))
		Expect(observing.Finalizers).To(BeEmpty())
		Expect(held.Finalizers).To(ConsistOf("example.com/hold", v1.Finalizer))

		for _, replaced := range []client.Object{unclaimed, first.Connection} {
			first.Refresh(replaced)
			first.Edit(replaced, func() { replaced.SetFinalizers(nil) })
			Expect(replaced.GetFinalizers()).To(ConsistOf(v1.Finalizer))
		}

		first.Delete(unclaimed)
		first.AwaitGone(unclaimed)
	})

	It("makes and deletes the children of a team", func() {
		expectTeamManaged(second)
	})

	It("answers an object that names a ClusterOrgConnection", func() {
		role := first.Role("tenant", "domains:read")
		role.Spec.ConnectionRef = v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: "shared"}
		first.Create(role)
		first.Await(role, v1.ReasonConnectionNotReady)
	})

	It("can read nothing elsewhere, and has been forbidden nothing", func() {
		Expect(o.managerMay(namespace, "get secrets --namespace "+first.Name)).To(BeTrue())
		for _, request := range []string{
			"get secrets --namespace " + other.Name, "list orgroles --namespace " + other.Name, "list clusterorgconnections",
			"list namespaces", "get namespaces/" + other.Name,
		} {
			Expect(o.managerMay(namespace, request)).To(BeFalse(), request)
		}
		Expect(o.forbidden(namespace)).To(BeEmpty())
	})

	It("shares the cluster with a release for other namespaces", func() {
		o.administer(helmCommand("install", "rolesync", packagedChart(), "--namespace=access-two", "--create-namespace",
			"--set=replicas=1", "--set=crds.install=false", "--set=watchNamespaces={"+other.Name+"}"))
		o.newOperator("access-two").start(other.Namespace)
		other.Await(other.Connection, v1.ReasonConnected)
		o.awaitAdmission(first.Namespace)
	})
})
