// Baseline manages OpusDNS roles and bindings the usual way, on crossplane-runtime's managed
// reconciler, for the benchmark to compare with. It prints a line once it is watching, and ends
// when its standard input does.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/crossplane/crossplane-runtime/v2/pkg/event"
	"github.com/crossplane/crossplane-runtime/v2/pkg/ratelimiter"
	"github.com/crossplane/crossplane-runtime/v2/pkg/reconciler/managed"
	"github.com/crossplane/crossplane-runtime/v2/pkg/resource"
	"k8s.io/apimachinery/pkg/runtime"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/log/zap"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/rolesync/rolesync/test/bench/baseline/api"
)

type settings struct {
	url               string
	requestsPerSecond int
	workers           int
	interval          time.Duration
}

func main() {
	var s settings
	flag.StringVar(&s.url, "url", "", "the sandbox, whose key is in $"+keyVariable)
	flag.IntVar(&s.requestsPerSecond, "requests-per-second", 5, "the rate limit at the backend")
	flag.IntVar(&s.workers, "workers", 1, "objects of one kind that are reconciled at once")
	flag.DurationVar(&s.interval, "interval", time.Minute, "how often each object is polled")
	flag.Parse()
	ctrl.SetLogger(zap.New())

	ctx, stop := context.WithCancel(context.Background())
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	if err := run(ctx, s); err != nil {
		fmt.Fprintln(os.Stderr, "baseline:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, s settings) error {
	client, err := connect(ctx, s.url, s.requestsPerSecond)
	if err != nil {
		return err
	}
	config, err := ctrl.GetConfig()
	if err != nil {
		return err
	}
	config.DisableCompression = true // As Rolesync does.
	scheme := runtime.NewScheme()
	api.AddToScheme(scheme)
	mgr, err := ctrl.NewManager(config, ctrl.Options{
		Scheme:  scheme,
		Cache:   cache.Options{DefaultTransform: cache.TransformStripManagedFields()},
		Metrics: metricsserver.Options{BindAddress: "0"},
	})
	if err != nil {
		return err
	}
	err = errors.Join(
		manage(ctx, mgr, s, "OrgRole", &api.OrgRole{}, roles{client}),
		manage(ctx, mgr, s, "UserRoleBinding", &api.UserRoleBinding{}, &bindings{client: client}),
		mgr.Add(manager.RunnableFunc(func(context.Context) error {
			_, err := fmt.Println("watching")
			return err
		})),
	)
	if err != nil {
		return err
	}
	return mgr.Start(ctx)
}

func manage[T resource.Managed](
	ctx context.Context, mgr ctrl.Manager, s settings, kind string, object T, external managed.TypedExternalClient[T],
) error {
	// Asked for now, so that the manager fills the cache before it says that it is watching.
	if _, err := mgr.GetCache().GetInformer(ctx, object); err != nil {
		return err
	}
	reconciler := managed.NewReconciler(mgr, resource.ManagedKind(api.GroupVersion.WithKind(kind)),
		managed.WithTypedExternalConnector(managed.TypedExternalConnectorFn[T](
			func(context.Context, T) (managed.TypedExternalClient[T], error) { return external, nil })),
		// The spec is the identity, which saves the write of an external name.
		managed.WithInitializers(),
		managed.WithDeterministicExternalName(true),
		managed.WithPollInterval(s.interval),
		managed.WithRecorder(event.NewAPIRecorder(mgr.GetEventRecorderFor(kind))), //nolint:staticcheck // crossplane-runtime takes no other.
	)
	return ctrl.NewControllerManagedBy(mgr).
		For(object).
		WithEventFilter(resource.DesiredStateChanged()).
		WithOptions(controller.Options{MaxConcurrentReconciles: s.workers, RateLimiter: ratelimiter.NewController()}).
		Complete(reconciler)
}
