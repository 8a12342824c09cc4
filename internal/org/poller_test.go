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

func TestAnImportLastsFromACrowdOfAsksUntilALull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, p, asked := NewWithT(t), newPoller(nil), 0
		ask := func() {
			asked++
			p.ask(userSubject(strconv.Itoa(asked)), Now(), plan.Routine)
		}
		for range importAsks - 1 {
			ask()
		}
		g.Expect(p.importing()).To(BeFalse())
		ask()
		g.Expect(p.importing()).To(BeTrue())

		p.asks = 0 // A refresh has begun.
		for range 3 {
			<-time.After(importLull / 2)
			ask()
		}
		g.Expect(p.importing()).To(BeTrue())
		<-time.After(importLull)
		ask()
		g.Expect(p.importing()).To(BeFalse())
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
