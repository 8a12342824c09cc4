package main

import (
	"fmt"
	"slices"
	"time"
)

const (
	maxTimesFloor        = 1.25
	minBaselineSpeedup   = 1.25
	maxRequestsPerObject = 1.1
	listingFixedRequests = 3
	usersPerRequest      = 1000
	maxRevocationP99     = time.Second
	maxHungSlowdown      = 1.2
	memoryAllowance      = 50 * mib
	memoryPerObject      = 6 * kib
	maxTenfoldCPU        = 11
)

type verdict struct {
	measure, target, measured string
	met                       bool
}

// judge gives a verdict on each target for which all figures are there.
func judge(r *results) []verdict {
	var verdicts []verdict
	sizes := r.rolesyncSizes()
	rules := []func(size, *runs) []verdict{
		judgeTime, inEveryRun(judgeRequests), inEveryRun(judgeSteady), inEveryRun(judgeRestart), inEveryRun(judgeMemory),
	}
	for _, rule := range rules {
		for _, s := range sizes {
			for _, v := range rule(s, r.Sizes[s]) {
				v.measure += fmt.Sprintf(", %s objects", grouped(s.objects()))
				verdicts = append(verdicts, v)
			}
		}
	}
	for _, s := range sizes {
		if slices.Contains(sizes, 10*s) {
			verdicts = append(verdicts, judgeScaling(median(r.Sizes[s].Rolesync).Import.CPU, median(r.Sizes[10*s].Rolesync).Import.CPU))
		}
	}
	if r.Revocation != nil {
		verdicts = append(verdicts, judgeRevocation(r.Revocation))
	}
	if r.Isolation != nil {
		verdicts = append(verdicts, judgeIsolation(r.Isolation))
	}
	return slices.Concat(verdicts, judgeGroups(r), judgeMembers(r.Members), judgePlan(r.Plan), judgeHistory(r.History))
}

func countMissed(verdicts []verdict) (missed int) {
	for _, v := range verdicts {
		if !v.met {
			missed++
		}
	}
	return missed
}

// inEveryRun shows a run that misses the target if there is one, and else the median run.
func inEveryRun(rule func(size, *atSize) verdict) func(size, *runs) []verdict {
	return func(s size, all *runs) []verdict {
		at := all.typical()
		shown := rule(s, at)
		for _, at.Rolesync = range all.Rolesync {
			if v := rule(s, at); !v.met {
				shown = v
			}
		}
		return []verdict{shown}
	}
}

func judgeTime(_ size, all *runs) (verdicts []verdict) {
	at := all.typical()
	took := at.Rolesync.Import.Time
	if at.Floor != nil {
		ratio := took.Seconds() / at.Floor.Time.Seconds()
		verdicts = append(verdicts, verdict{
			"Time until all are Ready", fmt.Sprintf("at most %v × the floor", maxTimesFloor),
			fmt.Sprintf("%.2f × (%s against %s)", ratio, seconds(took), seconds(at.Floor.Time)), ratio <= maxTimesFloor,
		})
	}
	if at.Baseline != nil {
		// A capped baseline would have taken longer, but only its cap is known.
		speedup := at.Baseline.Import.Time.Seconds() / took.Seconds()
		verdicts = append(verdicts, verdict{
			"Speed of the import", fmt.Sprintf("at least %v × the baseline's", minBaselineSpeedup),
			fmt.Sprintf("%.2f × (%s against %s)", speedup, seconds(took), importTime(&at.Baseline.Import)), speedup >= minBaselineSpeedup,
		})
	}
	return verdicts
}

func judgeRequests(s size, at *atSize) verdict {
	each := float64(at.Rolesync.Import.BackendRequests) / float64(s.objects())
	return verdict{
		"Backend requests to get there", fmt.Sprintf("at most %v per object", maxRequestsPerObject),
		fmt.Sprintf("%.3f", each), each <= maxRequestsPerObject,
	}
}

// listingBudget counts a begun thousand of users as one, since it takes a page of its own.
func listingBudget(users int) int {
	return listingFixedRequests + (users+usersPerRequest-1)/usersPerRequest
}

func judgeSteady(_ size, at *atSize) verdict {
	steady, budget := at.Rolesync.Steady, listingBudget(at.Rolesync.Users)
	requests, writes := steady.perInterval(steady.BackendRequests), steady.BackendWrites+steady.APIWrites.total()
	measured := fmt.Sprintf("%s requests, %s writes", average(requests), average(steady.perInterval(writes)))
	if at.Baseline != nil && at.Baseline.Steady != nil {
		polling := at.Baseline.Steady
		measured += fmt.Sprintf(" (baseline: %s and %s)", average(polling.perInterval(polling.BackendRequests)),
			average(polling.perInterval(polling.BackendWrites+polling.APIWrites.total())))
	}
	return verdict{
		"An interval once in sync", fmt.Sprintf("at most %d requests for %s users; no write", budget, grouped(at.Rolesync.Users)),
		measured, requests <= float64(budget) && writes == 0,
	}
}

func judgeRestart(_ size, at *atSize) verdict {
	restart := at.Rolesync.Restart
	writes := restart.BackendWrites + restart.APIWrites.total()
	return verdict{
		"Restart with all in sync", "no write; one listing",
		fmt.Sprintf("writes: %s; listings: %d, in %s requests", grouped(writes), restart.Listings, grouped(restart.BackendRequests)),
		writes == 0 && restart.Listings == 1 && restart.BackendRequests <= listingBudget(at.Rolesync.Users),
	}
}

func judgeMemory(s size, at *atSize) verdict {
	budget, peak := memoryAllowance+memoryPerObject*s.objects(), at.Rolesync.peakMemory()
	return verdict{
		"Peak memory", fmt.Sprintf("at most %d MiB + %d KiB per object: %s", memoryAllowance/mib, memoryPerObject/kib, mebibytes(budget)),
		mebibytes(peak), peak <= budget,
	}
}

func judgeScaling(small, large time.Duration) verdict {
	ratio := large.Seconds() / small.Seconds()
	return verdict{
		"Ten times the objects", fmt.Sprintf("at most %d × the CPU time", maxTenfoldCPU),
		fmt.Sprintf("%.1f × (%s against %s)", ratio, seconds(large), seconds(small)), ratio <= maxTenfoldCPU,
	}
}

func judgeRevocation(r *revocationResult) verdict {
	return verdict{
		fmt.Sprintf("A revocation while %s objects are imported at %d requests a second", grouped(r.Import.objects()), limitedRate),
		"p99 within " + milliseconds(maxRevocationP99),
		fmt.Sprintf("%s (median %s, longest %s, of %d)",
			milliseconds(r.Latency.P99), milliseconds(r.Latency.Median), milliseconds(r.Latency.Max), r.Latency.Samples),
		r.Latency.P99 <= maxRevocationP99,
	}
}

func judgeIsolation(r *isolationResult) verdict {
	ratio := r.Hung.P99.Seconds() / r.Healthy.P99.Seconds()
	return verdict{
		fmt.Sprintf("One hung backend among %d connections", fleetSize), fmt.Sprintf("the others' p99 within %v ×", maxHungSlowdown),
		fmt.Sprintf("%.2f × (%s against %s, of %s grants each)",
			ratio, milliseconds(r.Hung.P99), milliseconds(r.Healthy.P99), grouped(r.Hung.Samples)),
		ratio <= maxHungSlowdown,
	}
}
