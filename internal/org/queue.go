package org

import (
	"sync"

	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// Jobs of one priority that may run at once. The rate limit is the real bound; these only keep a
// backend that hangs from collecting goroutines and sockets without end.
const (
	maxRunningJobs    = 32
	maxBackgroundJobs = 2
)

// queue holds a view's jobs in one lane for each priority, so that a revocation never waits for
// room behind an import.
type queue struct {
	view *View

	mu    sync.Mutex
	lanes [plan.PriorityRevocation + 1]lane
	// pending is the queued job of each owner. A job in a lane that is not here was withdrawn.
	pending map[Owner]*Job
	running map[Owner]*Job
	// outcomes are those of the finished jobs, until their owners take them.
	outcomes map[Owner]engine.Outcome
	// writing counts the queued and running write jobs.
	writing int
}

func newQueue(view *View) *queue {
	q := &queue{view: view, pending: map[Owner]*Job{}, running: map[Owner]*Job{}, outcomes: map[Owner]engine.Outcome{}}
	for i := range q.lanes {
		q.lanes[i] = newLane()
	}
	return q
}

// Submit queues a job in place of any that its owner has queued. It does nothing if an earlier job
// of the owner is running or has an outcome waiting, because the new job was decided without that
// outcome. The earlier job's Finished makes the owner decide again.
func (v *View) Submit(job *Job) {
	q := v.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if _, waiting := q.outcomes[job.Owner]; waiting || q.running[job.Owner] != nil {
		return
	}
	if queued := q.pending[job.Owner]; queued != nil && queued.Priority == job.Priority {
		q.writing += job.writes() - queued.writes()
		*queued = *job
		return
	}
	q.withdraw(job.Owner)
	q.pending[job.Owner] = job
	q.writing += job.writes()
	q.lanes[job.Priority].push(job)
}

// Withdraw takes back the owner's job if it has not started.
func (v *View) Withdraw(owner Owner) {
	v.queue.mu.Lock()
	defer v.queue.mu.Unlock()
	v.queue.withdraw(owner)
}

// TakeOutcome returns the outcome of the owner's last job once, and the job that is running. Either
// may be nil.
func (v *View) TakeOutcome(owner Owner) (finished *engine.Outcome, running *engine.Job) {
	q := v.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if job := q.running[owner]; job != nil {
		return nil, job.Job
	}
	if outcome, waiting := q.outcomes[owner]; waiting {
		delete(q.outcomes, owner)
		return new(outcome), nil
	}
	return nil, nil
}

// Forget withdraws the owner's job and drops its outcome, also if the job is still running.
func (v *View) Forget(owner Owner) {
	q := v.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	q.withdraw(owner)
	delete(q.running, owner)
	delete(q.outcomes, owner)
}

func (j *Job) writes() int {
	if j.IsWrite() {
		return 1
	}
	return 0
}

func (q *queue) withdraw(owner Owner) {
	if queued := q.pending[owner]; queued != nil {
		q.writing -= queued.writes()
		delete(q.pending, owner)
	}
}

func (q *queue) busy() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.writing > 0
}

// first returns the job at the head of a lane, and starts it if asked to.
func (q *queue) first(priority plan.Priority, start bool) *Job {
	q.mu.Lock()
	defer q.mu.Unlock()
	waiting := &q.lanes[priority]
	for job := waiting.peek(); job != nil; job = waiting.peek() {
		live := q.pending[job.Owner] == job
		if live && !start {
			return job
		}
		waiting.pop()
		if live {
			delete(q.pending, job.Owner)
			q.running[job.Owner] = job
			return job
		}
	}
	return nil
}

// dispatch picks a job only when the rate limit has room, so that its decision is made just before
// its first request and not before a long wait.
func (q *queue) dispatch(priority plan.Priority) {
	ctx, width := q.view.ctx, maxRunningJobs
	if priority == plan.PriorityBackground {
		width = maxBackgroundJobs
	}
	room := make(chan struct{}, width)
	var started sync.WaitGroup
	defer started.Wait()
	for ctx.Err() == nil {
		if q.first(priority, false) == nil {
			select {
			case <-q.lanes[priority].wakeUp:
			case <-ctx.Done():
			}
			continue
		}
		room <- struct{}{}
		var job *Job
		if q.view.limiter.waitAsNewJob(ctx, priority) == nil {
			job = q.first(priority, true)
		}
		if job == nil {
			<-room
			continue
		}
		started.Go(func() {
			defer func() { <-room }()
			q.run(job)
		})
	}
}

func (q *queue) run(job *Job) {
	outcome := q.view.runJob(job)
	q.mu.Lock()
	if q.running[job.Owner] == job {
		delete(q.running, job.Owner)
		q.outcomes[job.Owner] = outcome
	}
	q.writing -= job.writes()
	q.mu.Unlock()
	job.Finished()
}
