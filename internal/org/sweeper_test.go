package org

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	zoneCount          = 200
	firstZone, ownZone = "zone:000", "zone:199"
)

var userScopes = plan.Target{Kind: plan.TargetScopes, Name: "1"}

// sweepTest runs on an organization in which user "1" holds the last of many zones.
func sweepTest(t *testing.T, test func(o *fakeOrg, c *fakeConnection)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		o := newFakeOrg(t)
		o.holders = map[string][]string{}
		for i := range zoneCount {
			o.holders[fmt.Sprintf("zone:%03d", i)] = nil
		}
		o.holders[ownZone] = []string{o.user().Username}
		test(o, o.connect("default"))
	})
}

func (c *fakeConnection) ListScopes(context.Context) (scopes []backend.Scope, _ error) {
	err := c.runHook("ListScopes")
	c.org.mu.Lock()
	defer c.org.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(c.org.holders)) {
		if c.hooks["omit "+name] == nil {
			scopes = append(scopes, backend.Scope{Name: name})
		}
	}
	return scopes, err
}

func (c *fakeConnection) ReadScopeHolders(_ context.Context, scope backend.Scope) ([]string, error) {
	c.org.mu.Lock()
	holders := slices.Clone(c.org.holders[scope.Name])
	c.org.scopeReads++
	c.org.mu.Unlock()
	if err := c.runHook(scope.Name); err != nil {
		return nil, err
	}
	return holders, c.runHook("ReadScopeHolders")
}

// AddScope reads the holders, takes a second, and writes them all back.
func (c *fakeConnection) AddScope(ctx context.Context, user backend.User, scope string) error {
	holders, err := c.ReadScopeHolders(ctx, backend.Scope{Name: scope})
	<-time.After(time.Second)
	c.org.mu.Lock()
	defer c.org.mu.Unlock()
	c.org.holders[scope] = append(holders, user.Username)
	return err
}

// takeReads returns how many scopes were read since the last call.
func (o *fakeOrg) takeReads() (reads int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	reads, o.scopeReads = o.scopeReads, 0
	return reads
}

// sweepAnswer is what an object that has asked for the user's scopes finds.
type sweepAnswer struct {
	Answered, Failed bool
	Scopes           []string
}

func (c *fakeConnection) askForScopes(priority plan.Priority) (look func() sweepAnswer) {
	since := NextSeq()
	c.view.RequestReads([]engine.Read{{Target: userScopes, After: since}}, priority)
	return func() (answer sweepAnswer) {
		c.view.Inspect(func(snapshot *Snapshot, _ engine.Health) {
			answer = sweepAnswer{snapshot.Fresh(userScopes, since), snapshot.ScopeFailure() != nil, snapshot.users["1"].Scopes}
		})
		return answer
	}
}

var (
	sweptInFull = sweepAnswer{Answered: true, Scopes: []string{ownZone}}
	pageRefused = func() error { return backend.Errorf(backend.Forbidden, "refused").WithVendorFormat(false) }
)

func TestScopesAreSweptOnlyWhileAnObjectAsks(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		pass(time.Hour)
		o.Expect(o.takeReads()).To(BeZero())

		c.view.RequestReads([]engine.Read{{Target: plan.WatchScopes}}, plan.PriorityRevocation)
		pass(10 * time.Second)
		o.Expect(o.takeReads()).To(BeNumerically("~", 100, 1), "a tenth of the rate limit")
		pass(time.Hour)
		o.Expect(o.takeReads()).To(BeNumerically("~", zoneCount-100, 1), "nobody asked for another sweep")
	})
}

func TestOneSweepServesAllWhoWait(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		c.askForScopes(plan.PriorityBackground)
		pass(5 * time.Second)
		readSlowly := o.takeReads()

		var look func() sweepAnswer
		for range 50 {
			look = c.askForScopes(plan.PriorityRevocation)
		}
		pass(3 * time.Second)
		o.Expect(look()).To(Equal(sweptInFull))
		o.Expect(readSlowly).To(BeNumerically(">", 40))
		o.Expect(o.takeReads()).To(Equal(zoneCount), "what was read before the requests is read again, and nothing twice")
	})
}

