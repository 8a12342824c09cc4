package harness

import (
	"context"

	"github.com/onsi/ginkgo/v2"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

// Org is a namespace with a sandbox of its own, and the Secret and connection between them.
type Org struct {
	*Namespace
	*Backend
	// Credential and Connection are created by Connect, and may be changed before.
	Credential *corev1.Secret
	Connection *v1.OrgConnection
}

// NewOrg serves the sandbox and creates a namespace for it.
func (c *Cluster) NewOrg(kind v1.Backend, server sandbox.Server) *Org {
	ginkgo.GinkgoHelper()
	return c.NewNamespace(nil).Reach(Serve(kind, server))
}

// NewOpusDNS is NewOrg on a fresh OpusDNS sandbox.
func (c *Cluster) NewOpusDNS() (*Org, *opusdns.Server) {
	ginkgo.GinkgoHelper()
	server := opusdns.New()
	return c.NewOrg(v1.BackendOpusDNS, server), server
}

// Reach prepares the namespace's default connection to a sandbox, which others may use too.
func (n *Namespace) Reach(backend *Backend) *Org {
	org := &Org{
		Namespace: n, Backend: backend, Credential: n.Secret("credential", backend.Server.Secret()),
		Connection: &v1.OrgConnection{ObjectMeta: n.Meta("default"), Spec: v1.OrgConnectionSpec{
			ConnectionSettings: backend.Settings(), SecretRef: v1.LocalSecretReference{Name: "credential"},
		}},
	}
	n.Retire(org.Connection)
	return org
}

// SharedConnection builds a ClusterOrgConnection that has the namespace's name and uses its Secret.
func (o *Org) SharedConnection(tenants ...v1.Tenant) *v1.ClusterOrgConnection {
	shared := &v1.ClusterOrgConnection{ObjectMeta: metav1.ObjectMeta{Name: o.Name}, Spec: v1.ClusterOrgConnectionSpec{
		ConnectionSettings: o.Settings(), SecretRef: v1.SecretReference{Namespace: o.Name, Name: o.Credential.Name}, Tenants: tenants,
	}}
	o.Retire(shared)
	return shared
}

// Retire has the connection removed when the spec ends, whatever uses it. A connection that was
// left would go on polling a port that a later spec's sandbox may get.
func (c *Cluster) Retire(connection client.Object) {
	ginkgo.DeferCleanup(func(ctx context.Context) {
		// It may never have been created, or have gone with its CRD.
		_ = c.Client.Delete(ctx, connection)
		_ = c.Client.Patch(ctx, connection, client.RawPatch(types.MergePatchType, []byte(`{"metadata":{"finalizers":null}}`)))
	})
}

// Connect creates the Secret and the connection, and waits until that is Connected.
func (o *Org) Connect() *Org {
	ginkgo.GinkgoHelper()
	o.Create(o.Credential, o.Connection)
	o.Await(o.Connection, v1.ReasonConnected)
	return o
}

// Rotate replaces what the Secret holds.
func (o *Org) Rotate(data map[string]string) {
	ginkgo.GinkgoHelper()
	o.Edit(o.Credential, func() { o.Credential.Data, o.Credential.StringData = nil, data })
}
