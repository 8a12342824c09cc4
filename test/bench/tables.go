package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

func importTime(result *importResult) string {
	if result.Capped {
		return fmt.Sprintf("over %s (capped with %s Ready)", seconds(result.Time), grouped(result.Ready))
	}
	return seconds(result.Time)
}

func resultsSection(r *results) string {
	text := fmt.Sprintf("Measured by `make bench` on %s, with Kubernetes %s.\n\n", r.Hardware, r.Kubernetes)
	if len(r.Loaded) > 0 {
		text += fmt.Sprintf("**The machine was busy, so do not trust the times of: %s.**\n\n", strings.Join(slices.Sorted(maps.Keys(r.Loaded)), "; "))
	}
	return text + fmt.Sprintf("![Time and backend requests until all are Ready](%s)\n\n%s\nWhat each import cost:\n\n%s",
		chartFile, targetsTable(judge(r)), importsTable(r))
}

func targetsTable(verdicts []verdict) string {
	rows := [][]string{{"Measure", "Target", "Measured", "Verdict"}}
	for _, v := range verdicts {
		outcome := "**missed**"
		if v.met {
			outcome = "met"
		}
		rows = append(rows, []string{v.measure, v.target, v.measured, outcome})
	}
	return table(rows...)
}

func importsTable(r *results) string {
	rows := [][]string{{
		"Objects", "Subject", "Time", "Each run", "Backend requests per object", "API writes per object", "API server's CPU", "Manager's CPU", "Manager's peak memory",
		"A fixed chore",
	}}
	for _, s := range r.sizes() {
		each := func(total int) string { return fmt.Sprintf("%.2f", float64(total)/float64(s.objects())) }
		for _, who := range r.Sizes[s].subjects() {
			cost, cpu, memory := who.result, "none", "none"
			if cost.PeakMemory > 0 {
				cpu, memory = seconds(cost.CPU), mebibytes(cost.PeakMemory)
			}
			var times []string
			for _, one := range who.imports {
				times = append(times, seconds(one.Time))
			}
			rows = append(rows, []string{
				grouped(s.objects()), who.name, importTime(cost), strings.Join(times, ", "), each(cost.BackendRequests), each(cost.APIWrites.total()),
				seconds(cost.APIServerCPU), cpu, memory, fmt.Sprintf("%.2f ms", cost.Chore.Seconds()*1e3),
			})
		}
	}
	return table(rows...)
}
