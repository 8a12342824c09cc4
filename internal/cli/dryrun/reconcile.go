package dryrun

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// orgRun is the state of one organization's dry run. No write fails and no time passes, so each reconcile starts
// from a new engine state.
type orgRun struct {
	DryRun
	Result
	// objects are those that the organization had when the round began.
	objects []plan.Object
	// blockReports are what each connection last said of the blocks that reach it.
	blockReports map[plan.ConnectionKey]map[plan.ObjectKey]engine.BlockReport
	writing      bool
	// changed says that this round has changed an object or the organization.
	changed bool
	// applyWaitOver says that the wait for the rest of an apply is over.
	applyWaitOver bool
}

func (r *orgRun) reconcileObjects(ctx context.Context) error {
	for _, object := range r.objects {
		if err := r.reconcile(ctx, plan.KeyOf(object)); err != nil {
			return err
		}
	}
	return nil
}

// reconcile does what a controller does with the engine's result.
func (r *orgRun) reconcile(ctx context.Context, key plan.ObjectKey) error {
	object, exists := r.Cluster.Get(key).(plan.ManagedObject)
	if !exists {
		return nil
	}
	connection := plan.PolicyOf(object).Connection
	_, result := engine.Next(engine.NewState(object), r.engineInput(connection), object)
	if fetched, err := r.fetchFor(ctx, result.Work); err != nil {
		return err
	} else if fetched {
		return r.reconcile(ctx, key)
	}

	if !r.applyWaitOver && r.claimsExpiredGrant(object, result.Object) {
		return nil
	}
	if result.AccessRemains != "" {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s leaves access behind: %s", key, result.AccessRemains))
	}
	if result.Phase == engine.Released {
		r.Cluster.Remove(key)
		delete(r.Conditions, key)
		r.changed = true
		return nil
	}
	if result.Revocations != nil {
		counted, status := r.Cluster.Connection(connection).Edit()
		status.Revocations = *result.Revocations
		r.Cluster.Put(counted)
	}
	if r.Conditions[key] = result.Ready; !reflect.DeepEqual(object, result.Object) {
		r.Cluster.Put(result.Object)
		r.changed = true
	}
	if result.Job != nil && r.writing {
		write := Write{Step: engine.StepNow(r.engineInput(connection), result.Object, result.Memory), By: key}
		if r.delayOver {
			write.Delay = revocationDelay(r.Cluster.Connection(connection))
		}
		r.write(connection, write)
	}
	return nil
}

// claimsExpiredGrant reports whether an expired binding that is new is about to end a leftover grant. The
// operator waits some seconds with that, in which other bindings may replace the role.
func (r *orgRun) claimsExpiredGrant(before, after plan.ManagedObject) bool {
	binding, is := after.(*v1.UserRoleBinding)
	return is && plan.PhaseOf(binding, r.Now).PastExpiry() && plan.PolicyOf(before).ClaimOrganization == "" && plan.PolicyOf(after).ClaimOrganization != ""
}

func (r *orgRun) reconcileConnections(ctx context.Context, gracePeriodOver bool) error {
	for _, connection := range r.Cluster.Connections(r.Cluster.Connection(r.Connection).Organization()) {
		delete(r.Conditions, connection.Key.ObjectKey())
		blocks := len(connection.Settings.BlockedUsers) + len(r.Cluster.Blocks(connection.Key))
		if !r.writing || blocks == 0 && !connection.RevokesUnmanaged() && r.Cluster.CountHeld(connection.Key) == 0 {
			continue
		}
		if err := r.reconcileConnection(ctx, connection, gracePeriodOver); err != nil {
			return err
		}
	}
	return nil
}

func (r *orgRun) reconcileConnection(ctx context.Context, connection *plan.Connection, gracePeriodOver bool) error {
	key, in := connection.Key.ObjectKey(), r.engineInput(connection.Key)
	_, result := engine.NextConnection(engine.NewConnectionState(connection.Object),
		engine.ConnectionInput{
			Input: in, Audit: r.Input(connection.Key), Held: r.Cluster.CountHeld(connection.Key), CRDsPresent: true, GracePeriodOver: gracePeriodOver,
		})
	for _, work := range result.Revocations {
		fetched, err := r.fetchFor(ctx, work.Work)
		if err != nil {
			return err
		}
		if r.changed = r.changed || fetched; work.Job != nil && work.Job.IsWrite() {
			write := Write{Step: work.StepNow(in), By: plan.KeyOf(work.By)}
			if work.Role != "" {
				write.Grace = connection.Settings.UnmanagedGracePeriod.Duration
			}
			r.write(connection.Key, write)
		}
	}

	r.noteBlocks(connection, result)

	// Ready has room for only the first of these, but a reviewer needs them all.
	for _, outstanding := range result.Outstanding {
		if earlier, has := r.Conditions[key]; has {
			outstanding = plan.Condition{Reason: earlier.Reason, Message: earlier.Message + "; " + outstanding.Message}
		}
		r.Conditions[key] = outstanding
	}
	return nil
}

// fetchFor makes the reads that no listing replaces, and reports whether any was new. A user is also
// read before a write to them, because a read made afterwards would undo the write in the copy.
func (r *orgRun) fetchFor(ctx context.Context, work engine.Work) (fetched bool, err error) {
	job := work.Job
	writesToUser := job != nil && job.IsWrite() && job.Subject.Kind == plan.TargetUser && r.writing
	if writesToUser || slices.ContainsFunc(work.SharedReads, func(read engine.Read) bool { return aboutScopes(read.Target) }) {
		fetched = r.Organization.scopesUnread
		if err := r.Organization.ReadScopes(ctx); err != nil {
			return false, err
		}
	}
	if job == nil {
		return fetched, ctx.Err()
	}
	targets := job.Reads
	if writesToUser {
		targets = []plan.Target{{Kind: plan.TargetAccess, Name: job.Subject.Name}}
	}
	for i := 0; i < len(targets) && err == nil; i++ {
		fetched = fetched || !r.Organization.Fresh(targets[i], 0)
		err = r.Organization.fetch(ctx, targets[i], job.Attributes)
	}
	return fetched, err
}

func (r *orgRun) write(connection plan.ConnectionKey, write Write) {
	if write.Step != nil {
		r.Organization.apply(write.Step, r.Cluster.Connection(connection).Traits.BaseRole)
		r.Writes, r.changed = append(r.Writes, write), true
	}
}

// askBrake reconciles the deleted and expired bindings once, with no writes. The operator gets to them before any
// write has landed, so the brake counts a revocation even if another write then makes it needless.
func (r *orgRun) askBrake(ctx context.Context) error {
	for binding := range r.bindings() {
		if plan.PhaseOf(binding, r.Now) == plan.BindingDeleting || plan.EndingAccess(binding, r.Now) {
			if err := r.reconcile(ctx, plan.KeyOf(binding)); err != nil {
				return err
			}
		}
	}
	return nil
}
