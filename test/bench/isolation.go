package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
)

const (
	fleetSize     = 50
	fleetInterval = 10 * time.Second
	// stuckBindings wait for the hung backend. They outnumber the manager's workers.
	stuckBindings = 100
	// probers is few enough that the time measured is not that of a queue at the API server.
	probers = 8
)

// fleet is many connections, each with a namespace and an organization. The last one gets to hang.
type fleet struct {
	cluster *cluster
	seen    *watcher
	// nextUser is the first who has no binding yet, in every healthy organization.
	nextUser int
}

func fleetNamespace(connection int) string { return fmt.Sprintf("org-%02d", connection) }

// measureIsolation times grants before, during and after the hang, so that a drift over time falls
// on both sides alike. Each healthy connection gets so many before and after, and twice that during.
func measureIsolation(ctx context.Context, c *cluster, grants int) (*isolationResult, error) {
	const warmUpGrants = 1
	if err := c.startRolesync(ctx); err != nil {
		return nil, err
	}
	orgs := make([]*organization, fleetSize)
	for i := range orgs {
		orgs[i] = serveOrganization(max(warmUpGrants+4*grants, stuckBindings))
		defer orgs[i].close()
	}
	err := inParallel(ctx, probers, fleetSize, func(ctx context.Context, i int) error {
		if err := c.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: fleetNamespace(i)}}); err != nil {
			return err
		}
		return c.connect(ctx, fleetNamespace(i), orgs[i], fleetInterval)
	})
	if err != nil {
		return nil, err
	}
	f := &fleet{cluster: c}
	if f.seen, err = c.watchRolesAndBindings(ctx, v1.GroupVersion); err != nil {
		return nil, err
	}

	if _, err := f.probe(ctx, warmUpGrants); err != nil {
		return nil, err
	}
	before, err := f.probe(ctx, grants)
	if err != nil {
		return nil, err
	}
	hung, err := f.probeWhileHung(ctx, orgs[fleetSize-1], 2*grants)
	if err != nil {
		return nil, err
	}
	after, err := f.probe(ctx, grants)
	if err != nil {
		return nil, err
	}
	return &isolationResult{Healthy: percentiles(slices.Concat(before, after)), Hung: percentiles(hung)}, nil
}

// probe times new bindings from create to Ready, on each connection but the last in turn.
func (f *fleet) probe(ctx context.Context, grants int) ([]time.Duration, error) {
	const healthy = fleetSize - 1
	firstUser := f.nextUser
	f.nextUser += grants
	samples := make([]time.Duration, healthy*grants)
	return samples, inParallel(ctx, probers, len(samples), func(ctx context.Context, i int) error {
		binding := newBinding(fleetNamespace(i%healthy), firstUser+i/healthy, viewer)
		began := time.Now()
		if err := f.cluster.Create(ctx, binding); err != nil {
			return err
		}
		err := f.seen.awaitReady(ctx, binding)
		samples[i] = time.Since(began)
		return err
	})
}

// probeWhileHung returns once the backend has recovered and its bindings are Ready.
func (f *fleet) probeWhileHung(ctx context.Context, org *organization, grants int) ([]time.Duration, error) {
	release := make(chan struct{})
	lift := org.Traffic().Inject(sandbox.Fault{Hold: release})
	org.Traffic().Reset()
	stuck := make([]client.Object, stuckBindings)
	for user := range stuck {
		stuck[user] = newBinding(fleetNamespace(fleetSize-1), user, viewer)
	}
	if err := f.cluster.createAll(ctx, stuck); err != nil {
		return nil, err
	}
	// Their first writes are a cost of creating them, hung or not.
	for _, binding := range stuck {
		if err := f.seen.await(ctx, binding, "reconciled", func(s sighting) bool { return s.handled }); err != nil {
			return nil, err
		}
	}

	samples, err := f.probe(ctx, grants)
	if err != nil {
		return nil, err
	}
	if org.traffic().requests == 0 {
		return nil, errors.New("no request reached the hung backend")
	}
	lift()
	close(release)
	for _, binding := range stuck {
		if err := f.seen.awaitReady(ctx, binding); err != nil {
			return nil, err
		}
	}
	return samples, nil
}