func TestASweepDelaysNoRevocationAndDoesNotCountBeforeIt(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		release := make(chan struct{})
		c.on(func() error { <-release; return nil }, ownZone)
		look := c.askForScopes(plan.PriorityRevocation)
		pass(time.Minute)
		o.Expect(c.revoke().Sent).To(BeTrue())

		o.mu.Lock()
		o.holders[firstZone] = []string{person("1").Username}
		o.mu.Unlock()
		close(release)
		pass(time.Minute)
		o.Expect(look()).To(Equal(sweepAnswer{Answered: true, Scopes: []string{firstZone, ownZone}}))
	})
}

func TestAScopeThatCannotBeReadIsReportedAndHidesNoOther(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		c.on(pageRefused, firstZone)
		look := c.askForScopes(plan.PriorityRevocation)
		pass(5 * time.Second)
		o.Expect(look()).To(Equal(sweepAnswer{Answered: true, Failed: true, Scopes: []string{ownZone}}))
		o.Expect(o.takeReads()).To(Equal(zoneCount + sweepTries - 1))

		c.on(nil, firstZone)
		c.view.RequestReads([]engine.Read{{Target: plan.WatchScopes}}, plan.PriorityBackground)
		pass(testInterval)
		o.Expect(look()).To(Equal(sweptInFull))
	})
}

func TestARefusedPathCostsFewRequests(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		c.on(pageRefused, "ReadScopeHolders")
		look := c.askForScopes(plan.PriorityRevocation)
		pass(time.Minute)
		o.Expect(look()).To(Equal(sweepAnswer{Answered: true, Failed: true}))
		o.Expect(o.takeReads()).To(Equal(sweepTries * maxFailedReads))
	})
}

func TestAnOutageIsNoAnswerAboutScopes(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		c.on(func() error { return backend.Errorf(backend.Unavailable, "down") }, "Identify", "ListScopes")
		look := c.askForScopes(plan.PriorityRevocation)
		pass(10 * testInterval)
		o.Expect(look()).To(BeZero())

		c.on(nil, "Identify", "ListScopes")
		pass(2 * maxSweepRetry)
		o.Expect(look()).To(Equal(sweptInFull))
	})
}

func TestAListingThatLacksAHeldScopeEndsNoAccess(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		c.askForScopes(plan.PriorityNormal)
		pass(time.Minute)
		c.on(func() error { return nil }, "omit "+ownZone)
		look := c.askForScopes(plan.PriorityNormal)
		pass(time.Minute)
		o.Expect(look()).To(Equal(sweepAnswer{Answered: true, Failed: true, Scopes: []string{ownZone}}))

		o.mu.Lock()
		delete(o.holders, ownZone)
		o.mu.Unlock()
		look = c.askForScopes(plan.PriorityNormal)
		pass(time.Minute)
		o.Expect(look()).To(And(HaveField("Answered", true), HaveField("Failed", false), HaveField("Scopes", BeEmpty())))
	})
}

func TestWritesToOneScopeDoNotUndoEachOther(t *testing.T) {
	sweepTest(t, func(o *fakeOrg, c *fakeConnection) {
		connection := &v1.OrgConnection{}
		connection.Spec.Interval, connection.Spec.Backend = &metav1.Duration{Duration: testInterval}, v1.BackendPowerDNSAdmin
		var jobs sync.WaitGroup
		for id, through := range map[string]*fakeConnection{"1": c, "2": o.connect("second")} {
			step := &plan.Step{Action: plan.AddScope, User: person(id), Scope: firstZone}
			jobs.Go(func() {
				through.run(&Job{
					Job: &engine.Job{Subject: step.Target(), Priority: plan.PriorityNormal}, Connection: plan.NewConnection(connection, registry.Drivers()),
					Decide: func(context.Context) (*plan.Step, error) { return step, nil }, Confirmed: func(Change) {},
				})
			})
		}
		jobs.Wait()
		o.Expect(o.holders[firstZone]).To(ConsistOf(person("1").Username, person("2").Username))
	})
}
