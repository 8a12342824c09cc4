package flux

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/fluxcd/cli-utils/pkg/kstatus/polling"
	"github.com/fluxcd/cli-utils/pkg/kstatus/polling/clusterreader"
	"github.com/fluxcd/cli-utils/pkg/kstatus/polling/engine"
	"github.com/fluxcd/cli-utils/pkg/object"
	kustomizev1 "github.com/fluxcd/kustomize-controller/api/v1"
	"github.com/fluxcd/pkg/ssa"
	"github.com/fluxcd/pkg/ssa/normalize"
	ssautils "github.com/fluxcd/pkg/ssa/utils"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
)

// kustomization calls the library in the order, and with the options, of kustomize-controller's
// internal/controller/kustomization_controller.go. It leaves out those that no spec comes near.
type kustomization struct {
	kustomizev1.Kustomization
	resources *ssa.ResourceManager
	git       []string
	inventory []*unstructured.Unstructured
}

// newKustomization is the example's, for another namespace.
func newKustomization(namespace string) *kustomization {
	GinkgoHelper()
	objects := parse(shipped("config/flux/example/sync.yaml"))
	example := objects[slices.IndexFunc(objects, func(o *unstructured.Unstructured) bool { return o.GetKind() == kustomizev1.KustomizationKind })]
	poller := polling.NewStatusPoller(cluster.Client, cluster.Client.RESTMapper(), polling.Options{
		ClusterReaderFactory: engine.ClusterReaderFactoryFunc(clusterreader.NewDirectClusterReader),
	})
	k := &kustomization{
		resources: ssa.NewResourceManager(cluster.Client, poller, ssa.Owner{Field: "kustomize-controller", Group: kustomizev1.GroupVersion.Group}),
	}
	Expect(runtime.DefaultUnstructuredConverter.FromUnstructuredWithValidation(example.Object, &k.Kustomization, true)).To(Succeed())
	k.Spec.TargetNamespace = namespace
	return k
}

func parse(manifests ...string) []*unstructured.Unstructured {
	GinkgoHelper()
	return must(ssautils.ReadObjects(strings.NewReader(strings.Join(manifests, "\n---\n"))))
}

func marked(key, value string) map[string]string {
	return map[string]string{kustomizev1.GroupVersion.Group + "/" + key: value}
}

// commit makes the manifests all that Git holds.
func (k *kustomization) commit(manifests ...string) { k.git = manifests }

// reconcile returns why the Kustomization is not Ready, or nil.
func (k *kustomization) reconcile() error {
	GinkgoHelper()
	objects := parse(k.git...)
	for _, o := range objects {
		o.SetNamespace(k.Spec.TargetNamespace)
	}
	k.resources.SetOwnerLabels(objects, k.Name, k.Namespace)
	Expect(normalize.UnstructuredList(objects)).To(Succeed())

	applied, err := k.apply(objects)
	if err != nil {
		return err
	}
	present := applied.ToObjMetadataSet()
	stale := slices.DeleteFunc(k.inventory, func(o *unstructured.Unstructured) bool { return present.Contains(object.UnstructuredToObjMetadata(o)) })
	k.inventory = objects
	if k.Spec.Prune {
		k.prune(stale)
	}
	if !k.Spec.Wait {
		return nil
	}
	return k.resources.WaitForSet(present, ssa.WaitOptions{Interval: 100 * time.Millisecond, Timeout: k.Spec.Timeout.Duration, FailFast: true})
}

// apply first hands to Flux every field that kubectl has set, so that those which Git lacks are removed.
func (k *kustomization) apply(objects []*unstructured.Unstructured) (*ssa.ChangeSet, error) {
	options := ssa.DefaultApplyOptions()
	options.Cleanup.Exclusions = marked("ssa", kustomizev1.MergeValue)
	options.Cleanup.Annotations = []string{corev1.LastAppliedConfigAnnotation}
	for _, operation := range []metav1.ManagedFieldsOperationType{metav1.ManagedFieldsOperationApply, metav1.ManagedFieldsOperationUpdate} {
		options.Cleanup.FieldManagers = append(options.Cleanup.FieldManagers, ssa.FieldManager{Name: "kubectl", OperationType: operation})
	}
	return k.resources.ApplyAllStaged(context.Background(), objects, options)
}

func (k *kustomization) prune(stale []*unstructured.Unstructured) {
	GinkgoHelper()
	options := ssa.DefaultDeleteOptions()
	options.Inclusions, options.Exclusions = k.resources.GetOwnerLabels(k.Name, k.Namespace), marked("prune", kustomizev1.DisabledValue)
	must(k.resources.DeleteAll(context.Background(), stale, options))
}

// deploy commits, and reconciles once, which must end Ready.
func (k *kustomization) deploy(manifests ...string) {
	GinkgoHelper()
	k.commit(manifests...)
	Expect(k.reconcile()).To(Succeed())
}
