package argocd

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/argoproj/gitops-engine/pkg/diff"
	"github.com/argoproj/gitops-engine/pkg/health"
	"github.com/argoproj/gitops-engine/pkg/sync"
	"github.com/argoproj/gitops-engine/pkg/sync/common"
	"github.com/argoproj/gitops-engine/pkg/sync/resource"
	"github.com/argoproj/gitops-engine/pkg/utils/kube"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/rand"
	"sigs.k8s.io/yaml"
)

const (
	trackingAnnotation = "argocd.argoproj.io/tracking-id"
	fieldManager       = "argocd-controller"
)

// application does for one Application what Argo CD's controller does around the engine. Its name is
// also its namespace.
type application struct {
	name        string
	backend     sandbox
	git         []*unstructured.Unstructured
	syncOptions []string
	propagation metav1.DeletionPropagation
	// serverSideDiff compares by a dry run at the API server.
	serverSideDiff bool
	// delaysRevocations keeps the example's revocationDelay, which most specs have no reason to wait for.
	delaysRevocations bool
}

// operation is how a sync stands.
type operation struct {
	Phase   common.OperationPhase
	Message string
	Results []common.ResourceSyncResult
}

// newApplication has the example's sync options, a sandbox of its own, and the example's Secret with
// the key added outside Git.
func newApplication() *application {
	GinkgoHelper()
	var example struct {
		Spec struct {
			SyncPolicy struct{ SyncOptions []string }
		}
	}
	Expect(yaml.Unmarshal(shipped("config/argocd/example/application.yaml"), &example)).To(Succeed())
	name := "app-" + rand.String(8)
	a := &application{
		name: name, backend: sandbox(cluster.Sandboxes + "/" + name),
		syncOptions: example.Spec.SyncPolicy.SyncOptions, propagation: metav1.DeletePropagationForeground,
	}
	namespace := parse("{apiVersion: v1, kind: Namespace, metadata: {name: " + name + "}}")[0]
	must(cluster.client.Resource(corev1.SchemeGroupVersion.WithResource("namespaces")).Create(context.Background(), namespace, metav1.CreateOptions{}))
	credential := parse(fmt.Sprintf("{apiVersion: v1, kind: Secret, metadata: {name: opusdns}, stringData: %s}", must(json.Marshal(a.backend.secret()))))[0]
	must(cluster.objects(kube.SecretKind, name).Create(context.Background(), credential, metav1.CreateOptions{}))

	DeferCleanup(func() {
		if CurrentSpecReport().Failed() {
			GinkgoWriter.Println(cluster.kubectl("get", "rolesync", "--namespace", name, "--output=wide"), cluster.logAbout(name))
		}
	})
	return a
}

func parse(manifests ...string) []*unstructured.Unstructured {
	GinkgoHelper()
	return must(kube.SplitYAML([]byte(strings.Join(manifests, "\n---\n"))))
}

// commit makes the manifests all that Git holds.
func (a *application) commit(manifests ...string) {
	GinkgoHelper()
	a.git = parse(manifests...)
	for _, object := range a.git {
		if !clusterScoped(object.GetKind()) {
			object.SetNamespace(a.name)
		}
		id := fmt.Sprintf("%s:%s/%s:%s/%s", a.name, object.GroupVersionKind().Group, object.GetKind(), a.name, object.GetName())
		Expect(unstructured.SetNestedField(object.Object, id, "metadata", "annotations", trackingAnnotation)).To(Succeed())
	}
}

func (a *application) has(option string) bool { return slices.Contains(a.syncOptions, option) }

// pair matches what Git holds with what the cluster holds now.
func (a *application) pair() sync.ReconciliationResult {
	GinkgoHelper()
	live := map[kube.ResourceKey]*unstructured.Unstructured{}
	for _, kind := range append([]string{kube.SecretKind}, kinds...) {
		for _, object := range must(cluster.objects(kind, a.name).List(context.Background(), metav1.ListOptions{})).Items {
			key := kube.GetResourceKey(&object)
			inGit := slices.ContainsFunc(a.git, func(target *unstructured.Unstructured) bool { return kube.GetResourceKey(target) == key })
			if inGit || strings.HasPrefix(object.GetAnnotations()[trackingAnnotation], a.name+":") {
				live[key] = &object
			}
		}
	}
	targets := make([]*unstructured.Unstructured, len(a.git))
	for i, object := range a.git {
		targets[i] = object.DeepCopy()
	}
	return sync.Reconcile(targets, live, a.name, cluster)
}

