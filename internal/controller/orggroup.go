package controller

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=orggroups,verbs=get;list;watch
// +kubebuilder:rbac:groups=rolesync.dev,resources=orggroups/status,verbs=update
// +kubebuilder:rbac:groups=apiextensions.k8s.io,resources=customresourcedefinitions,verbs=get,resourceNames=orggroups.rolesync.dev

// groupReconciler is the controller of OrgGroups. It only writes their status: GroupRoleBindings read the
// members themselves.
type groupReconciler struct {
	*entries[struct{}]
}

func newGroupReconciler(o *operator) groupReconciler {
	return groupReconciler{newEntries(o, func(plan.Object) struct{} { return struct{}{} }, func(*entry[struct{}]) {})}
}

// Reconcile implements reconcile.Reconciler.
func (r groupReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	group := r.index.Group(request.Namespace, request.Name)
	if group == nil {
		r.forget(plan.ObjectKey{Kind: v1.KindOrgGroup, Namespace: request.Namespace, Name: request.Name})
		return reconcile.Result{}, nil
	}
	entry := r.entryOf(group.Object)
	reads := r.tracker.StartReads(entry.Subscriber)
	defer reads.Finish()

	result := engine.NextGroup(reads.Cluster(), group, time.Now())
	entry.logPhase(ctx, result.Summary)
	if !equality.Semantic.DeepEqual(group.Object, result.Object) {
		if err := r.saveStatus(ctx, group.Object, result.Object); err != nil {
			return afterWrite(err)
		}
	}
	return requeue(result.Requeue), nil
}
