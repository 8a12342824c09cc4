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

func TestAnAskStaysUrgentUntilItIsAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		view := newView(NewViews(deaf{}), plan.ConnectionKey{}, Settings{Interval: time.Minute, RequestsPerSecond: 5, Meter: unmetered{}})
		defer view.stop()
		p, grant := view.poller, &plan.Step{Action: plan.Grant, User: person("1")}
		view.snapshot = newSnapshot(backend.Identity{})
		round := func(began Moment) {
			view.snapshot.listedRoles(nil, began)
			view.snapshot.listedUsers([]backend.User{person("1")}, began)
			p.finishRound()
		}

		early := Now()
		view.snapshot.unsettle(grant, ongoing)
		p.ask(grant.Target(), 0, plan.Immediate)
		round(early)
		ended := Now()
		view.snapshot.unsettle(grant, ended)
		p.ask(grant.Target(), ended, plan.Routine)
		round(early)
		g.Expect(p.untilRefresh(time.Now(), true)).To(BeZero(), "both listings began before the write")

		p.ask(plan.Listing, Now(), plan.Immediate)
		began := Now()
		p.ask(plan.Listing, Now(), plan.Routine)
		round(began)
		g.Expect(p.asked).To(HaveKey(plan.Listing))
		g.Expect(p.untilRefresh(time.Now(), true)).To(Equal(quietPeriod), "only a routine ask is left")
	})
}

type deaf struct{ Listener }

func (deaf) FactsChanged(plan.ConnectionKey, []plan.Key) {}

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
