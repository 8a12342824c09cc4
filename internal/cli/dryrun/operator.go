package dryrun

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxRounds is far more than the longest chain of objects that wait for each other.
const maxRounds = 100

var errUnsettled = errors.New("the objects would keep undoing each other's changes; look for two that name the same role or account")

// Result is the outcome in one organization. It means nothing if Err is set.
type Result struct {
	Outcome
	Err error
}

// Results is where the operator would end up in several organizations.
type Results struct {
	// Each has a Result for each dry run, in their order.
	Each []Result
	// Shared is about the objects that belong to no one organization. It has no writes.
	Shared Outcome
}

// RunAll reconciles every object until nothing changes. There must be at least one dry run, and all must
// have the same Cluster and different organizations. One that fails does not stop the others.
func RunAll(ctx context.Context, runs []DryRun) Results {
	o := newOperator(runs)
	o.settle(ctx)
	if slices.ContainsFunc(runs, DryRun.hasRevocationDelay) {
		// Successors have had their chance, so the deleted objects that are left go ahead now.
		for _, l := range o.loops {
			l.delayOver = true
		}
		o.settle(ctx)
	}
	return o.results()
}

// InferClaims gives objects that come from manifests the claims that they would hold if they had
// been applied earlier. It leaves the organizations as they are, and returns the error of each.
func InferClaims(ctx context.Context, runs []DryRun) (errs []error) {
	for _, d := range runs {
		scope := d.Cluster.Connection(d.Connection).Scope()
		for _, object := range d.managedObjects() {
			// Where accounts carry no mark, only the missing status could say who created one.
			if account, is := clone(object).(*v1.OrgUser); is {
				account.Status.Claim = v1.Claim{Organization: scope, State: v1.ClaimPending}
				d.Cluster.Put(account)
			}
		}
	}
	o := newOperator(runs)
	o.run(ctx)
	for _, l := range o.loops {
		errs = append(errs, l.Err)
	}
	return errs
}

// operator takes the organizations through each round together. They work side by side, because a
// reconcile may have to read; what they share is reconciled in between.
type operator struct {
	cluster Cluster
	now     time.Time
	loops   []*loop
	// parents are the keys of the groups and parents.
	parents []plan.ObjectKey
	shared  Outcome
	// changed says that this round has changed an object that the organizations share.
	changed bool
}

func newOperator(runs []DryRun) *operator {
	o := &operator{cluster: runs[0].Cluster, now: runs[0].Now, shared: Outcome{Conditions: map[plan.ObjectKey]plan.Condition{}}}
	o.parents = o.cluster.groupsAndParents()
	for _, d := range runs {
		o.loops = append(o.loops, &loop{
			DryRun: d, Result: Result{Outcome: Outcome{Conditions: map[plan.ObjectKey]plan.Condition{}}},
			blockReports: map[plan.ConnectionKey]map[plan.ObjectKey]engine.BlockReport{},
		})
	}
	return o
}

func (o *operator) results() Results {
	results := Results{Shared: o.shared}
	for _, l := range o.loops {
		results.Each = append(results.Each, l.Result)
	}
	return results
}

// inParallel takes a step in each organization that has not failed.
func (o *operator) inParallel(step func(*loop) error) {
	var all sync.WaitGroup
	for _, l := range o.loops {
		if l.Err == nil {
			all.Go(func() { l.Err = step(l) })
		}
	}
	all.Wait()
}

func (o *operator) settle(ctx context.Context) {
	// The children that are no longer wanted meet the brake together with the other deletions.
	o.reconcileParents()
	o.inParallel(func(l *loop) error {
		l.writing, l.applyOver = false, false
		defer func() { l.writing = true }()
		return l.askBrake(ctx)
	})
	o.run(ctx)
}

func (o *operator) run(ctx context.Context) {
	applyOver := false
	for round := range maxRounds {
		o.changed = false
		newObjects := o.reconcileParents() || round == 0
		o.inParallel(func(l *loop) error {
			if l.changed, l.applyOver = false, applyOver; newObjects {
				l.objects = l.managedObjects()
			}
			return nil
		})
		o.reconcileConnections(ctx, false)
		o.inParallel(func(l *loop) error { return l.reconcileObjects(ctx) })
		switch {
		case !o.quiet():
		case !applyOver:
			applyOver = true
		default:
			// A grace period outlasts all other work.
			if o.reconcileConnections(ctx, true); o.quiet() {
				return
			}
		}
	}
	for _, l := range o.loops {
		if l.Err == nil && (l.changed || o.changed) {
			l.Err = errUnsettled
		}
	}
}

func (o *operator) reconcileConnections(ctx context.Context, gracePeriodOver bool) {
	o.inParallel(func(l *loop) error { return l.reconcileConnections(ctx, gracePeriodOver) })
	o.reconcileBlocks()
}

// quiet reports whether this round has changed nothing so far.
func (o *operator) quiet() bool {
	return !o.changed && !slices.ContainsFunc(o.loops, func(l *loop) bool { return l.Err == nil && l.changed })
}