func (a *application) diff(pairs sync.ReconciliationResult) *diff.DiffResultList {
	GinkgoHelper()
	options := []diff.Option{
		diff.WithLogr(GinkgoLogr), diff.WithGVKParser(cluster.types), diff.WithManager(fieldManager), diff.WithNormalizer(argocdCM()),
		diff.WithStructuredMergeDiff(a.has(common.SyncOptionServerSideApply)),
	}
	if a.serverSideDiff {
		applier, release, err := kube.ManageServerSideDiffDryRuns(cluster.config, cluster.openAPI, cluster.engine.Tracer, cluster.engine.Log, nil)
		Expect(err).NotTo(HaveOccurred())
		defer release()
		options = append(options, diff.WithServerSideDiff(true), diff.WithServerSideDryRunner(diff.NewK8sServerSideDryRunner(applier)))
	}
	return must(diff.DiffArray(pairs.Target, pairs.Live, options...))
}

// outOfSync describes each object that keeps the application from being Synced.
func (a *application) outOfSync() (differences []string) {
	GinkgoHelper()
	pairs := a.pair()
	for i, difference := range a.diff(pairs).Diffs {
		switch target, live := pairs.Target[i], pairs.Live[i]; {
		case target == nil && resource.HasAnnotationOption(live, "argocd.argoproj.io/compare-options", "IgnoreExtraneous"):
		case target == nil:
			differences = append(differences, live.GetName()+" is not in Git")
		case live == nil:
			differences = append(differences, target.GetName()+" is missing")
		case difference.Modified:
			differences = append(differences, fmt.Sprintf("%s is %s, not %s", live.GetName(), difference.NormalizedLive, difference.PredictedLive))
		}
	}
	return differences
}

// health is the worst of the objects'.
func (a *application) health() health.HealthStatus {
	GinkgoHelper()
	worst := health.HealthStatus{Status: health.HealthStatusHealthy}
	for _, live := range a.pair().Live {
		own := &health.HealthStatus{Status: health.HealthStatusMissing}
		if live != nil {
			own = must(health.GetResourceHealth(live, argocdCM()))
		}
		if own != nil && health.IsWorse(worst.Status, own.Status) {
			worst = *own
		}
	}
	return worst
}

// advance takes an operation as far as it can go now.
func (a *application) advance(from operation) (to operation) {
	GinkgoHelper()
	pairs := a.pair()
	step, release, err := sync.NewSyncContext("HEAD", pairs, cluster.config, cluster.config, cluster.engine, a.name, cluster.openAPI,
		sync.WithLogr(cluster.engine.Log),
		sync.WithInitialState(from.Phase, from.Message, from.Results, metav1.Now()),
		sync.WithHealthOverride(argocdCM()),
		sync.WithPrune(true),
		sync.WithPrunePropagationPolicy(&a.propagation),
		sync.WithPruneLast(a.has(common.SyncOptionPruneLast)),
		sync.WithResourceModificationChecker(a.has("ApplyOutOfSyncOnly=true"), a.diff(pairs)),
		sync.WithServerSideApply(a.has(common.SyncOptionServerSideApply)),
		sync.WithServerSideApplyManager(fieldManager),
	)
	Expect(err).NotTo(HaveOccurred())
	defer release()
	step.Sync()
	to.Phase, to.Message, to.Results = step.GetState()
	return to
}

// trySync runs one sync to its end.
func (a *application) trySync() operation {
	GinkgoHelper()
	state := operation{Phase: common.OperationRunning}
	Eventually(func() operation { state = a.advance(state); return state }).ShouldNot(HaveField("Phase", common.OperationRunning))
	return state
}

func (a *application) sync() operation {
	GinkgoHelper()
	state := a.trySync()
	Expect(state.Phase).To(Equal(common.OperationSucceeded), "%+v", state)
	return state
}

// deploy commits, syncs once, and waits until the application is Synced and Healthy.
func (a *application) deploy(manifests ...string) operation {
	GinkgoHelper()
	a.commit(manifests...)
	state := a.sync()
	a.awaitHealth(health.HealthStatusHealthy)
	Expect(a.outOfSync()).To(BeEmpty())
	return state
}

func (a *application) awaitHealth(status health.HealthStatusCode) {
	GinkgoHelper()
	Eventually(a.health).Should(HaveField("Status", status))
}

func (a *application) get(kind, name string) *unstructured.Unstructured {
	GinkgoHelper()
	return must(cluster.objects(kind, a.name).Get(context.Background(), name, metav1.GetOptions{}))
}

func (a *application) patch(kind, name string, patch []byte) {
	GinkgoHelper()
	must(cluster.objects(kind, a.name).Patch(context.Background(), name, types.MergePatchType, patch, metav1.PatchOptions{}))
}

// act runs a resource action.
func (a *application) act(action, kind, name string) {
	GinkgoHelper()
	a.patch(kind, name, argocdCM().patchOf(action, a.get(kind, name)))
}
