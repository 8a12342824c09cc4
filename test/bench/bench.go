package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"k8s.io/client-go/discovery"

	"github.com/rolesync/rolesync/test/local"
)

const (
	maxBusyShare  = 0.15
	maxQuietTries = 60
	// baselinePatience is how many times Rolesync's time the baseline gets for an import.
	baselinePatience = 2
)

// bench runs the parts that were asked for, and merges them into the saved results.
type bench struct {
	options
	files                        files
	results                      *results
	baselineBinary, pluginBinary string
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
	if b.wants(partBaseline) {
		if b.baselineBinary, err = buildAsReleased(ctx, checkout, baselineModule, "bench-baseline"); err != nil {
			return err
		}
	}
	if b.wants(partPlan) || b.wants(partHistory) {
		if b.pluginBinary, err = buildAsReleased(ctx, checkout, "cmd/kubectl-rolesync", "bench-plugin"); err != nil {
			return err
		}
	}
	return local.BuildControlPlane(ctx)
}

// measure goes on after a part has failed, so that one failure does not cost the whole run.
func (b *bench) measure(ctx context.Context) error {
	b.forgetEarlier()
	var errs []error
	rounds := b.rounds
	for _, s := range b.sizes {
		// The subjects take turns, so that a slow spell of the machine falls on all alike.
		for range rounds {
			for _, p := range []part{partFloor, partRolesync, partBaseline} {
				if b.wants(p) {
					errs = append(errs, b.measureAt(ctx, p, s))
				}
			}
		}
		rounds = 1
	}
	if b.wants(partRevocation) {
		errs = append(errs, runPart(ctx, b, string(partRevocation),
			func(ctx context.Context, c *cluster) (*revocationResult, error) {
				return measureRevocations(ctx, c, b.sizes[0], b.revocations)
			}, func(result *revocationResult) { b.results.Revocation = result }))
	}
	if b.wants(partIsolation) {
		errs = append(errs, runPart(ctx, b, string(partIsolation),
			func(ctx context.Context, c *cluster) (*isolationResult, error) {
				return measureIsolation(ctx, c, b.grants)
			}, func(result *isolationResult) { b.results.Isolation = result }))
	}
	if b.wants(partHistory) {
		errs = append(errs, runPart(ctx, b, string(partHistory),
			func(ctx context.Context, c *cluster) (*historyResult, error) {
				return measureHistory(ctx, c, b.pluginBinary)
			}, func(result *historyResult) { b.results.History = result }))
	}
	return errors.Join(append(errs, b.measureTeams(ctx))...)
}

func (b *bench) measureTeams(ctx context.Context) error {
	var errs []error
	if b.wants(partGroups) {
		errs = append(errs, runPart(ctx, b, string(partGroups),
			func(ctx context.Context, c *cluster) (*groupsResult, error) {
				return measureGroups(ctx, c, b.sizes[len(b.sizes)-1])
			}, func(result *groupsResult) { b.results.Groups = result }))
	}
	if b.wants(partMembers) {
		errs = append(errs, runPart(ctx, b, string(partMembers),
			func(ctx context.Context, c *cluster) (*memberResult, error) {
				return measureMembers(ctx, c, b.revocations)
			},
			func(result *memberResult) { b.results.Members = result }))
	}
	if b.wants(partPlan) {
		errs = append(errs, runPart(ctx, b, string(partPlan),
			func(ctx context.Context, c *cluster) (*planResult, error) { return measurePlan(ctx, c, b.pluginBinary) },
			func(result *planResult) { b.results.Plan = result }))
	}
	return errors.Join(errs...)
}

// forgetEarlier drops what is about to be measured, so that an old result cannot pass for a part
// that fails.
func (b *bench) forgetEarlier() {
	for _, p := range b.parts {
		delete(b.results.Loaded, string(p))
		for _, s := range b.sizes {
			delete(b.results.Loaded, p.at(s))
			switch p {
			case partFloor:
				b.results.at(s).Floor = nil
			case partRolesync:
				b.results.at(s).Rolesync = nil
			case partBaseline:
				b.results.at(s).Baseline = nil
			case partRevocation:
				b.results.Revocation = nil
			case partIsolation:
				b.results.Isolation = nil
			case partGroups:
				b.results.Groups = nil
			case partMembers:
				b.results.Members = nil
			case partPlan:
				b.results.Plan = nil
			case partHistory:
				b.results.History = nil
			}
		}
	}
}

func (b *bench) measureAt(ctx context.Context, p part, s size) error {
	at := b.results.at(s)
	switch p {
	case partFloor:
		return runPart(ctx, b, p.at(s),
			func(ctx context.Context, c *cluster) (*importResult, error) { return measureFloor(ctx, c, s) }, addTo(&at.Floor))
	case partRolesync:
		return runPart(ctx, b, p.at(s),
			func(ctx context.Context, c *cluster) (*rolesyncResult, error) { return measureRolesync(ctx, c, s) }, addTo(&at.Rolesync))
	default:
		timeCap := b.baselineCap
		if ours := median(at.Rolesync); ours != nil {
			timeCap = max(timeCap, baselinePatience*ours.Import.Time)
		}
		return runPart(ctx, b, p.at(s), func(ctx context.Context, c *cluster) (*baselineResult, error) {
			return measureBaseline(ctx, c, s, b.baselineBinary, timeCap)
		}, addTo(&at.Baseline))
	}
}

func addTo[R importer](all *[]R) func(R) { return func(one R) { *all = append(*all, one) } }

// runPart measures on a fresh cluster, and saves the results with what keep has added to them.
func runPart[T any](ctx context.Context, b *bench, name string, measure func(context.Context, *cluster) (*T, error), keep func(*T)) error {
	loaded, err := b.awaitQuiet(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	fmt.Fprintln(os.Stderr, "Measuring", name)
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
	keep(result)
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
