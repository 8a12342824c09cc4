package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"k8s.io/client-go/discovery"

	"github.com/rolesync/rolesync/internal/local"
)

const (
	maxBusyShare  = 0.15
	maxQuietTries = 60
)

// bench runs the parts that were asked for, and merges them into the saved results.
type bench struct {
	options
	files          files
	results        *results
	baselineBinary string
}

func newBench(ctx context.Context, o options) (*bench, error) {
	checkout, err := local.Checkout()
	if err != nil {
		return nil, err
	}
	b := &bench{options: o}
	if b.files, err = locateFiles(checkout, o.out); err != nil {
		return nil, err
	}
	if b.results, err = loadResults(b.files.results); err != nil || len(o.parts) == 0 {
		return b, err
	}
	hardware, err := describeHardware()
	if err != nil {
		return nil, err
	}
	if b.results.Hardware != hardware {
		// Figures from two machines cannot be compared.
		b.results = newResults()
		b.results.Hardware = hardware
	}
	return b, b.build(ctx, checkout)
}

func (b *bench) build(ctx context.Context, checkout string) (err error) {
	fmt.Fprintln(os.Stderr, "Building")
	if b.managerBinary == "" {
		if b.managerBinary, err = buildAsReleased(ctx, checkout, "cmd", "bench-manager"); err != nil {
			return err
		}
	}
	if slices.Contains(b.parts, partBaseline) {
		if b.baselineBinary, err = buildAsReleased(ctx, checkout, baselineModule, "bench-baseline"); err != nil {
			return err
		}
	}
	return local.BuildControlPlane(ctx)
}

// measure goes on after a part has failed, so that one failure does not cost the whole run.
func (b *bench) measure(ctx context.Context) error {
	var errs []error
	for _, s := range b.sizes {
		for _, p := range []part{partFloor, partRolesync, partBaseline} {
			if slices.Contains(b.parts, p) {
				errs = append(errs, b.measureAt(ctx, p, s))
			}
		}
	}
	if slices.Contains(b.parts, partRevocation) {
		errs = append(errs, runPart(ctx, b, string(partRevocation), &b.results.Revocation,
			func(ctx context.Context, c *cluster) (*revocationResult, error) {
				return measureRevocations(ctx, c, b.sizes[0], b.revocations)
			}))
	}
	if slices.Contains(b.parts, partIsolation) {
		errs = append(errs, runPart(ctx, b, string(partIsolation), &b.results.Isolation,
			func(ctx context.Context, c *cluster) (*isolationResult, error) {
				return measureIsolation(ctx, c, b.grants)
			}))
	}
	return errors.Join(errs...)
}

func (b *bench) measureAt(ctx context.Context, p part, s size) error {
	name, at := fmt.Sprintf("%s at %s", p, s), b.results.at(s)
	switch p {
	case partFloor:
		return runPart(ctx, b, name, &at.Floor,
			func(ctx context.Context, c *cluster) (*importResult, error) { return measureFloor(ctx, c, s) })
	case partRolesync:
		return runPart(ctx, b, name, &at.Rolesync,
			func(ctx context.Context, c *cluster) (*rolesyncResult, error) { return measureRolesync(ctx, c, s) })
	default:
		timeCap := b.baselineCap
		if at.Rolesync != nil {
			// A cap below Rolesync's time would not show which is ahead.
			timeCap = max(timeCap, at.Rolesync.Import.Time*11/10)
		}
		return runPart(ctx, b, name, &at.Baseline, func(ctx context.Context, c *cluster) (*baselineResult, error) {
			return measureBaseline(ctx, c, s, b.baselineBinary, timeCap)
		})
	}
}

// runPart replaces a result. A part that fails leaves none, so that an old one cannot pass for it.
func runPart[T any](ctx context.Context, b *bench, name string, into **T, measure func(context.Context, *cluster) (*T, error)) error {
	loaded, err := b.awaitQuiet(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	fmt.Fprintln(os.Stderr, "Measuring", name)
	*into = nil
	delete(b.results.Loaded, name)
	ctx, cancel := context.WithTimeout(ctx, b.timeout)
	defer cancel()
	began := time.Now()
	var result *T
	err = b.onFreshCluster(ctx, func(ctx context.Context, c *cluster) (err error) {
		if b.results.Kubernetes, err = kubernetesVersion(c); err == nil {
			result, err = measure(ctx, c)
		}
		return err
	})
	if err != nil {
		fmt.Fprintln(os.Stderr, "  failed")
		return errors.Join(fmt.Errorf("%s: %w", name, err), b.results.save(b.files.results))
	}
	*into = result
	if loaded {
		b.results.Loaded[name] = true
	}
	figures, err := json.Marshal(result)
	fmt.Fprintf(os.Stderr, "  done in %s: %s\n", time.Since(began).Round(time.Second), figures)
	return errors.Join(err, b.results.save(b.files.results))
}

func kubernetesVersion(c *cluster) (string, error) {
	server, err := discovery.NewDiscoveryClientForConfig(c.AdminConfig())
	if err != nil {
		return "", err
	}
	version, err := server.ServerVersion()
	if err != nil {
		return "", err
	}
	return version.GitVersion, nil
}

func (b *bench) awaitQuiet(ctx context.Context) (loaded bool, err error) {
	var busy float64
	for range maxQuietTries {
		if busy, err = busyShare(ctx); err != nil || busy <= maxBusyShare || b.allowLoad {
			return busy > maxBusyShare, err
		}
	}
	return true, fmt.Errorf("the machine is %.0f%% busy; let it rest, or give --allow-load", 100*busy)
}
