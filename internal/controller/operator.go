package controller

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups="",resources=secrets;namespaces,verbs=get;list;watch
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create

// managedKinds are the kinds that go through a connection. Each gets a controller.
var managedKinds = []managedKind{
	orgRoleKind,
	orgUserKind,
	userRoleBindingKind,
}

// workers is how many objects of one kind are reconciled at once. They wait for the API server
// only, never for a backend.
const workers = 16

// maxRetryWait bounds the wait after a failed save. With the default of 1,000 s, a revocation
// or an expiry could wait that long after the API server is back from an outage.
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
	// ClusterOrgConnection and no ClusterUserBlock.
	Namespaced bool
}

// operator is what the reconcilers share.
type operator struct {
	Options
	client client.Client
	// live reads from the API server, past every cache.
	live client.Reader
	log  logr.Logger

	index        *plan.Index
	cache        *objectCache
	tracker      *tracker.Tracker
	views        *org.Views
	histories    *histories
	blockReports *blockReports
	uninstall    *uninstall
	liftedBlocks *liftedBlocks
	metrics      *metrics
	events       *events
	// brake is held while a revocation is counted against a connection's maxRevocations.
	brake sync.Mutex
}

func newOperator(writer client.Client, live client.Reader, log logr.Logger, options Options) *operator {
	o := &operator{Options: options, client: writer, live: live, log: log, events: newEvents(writer), index: plan.NewIndex(options.Drivers)}
	o.tracker = tracker.New(o.index)
	o.uninstall = newUninstall(live, o.tracker)
	o.liftedBlocks = newLiftedBlocks(live)
	o.cache = &objectCache{
		index: o.index, tracker: o.tracker, uninstall: o.uninstall, liftedBlocks: o.liftedBlocks,
		arrivals: map[plan.ConnectionKey]time.Time{}, groupEdits: map[string]time.Time{},
	}
	o.views, o.histories = org.NewViews(o.tracker), newHistories()
	o.blockReports = &blockReports{tracker: o.tracker, byConnection: map[plan.ConnectionKey]map[plan.ObjectKey]engine.BlockReport{}}
	o.metrics = newMetrics(o.index, o.views, o.histories, log)
	return o
}

// Setup adds the controllers to a manager whose cache uses Transform.
func Setup(manager ctrl.Manager, options Options) error {
	o := newOperator(manager.GetClient(), manager.GetAPIReader(), manager.GetLogger(), options)
	if err := o.cache.watch(manager.GetCache(), options.Namespaced); err != nil {
		return err
	}
	if err := errors.Join(manager.Add(o.views), manager.Add(o.histories), manager.Add(o.uninstall), manager.Add(o.metrics), manager.Add(o.events)); err != nil {
		return fmt.Errorf("add the leader's tasks: %w", err)
	}
	for reconciler, kinds := range o.reconcilers() {
		name := controllerName(kinds[0])
		built, err := controller.New(name, manager, controller.Options{
			Reconciler: reconciler, MaxConcurrentReconciles: workers, UsePriorityQueue: new(true), RateLimiter: newRetryLimiter(),
			LogConstructor: logConstructor(o.log.WithValues("controller", name)),
		})
		if err == nil {
			err = built.Watch(o.cache.source(kinds))
		}
		if err != nil {
			return fmt.Errorf("set up the %s controller: %w", name, err)
		}
	}
	return nil
}

var connectionKinds = []string{v1.KindOrgConnection, v1.KindClusterOrgConnection}

// reconcilers returns each controller's reconciler with the kinds that it serves.
func (o *operator) reconcilers() map[reconcile.Reconciler][]string {
	all := map[reconcile.Reconciler][]string{
		newConnectionReconciler(o): connectionKinds, newBlockReconciler(o): plan.BlockKinds, newGroupReconciler(o): {v1.KindOrgGroup},
	}
	for _, kind := range plan.ParentKinds {
		all[newParentReconciler(o, kind)] = []string{kind}
	}
	for _, kind := range managedKinds {
		all[newReconciler(o, kind)] = []string{kind.name}
	}
	return all
}

// controllerName is the name of the kind's controller in logs and metrics.
func controllerName(kind string) string {
	if slices.Contains(connectionKinds, kind) {
		return "connection"
	}
	if slices.Contains(plan.BlockKinds, kind) {
		return "block"
	}
	return strings.ToLower(kind)
}

// logConstructor leaves out controller-runtime's own "object" key, which the audit line uses otherwise.
func logConstructor(base logr.Logger) func(*reconcile.Request) logr.Logger {
	return func(request *reconcile.Request) logr.Logger {
		if request == nil {
			return base
		}
		return base.WithValues("namespace", request.Namespace, "name", request.Name)
	}
}
