package harness

import (
	"context"

	"github.com/onsi/ginkgo/v2"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Namespace builds objects, without creating them, for one namespace.
type Namespace struct {
	*Cluster
	Name string
	// Via is the connectionRef of the objects; zero means the default.
	Via v1.ConnectionReference
}

// NewNamespace creates a namespace with a name of its own.
func (c *Cluster) NewNamespace(labels map[string]string) *Namespace {
	ginkgo.GinkgoHelper()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "spec-", Labels: labels}}
	c.Create(namespace)
	return &Namespace{Cluster: c, Name: namespace.Name}
}

// Object is the namespace itself.
func (n *Namespace) Object() *corev1.Namespace {
	return &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: n.Name}}
}

// Meta is the metadata of an object in the namespace.
func (n *Namespace) Meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: n.Name, Name: name}
}

// Secret builds a Secret.
func (n *Namespace) Secret(name string, data map[string]string) *corev1.Secret {
	return &corev1.Secret{ObjectMeta: n.Meta(name), StringData: data}
}

// Role builds an OrgRole.
func (n *Namespace) Role(name string, permissions ...string) *v1.OrgRole {
	return &v1.OrgRole{ObjectMeta: n.Meta(name), Spec: v1.OrgRoleSpec{ConnectionRef: n.Via, Permissions: permissions}}
}

// ObservedRole builds an OrgRole that only reports.
func (n *Namespace) ObservedRole(name string, permissions ...string) *v1.OrgRole {
	role := n.Role(name, permissions...)
	role.Spec.Management = v1.ManagementObserve
	return role
}

// Binding builds a binding to an OrgRole.
func (n *Namespace) Binding(name, username, role string) *v1.UserRoleBinding {
	return &v1.UserRoleBinding{ObjectMeta: n.Meta(name), Spec: v1.UserRoleBindingSpec{
		ConnectionRef: n.Via, User: v1.UserSelector{Username: username}, RoleRef: v1.RoleReference{Name: role},
	}}
}

// BuiltInBinding builds a binding to a built-in role.
func (n *Namespace) BuiltInBinding(name, username, role string) *v1.UserRoleBinding {
	binding := n.Binding(name, username, role)
	binding.Spec.RoleRef.Kind = v1.RoleKindBuiltIn
	return binding
}

// Members are the members of a group, by username.
func Members(usernames ...string) []v1.GroupMember {
	members := make([]v1.GroupMember, len(usernames))
	for i, username := range usernames {
		members[i].Username = username
	}
	return members
}

// Group builds an OrgGroup.
func (n *Namespace) Group(name string, usernames ...string) *v1.OrgGroup {
	return &v1.OrgGroup{ObjectMeta: n.Meta(name), Spec: v1.OrgGroupSpec{Members: Members(usernames...)}}
}

// GroupBinding builds a binding of a group to a built-in role, on the connection "default".
func (n *Namespace) GroupBinding(name, group, role string) *v1.GroupRoleBinding {
	return &v1.GroupRoleBinding{ObjectMeta: n.Meta(name), Spec: v1.GroupRoleBindingSpec{
		GroupRef: v1.GroupReference{Name: group}, RoleRef: v1.GroupRoleReference{Kind: v1.GroupRoleKind(v1.RoleKindBuiltIn), Name: role},
	}}
}

// RoleSet builds an OrgRoleSet for every OrgConnection of the namespace.
func (n *Namespace) RoleSet(name string, permissions ...string) *v1.OrgRoleSet {
	return &v1.OrgRoleSet{ObjectMeta: n.Meta(name), Spec: v1.OrgRoleSetSpec{
		ConnectionSelector: &v1.ConnectionSelector{}, Template: v1.OrgRoleTemplate{Permissions: permissions},
	}}
}

// User builds an OrgUser that any backend with accounts can create.
func (n *Namespace) User(name, username string) *v1.OrgUser {
	return &v1.OrgUser{ObjectMeta: n.Meta(name), Spec: v1.OrgUserSpec{
		ConnectionRef: n.Via, Username: username, Email: username + "@example.com", FirstName: "Test", LastName: "Account",
	}}
}

// Events returns the namespace's events, each as "reason: note".
func (n *Namespace) Events() []string {
	ginkgo.GinkgoHelper()
	var list eventsv1.EventList
	must(n.Client.List(context.Background(), &list, client.InNamespace(n.Name)))
	lines := make([]string, len(list.Items))
	for i, event := range list.Items {
		lines[i] = event.Reason + ": " + event.Note
	}
	return lines
}

// Apply runs kubectl apply on manifests, in the namespace.
func (n *Namespace) Apply(manifests string) (string, error) {
	return n.Run(manifests, "apply", "--namespace", n.Name, "--filename", "-")
}
