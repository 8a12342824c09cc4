package org

import "slices"

// lane holds the queued jobs of one priority. The namespaces take turns, so that one tenant's many
// revocations do not delay another's.
type lane struct {
	byNamespace map[string][]*Job
	// order has each namespace with jobs once, the one whose turn it is first.
	order []string
	// served is the namespace that had the last turn.
	served string
	wakeUp signal
}

func newLane() lane { return lane{byNamespace: map[string][]*Job{}, wakeUp: newSignal()} }

func (l *lane) push(job *Job) {
	if len(l.byNamespace[job.Namespace]) == 0 {
		place := slices.Index(l.order, l.served)
		if place < 0 {
			place = len(l.order)
		}
		l.order = slices.Insert(l.order, place, job.Namespace)
	}
	l.byNamespace[job.Namespace] = append(l.byNamespace[job.Namespace], job)
	l.wakeUp.raise()
}

// peek returns nil if the lane is empty.
func (l *lane) peek() *Job {
	if len(l.order) == 0 {
		return nil
	}
	return l.byNamespace[l.order[0]][0]
}

// pop removes the job that peek returns, and passes the turn on.
func (l *lane) pop() {
	namespace := l.order[0]
	l.order, l.served = l.order[1:], namespace
	jobs := l.byNamespace[namespace]
	if jobs[0] = nil; len(jobs) == 1 {
		delete(l.byNamespace, namespace)
	} else {
		l.byNamespace[namespace], l.order = jobs[1:], append(l.order, namespace)
	}
}
