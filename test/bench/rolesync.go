package main

import (
	"context"
	"encoding/json"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const (
	// shortInterval only saves time: what a listing costs does not depend on it.
	shortInterval    = 3 * time.Second
	steadyIntervals  = 3
	maxSettlingTurns = 20
)

// measureRolesync takes one manager through an import, some quiet intervals and a restart.
func measureRolesync(ctx context.Context, c *cluster, s size) (_ *rolesyncResult, err error) {
	org := serveOrganization(s.bindings())
	defer org.close()
	if err := c.startAndConnect(ctx, org); err != nil {
		return nil, err
	}
	result := &rolesyncResult{Users: len(org.Users())}
	run := bulkImport{
		cluster: c, org: org, api: v1.GroupVersion, manager: process(c.ManagerPID()),
		submit: c.submitting(s.rolesyncManifests()),
	}.ofSize(s)
	if result.Import, err = run.measure(ctx); err != nil {
		return nil, err
	}
	if result.BindingBytes, result.EtcdBytes, err = measureStorage(ctx, c); err != nil {
		return nil, err
	}
	if result.Steady, err = measureListings(ctx, run); err != nil {
		return nil, err
	}
	// Again, since the listings may have raised it.
	if result.Import.PeakMemory, err = run.manager.peakMemory(); err != nil {
		return nil, err
	}
	result.Restart, err = measureRestart(ctx, c, org, s)
	return result, err
}

func measureStorage(ctx context.Context, c *cluster) (bindingBytes, etcdBytes int, err error) {
	binding := newBinding(metav1.NamespaceDefault, 0, v1.RoleReference{})
	if err := c.Get(ctx, client.ObjectKeyFromObject(binding), binding); err != nil {
		return 0, 0, err
	}
	stored, err := json.Marshal(binding)
	if err != nil {
		return 0, 0, err
	}
	database, err := c.apiServerMetric(ctx, "apiserver_storage_size_bytes")
	return len(stored), sum(database), err
}

// measureListings first lets the import's last Events and counts arrive. A manager that never stops
// writing is measured all the same, and fails.
func measureListings(ctx context.Context, run bulkImport) (steadyResult, error) {
	if err := run.cluster.reconfigure(ctx, `"interval": %q`, shortInterval); err != nil {
		return steadyResult{}, err
	}
	for range maxSettlingTurns {
		turn, err := measureIntervals(ctx, run, 1)
		if err != nil {
			return turn, err
		}
		if turn.APIWrites.total() == 0 {
			break
		}
	}
	return measureIntervals(ctx, run, steadyIntervals)
}

// measureIntervals counts from the start of one listing to the start of a later one.
func measureIntervals(ctx context.Context, run bulkImport, intervals int) (steadyResult, error) {
	first, err := run.org.nextListing(ctx)
	if err != nil {
		return steadyResult{}, err
	}
	before, err := run.usageSince(ctx, usage{})
	if err != nil {
		return steadyResult{}, err
	}
	last := first
	for last.listings < first.listings+intervals {
		if last, err = run.org.nextListing(ctx); err != nil {
			return steadyResult{}, err
		}
	}
	used, err := run.usageSince(ctx, before)
	return steadyResult{
		Intervals: last.listings - first.listings, BackendRequests: last.requests - first.requests, BackendWrites: last.writes - first.writes,
		APIWrites: used.apiWrites, CPU: used.cpu,
	}, err
}
