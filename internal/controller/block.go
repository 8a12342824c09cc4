package controller

import (
	"context"
	"reflect"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=userblocks;clusteruserblocks,verbs=get;list;watch
// +kubebuilder:rbac:groups=rolesync.dev,resources=userblocks/status;clusteruserblocks/status,verbs=update
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=userblocks.rolesync.dev;clusteruserblocks.rolesync.dev

// blockReconciler is the controller of both kinds of block. It only writes their status: each connection
// revokes by itself, and reports how that stands.
type blockReconciler struct {
	*entries[struct{}]
}

func newBlockReconciler(o *operator) blockReconciler {
	return blockReconciler{newEntries(o, func(plan.Object) struct{} { return struct{}{} }, func(*entry[struct{}]) {})}
}

// Reconcile implements reconcile.Reconciler.
func (r blockReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	key := plan.ObjectKey{Kind: v1.KindUserBlock, Namespace: request.Namespace, Name: request.Name}
	if key.Namespace == "" {
		key.Kind = v1.KindClusterUserBlock
	}
	block := plan.NewBlock(r.index.Get(key))
	if block == nil {
		r.forget(key)
		return reconcile.Result{}, nil
	}
	result := engine.NextBlock(block, r.blockReports.about(key, r.index.ReachedBy(block)), time.Now())
	r.entryOf(block.Object).logPhase(ctx, result.Summary)
	if !equality.Semantic.DeepEqual(block.Object, result.Object) {
		if err := r.saveStatus(ctx, block.Object, result.Object); err != nil {
			return afterWrite(err)
		}
	}
	return requeue(result.Requeue), nil
}

// blockReports holds each connection's latest reports.
type blockReports struct {
	tracker *tracker.Tracker

	mu           sync.Mutex
	byConnection map[plan.ConnectionKey]map[plan.ObjectKey]engine.BlockReport
}

// replace stores a connection's reports, and enqueues the blocks for which they differ.
func (b *blockReports) replace(connection plan.ConnectionKey, reports map[plan.ObjectKey]engine.BlockReport) {
	b.mu.Lock()
	defer b.mu.Unlock()
	before := b.byConnection[connection]
	if b.byConnection[connection] = reports; len(reports) == 0 {
		delete(b.byConnection, connection)
	}
	for block, report := range reports {
		if !reflect.DeepEqual(before[block], report) {
			b.tracker.Enqueue(block, plan.PriorityNormal, 0)
		}
	}
}

func (b *blockReports) about(block plan.ObjectKey, connections []plan.ConnectionKey) map[plan.ConnectionKey]engine.BlockReport {
	b.mu.Lock()
	defer b.mu.Unlock()
	reports := make(map[plan.ConnectionKey]engine.BlockReport, len(connections))
	for _, connection := range connections {
		reports[connection] = b.byConnection[connection][block]
	}
	return reports
}
