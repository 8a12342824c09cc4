//go:build e2e && linux

package e2e

import (
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/rolesync/rolesync/test/harness"
)

// operator is an installed Rolesync at work: the Deployment's pods behind the webhook's Service.
type operator struct {
	*cluster
	namespace string
	listener  net.Listener
	started   []*pod

	mu    sync.Mutex
	ready []*pod
	turn  int
}

// newOperator starts nothing, and ends whatever is started later.
func (c *cluster) newOperator(namespace string) *operator {
	o := &operator{cluster: c, namespace: namespace}
	DeferCleanup(func() {
		o.closeService()
		for _, p := range o.started {
			p.stop(syscall.SIGKILL)
		}
	})
	return o
}

func (o *operator) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: o.namespace, Name: name}
}

func (o *operator) deployment() *appsv1.Deployment {
	GinkgoHelper()
	deployment := &appsv1.Deployment{ObjectMeta: o.meta("rolesync-manager")}
	o.Refresh(deployment)
	return deployment
}

// start runs all replicas at once, and returns when the API server gets an answer from them about
// an object in the given namespace.
func (o *operator) start(served *harness.Namespace) {
	GinkgoHelper()
	// A kubelet would restart a manager that came up before the CRDs were served.
	Eventually(func() []string {
		served, _ := o.Run("", "api-resources", "--api-group=rolesync.dev", "--output=name")
		return strings.Fields(served)
	}).Should(HaveLen(len(must(os.ReadDir(filepath.Join(checkout, "config", "crd", "bases"))))))
	deployment := o.deployment()
	o.openService(deployment)
	o.addPods(int(*deployment.Spec.Replicas))
	o.awaitAdmission(served)
}

func (o *operator) awaitAdmission(served *harness.Namespace) {
	GinkgoHelper()
	Eventually(func() error {
		return o.Client.Create(context.Background(), served.BuiltInBinding("probe", "jane.doe", "owner"), client.DryRunAll)
	}).Should(MatchError(ContainSubstring("denied the request")))
}

func (o *operator) addPods(count int) {
	GinkgoHelper()
	for range count {
		o.started = append(o.started, o.startPod(o.deployment()))
	}
	for _, p := range o.started[len(o.started)-count:] {
		p.awaitReady()
		o.mu.Lock()
		o.ready = append(o.ready, p)
		o.mu.Unlock()
	}
}

func (o *operator) pods() []*pod {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.ready)
}

func (o *operator) withdraw(p *pod) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.ready = slices.DeleteFunc(o.ready, func(other *pod) bool { return other == p })
}

func (o *operator) kill(p *pod) {
	GinkgoHelper()
	o.withdraw(p)
	p.stop(syscall.SIGKILL)
}

func (o *operator) terminate(p *pod) (exitCode int) {
	GinkgoHelper()
	o.withdraw(p)
	return p.stop(syscall.SIGTERM)
}

func (o *operator) stop() {
	GinkgoHelper()
	for _, p := range o.pods() {
		o.terminate(p)
	}
	o.closeService()
}

// openService does kube-proxy's work: it hands each connection to the next ready pod.
func (o *operator) openService(deployment *appsv1.Deployment) {
	GinkgoHelper()
	service := &corev1.Service{ObjectMeta: o.meta("rolesync-webhook")}
	o.Refresh(service)
	Expect(service.Spec.Selector).To(Equal(deployment.Spec.Template.Labels))
	Expect(net.ParseIP(service.Spec.ClusterIP).IsLoopback()).To(BeTrue())
	port := service.Spec.Ports[0]
	listener := must(new(net.ListenConfig).Listen(context.Background(), "tcp", net.JoinHostPort(service.Spec.ClusterIP, strconv.Itoa(int(port.Port)))))
	o.listener = listener
	go func() {
		for {
			caller, err := listener.Accept()
			if err != nil {
				return
			}
			go o.forward(caller, port.TargetPort.StrVal)
		}
	}()
}

func (o *operator) closeService() {
	if o.listener != nil {
		_ = o.listener.Close()
	}
}

func (o *operator) nextPod() *pod {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.ready) == 0 {
		return nil
	}
	o.turn++
	return o.ready[o.turn%len(o.ready)]
}

func (o *operator) forward(caller net.Conn, portName string) {
	defer func() { _ = caller.Close() }()
	p := o.nextPod()
	if p == nil {
		return
	}
	replica, err := new(net.Dialer).DialContext(context.Background(), "tcp", p.address(portName))
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(replica, caller)
		_ = replica.Close()
	}()
	_, _ = io.Copy(caller, replica)
}
