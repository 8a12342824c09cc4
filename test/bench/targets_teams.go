package main

import (
	"fmt"
	"time"
)

const (
	maxWritesPerMember = 4.1
	maxWritesPerChange = 8
	maxMemberP99       = time.Second
	maxPlanSlowdown    = 2
)

func judgeGroups(r *results) (verdicts []verdict) {
	if r.Groups == nil {
		return nil
	}
	s, cost := r.Groups.Size, r.Groups.Import
	members := s.bindings()
	subject := fmt.Sprintf("%s members in groups of %d: ", grouped(members), membersPerGroup)
	if at := r.Sizes[s]; at != nil && len(at.Floor) > 0 {
		// The floor also imports roles, which cost it the same as bindings.
		floor := median(at.Floor).Time * time.Duration(members) / time.Duration(s.objects())
		verdicts = append(verdicts, verdict{
			subject + "time until all are Ready", "at most 1.0 × the floor for as many bindings",
			fmt.Sprintf("%.2f × (%s against %s)", cost.Time.Seconds()/floor.Seconds(), seconds(cost.Time), seconds(floor)), cost.Time <= floor,
		})
	}
	writes, requests := float64(cost.APIWrites.total())/float64(members), float64(cost.BackendRequests)/float64(members)
	budget := memoryAllowance + memoryPerObject*(members+2*members/membersPerGroup)
	return append(verdicts,
		verdict{subject + "API writes", fmt.Sprintf("at most %v per member", maxWritesPerMember), fmt.Sprintf("%.3f", writes), writes <= maxWritesPerMember},
		verdict{
			subject + "backend requests", fmt.Sprintf("at most %v per member", maxRequestsPerObject), fmt.Sprintf("%.3f", requests),
			requests <= maxRequestsPerObject,
		},
		verdict{subject + "peak memory", "the same budget per object: " + mebibytes(budget), mebibytes(cost.PeakMemory), cost.PeakMemory <= budget})
}

func judgeMembers(r *memberResult) []verdict {
	if r == nil {
		return nil
	}
	subject := fmt.Sprintf("One member of a group of %s ", grouped(largestGroup))
	timed := func(change string, took latencies) verdict {
		return verdict{
			subject + change, "p99 within " + milliseconds(maxMemberP99),
			fmt.Sprintf("%s (median %s, of %d)", milliseconds(took.P99), milliseconds(took.Median), took.Samples), took.P99 <= maxMemberP99,
		}
	}
	return []verdict{timed("added", r.Added), timed("removed", r.Removed), {
		subject + "added or removed", fmt.Sprintf("one backend write; at most %d API writes", maxWritesPerChange),
		fmt.Sprintf("%d and %d, at most", r.BackendWrites, r.APIWrites.total()), r.BackendWrites == 1 && r.APIWrites.total() <= maxWritesPerChange,
	}}
}

func judgePlan(r *planResult) []verdict {
	if r == nil {
		return nil
	}
	return []verdict{{
		fmt.Sprintf("`plan` over %d organizations with %s of latency", plannedOrganizations, milliseconds(planLatency)),
		fmt.Sprintf("at most %d × one of them", maxPlanSlowdown),
		fmt.Sprintf("%.2f × (%s against %s)", r.All.Seconds()/r.One.Seconds(), seconds(r.All), seconds(r.One)), r.All <= maxPlanSlowdown*r.One,
	}}
}
