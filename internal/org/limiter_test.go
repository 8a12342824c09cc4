package org

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

type unmetered struct{}

func (unmetered) Request(backend.Outcome, time.Duration) {}
func (unmetered) Panicked(string, []byte)                {}
func (unmetered) Paused(time.Duration)                   {}

// These run on synctest's clock, so the times are exact and no real time passes.

func TestLimiterServesTheMostUrgentFirstAtItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, l, began := NewWithT(t), newLimiter(1, unmetered{}), time.Now()
		g.Expect(l.waitAsRunningJob(t.Context(), plan.PriorityNormal)).To(Succeed())

		var (
			waits   [plan.PriorityRevocation + 1]time.Duration
			waiting sync.WaitGroup
		)
		for level := range plan.PriorityRevocation + 1 {
			waiting.Go(func() {
				g.Expect(l.waitAsRunningJob(t.Context(), level)).To(Succeed())
				waits[level] = time.Since(began)
			})
			synctest.Wait()
		}
		waiting.Wait()
		g.Expect(waits).To(Equal([plan.PriorityRevocation + 1]time.Duration{5 * time.Second, 4 * time.Second, 3 * time.Second, 2 * time.Second, time.Second}))
	})
}

func TestAnImportKeepsItsRateAndLeavesRoomForARevocation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, l, began := NewWithT(t), newLimiter(5, unmetered{}), time.Now()
		// Two go at once, and the other 50 at the rate.
		for range 52 {
			g.Expect(l.waitAsRunningJob(t.Context(), plan.PriorityNormal)).To(Succeed())
		}
		g.Expect(time.Since(began)).To(BeNumerically("~", 10*time.Second, time.Microsecond))

		began = time.Now()
		for range revocationRequests {
			g.Expect(l.waitAsRunningJob(t.Context(), plan.PriorityRevocation)).To(Succeed())
		}
		g.Expect(time.Since(began)).To(BeNumerically("<", time.Microsecond))
		g.Expect(l.waitAsRunningJob(t.Context(), plan.PriorityRevocation)).To(Succeed())
		g.Expect(time.Since(began)).To(BeNumerically("~", 200*time.Millisecond, time.Microsecond), "the limit holds for revocations too")
	})
}

func TestRevocationsLeaveAListingItsShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, l, began := NewWithT(t), newLimiter(1, unmetered{}), time.Now()
		var revocations sync.WaitGroup
		for range 100 {
			revocations.Go(func() { g.Expect(l.waitAsRunningJob(t.Context(), plan.PriorityRevocation)).To(Succeed()) })
		}
		synctest.Wait()
		for range 2 {
			g.Expect(l.waitAsRunningJob(t.Context(), plan.PriorityListing)).To(Succeed())
		}
		g.Expect(time.Since(began)).To(Equal(14 * time.Second))
		revocations.Wait()
	})
}

func TestPauseHoldsEvenAnUrgentRequestThatHasPaid(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, l, began := NewWithT(t), newLimiter(100, unmetered{}), time.Now()
		ctx, issued := withPriority(t.Context(), plan.PriorityRevocation)
		issued.admitted.Store(true)
		l.Pause(30 * time.Second)
		l.Pause(time.Second)
		g.Expect(l.Wait(ctx)).To(Succeed())
		g.Expect(time.Since(began)).To(Equal(30 * time.Second))
	})
}
