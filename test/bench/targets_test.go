package main

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// onTheLine is made up to meet each target with nothing to spare.
func onTheLine() *results {
	at := func(objects, users, listing int, cpu time.Duration) *runs {
		return &runs{
			Floor:    []*importResult{{Time: 8 * time.Second}},
			Baseline: []*baselineResult{{Import: importResult{Time: 12500 * time.Millisecond}}},
			Rolesync: []*rolesyncResult{{
				Users:   users,
				Import:  importResult{Time: 10 * time.Second, BackendRequests: objects * 11 / 10, CPU: cpu, PeakMemory: 50*mib + objects*6*kib},
				Steady:  steadyResult{Intervals: 3, BackendRequests: 3 * listing},
				Restart: restartResult{Listings: 1, BackendRequests: listing},
			}},
		}
	}
	return &results{
		Sizes:      map[size]*runs{200: at(2200, 2000, 5, time.Second), 2000: at(22000, 20000, 23, 11*time.Second)},
		Revocation: &revocationResult{Latency: latencies{P99: time.Second}},
		Isolation:  &isolationResult{Healthy: latencies{P99: 5 * time.Second}, Hung: latencies{P99: 6 * time.Second}},
		Groups: &groupsResult{Size: 2000, Import: importResult{
			Time: 8 * time.Second * 10 / 11, BackendRequests: 22000, APIWrites: apiWrites{"any": 82000}, PeakMemory: 50*mib + 20400*6*kib,
		}},
		Members: &memberResult{Added: latencies{P99: time.Second}, Removed: latencies{P99: time.Second}, BackendWrites: 1, APIWrites: apiWrites{"any": 8}},
		Plan:    &planResult{One: time.Second, All: 2 * time.Second},
		History: &historyResult{StoredBytes: 20 * mib, LargestBytes: 512 * kib, WhoCan: 2 * time.Second},
	}
}

var _ = Describe("The targets", func() {
	It("are met on the line", func() {
		verdicts := judge(onTheLine())
		Expect(verdicts).To(HaveLen(26))
		Expect(countMissed(verdicts)).To(BeZero())
	})

	It("take the median of the times, and the worst of all else", func() {
		r := onTheLine()
		at := r.Sizes[200]
		slow, fast := *at.Rolesync[0], *at.Rolesync[0]
		slow.Import.Time, fast.Import.Time = time.Minute, time.Second
		at.Rolesync = append(at.Rolesync, &fast, &slow)
		Expect(countMissed(judge(r))).To(BeZero())
		fast.Restart.BackendWrites++
		Expect(countMissed(judge(r))).To(Equal(1))
		fast.Import.Time = time.Minute
		Expect(countMissed(judge(r))).To(Equal(3), "the floor and the baseline too")
	})

	DescribeTable("are each missed just past it", func(worsen func(*results, *atSize)) {
		r := onTheLine()
		worsen(r, r.Sizes[2000].typical())
		Expect(countMissed(judge(r))).To(Equal(1))
	},
		Entry("the floor", func(r *results, at *atSize) { at.Floor.Time, r.Groups = at.Floor.Time-time.Millisecond, nil }),
		Entry("the baseline", func(_ *results, at *atSize) { at.Baseline.Import.Time -= time.Millisecond }),
		Entry("a baseline capped too soon to tell", func(_ *results, at *atSize) {
			at.Baseline.Import = importResult{Time: time.Second, Capped: true}
		}),
		Entry("the import's requests", func(_ *results, at *atSize) { at.Rolesync.Import.BackendRequests++ }),
		Entry("an interval's requests", func(_ *results, at *atSize) { at.Rolesync.Steady.BackendRequests++ }),
		Entry("a backend write in sync", func(_ *results, at *atSize) { at.Rolesync.Steady.BackendWrites++ }),
		Entry("an API write in sync", func(_ *results, at *atSize) { at.Rolesync.Steady.APIWrites = apiWrites{"POST events 201": 1} }),
		Entry("a second listing on restart", func(_ *results, at *atSize) { at.Rolesync.Restart.Listings++ }),
		Entry("a single read on restart", func(_ *results, at *atSize) { at.Rolesync.Restart.BackendRequests++ }),
		Entry("a write on restart", func(_ *results, at *atSize) { at.Rolesync.Restart.APIWrites = apiWrites{"POST events 201": 1} }),
		Entry("memory on restart", func(_ *results, at *atSize) { at.Rolesync.Restart.PeakMemory = at.Rolesync.Import.PeakMemory + 1 }),
		Entry("CPU time", func(_ *results, at *atSize) { at.Rolesync.Import.CPU += clockTick }),
		Entry("revocations", func(r *results, _ *atSize) { r.Revocation.Latency.P99++ }),
		Entry("the groups' time", func(r *results, _ *atSize) { r.Groups.Import.Time++ }),
		Entry("their API writes", func(r *results, _ *atSize) { r.Groups.Import.APIWrites["any"]++ }),
		Entry("their requests", func(r *results, _ *atSize) { r.Groups.Import.BackendRequests++ }),
		Entry("their memory", func(r *results, _ *atSize) { r.Groups.Import.PeakMemory++ }),
		Entry("a member's removal", func(r *results, _ *atSize) { r.Members.Removed.P99++ }),
		Entry("a member's API writes", func(r *results, _ *atSize) { r.Members.APIWrites["any"]++ }),
		Entry("a member's backend writes", func(r *results, _ *atSize) { r.Members.BackendWrites++ }),
		Entry("the plan", func(r *results, _ *atSize) { r.Plan.All++ }),
		Entry("the history's size", func(r *results, _ *atSize) { r.History.StoredBytes++ }),
		Entry("its largest object", func(r *results, _ *atSize) { r.History.LargestBytes++ }),
		Entry("a question about the past", func(r *results, _ *atSize) { r.History.WhoCan++ }),
		Entry("the hung backend", func(r *results, _ *atSize) { r.Isolation.Hung.P99 += time.Millisecond }),
	)
})
