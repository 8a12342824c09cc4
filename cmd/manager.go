package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"
	ctrlwebhook "sigs.k8s.io/controller-runtime/pkg/webhook"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/certificate"
	"github.com/rolesync/rolesync/internal/controller"
	"github.com/rolesync/rolesync/internal/metricsauth"
)

// The Services in config/ that lead to the manager.
const (
	webhookService = "rolesync-webhook"
	metricsService = "rolesync-metrics"
)

func newManager(ctx context.Context, f flags) (ctrl.Manager, error) {
	options, err := managerOptions(f)
	if err != nil {
		return nil, err
	}
	config, err := ctrl.GetConfig()
	if err != nil {
		return nil, fmt.Errorf("find the cluster: %w", err)
	}
	// The API server compresses each event of a watch by itself, which costs it more than it saves.
	config.DisableCompression = true
	reader, err := client.New(config, client.Options{Scheme: options.Scheme})
	if err != nil {
		return nil, err
	}
	namespaces, err := findNamespaces(ctx, reader, f.watchNamespaces)
	if err != nil {
		return nil, err
	}
	options.Cache = cacheOptions(namespaces.served)
	manager, err := withWebhookServer(config, options, f)
	if err != nil || len(namespaces.deleted) == 0 {
		return manager, err
	}
	ctrl.Log.Info("leaving out the watched namespaces that have been deleted", "namespaces", namespaces.deleted)
	return manager, manager.Add(namespaces)
}

func withWebhookServer(config *rest.Config, options ctrl.Options, f flags) (ctrl.Manager, error) {
	host, port, err := f.webhookHostPort()
	if err != nil {
		return nil, err
	}
	serving := ctrlwebhook.Options{Host: host, Port: port, CertDir: f.webhookCertDir}
	if f.webhookCertSecret == "" {
		options.WebhookServer = &drainingServer{Server: ctrlwebhook.NewServer(serving)}
		return ctrl.NewManager(config, options)
	}

	keeper := certificate.NewKeeper(certificate.Options{
		Secret:               types.NamespacedName{Namespace: f.namespace, Name: f.webhookCertSecret},
		MountDir:             f.webhookCertDir,
		Services:             []string{webhookService, metricsService},
		WebhookConfiguration: f.webhookConfiguration,
	})
	serving.TLSOpts = []func(*tls.Config){keeper.Serve}
	options.WebhookServer, options.Metrics.TLSOpts = &drainingServer{Server: ctrlwebhook.NewServer(serving)}, serving.TLSOpts
	manager, err := ctrl.NewManager(config, options)
	if err != nil {
		return nil, err
	}
	return manager, keeper.Setup(manager)
}

func managerOptions(f flags) (ctrl.Options, error) {
	scheme := runtime.NewScheme()
	err := errors.Join(corev1.AddToScheme(scheme), eventsv1.AddToScheme(scheme), admissionv1.AddToScheme(scheme), v1.AddToScheme(scheme))
	return ctrl.Options{
		Scheme:                        scheme,
		Metrics:                       metricsOptions(f),
		HealthProbeBindAddress:        f.probeAddress,
		PprofBindAddress:              f.pprofAddress,
		LeaderElection:                f.leaderElect,
		LeaderElectionID:              v1.LeaderLease,
		LeaderElectionNamespace:       f.namespace,
		LeaderElectionReleaseOnCancel: true,
	}, err
}

func cacheOptions(namespaces []string) cache.Options {
	options := cache.Options{DefaultTransform: controller.Transform, ReaderFailOnMissingInformer: true}
	if len(namespaces) > 0 {
		options.DefaultNamespaces = map[string]cache.Config{}
		for _, namespace := range namespaces {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}

func metricsOptions(f flags) metricsserver.Options {
	options := metricsserver.Options{BindAddress: f.metricsAddress}
	if f.metricsSecure {
		options.SecureServing, options.CertDir = true, f.webhookCertDir
		options.FilterProvider = metricsauth.NewFilter
	}
	return options
}
