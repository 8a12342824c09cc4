package local

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
)

const (
	kubeconfigFile  = "kubeconfig"
	kubectlCacheDir = "kubectl-cache"
	clusterName     = "rolesync-local"
)

// AdminConfig returns a new config for an administrator, with no client-side rate limit.
func (s *Stack) AdminConfig() *rest.Config {
	return &rest.Config{
		Host:            s.apiServerURL(),
		BearerToken:     s.credentials.adminToken,
		TLSClientConfig: rest.TLSClientConfig{CAData: s.credentials.certificate},
		QPS:             -1,
	}
}

// Kubeconfig is the path of an administrator's kubeconfig.
func (s *Stack) Kubeconfig() string {
	return s.path(kubeconfigFile)
}

// Kubectl is the path of kubectl, which is there once the cluster has started.
func (s *Stack) Kubectl() string {
	return s.controlPlane.kubectl.path
}

// KubectlCommand returns kubectl as an administrator, clear of the user's own preferences and cache.
func (s *Stack) KubectlCommand(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, s.Kubectl(), args...)
	cmd.Dir = s.checkout
	cmd.Env = append(os.Environ(), "KUBECONFIG="+s.Kubeconfig(), "KUBECACHEDIR="+s.path(kubectlCacheDir), "KUBERC=off")
	return cmd
}

func (s *Stack) kubectl(ctx context.Context, stdin []byte, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := s.KubectlCommand(ctx, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("kubectl %s: %w: %s", strings.Join(args, " "), err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(stdout), nil
}

// apply returns the names of the objects, as in "kind.group/name".
func (s *Stack) apply(ctx context.Context, stdin []byte, files ...string) ([]string, error) {
	names, err := s.kubectl(ctx, stdin,
		"apply", "--server-side", "--force-conflicts", "--validate=false", "--output=name", "--filename="+strings.Join(files, ","))
	return strings.Fields(names), err
}

func (s *Stack) writeKubeconfig(path, user, token, namespace string) error {
	return clientcmd.WriteToFile(clientcmdapi.Config{
		Clusters: map[string]*clientcmdapi.Cluster{
			clusterName: {Server: s.apiServerURL(), CertificateAuthorityData: s.credentials.certificate},
		},
		AuthInfos:      map[string]*clientcmdapi.AuthInfo{user: {Token: token}},
		Contexts:       map[string]*clientcmdapi.Context{clusterName: {Cluster: clusterName, AuthInfo: user, Namespace: namespace}},
		CurrentContext: clusterName,
	}, path)
}

func (s *Stack) apiServerURL() string {
	return "https://" + s.ports.address(apiServerPort)
}
