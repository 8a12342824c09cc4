package integration

import (
	"context"
	"fmt"
	"os"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("An OrgRoleSet", Label("core"), func() {
	var (
		org          *harness.Org
		server       *opusdns.Server
		acme, globex customer
		set          *v1.OrgRoleSet
	)
	support := map[string][]string{"support": {"dns:read"}}
	BeforeEach(func() {
		org, server = cluster.NewOpusDNS()
		org.Connect()
		acme, globex = addCustomer(org, server, "acme", "ana"), addCustomer(org, server, "globex", "gus")
		set = org.RoleSet("support", "dns:read")
		set.Spec.ConnectionSelector = customerSelector()
		org.Create(set)
		Eventually(func() *int32 { org.Refresh(set); return set.Status.Ready }).Should(HaveValue(BeEquivalentTo(2)))
	})

	It("follows the labels of connections, and repairs its children", func() {
		Expect(customRolesIn(acme)).To(Equal(support))
		Expect(customRolesIn(server)).To(BeEmpty())

		child := &rolesIn(org.Namespace)[0]
		org.Edit(child, func() { child.Spec.Permissions, child.Spec.Suspend = []string{"billing:manage"}, true })
		Eventually(rolesIn).WithArguments(org.Namespace).Should(HaveEach(HaveField("Spec.Permissions", ConsistOf("dns:read"))))

		globex.SetRoles("gus", "support")
		org.Edit(globex.connection, func() { globex.connection.Labels = nil })
		org.Edit(org.Connection, func() { org.Connection.Labels = customerLabels() })
		Eventually(func() []v1.ChildProblem { org.Refresh(set); return set.Status.NotReady }).Should(
			ConsistOf(And(HaveField("Connection", "globex"), HaveField("Reason", v1.ReasonRoleInUse))))
		Expect(org.Ready(set).Reason).To(Equal(v1.ReasonRoleInUse))

		globex.SetRoles("gus")
		org.AwaitSynced(set)
		Expect([]map[string][]string{customRolesIn(server), customRolesIn(acme)}).To(HaveEach(support))
		Expect(customRolesIn(globex)).To(BeEmpty())
	})

	It("gives each person the role where they have an account, and when deleted waits for its holders", func() {
		binding := org.GroupBinding("staff", "staff", "support")
		binding.Spec.RoleRef.Kind, binding.Spec.ConnectionSelector, binding.Spec.MissingUsers = v1.KindOrgRoleSet, customerSelector(), v1.MissingUsersSkip
		org.Create(binding, org.Group("staff", "ana", "gus"))
		awaitMembers(org.Namespace, binding, 2)
		Expect(binding.Status.Ready).To(HaveValue(BeEquivalentTo(2)))

		org.Delete(set)
		org.Await(set, v1.ReasonRoleInUse)
		Expect(holdersIn(acme, "support")).To(ConsistOf("ana"))
		Expect(holdersIn(globex, "support")).To(ConsistOf("gus"))

		org.Delete(binding)
		org.AwaitGone(binding, set)
		Expect([]map[string][]string{customRolesIn(acme), customRolesIn(globex)}).To(HaveEach(BeEmpty()))
	})

	It("passes a pause and Orphan on to its children", func(ctx context.Context) {
		org.Forget()
		org.Edit(set, func() { set.Spec.Template.Suspend, set.Spec.Template.Permissions = true, []string{"dns:manage"} })
		org.Await(set, v1.ReasonDrifted)
		Expect(org.Writes()).To(BeEmpty())

		org.Edit(set, func() {
			set.Spec.Template.Suspend, set.Spec.Template.Permissions = false, []string{"dns:read"}
			set.Spec.Template.DeletionPolicy = v1.DeletionPolicyOrphan
		})
		Expect(org.Client.Delete(ctx, set, client.PropagationPolicy(metav1.DeletePropagationForeground))).To(Succeed())
		org.AwaitGone(set)
		Eventually(rolesIn).WithArguments(org.Namespace).Should(BeEmpty())
		Expect([]map[string][]string{customRolesIn(acme), customRolesIn(globex)}).To(HaveEach(support))
	})
})

var _ = Describe("The sample of a reseller", Label("core"), func() {
	sample := func(file string) string {
		GinkgoHelper()
		content, err := os.ReadFile("../../config/samples/teams/" + file)
		Expect(err).NotTo(HaveOccurred())
		return string(content)
	}

	It("staffs 20 organizations with five objects in under 60 lines, and adds a permission in one edit", func() {
		org, parent := cluster.NewOpusDNS()
		apply := func(manifests string) string {
			GinkgoHelper()
			output, err := org.Apply(manifests)
			Expect(err).NotTo(HaveOccurred(), output)
			return output
		}
		onCall := []string{"ana", "ben", "cleo", "dan"}
		apply(sample("secret.yaml"))
		org.Connection.Spec.SecretRef.Name, org.Connection.Spec.Interval.Duration = "reseller", never
		shipped, connections := []string{"acme", "globex", "initech"}, sample("connections.yaml")
		var customers []sandbox.Dashboard
		for _, name := range shipped {
			child := parent.AddChild(name)
			for _, username := range onCall {
				child.AddUser(username, username+"@example.com")
			}
			customers = append(customers, child)
			org.Retire(&v1.OrgConnection{ObjectMeta: org.Meta(name)})
		}
		apply(strings.ReplaceAll(connections, "http://sandbox.rolesync.invalid/opusdns", org.URL))
		for len(customers) < 20 {
			customers = append(customers, addCustomer(org, parent, fmt.Sprintf("customer-%d", len(customers)), onCall...))
		}

		manifests := sample("roles.yaml") + "---\n" + sample("on-call.yaml")
		Expect(strings.Count(manifests, "\n")).To(BeNumerically("<", 60))
		Expect(strings.Count(apply(manifests), " created\n")).To(Equal(5))
		expectEverywhere := func(onCallPermissions ...string) {
			GinkgoHelper()
			for _, name := range []string{"help-desk", "accounting", "on-call"} {
				set := org.RoleSet(name)
				org.AwaitSynced(set)
				Expect(set.Status.Ready).To(HaveValue(BeEquivalentTo(20)))
			}
			awaitMembers(org.Namespace, org.GroupBinding("on-call", "", ""), 4)
			for _, organization := range customers {
				Expect(customRolesIn(organization)).To(Equal(map[string][]string{
					"help_desk": {"dns:read", "domains:read"}, "accounting": {"billing:read"}, "on_call": onCallPermissions,
				}))
				Expect(holdersIn(organization, "on_call")).To(Equal(onCall))
			}
			Expect(customRolesIn(parent)).To(BeEmpty())
		}
		expectEverywhere("dns:manage", "dns:read", "domains:read")
		Expect(org.Writes()).To(HaveLen(20 * (3 + 4)))

		org.Forget()
		Expect(strings.Count(apply(strings.Replace(manifests, "[dns:manage]", "[dns:manage, dns:delete]", 1)), " configured\n")).To(Equal(1))
		expectEverywhere("dns:delete", "dns:manage", "dns:read", "domains:read")
		Expect(org.Writes()).To(HaveLen(20))
	})
})
