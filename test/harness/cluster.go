// Package harness gives Ginkgo specs a real cluster with the real manager, and organizations at
// sandboxes of their own. Everything that it starts ends with the spec or suite that asked for it.
package harness

import (
	"context"
	"errors"
	"os"
	"strings"
	"time"

	"github.com/onsi/ginkgo/v2"
	"github.com/onsi/gomega"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apimachinery/pkg/runtime"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/log/zap"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/local"
)

// Patience is how long a spec waits for anything. It is generous because it measures nothing: it
// only ends a spec that would otherwise hang.
const Patience = 90 * time.Second

// Configure sets what every suite on the harness needs.
func Configure() {
	gomega.RegisterFailHandler(ginkgo.Fail)
	gomega.SetDefaultEventuallyTimeout(Patience)
	gomega.SetDefaultEventuallyPollingInterval(100 * time.Millisecond)
	log.SetLogger(zap.New(zap.WriteTo(ginkgo.GinkgoWriter)))
}

// Cluster is a running stack with a client for its administrator.
type Cluster struct {
	*local.Stack
	Client client.Client
	// Dir is what Join takes.
	Dir string
}

// StartCluster starts a control plane and a manager with the given extra flags.
func StartCluster(managerFlags ...string) *Cluster {
	ginkgo.GinkgoHelper()
	dir, err := os.MkdirTemp("", "rolesync-")
	must(err)
	stack, err := local.New(dir)
	must(err)
	ginkgo.DeferCleanup(stack.Down)
	must(stack.StartCluster(context.Background()))
	must(stack.StartManager(context.Background(), managerFlags...))
	return connect(stack, dir)
}

// Join reaches a cluster that another process of the suite has started.
func Join(dir string) *Cluster {
	ginkgo.GinkgoHelper()
	stack, err := local.New(dir)
	must(err)
	return connect(stack, dir)
}

func connect(stack *local.Stack, dir string) *Cluster {
	ginkgo.GinkgoHelper()
	scheme := runtime.NewScheme()
	must(errors.Join(clientgoscheme.AddToScheme(scheme), apiextensionsv1.AddToScheme(scheme), v1.AddToScheme(scheme)))
	admin, err := client.New(stack.AdminConfig(), client.Options{Scheme: scheme})
	must(err)
	return &Cluster{Stack: stack, Client: admin, Dir: dir}
}

// Run runs kubectl with the given standard input, and returns all that it printed.
func (c *Cluster) Run(input string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	command := c.KubectlCommand(ctx, args...)
	command.Stdin = strings.NewReader(input)
	output, err := command.CombinedOutput()
	return string(output), err
}

// Log returns the lines of the manager's log that hold the text.
func (c *Cluster) Log(holding string) []string {
	ginkgo.GinkgoHelper()
	content, err := os.ReadFile(c.ManagerLog())
	must(err)
	var lines []string
	for line := range strings.Lines(string(content)) {
		if strings.Contains(line, holding) {
			lines = append(lines, line)
		}
	}
	return lines
}

// RestartManager kills the manager, runs whileDown, and starts it again.
func (c *Cluster) RestartManager(whileDown func()) {
	ginkgo.GinkgoHelper()
	must(c.KillManager())
	whileDown()
	must(c.StartManager(context.Background()))
}

func must(err error) {
	ginkgo.GinkgoHelper()
	gomega.Expect(err).NotTo(gomega.HaveOccurred())
}
