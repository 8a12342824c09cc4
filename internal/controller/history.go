package controller

import (
	"context"
	"sync"

	"github.com/rolesync/rolesync/internal/notify"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/recorder"
)

// histories runs the recorder and the notifier of each connection.
type histories struct {
	ctx     context.Context //nolint:containedctx // The lifetime of the recorders' goroutines.
	stop    context.CancelFunc
	running sync.WaitGroup

	mu           sync.RWMutex
	byConnection map[plan.ConnectionKey]*connectionHistory
}

type connectionHistory struct {
	*recorder.Recorder
	notifier *notify.Notifier
	// stop is nil until the recorder runs.
	stop context.CancelFunc
}

func newHistories() *histories {
	ctx, stop := context.WithCancel(context.Background())
	return &histories{ctx: ctx, stop: stop, byConnection: map[plan.ConnectionKey]*connectionHistory{}}
}

// Start implements manager.Runnable.
func (h *histories) Start(ctx context.Context) error {
	<-ctx.Done()
	h.mu.Lock()
	h.stop()
	h.mu.Unlock()
	h.running.Wait()
	return nil
}

// of returns nil for a connection that has no recorder.
func (h *histories) of(key plan.ConnectionKey) *recorder.Recorder {
	h.mu.RLock()
	defer h.mu.RUnlock()
	if history := h.byConnection[key]; history != nil {
		return history.Recorder
	}
	return nil
}

// recorderFor makes or configures the connection's recorder. A shared connection's history is kept beside its
// Secret, where no tenant can read.
func (o *operator) recorderFor(connection *plan.Connection) *recorder.Recorder {
	key, settings := connection.Key, recorder.Settings{Namespace: connection.Secret.Namespace, Retention: connection.Retention()}
	o.histories.mu.Lock()
	defer o.histories.mu.Unlock()
	history := o.histories.byConnection[key]
	if history == nil {
		options := recorder.Options{Connection: key, Index: o.index, Writer: o.client, Reader: o.live, BlockedOrEditedAtStart: o.cache.blockedOrEditedAtStart}
		options.Changed = func() {
			history.notifier.HistoryChanged()
			o.tracker.Recount(key)
		}
		history = &connectionHistory{Recorder: recorder.New(options, settings)}
		history.notifier = o.newNotifier(key, history.Recorder)
		o.histories.byConnection[key] = history
	}
	history.Configure(settings)
	return history.Recorder
}

// run starts the connection's recorder, unless it runs already.
func (h *histories) run(key plan.ConnectionKey, view recorder.View) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if history := h.byConnection[key]; history != nil && history.stop == nil && h.ctx.Err() == nil {
		ctx, stop := context.WithCancel(h.ctx)
		history.stop = stop
		h.running.Go(func() {
			history.Run(ctx, view)
			history.notifier.Close()
		})
		h.running.Go(func() { history.notifier.Run(h.ctx) })
	}
}

func (h *histories) remove(key plan.ConnectionKey) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if history := h.byConnection[key]; history != nil && history.stop != nil {
		history.stop()
	}
	delete(h.byConnection, key)
}
