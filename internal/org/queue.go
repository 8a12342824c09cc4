package org

import (
	"sync"

	"github.com/rolesync/rolesync/internal/plan"
)

// Jobs of one urgency that may run at once. The rate limit is the real bound; these only keep a
// backend that hangs from collecting goroutines and sockets without end.
const (
	laneWidth           = 32
	backgroundLaneWidth = 2
)

// queue holds a view's jobs in one lane for each urgency, so that a revocation never waits for
// room behind an import.
type queue struct {
	view *View

	mu    sync.Mutex
	lanes [plan.Immediate + 1]lane
	// pending is the queued job of each owner. A job in a lane that is not here was withdrawn.
	pending map[Owner]*Job
	running map[Owner]bool
	// writing counts the queued and running jobs that are not mere reads.
	writing int
}

type lane struct {
	jobs []*Job
	kick chan struct{}
}

func newQueue(view *View) *queue {
	q := &queue{view: view, pending: map[Owner]*Job{}, running: map[Owner]bool{}}
	for i := range q.lanes {
		q.lanes[i].kick = make(chan struct{}, 1)
	}
	return q
}

func (q *queue) start(running *sync.WaitGroup) {
	for urgency := range plan.Immediate + 1 {
		running.Go(func() { q.dispatch(urgency) })
	}
}

// Submit queues a job in place of any that its owner has queued. It does nothing while a job of
// the owner runs: that one's Finished is the cue to look again.
func (v *View) Submit(job *Job) {
	q := v.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.running[job.Owner] {
		return
	}
	if queued := q.pending[job.Owner]; queued != nil && queued.Urgency == job.Urgency {
		q.writing += job.weight() - queued.weight()
		*queued = *job
		return
	}
	q.withdraw(job.Owner)
	q.pending[job.Owner] = job
	q.writing += job.weight()
	waiting := &q.lanes[job.Urgency]
	waiting.jobs = append(waiting.jobs, job)
	select {
	case waiting.kick <- struct{}{}:
	default:
	}
}

// Withdraw takes back the owner's job if it has not started.
func (v *View) Withdraw(owner Owner) {
	v.queue.mu.Lock()
	defer v.queue.mu.Unlock()
	v.queue.withdraw(owner)
}

// Running reports whether a job of the owner has started and not yet finished.
func (v *View) Running(owner Owner) bool {
	v.queue.mu.Lock()
	defer v.queue.mu.Unlock()
	return v.queue.running[owner]
}

func (q *queue) withdraw(owner Owner) {
	if queued := q.pending[owner]; queued != nil {
		q.writing -= queued.weight()
		delete(q.pending, owner)
	}
}

func (q *queue) busy() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.writing > 0
}

// first returns the job at the head of a lane, and starts it if asked to.
func (q *queue) first(urgency plan.Urgency, start bool) *Job {
	q.mu.Lock()
	defer q.mu.Unlock()
	waiting := &q.lanes[urgency]
	for len(waiting.jobs) > 0 {
		job := waiting.jobs[0]
		live := q.pending[job.Owner] == job
		if live && !start {
			return job
		}
		waiting.jobs[0], waiting.jobs = nil, waiting.jobs[1:]
		if live {
			delete(q.pending, job.Owner)
			q.running[job.Owner] = true
			return job
		}
	}
	return nil
}

// dispatch picks a job only when the rate limit has room, so that its decision is made just before
// its first request and not before a long wait.
func (q *queue) dispatch(urgency plan.Urgency) {
	ctx, width := q.view.ctx, laneWidth
	if urgency == plan.Background {
		width = backgroundLaneWidth
	}
	room := make(chan struct{}, width)
	var started sync.WaitGroup
	defer started.Wait()
	for ctx.Err() == nil {
		if q.first(urgency, false) == nil {
			select {
			case <-q.lanes[urgency].kick:
			case <-ctx.Done():
			}
			continue
		}
		room <- struct{}{}
		var job *Job
		if q.view.limiter.turn(ctx, priorityOf(urgency)) == nil {
			job = q.first(urgency, true)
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
	job.Record(q.view.work(job))
	q.mu.Lock()
	delete(q.running, job.Owner)
	q.writing -= job.weight()
	q.mu.Unlock()
	job.Finished()
}
