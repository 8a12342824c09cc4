package integration

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

// tenancy is a shared connection to a sandbox, and one namespace that is its tenant.
type tenancy struct {
	*harness.Namespace
	*harness.Backend
	connection *v1.ClusterOrgConnection
	// team is the value of the label that the first entry selects.
	team string
}

// newTenancy lets the team manage "web-*" up to dns:*, domains:read and the built-in roles.
func newTenancy(kind v1.Backend, server sandbox.Server, builtInRoles ...string) *tenancy {
	GinkgoHelper()
	platform := cluster.NewNamespace(nil)
	platform.Create(platform.Secret("credential", server.Secret()))
	t := &tenancy{Backend: harness.Serve(kind, server), team: platform.Name}
	t.connection = &v1.ClusterOrgConnection{ObjectMeta: metav1.ObjectMeta{Name: platform.Name}, Spec: v1.ClusterOrgConnectionSpec{
		ConnectionSettings: t.Settings(), SecretRef: v1.SecretReference{Namespace: platform.Name, Name: "credential"},
		Tenants: []v1.Tenant{{
			NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"team": t.team}},
			MaxPermissions:    []string{"dns:*", "domains:read"}, BuiltInRoles: builtInRoles, Usernames: []string{"web-*"},
		}},
	}}
	cluster.Retire(t.connection)
	t.Namespace = t.namespaceOf(t.team)
	return t
}

// newWebTenancy is a tenancy on OpusDNS with two of the team's people and a near match.
func newWebTenancy() (*tenancy, *opusdns.Server) {
	GinkgoHelper()
	server := opusdns.New()
	for _, username := range []string{"web-ann", "web-bob", "cobweb-cy"} {
		server.AddUser(username, username+"@example.com")
	}
	return newTenancy(v1.BackendOpusDNS, server, "viewer"), server
}

func (t *tenancy) namespaceOf(team string) *harness.Namespace {
	GinkgoHelper()
	namespace := cluster.NewNamespace(map[string]string{"team": team})
	namespace.Via = v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: t.connection.Name}
	return namespace
}

func (t *tenancy) connect() *tenancy {
	GinkgoHelper()
	t.Create(t.connection)
	t.Await(t.connection, v1.ReasonConnected)
	return t
}

func (t *tenancy) ceiling() *v1.Tenant { return &t.connection.Spec.Tenants[0] }

// sync creates the objects, waits until they are Synced, and forgets the writes that it took.
func (t *tenancy) sync(objects ...harness.Object) {
	GinkgoHelper()
	for _, object := range objects {
		t.Create(object)
	}
	t.AwaitSynced(objects...)
	t.Forget()
}

// refusedTwice shows the controller's refusal on an object that was admitted before the connection
// existed, and then the webhook's on a copy.
func (t *tenancy) refusedTwice(object harness.Object, field string) {
	GinkgoHelper()
	twin, _ := object.DeepCopyObject().(client.Object)
	t.Create(object)
	t.connect().Await(object, v1.ReasonNotAllowed)
	t.Delete(object)
	t.AwaitGone(object)
	Expect(t.Client.Create(context.Background(), twin)).To(And(MatchError(apierrors.IsInvalid, "IsInvalid"), MatchError(ContainSubstring(field))))
	Expect(t.Writes()).To(BeEmpty())
}
