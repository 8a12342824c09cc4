//go:build e2e && linux

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/test/harness"
	"github.com/rolesync/rolesync/test/local"
)

const auditPolicy = `
apiVersion: audit.k8s.io/v1
kind: Policy
omitStages: [RequestReceived]
rules:
  - level: Metadata
    userGroups: ["system:serviceaccounts"]
`

// cluster is a control plane on which nothing is installed.
type cluster struct {
	*harness.Cluster
	// subnet is the first three bytes of every Service's and pod's address. It lies in loopback, so
	// the API server reaches the webhook's Service just as the manifests name it.
	subnet   string
	lastPod  int
	auditLog string
}

func startCluster() *cluster {
	GinkgoHelper()
	dir := GinkgoT().TempDir()
	c := &cluster{
		subnet:   fmt.Sprintf("127.%d.%d", 1+rand.IntN(250), rand.IntN(250)),
		lastPod:  128,
		auditLog: filepath.Join(dir, "audit.log"),
	}
	policy := filepath.Join(dir, "audit.yaml")
	Expect(os.WriteFile(policy, []byte(auditPolicy), 0o600)).To(Succeed())
	stack := must(local.New(dir, local.WithAPIServerArgs(
		"--service-cluster-ip-range="+c.subnet+".0/25", "--audit-policy-file="+policy, "--audit-log-path="+c.auditLog)))
	DeferCleanup(stack.Down)
	Expect(stack.StartControlPlane(context.Background())).To(Succeed())
	c.Cluster = harness.Join(dir)
	return c
}

func (c *cluster) newPodIP() string {
	c.lastPod++
	return fmt.Sprintf("%s.%d", c.subnet, c.lastPod)
}

func (c *cluster) kubectl(args ...string) string {
	GinkgoHelper()
	return strings.TrimSpace(run(c.KubectlCommand(context.Background(), args...)))
}

// administer runs a command against the cluster.
func (c *cluster) administer(cmd *exec.Cmd) {
	GinkgoHelper()
	run(withEnv(cmd, "KUBECONFIG="+c.Kubeconfig(), "KUBECACHEDIR="+filepath.Join(c.Dir, "cache"), "KUBECTL="+c.Kubectl()))
}

func managerUser(namespace string) string {
	return "system:serviceaccount:" + namespace + ":" + local.ManagerServiceAccount
}

// managerMay takes the arguments of `kubectl auth can-i`.
func (c *cluster) managerMay(namespace, request string) bool {
	GinkgoHelper()
	answer, err := c.Run("", append([]string{"auth", "can-i", "--as=" + managerUser(namespace)}, strings.Fields(request)...)...)
	Expect(answer).To(MatchRegexp(`(?m)^(yes|no)$`))
	return err == nil
}

// auditEvent is one request in the audit log.
type auditEvent struct {
	Verb, RequestURI string
	User             struct {
		Username string
		Extra    map[string][]string
	}
	ResponseStatus struct{ Code int }
}

// managerRequests returns those that the API server has answered, in order.
func (c *cluster) managerRequests(namespace string) (requests []auditEvent) {
	GinkgoHelper()
	for line := range strings.Lines(string(must(os.ReadFile(c.auditLog)))) {
		var event auditEvent
		// The last line may be half written.
		if json.Unmarshal([]byte(line), &event) == nil && event.User.Username == managerUser(namespace) {
			requests = append(requests, event)
		}
	}
	return requests
}

// forbidden returns the manager's requests that the API server has refused.
func (c *cluster) forbidden(namespace string) (refused []string) {
	GinkgoHelper()
	requests := c.managerRequests(namespace)
	Expect(requests).To(ContainElement(HaveField("RequestURI", ContainSubstring("/status"))), "the audit log must see the manager at work")
	for _, request := range requests {
		if request.ResponseStatus.Code == http.StatusForbidden {
			refused = append(refused, request.Verb+" "+request.RequestURI)
		}
	}
	return refused
}
