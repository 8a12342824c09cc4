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
		for _, r := range o.orgRuns {
			r.delayOver = true
		}
		o.settle(ctx)
	}
	return o.results()
}

// InferClaims gives objects that come from manifests the claims that they would hold if they had
// been applied earlier. It leaves the organizations as they are, and returns the error of each.
func InferClaims(ctx context.Context, runs []DryRun) (errs []error) {
	for _, d := range runs {
		scope := d.Cluster.Connection(d.Connection).ClaimOrganization()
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
	for _, r := range o.orgRuns {
		errs = append(errs, r.Err)
	}
	return errs
}

// operator takes the organizations through each round together. They work in parallel, because a
// reconcile may have to read; what they share is reconciled in between.
type operator struct {
	cluster Cluster
	now     time.Time
	orgRuns []*orgRun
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
		o.orgRuns = append(o.orgRuns, &orgRun{
			DryRun: d, Result: Result{Outcome: Outcome{Conditions: map[plan.ObjectKey]plan.Condition{}}},
			blockReports: map[plan.ConnectionKey]map[plan.ObjectKey]engine.BlockReport{},
		})
	}
	return o
}

func (o *operator) results() Results {
	results := Results{Shared: o.shared}
	for _, r := range o.orgRuns {
		results.Each = append(results.Each, r.Result)
	}
	return results
}

// inParallel takes a step in each organization that has not failed.
func (o *operator) inParallel(step func(*orgRun) error) {
	var all sync.WaitGroup
	for _, r := range o.orgRuns {
		if r.Err == nil {
			all.Go(func() { r.Err = step(r) })
		}
	}
	all.Wait()
}

func (o *operator) settle(ctx context.Context) {
	// The children that are no longer wanted meet the brake together with the other deletions.
	o.reconcileParents()
	o.inParallel(func(r *orgRun) error {
		r.writing, r.applyWaitOver = false, false
		defer func() { r.writing = true }()
		return r.askBrake(ctx)
	})
	o.run(ctx)
}

func (o *operator) run(ctx context.Context) {
	applyWaitOver := false
	for round := range maxRounds {
		o.changed = false
		newObjects := o.reconcileParents() || round == 0
		o.inParallel(func(r *orgRun) error {
			if r.changed, r.applyWaitOver = false, applyWaitOver; newObjects {
				r.objects = r.managedObjects()
			}
			return nil
		})
		o.reconcileConnections(ctx, false)
		o.inParallel(func(r *orgRun) error { return r.reconcileObjects(ctx) })
		switch {
		case !o.unchanged():
		case !applyWaitOver:
			applyWaitOver = true
		default:
			// A grace period outlasts all other work.
			if o.reconcileConnections(ctx, true); o.unchanged() {
				return
			}
		}
	}
	for _, r := range o.orgRuns {
		if r.Err == nil && (r.changed || o.changed) {
			r.Err = errUnsettled
		}
	}
}

func (o *operator) reconcileConnections(ctx context.Context, gracePeriodOver bool) {
	o.inParallel(func(r *orgRun) error { return r.reconcileConnections(ctx, gracePeriodOver) })
	o.reconcileBlocks()
}

// unchanged reports whether this round has changed nothing so far.
func (o *operator) unchanged() bool {
	return !o.changed && !slices.ContainsFunc(o.orgRuns, func(r *orgRun) bool { return r.Err == nil && r.changed })
}
