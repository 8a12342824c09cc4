package live

import (
	"context"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// gate implements backend.Gate: it limits the rate of requests, and reports progress.
type gate struct {
	limiter  *rate.Limiter
	progress *Progress

	mu       sync.Mutex
	resumeAt time.Time
}

func newGate(perSecond int, progress *Progress) *gate {
	return &gate{limiter: rate.NewLimiter(rate.Limit(perSecond), perSecond), progress: progress}
}

func (g *gate) Wait(ctx context.Context) error {
	g.mu.Lock()
	pause := time.Until(g.resumeAt)
	g.mu.Unlock()
	select {
	case <-time.After(pause):
	case <-ctx.Done():
		return ctx.Err()
	}
	g.progress.request()
	return g.limiter.Wait(ctx)
}

func (g *gate) Pause(wait time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.resumeAt = time.Now().Add(wait)
	g.progress.throttled(wait)
}
