//go:build e2e && linux

package e2e

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// pod does a kubelet's work for one replica: it runs the image in a container, with the Deployment's
// arguments, variables, volume and service account.
type pod struct {
	*process
	ip        string
	container corev1.Container
	account   *serviceAccountVolume
}

func (c *cluster) startPod(deployment *appsv1.Deployment) *pod {
	GinkgoHelper()
	spec, dir := deployment.Spec.Template.Spec, must(os.MkdirTemp(c.Dir, "pod-"))
	p := &pod{ip: c.newPodIP(), container: spec.Containers[0], account: c.newServiceAccountVolume(deployment.Namespace, spec.ServiceAccountName)}
	Expect(p.container.Image).To(Equal(imageName))
	mount := p.container.VolumeMounts[0]
	Expect(spec.Volumes).To(ConsistOf(HaveField("Name", mount.Name)))

	// A pod has a network to itself. Here it gets an address in loopback.
	replacements := []string{"=:", "=" + p.ip + ":"}
	apiServer := must(url.Parse(c.AdminConfig().Host))
	env := []string{
		"KUBERNETES_SERVICE_HOST=" + apiServer.Hostname(), "KUBERNETES_SERVICE_PORT=" + apiServer.Port(),
		// The sandbox forwards nothing, so no request can leave loopback.
		"HTTP_PROXY=" + c.SandboxURL(), "HTTPS_PROXY=" + c.SandboxURL(),
	}
	for _, variable := range p.container.Env {
		Expect(variable).To(HaveField("ValueFrom.FieldRef.FieldPath", "metadata.namespace"))
		env = append(env, variable.Name+"="+deployment.Namespace)
		replacements = append(replacements, "$("+variable.Name+")", deployment.Namespace)
	}
	var args []string
	for _, arg := range p.container.Args {
		args = append(args, strings.NewReplacer(replacements...).Replace(arg))
	}
	volumes := map[string]string{mount.MountPath: dir, serviceAccountPath: p.account.dir}
	p.process = startContainer(args, env, volumes, gexec.NewPrefixedWriter("["+p.ip+"] ", GinkgoWriter))
	go c.mount(wait.ContextForChannel(p.session.Exited), deployment.Namespace, spec.Volumes[0].Secret, dir)
	return p
}

// mount fills the folder once the Secret has its keys. It never updates it, like a kubelet that is
// very late, so a renewal must not depend on the mounted copy.
func (c *cluster) mount(ctx context.Context, namespace string, volume *corev1.SecretVolumeSource, dir string) {
	_ = wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
		var secret corev1.Secret
		mounted := c.Client.Get(ctx, client.ObjectKey{Namespace: namespace, Name: volume.SecretName}, &secret) == nil
		for _, item := range volume.Items {
			content, has := secret.Data[item.Key]
			mounted = mounted && has && os.WriteFile(filepath.Join(dir, item.Path), content, 0o600) == nil
		}
		return mounted, nil
	})
}

func (p *pod) address(portName string) string {
	i := slices.IndexFunc(p.container.Ports, func(port corev1.ContainerPort) bool { return port.Name == portName })
	return net.JoinHostPort(p.ip, strconv.Itoa(int(p.container.Ports[i].ContainerPort)))
}

func (p *pod) awaitReady() {
	GinkgoHelper()
	for _, probe := range []*corev1.Probe{p.container.ReadinessProbe, p.container.LivenessProbe} {
		Eventually(func() error {
			if p.session.ExitCode() != -1 {
				return StopTrying("the manager has exited")
			}
			_, err := fetch(http.DefaultClient, http.MethodGet, "http://"+p.address(probe.HTTPGet.Port.StrVal)+probe.HTTPGet.Path, nil, "")
			return err
		}).Should(Succeed())
	}
}

// fetch returns the body of a 200, and an error for any other answer.
func fetch(through *http.Client, method, target string, header http.Header, body string) (string, error) {
	request, err := http.NewRequestWithContext(context.Background(), method, target, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	maps.Copy(request.Header, header)
	response, err := through.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s", response.Status, answer)
	}
	return string(answer), err
}
