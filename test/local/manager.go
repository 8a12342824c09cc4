package local

import (
	"context"
	"errors"
	"net/http"
	"os"
	"strings"
)

// The manager's identity in config/rbac.
const (
	ManagerNamespace      = "rolesync-system"
	ManagerServiceAccount = "rolesync-manager"
)

// StartManager runs the manager under its service account, unless it is running, and returns when it
// is ready and the API server reaches its webhooks. The extra arguments come last, so they win.
func (s *Stack) StartManager(ctx context.Context, extraArgs ...string) error {
	wasRunning := s.manager.running()
	if !wasRunning {
		if err := s.launchManager(ctx, extraArgs); err != nil {
			return err
		}
	} else if len(extraArgs) > 0 {
		return errors.New("the manager is running; stop it to change its arguments")
	}
	readyz := "http://" + s.ports.address(healthPort) + "/readyz"
	if err := s.manager.await(ctx, answersOK(http.DefaultClient, readyz)); wasRunning && !s.manager.running() {
		// It had been told to stop, which takes it a moment.
		return s.StartManager(ctx)
	} else if err != nil {
		return err
	}
	return s.installWebhooks(ctx)
}

// StopManager sends SIGTERM and waits for the end. The webhooks stay registered, as in a cluster.
func (s *Stack) StopManager() error {
	return s.manager.stop()
}

// KillManager ends the manager as a crash would.
func (s *Stack) KillManager() error {
	return s.manager.kill()
}

// ManagerLog is the path of the manager's log, which spans its restarts.
func (s *Stack) ManagerLog() string {
	return s.manager.logFile()
}

// ManagerPID is 0 unless the manager is running.
func (s *Stack) ManagerPID() int {
	return s.manager.pid()
}

func (s *Stack) launchManager(ctx context.Context, extraArgs []string) (err error) {
	if s.managerBinary == "" {
		if s.managerBinary, err = BuildManager(ctx); err != nil {
			return err
		}
	}
	token, err := s.kubectl(ctx, nil, "create", "token", ManagerServiceAccount, "--namespace="+ManagerNamespace, "--duration=8760h")
	if err != nil {
		return err
	}
	kubeconfig := s.credentials.path("manager.kubeconfig")
	if err := s.writeKubeconfig(kubeconfig, ManagerServiceAccount, strings.TrimSpace(token), ManagerNamespace); err != nil {
		return err
	}
	args := append([]string{
		"--kubeconfig=" + kubeconfig,
		"--webhook-bind-address=" + s.ports.address(webhookPort),
		"--webhook-cert-dir=" + s.credentials.dir,
		"--health-probe-bind-address=" + s.ports.address(healthPort),
	}, extraArgs...)
	return s.manager.start(ctx, s.managerBinary, args, s.managerProxies()...)
}

// managerProxies make the sandbox the manager's proxy. That is how the samples reach it on any port:
// their host is in a domain that DNS never resolves. Go sends nothing for loopback to a proxy.
func (s *Stack) managerProxies() []string {
	if !s.detached {
		// The sandbox forwards nothing, so a test that forgets a URL cannot reach a vendor.
		return []string{"HTTP_PROXY=" + s.SandboxURL(), "HTTPS_PROXY=" + s.SandboxURL(), "NO_PROXY=localhost"}
	}
	const everyIPAddress = "0.0.0.0/0,::/0"
	direct := strings.Join([]string{everyIPAddress, os.Getenv("NO_PROXY"), os.Getenv("no_proxy")}, ",")
	return []string{"HTTP_PROXY=" + s.SandboxURL(), "NO_PROXY=" + direct}
}
