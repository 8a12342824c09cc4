package local

import (
	"context"
	"net/http"

	"k8s.io/client-go/rest"
)

const etcdDir = "etcd"

// StartControlPlane starts whichever is not running of etcd, the API server, and the namespace and
// garbage-collection controllers.
func (s *Stack) StartControlPlane(ctx context.Context) error {
	return s.startControlPlaneThen(ctx)
}

// StartCluster starts the control plane, and applies the CRDs and the RBAC manifests.
func (s *Stack) StartCluster(ctx context.Context) error {
	return s.startControlPlaneThen(ctx, s.InstallCRDs, s.installRBAC)
}

func (s *Stack) startControlPlaneThen(ctx context.Context, installs ...func(context.Context) error) error {
	steps := []func(context.Context) error{s.controlPlane.build, s.startEtcd, s.startAPIServer, s.startControllers}
	for _, step := range append(steps, installs...) {
		if err := step(ctx); err != nil {
			return err
		}
	}
	// The controllers have no port to ask, but by now a bad start has ended them.
	return s.controllers.await(ctx, func(context.Context) error { return nil })
}

// RestartAPIServer kills the API server, which breaks every watch, and returns when a new one is
// ready at the same address.
func (s *Stack) RestartAPIServer(ctx context.Context) error {
	if err := s.apiServer.kill(); err != nil {
		return err
	}
	return s.startAPIServer(ctx)
}

func (s *Stack) etcdURL() string {
	return "http://" + s.ports.address(etcdClientPort)
}

func (s *Stack) startEtcd(ctx context.Context) error {
	// Unlike the flag, the variable is ignored by an etcd that is too old to know it.
	const noFsync = "ETCD_UNSAFE_NO_FSYNC=true"
	peerURL := "http://" + s.ports.address(etcdPeerPort)
	err := s.etcd.start(ctx, s.controlPlane.etcd.path, []string{
		"--data-dir=" + s.path(etcdDir),
		"--listen-client-urls=" + s.etcdURL(),
		"--advertise-client-urls=" + s.etcdURL(),
		"--listen-peer-urls=" + peerURL,
		"--initial-advertise-peer-urls=" + peerURL,
		"--initial-cluster=default=" + peerURL,
	}, noFsync)
	if err != nil {
		return err
	}
	return s.etcd.await(ctx, answersOK(http.DefaultClient, s.etcdURL()+"/health"))
}

func (s *Stack) startAPIServer(ctx context.Context) error {
	err := s.apiServer.start(ctx, s.controlPlane.apiServer.path, append([]string{
		"--etcd-servers=" + s.etcdURL(),
		"--bind-address=" + loopback,
		"--secure-port=" + s.ports.number(apiServerPort),
		// A loopback address may be advertised only if it goes into no Endpoints.
		"--advertise-address=" + loopback,
		"--endpoint-reconciler-type=none",
		"--service-cluster-ip-range=10.0.0.0/24",
		"--tls-cert-file=" + s.credentials.path(certFile),
		"--tls-private-key-file=" + s.credentials.path(keyFile),
		"--token-auth-file=" + s.credentials.path(tokensFile),
		"--authorization-mode=RBAC",
		"--service-account-issuer=https://kubernetes.default.svc",
		"--service-account-key-file=" + s.credentials.path(signingKeyFile),
		"--service-account-signing-key-file=" + s.credentials.path(signingKeyFile),
		// Nothing here makes the default service accounts that this plugin asks for.
		"--disable-admission-plugins=ServiceAccount",
	}, s.apiServerArgs...))
	if err != nil {
		return err
	}
	client, err := rest.HTTPClientFor(s.AdminConfig())
	if err != nil {
		return err
	}
	return s.apiServer.await(ctx, answersOK(client, s.apiServerURL()+"/readyz"))
}

func (s *Stack) startControllers(ctx context.Context) error {
	args := append([]string{"--kubeconfig=" + s.Kubeconfig()}, s.controlPlane.controllersArgs...)
	return s.controllers.start(ctx, s.controlPlane.controllers.path, args)
}
