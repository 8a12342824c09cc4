package cli_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// cluster serves objects as an API server would, with no operator, so that a spec can state any status.
// It must not be changed while a command runs.
type cluster struct {
	kubeconfig string
	objects    []plan.Object
	logs       []v1.AccessLog
	leases     []coordinationv1.Lease
	// secrets are by "namespace/name".
	secrets map[string]map[string]string
	// withoutCRD and forbidden are kinds.
	withoutCRD, forbidden []string
	// onlyNamespace, if set, is the one that may be listed.
	onlyNamespace string
}

func newCluster() *cluster {
	c := &cluster{secrets: map[string]map[string]string{}}
	routes, group := http.NewServeMux(), "/apis/"+v1.GroupVersion.String()
	version := metav1.GroupVersionForDiscovery{GroupVersion: v1.GroupVersion.String(), Version: v1.GroupVersion.Version}
	coordination := metav1.GroupVersionForDiscovery{GroupVersion: coordinationv1.SchemeGroupVersion.String(), Version: "v1"}
	routes.HandleFunc("GET /api", answering(metav1.APIVersions{Versions: []string{"v1"}}))
	routes.HandleFunc("GET /apis", answering(metav1.APIGroupList{Groups: []metav1.APIGroup{
		{Name: v1.GroupVersion.Group, Versions: []metav1.GroupVersionForDiscovery{version}, PreferredVersion: version},
		{Name: coordinationv1.GroupName, Versions: []metav1.GroupVersionForDiscovery{coordination}, PreferredVersion: coordination},
	}}))
	routes.HandleFunc("GET /apis/"+coordination.GroupVersion, answering(metav1.APIResourceList{
		GroupVersion: coordination.GroupVersion, APIResources: []metav1.APIResource{{Name: "leases", Kind: "Lease", Namespaced: true}},
	}))
	routes.HandleFunc("GET /apis/"+coordination.GroupVersion+"/leases", c.listLeases)
	routes.HandleFunc("GET /api/v1", answering(metav1.APIResourceList{GroupVersion: "v1", APIResources: []metav1.APIResource{
		{Name: "secrets", Kind: "Secret", Namespaced: true},
	}}))
	routes.HandleFunc("GET /api/v1/namespaces/{namespace}/secrets/{name}", c.getSecret)
	routes.HandleFunc("GET "+group, c.discover)
	routes.HandleFunc("GET "+group+"/{resource}", c.list)
	routes.HandleFunc("GET "+group+"/namespaces/{namespace}/{resource}", c.list)
	routes.HandleFunc("GET "+group+"/accesslogs", c.listLogs)
	routes.HandleFunc("GET "+group+"/namespaces/{namespace}/accesslogs", c.listLogs)
	served := httptest.NewServer(routes)
	DeferCleanup(served.Close)
	c.kubeconfig = file("kubeconfig", fmt.Sprintf(`apiVersion: v1
kind: Config
current-context: c
contexts: [{name: c, context: {cluster: c, namespace: default}}]
clusters: [{name: c, cluster: {server: %q}}]`, served.URL))
	return c
}

func answering[T any](body T) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { answer(w, http.StatusOK, body) }
}

