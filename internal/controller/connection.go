package controller

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// connectionReconciler is the controller of both kinds of connection. It runs their views.
type connectionReconciler struct {
	*operator
	memos memos[*connectionMemo]
}

// connectionMemo is what is remembered of a connection between reconciles.
type connectionMemo struct {
	version
	sleeper *sleeper
	// since is what a listing must have begun after to speak for the present spec.
	since org.Moment
	// pursuits are the revocations that the connection itself makes.
	pursuits map[org.Owner]*pursuit
	// unmanagedSince is when each unmanaged grant was first seen.
	unmanagedSince map[plan.UnmanagedGrant]time.Time
	secret         secretMemo
	meter          meter
}

// connectionRound is one reconcile of one connection.
type connectionRound struct {
	*operator
	connection *plan.Connection
	memo       *connectionMemo
	pass       *pass
	view       *org.View
	now        time.Time
	schedule   schedule
}

// editConnection returns the connection's object, and a shallow copy with a pointer to its status.
func editConnection(connection *plan.Connection) (saved, decided dependant, status *v1.ConnectionStatus) {
	if shared, is := connection.Object.(*v1.ClusterOrgConnection); is {
		copied := shallowCopy(shared)
		return shared, copied, &copied.Status
	}
	own, _ := connection.Object.(*v1.OrgConnection)
	copied := shallowCopy(own)
	return own, copied, &copied.Status
}

// Reconcile implements reconcile.Reconciler.
func (r *connectionReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	key := plan.ConnectionKey(request.NamespacedName)
	connection := r.index.Connection(key)
	if connection == nil {
		r.forget(key)
		return reconcile.Result{}, nil
	}
	saved, decided, status := editConnection(connection)
	deleted, guarded := saved.GetDeletionTimestamp() != nil, controllerutil.ContainsFinalizer(saved, v1.Finalizer)
	if !deleted && !guarded {
		defer r.alarms.wake(connectionObject(key), priorityWoken, 0)
		return afterWrite(r.setFinalizer(ctx, saved, true))
	}

	this := &connectionRound{operator: r.operator, connection: connection, memo: r.remember(key, saved), now: time.Now()}
	this.pass = r.alarms.begin(this.memo.sleeper)
	defer this.pass.end()
	changed, asked := this.memo.note(saved)
	if deleted {
		if goes, err := this.mayGo(ctx); err != nil || goes && !guarded {
			return reconcile.Result{}, err
		} else if goes {
			return afterWrite(r.setFinalizer(ctx, saved, false))
		}
	}

	settings, err := this.settings(ctx)
	if err != nil {
		return reconcile.Result{}, err
	}
	if changed {
		this.restart()
	}
	if this.view = r.views.Configure(key, settings); asked {
		this.view.ListNow()
	}
	verdict := this.survey(ctx, saved, status)
	if deleted {
		verdict = this.inUse()
	}
	this.schedule.at(setConditions(decided, verdict, connection.Paused(), this.now), priorityNew)
	if !equality.Semantic.DeepEqual(saved, decided) {
		if err := r.saveStatus(ctx, saved, decided); err != nil {
			return afterWrite(err)
		}
	}
	return this.schedule.result(), nil
}

func (r *connectionReconciler) remember(key plan.ConnectionKey, object dependant) *connectionMemo {
	if known, current := r.memos.recall(types.NamespacedName(key), object.GetUID()); current {
		return known
	}
	r.forget(key)

	fresh := &connectionMemo{
		version: firstVersion(object), sleeper: r.alarms.newSleeper(connectionObject(key)), pursuits: map[org.Owner]*pursuit{},
		meter: r.metrics.of(key),
	}
	r.memos.put(types.NamespacedName(key), fresh)
	return fresh
}

func (r *connectionReconciler) forget(key plan.ConnectionKey) {
	if known, found := r.memos.take(types.NamespacedName(key)); found {
		r.alarms.dismiss(known.sleeper)
		r.uninstall.forget(known.sleeper.key)
		r.views.Remove(key)
		r.metrics.forget(key)
	}
}

func (r *connectionRound) restart() {
	r.memo.since = org.Now()
	for _, p := range r.memo.pursuits {
		p.restart()
	}
}

func (r *connectionRound) mayGo(ctx context.Context) (bool, error) {
	key := r.connection.Key
	if r.index.Using(key) == 0 {
		return true, nil
	}
	r.uninstall.wakeOn(key.Kind(), r.memo.sleeper.key)
	return r.uninstall.going(ctx, key.Kind(), r.memo.deletedAt)
}

func (r *connectionRound) inUse() plan.Verdict {
	var first plan.ObjectKey
	for _, object := range r.index.Dependants() {
		key := plan.KeyOf(object)
		if plan.PolicyOf(object).Connection == r.connection.Key && (first.Kind == "" || key.String() < first.String()) {
			first = key
		}
	}
	return plan.Verdict{Reason: v1.ReasonConnectionInUse, Message: fmt.Sprintf(
		"the connection goes once nothing uses it; objects that still do: %d, among them %s", r.index.Using(r.connection.Key), first)}
}

// survey fills in status from the view, enforces what the connection itself asks for, and returns
// its verdict.
func (r *connectionRound) survey(ctx context.Context, saved dependant, status *v1.ConnectionStatus) plan.Verdict {
	var (
		state   org.State
		grants  []plan.UnmanagedGrant
		current bool
		pinned  bool
	)
	r.view.Look(func(snapshot *org.Snapshot, now org.State) {
		if state = now; !now.Verified || now.Halted() {
			return
		}
		plan.Describe(status, now.Organization.Endpoint, snapshot, snapshot.Catalogue())
		current = watchedSnapshot{Snapshot: snapshot, connection: r.connection.Key, pass: r.pass}.Fresh(plan.Listing, r.memo.since)
		// Claims are told apart by the pin, so nothing else can be judged before that is saved.
		if pinned = now.Organization == r.connection.Organization(); pinned {
			world := plan.World{Cluster: r.index, Connection: r.connection, Backend: snapshot, Now: r.now}
			grants = world.UnmanagedGrants()
			plan.DescribeUnmanaged(status, grants, world.UnmanagedRoles())
		}
	})

	if state.Verified && !state.Halted() && !current {
		r.view.Ask(plan.Listing, r.memo.since, plan.Immediate)
	}
	verdict := troubleOf(state)
	if verdict != (plan.Verdict{}) || current {
		status.LastHandledReconcileAt = r.memo.reconcileAt
	}
	if pinned {
		verdict = cmp.Or(verdict, r.enforce(ctx, saved, status, state, grants))
	}
	if state.Stale || !pinned && verdict != (plan.Verdict{}) {
		r.doubtBlocked(status)
	}
	switch before := plan.Reported(saved); {
	case verdict != plan.Verdict{}:
		return verdict
	case pinned && current:
		return plan.Verdict{Reason: v1.ReasonConnected, Message: "the organization is listed every " + r.connection.Interval().String()}
	case before.Reason != "":
		return before
	default:
		return checking
	}
}
