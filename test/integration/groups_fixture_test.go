package integration

import (
	"context"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

func customerLabels() map[string]string { return map[string]string{"tier": "customer"} }

func customerSelector() *v1.ConnectionSelector {
	return &v1.ConnectionSelector{LabelSelector: metav1.LabelSelector{MatchLabels: customerLabels()}}
}

// customer is a sub-organization and its connection, which has customerLabels.
type customer struct {
	*opusdns.Organization
	connection *v1.OrgConnection
}

// addCustomer makes a sub-organization with these users, and connects to it with the parent's key.
func addCustomer(org *harness.Org, parent *opusdns.Server, name string, usernames ...string) customer {
	GinkgoHelper()
	added := customer{parent.AddChild(name), &v1.OrgConnection{ObjectMeta: org.Meta(name), Spec: *org.Connection.Spec.DeepCopy()}}
	for _, username := range usernames {
		added.AddUser(username, username+"@example.com")
	}
	added.connection.Labels, added.connection.Spec.OrganizationID = customerLabels(), added.OrganizationID()
	org.Retire(added.connection)
	org.Create(added.connection)
	return added
}

// viewers creates the group "staff" and its binding to viewer, waits for that, and forgets the writes that it took.
func viewers(org *harness.Org, usernames ...string) (*v1.OrgGroup, *v1.GroupRoleBinding) {
	GinkgoHelper()
	group, binding := org.Group("staff", usernames...), org.GroupBinding("staff", "staff", "viewer")
	org.Create(group, binding)
	awaitMembers(org.Namespace, binding, len(usernames))
	org.Forget()
	return group, binding
}

func setMembers(org *harness.Org, group *v1.OrgGroup, usernames ...string) {
	GinkgoHelper()
	org.Edit(group, func() { group.Spec.Members = harness.Members(usernames...) })
}

// awaitMembers waits for Synced with so many members. An edit of the group leaves the binding's generation
// as it is, so Synced alone may be from before the edit.
func awaitMembers(namespace *harness.Namespace, binding *v1.GroupRoleBinding, number int) {
	GinkgoHelper()
	Eventually(func(g Gomega) {
		g.Expect(namespace.Ready(binding)).To(HaveField("Reason", v1.ReasonSynced))
		g.Expect(binding.Status.Members).To(HaveValue(BeEquivalentTo(number)))
	}).Should(Succeed())
}

func holdersIn(organization sandbox.Dashboard, role string) (usernames []string) {
	for _, user := range organization.Users() {
		if slices.Contains(user.Roles, role) {
			usernames = append(usernames, user.Username)
		}
	}
	return usernames
}

// customRolesIn returns the permissions of each custom role.
func customRolesIn(organization sandbox.Dashboard) map[string][]string {
	roles := map[string][]string{}
	for _, role := range organization.Roles() {
		if !role.BuiltIn {
			roles[role.Name] = role.Permissions
		}
	}
	return roles
}

func bindingsIn(namespace *harness.Namespace) []v1.UserRoleBinding {
	GinkgoHelper()
	var list v1.UserRoleBindingList
	Expect(namespace.Client.List(context.Background(), &list, client.InNamespace(namespace.Name))).To(Succeed())
	return list.Items
}

func rolesIn(namespace *harness.Namespace) []v1.OrgRole {
	GinkgoHelper()
	var list v1.OrgRoleList
	Expect(namespace.Client.List(context.Background(), &list, client.InNamespace(namespace.Name))).To(Succeed())
	return list.Items
}

// notReadyOf refreshes the binding, and returns its status.notReady as "member on connection: reason".
func notReadyOf(namespace *harness.Namespace, binding *v1.GroupRoleBinding) (problems []string) {
	GinkgoHelper()
	namespace.Refresh(binding)
	for _, child := range binding.Status.NotReady {
		problems = append(problems, child.Member+" on "+child.Connection+": "+child.Reason)
	}
	return problems
}