func answer[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func refuse(w http.ResponseWriter, refusal *apierrors.StatusError) {
	status := refusal.Status()
	status.APIVersion, status.Kind = "v1", "Status"
	answer(w, int(status.Code), status)
}

func resourceOf(kind string) string { return strings.ToLower(kind) + "s" }

func (c *cluster) discover(w http.ResponseWriter, _ *http.Request) {
	resources := metav1.APIResourceList{GroupVersion: v1.GroupVersion.String()}
	for _, kind := range slices.Concat(plan.Kinds, []plan.Kind{{Name: "AccessLog"}}) {
		if !slices.Contains(c.withoutCRD, kind.Name) {
			resources.APIResources = append(resources.APIResources,
				metav1.APIResource{Name: resourceOf(kind.Name), Kind: kind.Name, Namespaced: !kind.ClusterScoped()})
		}
	}
	answer(w, http.StatusOK, resources)
}

func (c *cluster) list(w http.ResponseWriter, r *http.Request) {
	resource, namespace := r.PathValue("resource"), r.PathValue("namespace")
	kind := plan.Kinds[slices.IndexFunc(plan.Kinds, func(kind plan.Kind) bool { return resourceOf(kind.Name) == resource })].Name
	if slices.Contains(c.forbidden, kind) || c.onlyNamespace != "" && namespace != c.onlyNamespace {
		refuse(w, apierrors.NewForbidden(v1.GroupVersion.WithResource(resource).GroupResource(), "", errors.New("no RBAC rule allows it")))
		return
	}
	answer(w, http.StatusOK, struct {
		metav1.TypeMeta
		Items []plan.Object `json:"items"`
	}{
		metav1.TypeMeta{APIVersion: v1.GroupVersion.String(), Kind: kind + "List"},
		slices.DeleteFunc(slices.Clone(c.objects), func(object plan.Object) bool {
			return plan.KeyOf(object).Kind != kind || namespace != "" && object.GetNamespace() != namespace
		}),
	})
}

func (c *cluster) listLogs(w http.ResponseWriter, r *http.Request) {
	namespace := r.PathValue("namespace")
	if slices.Contains(c.forbidden, "AccessLog") || c.onlyNamespace != "" && namespace != c.onlyNamespace {
		refuse(w, apierrors.NewForbidden(v1.GroupVersion.WithResource("accesslogs").GroupResource(), "", errors.New("no RBAC rule allows it")))
		return
	}
	answer(w, http.StatusOK, v1.AccessLogList{
		TypeMeta: metav1.TypeMeta{APIVersion: v1.GroupVersion.String(), Kind: "AccessLogList"},
		Items:    slices.DeleteFunc(slices.Clone(c.logs), func(log v1.AccessLog) bool { return namespace != "" && log.Namespace != namespace }),
	})
}

func (c *cluster) listLeases(w http.ResponseWriter, r *http.Request) {
	if slices.Contains(c.forbidden, "Lease") || c.onlyNamespace != "" {
		refuse(w, apierrors.NewForbidden(coordinationv1.Resource("leases"), "", errors.New("no RBAC rule allows it")))
		return
	}
	answer(w, http.StatusOK, coordinationv1.LeaseList{
		TypeMeta: metav1.TypeMeta{APIVersion: coordinationv1.SchemeGroupVersion.String(), Kind: "LeaseList"},
		Items: slices.DeleteFunc(slices.Clone(c.leases), func(lease coordinationv1.Lease) bool {
			return r.URL.Query().Get("fieldSelector") != "metadata.name="+lease.Name
		}),
	})
}

func (c *cluster) getSecret(w http.ResponseWriter, r *http.Request) {
	data, exists := c.secrets[r.PathValue("namespace")+"/"+r.PathValue("name")]
	if !exists {
		refuse(w, apierrors.NewNotFound(corev1.Resource("secrets"), r.PathValue("name")))
		return
	}
	secret := corev1.Secret{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Secret"}, Data: map[string][]byte{}}
	for key, value := range data {
		secret.Data[key] = []byte(value)
	}
	answer(w, http.StatusOK, secret)
}

// add stores the object of a manifest, and returns it for the spec to give it a status.
func add[T plan.Object](c *cluster, namespace, content string) T {
	GinkgoHelper()
	set, err := manifest.Parse("spec", []byte(content), namespace)
	Expect(err).NotTo(HaveOccurred())
	Expect(set.Problems).To(BeEmpty())
	c.objects = append(c.objects, set.Objects()[0])
	return set.Objects()[0].(T)
}

// settings are those of a connection to the sandbox.
func (o *organization) settings() string {
	return fmt.Sprintf("backend: %s, url: %q, requestsPerSecond: 1000, ", o.flags[1], o.url())
}

func (o *organization) url() string { return o.flags[3] }

// connect adds an OrgConnection that has never been reconciled, and its Secret.
func (c *cluster) connect(namespace, name string, org *organization) *v1.OrgConnection {
	GinkgoHelper()
	c.secrets[namespace+"/"+name] = org.Secret()
	return add[*v1.OrgConnection](c, namespace, object("OrgConnection", name, org.settings()+"secretRef: {name: "+name+"}"))
}

// share is connect for a ClusterOrgConnection.
func (c *cluster) share(name string, org *organization) {
	GinkgoHelper()
	c.secrets["platform/"+name] = org.Secret()
	add[*v1.ClusterOrgConnection](c, "", object("ClusterOrgConnection", name, org.settings()+"secretRef: {namespace: platform, name: "+name+"}, "+
		"tenants: [{namespaceSelector: {}, builtInRoles: [viewer], usernames: ['*']}]"))
}

func (c *cluster) run(args ...string) result {
	return run(nil, "", append(args, "--kubeconfig", c.kubeconfig)...)
}
