package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// limitedRate is a connection's default.
const limitedRate = 5

// measureRevocations deletes bindings one after another while an import waits for the rate limit.
func measureRevocations(ctx context.Context, c *cluster, s size, count int) (*revocationResult, error) {
	org := serveOrganization(s.bindings() + count)
	defer org.close()
	leavers := make([]client.Object, count)
	for i := range leavers {
		leavers[i] = newBinding(metav1.NamespaceDefault, s.bindings()+i, viewer)
	}
	seen, err := grantBeforehand(ctx, c, org, leavers)
	if err != nil {
		return nil, err
	}
	if err := c.reconfigure(ctx, `"requestsPerSecond": %d, "maxRevocations": %d`, limitedRate, count); err != nil {
		return nil, err
	}

	org.Traffic().Reset()
	var samples []time.Duration
	err = together(ctx, c.submitting(s.rolesyncManifests()), func(ctx context.Context) error {
		// By then the import has used up the limiter's burst.
		if err := seen.until(ctx, func() bool { return org.traffic().writes > limitedRate }); err != nil {
			return fmt.Errorf("wait for the import to begin: %w", err)
		}
		for _, leaver := range leavers {
			took, err := revoke(ctx, c, org, seen, leaver)
			if err != nil {
				return err
			}
			samples = append(samples, took)
		}
		if org.traffic().writes-count >= s.objects() {
			return errors.New("the import ended before the revocations did; ask for more roles or fewer revocations")
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &revocationResult{Import: s, Latency: percentiles(samples)}, nil
}

func grantBeforehand(ctx context.Context, c *cluster, org *organization, bindings []client.Object) (*watcher, error) {
	if err := c.startAndConnect(ctx, org); err != nil {
		return nil, err
	}
	seen, err := c.watchRolesAndBindings(ctx, v1.GroupVersion)
	if err != nil {
		return nil, err
	}
	if err := c.createAll(ctx, bindings); err != nil {
		return nil, err
	}
	return seen, seen.awaitReadyCount(ctx, len(bindings))
}

// revoke times a deletion from the request until the object is gone.
func revoke(ctx context.Context, c *cluster, org *organization, seen *watcher, binding client.Object) (time.Duration, error) {
	began := time.Now()
	if err := c.Delete(ctx, binding); err != nil {
		return 0, err
	}
	if err := seen.await(ctx, binding, "gone", func(s sighting) bool { return s.gone }); err != nil {
		return 0, err
	}
	took := time.Since(began)
	if held := org.heldRoles()[binding.GetName()]; len(held) > 0 {
		return 0, fmt.Errorf("the binding is gone, but %s holds %q", binding.GetName(), held)
	}
	return took, nil
}
