// Package dryrun works out what the operator would do, with no write to a backend or a cluster. It
// runs the operator's own engine on each object until nothing changes, and applies the writes to a
// copy of each organization.
package dryrun

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// DryRun is the objects of all connections that lead to one organization.
type DryRun struct {
	Cluster      Cluster
	Organization *Organization
	// Connection is any of those connections.
	Connection plan.ConnectionKey
	Now        time.Time

	// delayOver says that every revocationDelay has run out.
	delayOver bool
}

// Write is a step and the object that takes it.
type Write struct {
	*plan.Step
	By plan.ObjectKey
	// Grace is how long the step waits for an unmanaged grant's grace period, at most.
	Grace time.Duration
	// Delay is the revocationDelay that the step waits for.
	Delay time.Duration
}

// Outcome is where the operator would end up.
type Outcome struct {
	Writes []Write
	// Conditions has the Ready condition of every object that remains, but of a connection only if it
	// cannot finish its revocations.
	Conditions map[plan.ObjectKey]plan.Condition
	// Warnings are about the access that bindings leave behind, and blocks that match nobody. One may be
	// there twice.
	Warnings []string
}

// NotReady returns the keys of the objects that would not be Ready, in order.
func (o Outcome) NotReady() []plan.ObjectKey {
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(o.Conditions)), func(key plan.ObjectKey) bool { return o.Conditions[key].Ready() })
	slices.SortFunc(keys, CompareKeys)
	return keys
}

// Run reconciles every object until nothing changes.
func (d DryRun) Run(ctx context.Context) (Outcome, error) {
	all := RunAll(ctx, []DryRun{d})
	outcome := all.Each[0].Outcome
	maps.Copy(outcome.Conditions, all.Shared.Conditions)
	outcome.Warnings = slices.Concat(outcome.Warnings, all.Shared.Warnings)
	return outcome, all.Each[0].Err
}

// Reaches reports whether the connection leads to the organization.
func (d DryRun) Reaches(key plan.ConnectionKey) bool {
	connection := d.Cluster.Connection(key)
	return connection != nil && connection.Organization() == d.Cluster.Connection(d.Connection).Organization()
}

// Input is what plan is given for an object of the connection.
func (d DryRun) Input(key plan.ConnectionKey) plan.Input {
	return plan.Input{Cluster: d.Cluster, Connection: d.Cluster.Connection(key), Backend: d.Organization, Now: d.Now}
}

// engineInput describes a connection that is healthy.
func (d DryRun) engineInput(key plan.ConnectionKey) engine.Input {
	connection := d.Cluster.Connection(key)
	if d.delayOver {
		connection = withoutRevocationDelay(connection)
	}
	return engine.Input{
		Cluster: d.Cluster, Connection: connection, Snapshot: d.Organization, Now: d.Now,
		Health: engine.Health{Organization: connection.Organization(), Verified: true},
	}
}

func (d DryRun) managedObjects() []plan.Object {
	objects := slices.DeleteFunc(d.Cluster.List(), func(object plan.Object) bool {
		_, managed := object.(plan.ManagedObject)
		key, _ := plan.ConnectionOf(object)
		return !managed || !d.Reaches(key)
	})
	Sort(objects)
	return objects
}
