//go:build e2e && linux

package e2e

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/yaml"

	"github.com/rolesync/rolesync/test/local"
)

const mutatingPolicyAPI = "admissionregistration.k8s.io/v1/MutatingAdmissionPolicy"

// objects maps "Kind/name" to an object's content.
type objects map[string]map[string]any

func parse(manifests string) objects {
	GinkgoHelper()
	parsed, documents := objects{}, utilyaml.NewYAMLReader(bufio.NewReader(strings.NewReader(manifests)))
	for {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return parsed
		}
		var object unstructured.Unstructured
		Expect(errors.Join(err, yaml.UnmarshalStrict(document, &object.Object))).To(Succeed())
		if object.Object != nil {
			key := object.GetKind() + "/" + object.GetName()
			Expect(parsed).NotTo(HaveKey(key))
			parsed[key] = object.Object
		}
	}
}

func kustomize(target string) objects {
	GinkgoHelper()
	stack := must(local.New(GinkgoT().TempDir()))
	DeferCleanup(stack.Down)
	return parse(run(withEnv(command(workDir, stack.Kubectl(), "kustomize", target), gitOffline...)))
}

// overlay is config/default with components, as a user would write it.
func overlay(components ...string) string {
	GinkgoHelper()
	dir := GinkgoT().TempDir()
	config := must(filepath.Rel(dir, filepath.Join(checkout, "config")))
	kustomization := map[string][]string{"resources": {filepath.Join(config, "default")}}
	for _, component := range components {
		kustomization["components"] = append(kustomization["components"], filepath.Join(config, component))
	}
	Expect(os.WriteFile(filepath.Join(dir, "kustomization.yaml"), must(yaml.Marshal(kustomization)), 0o600)).To(Succeed())
	return dir
}

func templateArgs(chart string, values ...string) []string {
	args := []string{"template", "rolesync", chart, "--namespace=rolesync-system"}
	for _, value := range values {
		args = append(args, "--set="+value)
	}
	return args
}

func template(chart string, values ...string) objects {
	GinkgoHelper()
	return parse(run(helmCommand(templateArgs(chart, values...)...)))
}

// expectSame allows for the two things that Helm does its own way: it makes the namespace, and it
// must be told to keep the CRDs.
func expectSame(chart, kustomized objects) {
	GinkgoHelper()
	Expect(kustomized).To(HaveKey("Namespace/rolesync-system"))
	delete(kustomized, "Namespace/rolesync-system")
	for key, object := range kustomized {
		if strings.HasPrefix(key, "CustomResourceDefinition/") {
			Expect(unstructured.SetNestedField(object, "keep", "metadata", "annotations", "helm.sh/resource-policy")).To(Succeed())
		}
	}
	Expect(chart).To(BeComparableTo(kustomized))
}

var _ = Describe("The chart", func() {
	DescribeTable("gives the same objects as kustomize",
		func(components, values []string, expected string) {
			chart := template("config/chart", values...)
			Expect(chart).To(HaveKey(expected))
			expectSame(chart, kustomize(overlay(components...)))
		},
		Entry("by default", nil, nil, "Secret/rolesync-webhook-cert"),
		Entry("with cert-manager", []string{"certmanager"}, []string{"certManager.enabled=true"}, "Certificate/rolesync-webhook"),
		Entry("with a NetworkPolicy", []string{"network-policy"}, []string{"networkPolicy.enabled=true"}, "NetworkPolicy/rolesync-manager"),
	)

	It("adds the finalizer policy where the cluster can have it, unless told not to", func() {
		onNewCluster := func(values ...string) objects {
			return parse(run(helmCommand(append(templateArgs("config/chart", values...), "--api-versions="+mutatingPolicyAPI)...)))
		}
		Expect(onNewCluster()).To(HaveKey("MutatingAdmissionPolicy/rolesync-finalizer"))
		expectSame(onNewCluster(), kustomize(overlay("finalizer-policy")))
		expectSame(onNewCluster("finalizerPolicy.enabled=false"), kustomize(overlay()))
	})

	It("gives the same objects as the installer, once both are released", func() {
		expectSame(template(packagedChart()), parse(string(must(os.ReadFile(dist("install.yaml"))))))
	})

	It("passes helm lint", func() {
		Expect(run(helmCommand("lint", "--strict", packagedChart()))).To(ContainSubstring("0 chart(s) failed"))
	})

	DescribeTable("puts a value where it belongs",
		func(value, key, expected string) {
			Expect(string(must(yaml.Marshal(template("config/chart", value)[key])))).To(ContainSubstring(expected))
		},
		Entry(nil, "image.digest=sha256:"+strings.Repeat("a", 64), "Deployment/rolesync-manager", "image: rolesync@sha256:aaaa"),
		Entry(nil, "allowedBackendHosts={*.example,b.example}", "Deployment/rolesync-manager", "--allowed-backend-hosts=*.example,b.example"),
		Entry(nil, "extraArgs={--zap-log-level=debug}", "Deployment/rolesync-manager", "- --zap-log-level=debug"),
		Entry(nil, "extraEnv[0].name=NO_PROXY", "Deployment/rolesync-manager", "- name: NO_PROXY"),
		Entry(nil, "imagePullSecrets[0].name=pull", "Deployment/rolesync-manager", "imagePullSecrets:\n      - name: pull"),
		Entry(nil, "metrics.serviceMonitor.enabled=true", "ServiceMonitor/rolesync", "serverName: rolesync-metrics.rolesync-system.svc"),
		Entry(nil, "certManager.enabled=true,certManager.issuerRef.name=corp", "Certificate/rolesync-webhook", "name: corp"),
		Entry(nil, "networkPolicy.enabled=true,networkPolicy.egress[0].ports[0].port=443", "NetworkPolicy/rolesync-manager", "- Egress"),
	)

	DescribeTable("refuses",
		func(value, complaint string) {
			output, err := helmCommand(templateArgs("config/chart", value)...).CombinedOutput()
			Expect(err).To(HaveOccurred())
			Expect(string(output)).To(ContainSubstring(complaint))
		},
		Entry("a misspelt key, which would leave the install cluster-wide", "watchNamespace={team}", "watchNamespace"),
		Entry("an impossible namespace", "watchNamespaces={Team_A}", "watchNamespaces"),
		Entry("a negative number of replicas", "replicas=-1", "replicas"),
		Entry("a ServiceMonitor without metrics", "metrics.enabled=false,metrics.serviceMonitor.enabled=true", "needs metrics.enabled"),
	)
})
