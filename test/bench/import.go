package main

import (
	"context"
	"errors"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

var errCapped = errors.New("the time cap was reached")

// bulkImport times the floor, Rolesync and the baseline in one way.
type bulkImport struct {
	cluster *cluster
	org     *organization
	api     schema.GroupVersion
	// resources are watched until so many objects are Ready; check then looks at the backend.
	resources []string
	objects   int
	check     func() error
	// manager is zero for the floor.
	manager process
	// timeCap is zero for none.
	timeCap time.Duration
	submit  func(context.Context) error
}

// ofSize makes it an import of roles and single bindings.
func (b bulkImport) ofSize(s size) bulkImport {
	b.resources, b.objects = rolesAndBindings, s.objects()
	b.check = func() error {
		return b.org.checkRoles(s.bindings(), func(user int) string { return roleName(roleOf(user)) })
	}
	return b
}

// usage is a reading of all counters.
type usage struct {
	backend           backendTraffic
	apiWrites         apiWrites
	cpu, apiServerCPU time.Duration
}

// usageSince returns what has been used since an earlier reading, or in all since the zero one.
func (b bulkImport) usageSince(ctx context.Context, before usage) (usage, error) {
	traffic := b.org.traffic()
	used := usage{backend: backendTraffic{traffic.requests - before.backend.requests, traffic.writes - before.backend.writes}}
	apiServer, err := b.cluster.apiServer()
	if err != nil {
		return used, err
	}
	var errs [3]error
	if b.manager != 0 {
		used.cpu, errs[0] = b.manager.cpuTime()
	}
	used.apiServerCPU, errs[1] = apiServer.cpuTime()
	used.apiWrites, errs[2] = b.cluster.writesSince(ctx, before.apiWrites)
	used.cpu -= before.cpu
	used.apiServerCPU -= before.apiServerCPU
	return used, errors.Join(errs[:]...)
}

func (b bulkImport) measure(ctx context.Context) (importResult, error) {
	watching, stopWatching := context.WithCancel(ctx)
	defer stopWatching()
	seen, err := b.cluster.watch(watching, b.api, metav1.NamespaceAll, b.resources...)
	if err != nil {
		return importResult{}, err
	}
	before, err := b.usageSince(ctx, usage{})
	if err != nil {
		return importResult{}, err
	}

	pace := gaugePace(watching)
	began, timed := time.Now(), ctx
	if b.timeCap > 0 {
		var cancel context.CancelFunc
		timed, cancel = context.WithTimeoutCause(ctx, b.timeCap, errCapped)
		defer cancel()
	}
	if err = b.submit(timed); err == nil {
		err = seen.awaitReadyCount(timed, b.objects)
	}
	result := importResult{Time: time.Since(began), Capped: errors.Is(err, errCapped), Ready: seen.readyCount(), Chore: pace.chore()}
	// A subject with nothing Ready is broken, not slow, and beating it would show nothing.
	if err != nil && (!result.Capped || result.Ready == 0) {
		return result, err
	}

	used, err := b.usageSince(ctx, before)
	// All requests count, also those by which the subject connected before the clock started.
	result.BackendRequests, result.APIWrites = b.org.traffic().requests, used.apiWrites
	result.CPU, result.APIServerCPU = used.cpu, used.apiServerCPU
	if err == nil && b.manager != 0 {
		result.PeakMemory, err = b.manager.peakMemory()
	}
	if err == nil && !result.Capped {
		err = b.check()
	}
	return result, err
}
