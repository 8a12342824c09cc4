package rehearsal

import (
	"context"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// eachConnection runs something that connections do for no object.
func (r *run) eachConnection(ctx context.Context, enforce func(context.Context, plan.World) error) error {
	if !r.writing {
		return nil
	}
	for _, connection := range r.Cluster.Connections(r.Cluster.Connection(r.Connection).Organization()) {
		if err := enforce(ctx, r.World(connection.Key)); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) block(ctx context.Context, world plan.World) error {
	key := ObjectKeyOf(world.Connection.Key)
	delete(r.Verdicts, key)
	for _, entry := range world.Connection.Settings.BlockedUsers {
		for _, id := range world.BlockedIDs(entry) {
			decision, err := r.decide(ctx, func() plan.Decision { return world.Block(id) })
			if err != nil {
				return err
			}
			if r.write(world, Write{Step: decision.Step, By: key}); decision.Step == nil && !decision.Ready() {
				r.holdUp(key, plan.Verdict{Reason: v1.ReasonNotRevoked, Message: "a blocked user still has access: " + decision.Message})
			}
		}
	}
	return nil
}

func (r *run) revokeUnmanaged(ctx context.Context, world plan.World) error {
	connection := world.Connection
	due := slices.DeleteFunc(world.UnmanagedGrants(), func(grant plan.UnmanagedGrant) bool { return world.RevokeUnmanaged(grant).Step == nil })
	if verdict, held := connection.TooManyUnmanaged(len(due)); held {
		r.holdUp(ObjectKeyOf(connection.Key), verdict)
		return nil
	}
	for _, grant := range due {
		decision, err := r.decide(ctx, func() plan.Decision { return world.RevokeUnmanaged(grant) })
		if err != nil {
			return err
		}
		r.write(world, Write{Step: decision.Step, By: ObjectKeyOf(connection.Key), Grace: connection.Settings.UnmanagedGracePeriod.Duration})
	}
	return nil
}

// holdUp adds to what a connection cannot do.
func (r *run) holdUp(key plan.ObjectKey, verdict plan.Verdict) {
	if earlier, has := r.Verdicts[key]; has {
		verdict = plan.Verdict{Reason: earlier.Reason, Message: earlier.Message + "; " + verdict.Message}
	}
	r.Verdicts[key] = verdict
}
