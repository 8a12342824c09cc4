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

// loop is the state of one organization's dry run. No write fails and no time passes, so each reconcile starts
// from a new engine state.
type loop struct {
	DryRun
	Result
	// objects are those that the organization had when the round began.
	objects []plan.Object
	// blockReports are what each connection last said of the blocks that reach it.
	blockReports map[plan.ConnectionKey]map[plan.ObjectKey]engine.BlockReport
	writing      bool
	// changed says that this round has changed an object or the organization.
	changed bool
	// applyOver says that the wait for the rest of an apply is over.
	applyOver bool
}

func (l *loop) reconcileObjects(ctx context.Context) error {
	for _, object := range l.objects {
		if err := l.reconcile(ctx, plan.KeyOf(object)); err != nil {
			return err
		}
	}
	return nil
}

// reconcile does what a controller does with the engine's result.
func (l *loop) reconcile(ctx context.Context, key plan.ObjectKey) error {
	object, exists := l.Cluster.Get(key).(plan.ManagedObject)
	if !exists {
		return nil
	}
	connection := plan.PolicyOf(object).Connection
	_, result := engine.Next(engine.NewState(object), l.engineInput(connection), object)
	if fetched, err := l.fetchFor(ctx, result.Work); err != nil {
		return err
	} else if fetched {
		return l.reconcile(ctx, key)
	}

	if !l.applyOver && l.claimsExpiredGrant(object, result.Object) {
		return nil
	}
	if result.AccessRemains != "" {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s leaves access behind: %s", key, result.AccessRemains))
	}
	if result.Phase == engine.Released {
		l.Cluster.Remove(key)
		delete(l.Conditions, key)
		l.changed = true
		return nil
	}
	if result.Revocations != nil {
		counted, status := l.Cluster.Connection(connection).Edit()
		status.Revocations = *result.Revocations
		l.Cluster.Put(counted)
	}
	if l.Conditions[key] = result.Ready; !reflect.DeepEqual(object, result.Object) {
		l.Cluster.Put(result.Object)
		l.changed = true
	}
	if result.Job != nil && l.writing {
		write := Write{Step: engine.StepNow(l.engineInput(connection), result.Object, result.Memory), By: key}
		if l.delayOver {
			write.Delay = revocationDelay(l.Cluster.Connection(connection))
		}
		l.write(connection, write)
	}
	return nil
}

// claimsExpiredGrant reports whether an expired binding that is new is about to end a leftover grant. The
// operator waits some seconds with that, in which other bindings may replace the role.
func (l *loop) claimsExpiredGrant(before, after plan.ManagedObject) bool {
	binding, is := after.(*v1.UserRoleBinding)
	return is && plan.PhaseOf(binding, l.Now).PastExpiry() && plan.PolicyOf(before).ClaimScope == "" && plan.PolicyOf(after).ClaimScope != ""
}

func (l *loop) reconcileConnections(ctx context.Context, gracePeriodOver bool) error {
	for _, connection := range l.Cluster.Connections(l.Cluster.Connection(l.Connection).Organization()) {
		delete(l.Conditions, connection.Key.ObjectKey())
		blocks := len(connection.Settings.BlockedUsers) + len(l.Cluster.Blocks(connection.Key))
		if !l.writing || blocks == 0 && !connection.RevokesUnmanaged() && l.Cluster.CountHeld(connection.Key) == 0 {
			continue
		}
		if err := l.reconcileConnection(ctx, connection, gracePeriodOver); err != nil {
			return err
		}
	}
	return nil
}

func (l *loop) reconcileConnection(ctx context.Context, connection *plan.Connection, gracePeriodOver bool) error {
	key, in := connection.Key.ObjectKey(), l.engineInput(connection.Key)
	_, result := engine.NextConnection(engine.NewConnectionState(connection.Object),
		engine.ConnectionInput{
			Input: in, Audit: l.Input(connection.Key), Held: l.Cluster.CountHeld(connection.Key), CRDsPresent: true, GracePeriodOver: gracePeriodOver,
		})
	for _, work := range result.Revocations {
		fetched, err := l.fetchFor(ctx, work.Work)
		if err != nil {
			return err
		}
		if l.changed = l.changed || fetched; work.Job != nil && work.Job.IsWrite() {
			write := Write{Step: work.StepNow(in), By: plan.KeyOf(work.By)}
			if work.Role != "" {
				write.Grace = connection.Settings.UnmanagedGracePeriod.Duration
			}
			l.write(connection.Key, write)
		}
	}

	l.noteBlocks(connection, result)

	// Ready has room for only the first of these, but a reviewer needs them all.
	for _, outstanding := range result.Outstanding {
		if earlier, has := l.Conditions[key]; has {
			outstanding = plan.Condition{Reason: earlier.Reason, Message: earlier.Message + "; " + outstanding.Message}
		}
		l.Conditions[key] = outstanding
	}
	return nil
}

// fetchFor makes the reads that no listing replaces, and reports whether any was new. A user is also
// read before a write to them, because a read made afterwards would undo the write in the copy.
func (l *loop) fetchFor(ctx context.Context, work engine.Work) (fetched bool, err error) {
	job := work.Job
	writesToUser := job != nil && job.IsWrite() && job.Subject.Kind == plan.TargetUser && l.writing
	if writesToUser || slices.ContainsFunc(work.SharedReads, func(read engine.Read) bool { return aboutScopes(read.Target) }) {
		fetched = l.Organization.scopesUnread
		if err := l.Organization.ReadScopes(ctx); err != nil {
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
		fetched = fetched || !l.Organization.Fresh(targets[i], 0)
		err = l.Organization.fetch(ctx, targets[i], job.Attributes)
	}
	return fetched, err
}

func (l *loop) write(connection plan.ConnectionKey, write Write) {
	if write.Step != nil {
		l.Organization.apply(write.Step, l.Cluster.Connection(connection).Traits.BaseRole)
		l.Writes, l.changed = append(l.Writes, write), true
	}
}

// askBrake reconciles the deleted and expired bindings once, with no writes. The operator gets to them before any
// write has landed, so the brake counts a revocation even if another write then makes it needless.
func (l *loop) askBrake(ctx context.Context) error {
	for binding := range l.bindings() {
		if plan.PhaseOf(binding, l.Now) == plan.BindingDeleting || plan.EndingAccess(binding, l.Now) {
			if err := l.reconcile(ctx, plan.KeyOf(binding)); err != nil {
				return err
			}
		}
	}
	return nil
}
