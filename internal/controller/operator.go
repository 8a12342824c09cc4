// Package controller gathers facts, asks plan what to do, hands that to the organization's view,
// and reports in status.
package controller

import (
	"errors"
	"fmt"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=orgconnections;clusterorgconnections;orgroles;userrolebindings;orgusers,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=rolesync.dev,resources=orgconnections/status;clusterorgconnections/status;orgroles/status;userrolebindings/status;orgusers/status,verbs=update
// +kubebuilder:rbac:groups="",resources=secrets;namespaces,verbs=get;list;watch
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=orgconnections.rolesync.dev;clusterorgconnections.rolesync.dev;orgroles.rolesync.dev;userrolebindings.rolesync.dev;orgusers.rolesync.dev

// workers is how many objects of one kind are reconciled at once. They wait for the API server
// only, never for a backend.
const workers = 16

// maxRetryWait bounds the wait after a failed save. By default it grows to 1,000 s, for which a
// revocation or an expiry would go on waiting after an outage of the API server.
const maxRetryWait = 10 * time.Second

func newRetryLimiter() workqueue.TypedRateLimiter[reconcile.Request] {
	return workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](5*time.Millisecond, maxRetryWait)
}

// Options configure the controllers.
type Options struct {
	Drivers backend.Drivers
	// AllowedHosts are patterns for the hosts that connections may point to; none allows all.
	AllowedHosts []string
	// Namespaced says that the manager may read nothing cluster-wide, and so serves no
	// ClusterOrgConnection.
	Namespaced bool
}

// operator is what the reconcilers share.
type operator struct {
	Options
	client client.Client
	// live reads from the API server, past every cache.
	live client.Reader

	index     *plan.Index
	feed      *feed
	alarms    *alarms
	views     *org.Views
	uninstall *uninstall
	brake     *brake
	metrics   *metrics
	events    *events
}

func newOperator(writer client.Client, live client.Reader, options Options) *operator {
	o := &operator{Options: options, client: writer, live: live, events: newEvents(writer), index: plan.NewIndex(options.Drivers)}
	o.alarms = newAlarms(o.index)
	o.feed = &feed{index: o.index, alarms: o.alarms}
	o.views = org.NewViews(o.alarms)
	o.uninstall = newUninstall(live, o.alarms)
	o.brake = &brake{operator: o}
	o.metrics = newMetrics(o.index, o.views)
	return o
}

// Setup adds the controllers to a manager whose cache uses Slim.
func Setup(manager ctrl.Manager, options Options) error {
	o := newOperator(manager.GetClient(), manager.GetAPIReader(), options)
	if err := o.feed.watch(manager.GetCache(), options.Namespaced); err != nil {
		return err
	}
	if err := errors.Join(manager.Add(o.views), manager.Add(o.uninstall), manager.Add(o.metrics), manager.Add(o.events)); err != nil {
		return fmt.Errorf("add the leader's tasks: %w", err)
	}
	for kind, reconciler := range o.reconcilers() {
		built, err := controller.New(controllerName(kind), manager, controller.Options{
			Reconciler: reconciler, MaxConcurrentReconciles: workers, UsePriorityQueue: new(true), RateLimiter: newRetryLimiter(),
			LogConstructor: logConstructor(manager.GetLogger(), kind),
		})
		if err == nil {
			err = built.Watch(o.feed.source(kind))
		}
		if err != nil {
			return fmt.Errorf("set up the %s controller: %w", kind, err)
		}
	}
	return nil
}

func (o *operator) reconcilers() map[string]reconcile.Reconciler {
	return map[string]reconcile.Reconciler{
		anyConnection:    &connectionReconciler{operator: o},
		roleKind.name:    newReconciler(o, roleKind),
		bindingKind.name: newReconciler(o, bindingKind),
		accountKind.name: newReconciler(o, accountKind),
	}
}

// logConstructor leaves out controller-runtime's own "object" key, which the audit line needs.
func logConstructor(base logr.Logger, kind string) func(*reconcile.Request) logr.Logger {
	base = base.WithValues("controller", controllerName(kind))
	return func(request *reconcile.Request) logr.Logger {
		if request == nil {
			return base
		}
		return base.WithValues("namespace", request.Namespace, "name", request.Name)
	}
}
