package org

import (
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

func TestListingsOnRequestTakeAtMostHalfTheTime(t *testing.T) {
	t.Run("when they succeed", func(t *testing.T) { annotateAgainAndAgain(t, nil) })
	t.Run("when they fail", func(t *testing.T) { annotateAgainAndAgain(t, unavailable()) })
}

func annotateAgainAndAgain(t *testing.T, listingFails error) {
	synctest.Test(t, func(t *testing.T) {
		const listingTakes, bindings, annotateEvery = 500 * time.Millisecond, 60, 10 * time.Millisecond
		o := newFakeOrg(t)
		c := o.connect("default")
		var listings atomic.Int64
		c.on(func() error {
			<-time.After(listingTakes)
			listings.Add(1)
			return listingFails
		}, "ListUsers")

		began := time.Now()
		for i := range 100 * bindings {
			c.view.ListSoon()
			c.view.RequestReads([]engine.Read{{Target: plan.UserTarget(strconv.Itoa(i % bindings)), After: NextSeq()}}, plan.PriorityBackground)
			pass(annotateEvery)
		}
		share := float64(listings.Load()) * listingTakes.Seconds() / time.Since(began).Seconds()
		o.Expect(share).To(BeNumerically("<=", 0.5))
		o.Expect(share).To(BeNumerically(">", 0.4), "the requests must still be served")
		c.on(nil, "ListUsers")
		pass(listingTakes)
	})
}

// explode is named so that a test can look for it in a stack.
func explode() error { panic("cannot parse " + testAPIKey) }

func TestAPanicIsReportedAndTheViewGoesOn(t *testing.T) {
	listingFailure := func(c *fakeConnection) error { return new(c.health().Failure) }
	for name, test := range map[string]struct {
		method string
		// provoke has the method called once, and returns the failure that the view reports.
		provoke func(*fakeConnection) error
	}{
		"in a write":  {"Revoke", func(c *fakeConnection) error { return c.revoke().Err }},
		"in a read":   {"ReadUser", func(c *fakeConnection) error { return c.read().Err }},
		"in a Decide": {"Decide", func(c *fakeConnection) error { return c.revoke().Err }},
		"in a listing": {"ListUsers", func(c *fakeConnection) error {
			pass(testInterval)
			return listingFailure(c)
		}},
		"in a refresh": {"ListUsers", func(c *fakeConnection) error {
			c.view.RequestReads([]engine.Read{{Target: plan.Listing, After: NextSeq()}}, plan.PriorityNormal)
			pass(quietPeriod)
			return listingFailure(c)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				o := newFakeOrg(t)
				c := o.connect("default")
				c.on(explode, test.method)
				err := test.provoke(c)
				o.Expect(err).To(MatchError(ContainSubstring("internal error")))
				o.Expect(backend.Is(err, backend.Unavailable)).To(BeTrue())
				o.Expect(c.panics).To(HaveLen(1))
				o.Expect(c.panics[0].Value).To(And(HavePrefix("cannot parse "), Not(ContainSubstring(testAPIKey))))
				o.Expect(c.panics[0].Stack).To(And(ContainSubstring("org.explode"), Not(ContainSubstring(testAPIKey))))

				c.on(nil, test.method)
				o.setRoles("viewer")
				pass(testInterval)
				o.Expect(c.health().Failing()).To(BeFalse())
				o.Expect(c.revoke().Err).NotTo(HaveOccurred())
				o.Expect(o.confirmations()).To(HaveLen(1))
			})
		})
	}
}
