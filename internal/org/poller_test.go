package org

import (
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// crowd asks for so many users, none of whom has been asked for before.
func crowd(p *poller, number int) {
	for range number {
		p.ask(userSubject(strconv.Itoa(len(p.asked))), Now(), plan.Routine)
	}
}

func TestACrowdOfAsksMakesAnImportAndATrickleDoesNotKeepItUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, p := NewWithT(t), newPoller(nil)
		crowd(p, importAsks-1)
		g.Expect(p.importing()).To(BeFalse())
		crowd(p, 1)
		g.Expect(p.importing()).To(BeTrue())

		p.asks = 0 // A refresh has begun.
		for range 4 {
			<-time.After(importLull / 4)
			crowd(p, 1)
		}
		g.Expect(p.importing()).To(BeFalse())
	})
}

func TestAnImportWaitsLongerForADearListing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, p := NewWithT(t), newPoller(nil)
		p.userPages, p.usersTook = 20, 3*time.Second
		crowd(p, 1)
		g.Expect(p.untilRefresh(time.Now(), false)).To(Equal(quietPeriod), "a lone object")
		crowd(p, importAsks)
		g.Expect(p.untilRefresh(time.Now(), false)).To(Equal(3 * time.Second))
		g.Expect(p.untilRefresh(time.Now().Add(39*time.Second), true)).To(BeNumerically(">", 0))
		g.Expect(p.untilRefresh(time.Now().Add(40*time.Second), true)).To(BeZero(), "the longest wait")

		p.ask(plan.Listing, Now(), plan.Immediate)
		g.Expect(p.untilRefresh(time.Now(), true)).To(BeZero(), "a revocation")
	})
}

func TestOnlyBadNewsOfListingsMayWait(t *testing.T) {
	g := NewWithT(t)
	failure := *backend.Errorf(backend.Unavailable, "no answer")
	up, failing := State{Verified: true}, State{Verified: true, Failure: failure}
	stale := State{Verified: true, Failure: failure, Stale: true}

	g.Expect(failing.onlyFurtherDown(up)).To(BeTrue())
	g.Expect(stale.onlyFurtherDown(failing)).To(BeTrue())
	g.Expect(up.onlyFurtherDown(failing)).To(BeFalse(), "a recovery")
	g.Expect(failing.onlyFurtherDown(stale)).To(BeFalse(), "a longer interval")
	g.Expect(State{Failure: failure}.onlyFurtherDown(up)).To(BeFalse(), "a refused credential")
}
