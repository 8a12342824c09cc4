package org

import (
	"context"
	"math"
	"sync"
	"sync/atomic"

	"github.com/rolesync/rolesync/internal/plan"
)

// organization is what the connections to one organization share: the order of their writes. Its
// locks are taken in the order of the fields, but for the subject lock of a scope, which comes last.
// They are held across requests, so a wait for one can be cancelled.
type organization struct {
	// views is guarded by the mutex of Views.
	views map[*View]bool
	// lastWriteEnded is an engine.Seq.
	lastWriteEnded atomic.Uint64

	mu            sync.Mutex
	subjects      map[plan.Target]*subjectLock
	pendingWrites map[plan.Key][]*pendingWrite
	// sending are the writes that have no answer yet.
	sending    map[*plan.Step]bool
	lateGrants lateGrants

	// roleMembers is a readers-writer lock. A role write that resends the role's member list takes it
	// exclusively, and every other write shares it.
	roleMembers *jobLock
	// administrators is held by a step that removes an administrator.
	administrators *jobLock
}

// exclusive is all the shares of roleMembers.
const exclusive = math.MaxInt32

type subjectLock struct {
	*jobLock
	references int
}

func newOrganization() *organization {
	return &organization{
		views: map[*View]bool{}, subjects: map[plan.Target]*subjectLock{}, pendingWrites: map[plan.Key][]*pendingWrite{},
		sending: map[*plan.Step]bool{}, lateGrants: lateGrants{}, administrators: newJobLock(1), roleMembers: newJobLock(exclusive),
	}
}

// lockSubject waits until no other job works on the subject.
func (o *organization) lockSubject(ctx context.Context, holder *lockHolder, subject plan.Target) (unlock func(), err error) {
	o.mu.Lock()
	held := o.subjects[subject]
	if held == nil {
		held = &subjectLock{jobLock: newJobLock(1)}
		o.subjects[subject] = held
	}
	held.references++
	o.mu.Unlock()

	leave := func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		if held.references--; held.references == 0 {
			delete(o.subjects, subject)
		}
	}
	if err := held.acquire(ctx, holder, 1); err != nil {
		leave()
		return nil, err
	}
	return func() {
		held.release(holder, 1)
		leave()
	}, nil
}
