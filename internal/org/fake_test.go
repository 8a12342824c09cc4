package org

import (
	"context"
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
	testInterval = time.Minute
	testAPIKey   = "opk_very_secret"
)

// fakeOrg is an organization whose one user, "1", holds the role viewer at first. It must be made in
// a synctest bubble.
type fakeOrg struct {
	*WithT
	views *Views

	mu            sync.Mutex
	roles         []string
	ignoresWrites bool
	confirmed     []Change
	// holders are the usernames of each scope, and scopeReads counts the reads of them.
	holders    map[string][]string
	scopeReads int
}

func newFakeOrg(t *testing.T) *fakeOrg {
	o := &fakeOrg{WithT: NewWithT(t), views: NewViews(deaf{}), roles: []string{"viewer"}}
	go func() { _ = o.views.Start(t.Context()) }()
	return o
}

func (deaf) HealthChanged(plan.ConnectionKey) {}
func (deaf) WentDown(plan.ConnectionKey)      {}
func (deaf) Listed(plan.ConnectionKey)        {}

// pass lets time pass, and then everything happen that is due.
func pass(duration time.Duration) {
	<-time.After(duration)
	synctest.Wait()
}

func (o *fakeOrg) user() backend.User {
	o.mu.Lock()
	defer o.mu.Unlock()
	return person("1", o.roles...)
}

func (o *fakeOrg) setRoles(roles ...string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.roles = roles
}

func (o *fakeOrg) confirmations() []Change {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.confirmed)
}

// fakeConnection is a running view, and that view's driver, client and meter.
type fakeConnection struct {
	backend.Driver
	backend.Client
	unmetered
	org  *fakeOrg
	view *View

	// hooks and panics are guarded by the organization's mutex.
	hooks  map[string]func() error
	panics []recovered
}

type recovered struct{ Value, Stack string }

// connect returns once the view has made its first listing.
func (o *fakeOrg) connect(name string) *fakeConnection {
	credentials, err := backend.ReadCredentials(map[string][]byte{"apiKey": []byte(testAPIKey)}, [][]backend.CredentialKey{{backend.KeyAPIKey}})
	o.Expect(err).NotTo(HaveOccurred())
	c := &fakeConnection{org: o, hooks: map[string]func() error{}}
	c.view = o.views.Configure(plan.ConnectionKey{Name: name}, Settings{
		Interval: testInterval, RequestsPerSecond: 100, Meter: c, Driver: c, Credentials: credentials,
	})
	synctest.Wait()
	o.Expect(c.health().Verified).To(BeTrue())
	return c
}

func (c *fakeConnection) health() engine.Health {
	_, health := c.view.session()
	return health
}

// on has each of the client's methods run the hook, and fail with its error. Nil removes the hook.
func (c *fakeConnection) on(hook func() error, methods ...string) {
	c.org.mu.Lock()
	defer c.org.mu.Unlock()
	for _, method := range methods {
		c.hooks[method] = hook
	}
}

func (c *fakeConnection) runHook(method string) error {
	c.org.mu.Lock()
	hook := c.hooks[method]
	c.org.mu.Unlock()
	if hook == nil {
		return nil
	}
	return hook()
}

// revoke runs a job that takes the user's role away, and returns its outcome.
func (c *fakeConnection) revoke() engine.Outcome {
	connection := &v1.OrgConnection{}
	connection.Spec.Interval = &metav1.Duration{Duration: testInterval}
	connection.Spec.Backend = v1.BackendOpusDNS
	step := &plan.Step{Action: plan.Revoke, User: person("1", "viewer"), Role: backend.Role{Name: "viewer"}, Priority: plan.PriorityRevocation}
	return c.run(&Job{
		Job:        &engine.Job{Subject: step.Target(), Priority: step.Priority},
		Connection: plan.NewConnection(connection, registry.Drivers()),
		Decide:     func(context.Context) (*plan.Step, error) { return step, c.runHook("Decide") },
		Confirmed: func(change Change) {
			c.org.mu.Lock()
			defer c.org.mu.Unlock()
			c.org.confirmed = append(c.org.confirmed, change)
		},
	})
}

// read runs a job that reads the user, and returns its outcome.
func (c *fakeConnection) read() engine.Outcome {
	return c.run(&Job{Job: &engine.Job{Subject: plan.UserTarget("1"), Priority: plan.PriorityNormal, Reads: []plan.Target{plan.AccessTarget("1")}}})
}

func (c *fakeConnection) run(job *Job) engine.Outcome {
	finished := make(chan struct{})
	job.Owner, job.Finished = "test", func() { close(finished) }
	c.view.Submit(job)
	<-finished
	outcome, _ := c.view.TakeOutcome(job.Owner)
	return *outcome
}

func (c *fakeConnection) Panicked(value string, stack []byte) {
	c.org.mu.Lock()
	defer c.org.mu.Unlock()
	c.panics = append(c.panics, recovered{value, string(stack)})
}

func (c *fakeConnection) Connect(backend.Config) (backend.Client, error) { return c, nil }

func (c *fakeConnection) Identify(context.Context) (backend.Identity, error) {
	return backend.Identity{OrganizationID: "organization_1", Capabilities: backend.Capabilities{backend.Scopes}}, c.runHook("Identify")
}

func (*fakeConnection) ListPermissions(context.Context) ([]string, error) { return nil, nil }
func (*fakeConnection) ListRoles(context.Context) ([]backend.Role, error) { return nil, nil }

func (c *fakeConnection) ListUsers(context.Context) ([]backend.User, error) {
	return []backend.User{c.org.user()}, c.runHook("ListUsers")
}

func (c *fakeConnection) ReadUser(_ context.Context, known backend.User) (backend.User, error) {
	if known.ID != "1" {
		return backend.User{}, backend.Errorf(backend.NotFound, "no such user")
	}
	return c.org.user(), c.runHook("ReadUser")
}

// Revoke runs its hook after the change, so a failure is a lost answer.
func (c *fakeConnection) Revoke(context.Context, backend.User, string) error {
	if !c.org.ignoresWrites {
		c.org.setRoles()
	}
	return c.runHook("Revoke")
}
