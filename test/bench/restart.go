package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

const (
	// A manager that has reconciled every object and then done nothing for this long is at rest.
	restPeriod   = 3 * time.Second
	restPollStep = 250 * time.Millisecond
)

func measureRestart(ctx context.Context, c *cluster, org *organization, s size) (result restartResult, err error) {
	// So long that any listing is the restart's doing.
	if err := c.reconfigure(ctx, `"interval": "1h"`); err != nil {
		return result, err
	}
	if err := c.StopManager(); err != nil {
		return result, err
	}
	metricsAddress, err := freeAddress(ctx)
	if err != nil {
		return result, err
	}
	before, err := c.writes(ctx)
	if err != nil {
		return result, err
	}
	org.Traffic().Reset()

	began := time.Now()
	flags := append([]string{"--metrics-secure=false", "--metrics-bind-address=" + metricsAddress}, c.managerFlags...)
	if err := c.StartManager(ctx, flags...); err != nil {
		return result, err
	}
	rested, err := awaitRest(ctx, "http://"+metricsAddress, org, s)
	if err != nil {
		return result, err
	}
	traffic := org.traffic()
	result = restartResult{Time: rested.Sub(began), Listings: org.userListings(), BackendRequests: traffic.requests, BackendWrites: traffic.writes}
	if result.PeakMemory, err = process(c.ManagerPID()).peakMemory(); err != nil {
		return result, err
	}
	result.APIWrites, err = c.writesSince(ctx, before)
	return result, err
}

// awaitRest returns the time at which the manager, having reconciled every object, last did
// anything. It asks the metrics because a restart that goes well changes nothing to watch.
func awaitRest(ctx context.Context, metricsURL string, org *organization, s size) (lastActive time.Time, err error) {
	const reconcilesMetric = "controller_runtime_reconcile_total"
	var (
		reconciles, requests int
		scrapeErr            error
	)
	err = wait.PollUntilContextCancel(ctx, restPollStep, true, func(ctx context.Context) (bool, error) {
		var metrics map[string][]sample
		// The series appears only once the controllers have started.
		metrics, scrapeErr = scrape(ctx, http.DefaultClient, metricsURL, reconcilesMetric)
		reconcilesNow, requestsNow := sum(metrics[reconcilesMetric]), org.traffic().requests
		if reconcilesNow != reconciles || requestsNow != requests {
			reconciles, requests, lastActive = reconcilesNow, requestsNow, time.Now()
		}
		return reconciles >= s.objects() && requests > 0 && time.Since(lastActive) >= restPeriod, nil
	})
	if err != nil {
		return lastActive, errors.Join(fmt.Errorf("the manager is not at rest after %d reconciles: %w", reconciles, err), scrapeErr)
	}
	return lastActive, nil
}

func freeAddress(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}
