package cli

import (
	"context"
	"errors"
	"fmt"

	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

var errNoCluster = errors.New("no cluster is configured; pass --kubeconfig, or --backend to work without one")

// apiServer reads the cluster.
type apiServer struct {
	client.Reader
	scheme *runtime.Scheme
	// namespace comes from --namespace or the kubeconfig's context.
	namespace string
}

func (a *app) apiServer() (apiServer, error) {
	loader := a.kube.ToRawKubeConfigLoader()
	// With no configuration at all, client-go would fall back to localhost.
	if raw, err := loader.RawConfig(); err == nil && len(raw.Clusters) == 0 && *a.kube.APIServer == "" && a.Getenv("KUBERNETES_SERVICE_HOST") == "" {
		return apiServer{}, errNoCluster
	}
	namespace, _, err := loader.Namespace()
	if err != nil {
		return apiServer{}, fmt.Errorf("cannot read the kubeconfig: %w", err)
	}
	config, err := a.kube.ToRESTConfig()
	if err != nil {
		return apiServer{}, fmt.Errorf("cannot read the kubeconfig: %w", err)
	}
	config.WarningHandler = rest.NoWarnings{}
	// Under a client-side limit, the Secrets of many connections would take longer than their backends.
	// maxParallel bounds the requests instead.
	config.QPS = -1
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), coordinationv1.AddToScheme(scheme), v1.AddToScheme(scheme)); err != nil {
		return apiServer{}, err
	}
	reader, err := client.New(config, client.Options{Scheme: scheme})
	return apiServer{Reader: reader, scheme: scheme, namespace: namespace}, err
}

// list ignores the namespace for a kind that has none.
func (s apiServer) list(ctx context.Context, kind, namespace string) ([]plan.Object, error) {
	list, err := s.scheme.New(v1.GroupVersion.WithKind(kind + "List"))
	if err != nil {
		return nil, err
	}
	if err := s.List(ctx, list.(client.ObjectList), client.InNamespace(namespace)); meta.IsNoMatchError(err) {
		return nil, fmt.Errorf("the cluster does not have Rolesync's CRDs; install them, or pass --backend to work without it: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the cluster: %w", err)
	}
	var objects []plan.Object
	err = meta.EachListItem(list, func(item runtime.Object) error {
		objects = append(objects, item.(plan.Object))
		return nil
	})
	return objects, err
}

// namespaces returns nothing to a user who may not list them.
func (s apiServer) namespaces(ctx context.Context) []corev1.Namespace {
	var list corev1.NamespaceList
	if s.List(ctx, &list) != nil {
		return nil
	}
	return list.Items
}
