package org

import (
	"context"
	"testing"
	"testing/synctest"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

func (c *fakeConnection) ReadAccount(context.Context, backend.User, []string) (backend.Details, error) {
	return backend.Details{}, c.runHook("ReadAccount")
}

func (c *fakeConnection) readDetails() (fresh bool, _ error) {
	began := NextSeq()
	outcome := c.run(&Job{Job: &engine.Job{Subject: plan.UserTarget("1"), Priority: plan.PriorityRevocation, Reads: []plan.Target{plan.DetailsTarget("1")}}})
	c.view.Inspect(func(snapshot *Snapshot, _ engine.Health) { fresh = snapshot.Fresh(plan.DetailsTarget("1"), began) })
	return fresh, outcome.Err
}

// A read that succeeds and is still missing would be repeated at once, and use up the rate limit.
func TestAReadOfDetailsEitherCountsOrFails(t *testing.T) {
	t.Run("after a write that failed", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			o := newFakeOrg(t)
			c := o.connect("default")
			c.on(unavailable, "Revoke")
			o.Expect(c.revoke().Err).To(HaveOccurred())
			o.Expect(c.readDetails()).To(BeTrue())
		})
	})
	t.Run("when only the details of an account are not found", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			o := newFakeOrg(t)
			c := o.connect("default")
			c.on(func() error { return backend.Errorf(backend.NotFound, "no such user") }, "ReadAccount")
			_, err := c.readDetails()
			o.Expect(err).To(MatchError(errStillListed))
		})
	})
}
