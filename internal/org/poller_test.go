package org

import (
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// crowd asks for so many users, none of whom has been asked for before.
func crowd(p *poller, number int) {
	for range number {
		p.requestRead(plan.UserTarget(strconv.Itoa(len(p.requested))), NextSeq(), plan.PriorityNormal)
	}
}

func TestACrowdOfAsksMakesAnImportAndATrickleDoesNotKeepItUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, p := NewWithT(t), newPoller(nil)
		crowd(p, importRequests-1)
		g.Expect(p.importing()).To(BeFalse())
		crowd(p, 1)
		g.Expect(p.importing()).To(BeTrue())

		p.requestCount = 0 // A refresh has begun.
		for range 4 {
			<-time.After(importIdle / 4)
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
		crowd(p, importRequests)
		g.Expect(p.untilRefresh(time.Now(), false)).To(Equal(3 * time.Second))
		g.Expect(p.untilRefresh(time.Now().Add(39*time.Second), true)).To(BeNumerically(">", 0))
		g.Expect(p.untilRefresh(time.Now().Add(40*time.Second), true)).To(BeZero(), "the longest wait")

		p.requestRead(plan.Listing, NextSeq(), plan.PriorityRevocation)
		g.Expect(p.untilRefresh(time.Now(), true)).To(BeZero(), "a revocation")
	})
}

func TestAnAskStaysUrgentUntilItIsAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		view := newView(NewViews(deaf{}), plan.ConnectionKey{}, Settings{Interval: time.Minute, RequestsPerSecond: 5, Meter: unmetered{}})
		defer view.stop()
		p, grant := view.poller, &plan.Step{Action: plan.Grant, User: person("1")}
		view.snapshot = NewSnapshot(backend.Identity{})
		round := func(began engine.Seq) {
			view.snapshot.RecordRoles(nil, began)
			view.snapshot.RecordUsers([]backend.User{person("1")}, began)
			p.finishRound()
		}

		early := NextSeq()
		view.snapshot.unsettle(grant, inProgress)
		p.requestRead(grant.Target(), 0, plan.PriorityRevocation)
		round(early)
		ended := NextSeq()
		view.snapshot.unsettle(grant, ended)
		p.requestRead(grant.Target(), ended, plan.PriorityNormal)
		round(early)
		g.Expect(p.untilRefresh(time.Now(), true)).To(BeZero(), "both listings began before the write")

		p.requestRead(plan.Listing, NextSeq(), plan.PriorityRevocation)
		began := NextSeq()
		p.requestRead(plan.Listing, NextSeq(), plan.PriorityNormal)
		round(began)
		g.Expect(p.requested).To(HaveKey(plan.Listing))
		g.Expect(p.untilRefresh(time.Now(), true)).To(Equal(quietPeriod), "only a routine ask is left")
	})
}

type deaf struct{ Listener }

func (deaf) FactsChanged(plan.ConnectionKey, []plan.Key) {}

func TestOnlyBadNewsOfListingsMayWait(t *testing.T) {
	g := NewWithT(t)
	failure := *backend.Errorf(backend.Unavailable, "no answer")
	up, failing := engine.Health{Verified: true}, engine.Health{Verified: true, Failure: failure}
	stale := engine.Health{Verified: true, Failure: failure, Stale: true}

	g.Expect(onlyListingsWorse(up, failing)).To(BeTrue())
	g.Expect(onlyListingsWorse(failing, stale)).To(BeTrue())
	g.Expect(onlyListingsWorse(failing, up)).To(BeFalse(), "a recovery")
	g.Expect(onlyListingsWorse(stale, failing)).To(BeFalse(), "a longer interval")
	g.Expect(onlyListingsWorse(up, engine.Health{Failure: failure})).To(BeFalse(), "a refused credential")
}
