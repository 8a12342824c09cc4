package argocd

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/argoproj/gitops-engine/pkg/utils/kube"
	"github.com/argoproj/gitops-engine/pkg/utils/tracing"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/managedfields"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/kubectl/pkg/util/openapi"
)

const group = "rolesync.dev"

var (
	kinds = []string{
		"OrgConnection", "ClusterOrgConnection", "OrgRole", "OrgUser", "UserRoleBinding", "UserBlock", "ClusterUserBlock",
		"OrgGroup", "GroupRoleBinding", "OrgRoleSet",
	}
	cluster *stack
)

func clusterScoped(kind string) bool { return strings.HasPrefix(kind, "Cluster") }

// stack is a running test/stack, and what the engine needs to know of its cluster.
type stack struct {
	Kubeconfig string `json:"kubeconfig"`
	Kubectl    string `json:"kubectl"`
	ManagerLog string `json:"managerLog"`
	Sandboxes  string `json:"sandboxes"`

	config  *rest.Config
	client  dynamic.Interface
	engine  *kube.KubectlCmd
	openAPI openapi.Resources
	types   *managedfields.GvkParser
}

func startStack() *stack {
	GinkgoHelper()
	program := exec.CommandContext(context.Background(), "go", "run", "./test/stack")
	program.Dir, program.Stderr = checkout, GinkgoWriter
	input, output := must(program.StdinPipe()), must(program.StdoutPipe())
	Expect(program.Start()).To(Succeed())
	DeferCleanup(func() {
		_ = input.Close()
		Expect(program.Wait()).To(Succeed())
	})

	s := &stack{engine: &kube.KubectlCmd{Log: GinkgoLogr.V(1), Tracer: tracing.NopTracer{}}}
	Expect(json.NewDecoder(output).Decode(s)).To(Succeed())
	s.config = must(clientcmd.BuildConfigFromFlags("", s.Kubeconfig))
	s.config.QPS, s.config.WarningHandler = -1, rest.NoWarnings{}
	s.client = must(dynamic.NewForConfig(s.config))
	// The engine's kubectl would otherwise cache discovery in the user's home.
	Expect(os.Setenv("KUBECACHEDIR", GinkgoT().TempDir())).To(Succeed())

	Eventually(func(g Gomega) {
		var err error
		s.openAPI, s.types, err = s.engine.LoadOpenAPISchema(s.config)
		g.Expect(err).NotTo(HaveOccurred())
		for _, kind := range kinds {
			g.Expect(s.types.Type(schema.GroupVersionKind{Group: group, Version: "v1", Kind: kind})).NotTo(BeNil())
		}
	}).Should(Succeed())
	return s
}

// IsNamespaced answers the engine.
func (*stack) IsNamespaced(kind schema.GroupKind) (bool, error) {
	return !clusterScoped(kind.Kind), nil
}

// objects is the client for Secrets or one of Rolesync's kinds.
func (s *stack) objects(kind, namespace string) dynamic.ResourceInterface {
	resource := schema.GroupVersionResource{Group: group, Version: "v1", Resource: strings.ToLower(kind) + "s"}
	switch {
	case kind == kube.SecretKind:
		resource.Group = ""
	case clusterScoped(kind):
		namespace = ""
	}
	return s.client.Resource(resource).Namespace(namespace)
}

func (s *stack) kubectl(args ...string) string {
	GinkgoHelper()
	command := exec.CommandContext(context.Background(), s.Kubectl, args...)
	command.Dir, command.Stderr = must(filepath.Abs(checkout)), GinkgoWriter
	command.Env = append(os.Environ(), "KUBECONFIG="+s.Kubeconfig, "KUBERC=off")
	return string(must(command.Output()))
}

// logAbout returns the manager's log lines that hold the text.
func (s *stack) logAbout(text string) string {
	GinkgoHelper()
	var found strings.Builder
	for line := range strings.Lines(string(must(os.ReadFile(s.ManagerLog)))) {
		if strings.Contains(line, text) {
			found.WriteString(line)
		}
	}
	return found.String()
}
