package main

import (
	"context"
	"encoding/json"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	choreEvery  = 500 * time.Millisecond
	choreRounds = 50
)

// pace tells how fast the machine is from the CPU time of a fixed chore. A shared host can halve
// its speed between two imports, and their times then say nothing about the subjects.
type pace struct {
	mu     sync.Mutex
	spent  time.Duration
	chores int
}

func gaugePace(ctx context.Context) *pace {
	p := &pace{}
	go func() {
		runtime.LockOSThread() // The thread ends with the goroutine.
		manifests, _ := json.Marshal(size(1).rolesyncManifests())
		for observeFor(ctx, choreEvery) == nil {
			began := threadTime()
			for range choreRounds {
				json.Valid(manifests)
			}
			p.mu.Lock()
			p.spent, p.chores = p.spent+threadTime()-began, p.chores+1
			p.mu.Unlock()
		}
	}()
	return p
}

func (p *pace) chore() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.spent / time.Duration(max(p.chores, 1))
}

func threadTime() time.Duration {
	var spent unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &spent)
	return time.Duration(spent.Nano())
}
