package org

import (
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

func unavailable() error { return backend.Errorf(backend.Unavailable, "no answer") }

func TestAWriteIsConfirmedOnce(t *testing.T) {
	for name, history := range map[string]func(*fakeOrg, *fakeConnection){
		"by its read-back": func(o *fakeOrg, c *fakeConnection) {
			o.Expect(c.revoke().Err).NotTo(HaveOccurred())
		},
		"when its answer is lost": func(o *fakeOrg, c *fakeConnection) {
			c.on(unavailable, "Revoke")
			o.Expect(c.revoke().Err).To(HaveOccurred())
			pass(time.Second)
		},
		"when the reads after it fail for a while": func(o *fakeOrg, c *fakeConnection) {
			c.on(unavailable, "ReadUser", "ListUsers")
			c.revoke()
			pass(6 * time.Second)
			o.Expect(c.read().Err).To(HaveOccurred())
			o.Expect(o.confirmations()).To(BeEmpty())
			c.on(nil, "ReadUser", "ListUsers")
			pass(testInterval)
		},
		"when another connection reads it first": func(o *fakeOrg, c *fakeConnection) {
			o.connect("other")
			c.on(unavailable, "ReadUser", "ListUsers")
			c.revoke()
			pass(time.Second)
			o.Expect(o.confirmations()).To(HaveLen(1))
			c.on(nil, "ReadUser", "ListUsers")
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				o := newFakeOrg(t)
				c := o.connect("default")
				history(o, c)
				o.Expect(o.confirmations()).To(HaveExactElements(HaveField("Step.Action", plan.Revoke)))

				pass(2 * testInterval)
				o.Expect(c.read().Err).NotTo(HaveOccurred())
				o.Expect(o.confirmations()).To(HaveLen(1), "after later reads")
			})
		})
	}
}

func TestAnIgnoredWriteIsNeverConfirmed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newFakeOrg(t)
		o.ignoresWrites = true
		c := o.connect("default")
		o.Expect(c.revoke().Err).NotTo(HaveOccurred())
		pass(engine.SettleTime + 2*testInterval)
		o.Expect(o.confirmations()).To(BeEmpty())

		o.setRoles()
		pass(testInterval)
		o.Expect(o.confirmations()).To(BeEmpty(), "a later change by hand is not the write's effect")
	})
}

func TestAWriteIsConfirmedAlthoughItsReadBackLags(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newFakeOrg(t)
		o.ignoresWrites = true
		c := o.connect("default")
		o.Expect(c.revoke().Err).NotTo(HaveOccurred())
		o.Expect(o.confirmations()).To(BeEmpty())

		o.setRoles()
		pass(3 * testInterval)
		o.Expect(o.confirmations()).To(HaveLen(1))
	})
}
