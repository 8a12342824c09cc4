// Package notify sends one connection's stored records to its receivers, in order and at least once.
//
//	notifier.go     the settings, and what the controllers ask
//	sender.go       when one receiver is sent what, and the retries
//	batch.go        folds bursts of records into summaries
//	message.go      what a message says
//	slack.go        a message for an incoming webhook
//	cloudevents.go  a message as a CloudEvent
//	destination.go  a receiver's Secret, and one request to its URL
//	notices.go      writes the records Expiring and Stalled
package notify

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/recorder"
)

// closeGrace is how long the last records of a deleted connection have to reach the receivers.
const closeGrace = 30 * time.Second

// History is the part of a recorder.Recorder that a Notifier calls.
type History interface {
	Status() recorder.Status
	After(ctx context.Context, sequence int64, limit int) (records []history.Record, through int64, _ error)
	Notice(message string, about plan.Attribution)
	NoticesSince(ctx context.Context, since time.Time) ([]history.Record, error)
}

// Options are what a Notifier is built from.
type Options struct {
	Connection plan.ConnectionKey
	Index      *plan.Index
	History    History
	// Busy reports whether more changes are on their way.
	Busy func() bool
	// Changed is called when Status has something worth saving. It must not block.
	Changed func()
	// Network replaces the real one, for tests.
	Network http.RoundTripper
}

// Receiver is one entry of spec.notifications with what its Secret holds.
type Receiver struct {
	v1.Notification
	Destination Destination
	// Problem is why nothing can be sent, or "".
	Problem string
	// Delivered is the cursor in the connection's status; nil for a new receiver.
	Delivered *int64
}

func (r Receiver) wants(cause v1.Cause) bool {
	return len(r.Causes) == 0 || slices.Contains(r.Causes, cause)
}

// Status is how serving one receiver goes.
type Status struct {
	SecretName string
	// Delivered is the cursor to save. It is nil for a new receiver until the history has been read.
	Delivered *int64
	// Problem is why the receiver cannot be served, or "". FailingSince is when that began.
	Problem      string
	FailingSince time.Time
}

// Notifier is one connection's. It is safe for concurrent use.
type Notifier struct {
	Options
	wakeUp signal
	closed chan struct{}

	mu      sync.Mutex
	senders []*sender
}

// New returns a Notifier that has no receivers, and sends nothing until it runs.
func New(options Options) *Notifier {
	return &Notifier{Options: options, wakeUp: newSignal(), closed: make(chan struct{})}
}

// Configure sets the receivers, whose Secrets must differ.
func (n *Notifier) Configure(receivers []Receiver) {
	stored := n.History.Status()
	n.mu.Lock()
	defer n.mu.Unlock()
	before, changed := n.senders, len(receivers) != len(n.senders)
	n.senders = nil
	for _, receiver := range receivers {
		var s *sender
		if i := slices.IndexFunc(before, func(known *sender) bool { return known.status.SecretName == receiver.SecretRef.Name }); i >= 0 {
			s = before[i]
		} else {
			s = newSender(n, receiver)
		}
		changed = s.configure(receiver) || changed
		s.startAtEnd(stored)
		n.senders = append(n.senders, s)
	}
	if changed {
		n.wakeUp.raise()
	}
}

// HistoryChanged is to be called after each save, before the next one starts. It does not block.
func (n *Notifier) HistoryChanged() {
	stored := n.History.Status()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range n.senders {
		s.startAtEnd(stored)
		s.saved.raise()
	}
}

// Status has an entry for each receiver, in the order of the spec.
func (n *Notifier) Status() (all []Status) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range n.senders {
		all = append(all, s.status)
	}
	return all
}

func (n *Notifier) currentSenders() []*sender {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.senders
}

// wanted reports whether any receiver wants the cause.
func (n *Notifier) wanted(cause v1.Cause) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.ContainsFunc(n.senders, func(s *sender) bool { return s.receiver.wants(cause) })
}

// Close makes Run return once the last records have had their time. It may be called once.
func (n *Notifier) Close() { close(n.closed) }

// Run keeps a goroutine for each receiver, and looks for grants that expire soon, until the context ends.
func (n *Notifier) Run(ctx context.Context) {
	var goroutines sync.WaitGroup
	defer goroutines.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	running, expiries := map[*sender]context.CancelFunc{}, &expiryWatch{Notifier: n}
	for {
		senders := n.currentSenders()
		for s, stop := range running {
			if !slices.Contains(senders, s) {
				stop()
				delete(running, s)
			}
		}
		for _, s := range senders {
			if running[s] == nil {
				own, stop := context.WithCancel(ctx)
				running[s] = stop
				goroutines.Go(func() { s.run(own) })
			}
		}
		var due <-chan time.Time
		if n.wanted(v1.CauseExpiring) {
			due = time.After(expiries.check(ctx))
		}
		select {
		case <-ctx.Done():
			return
		case <-n.closed:
			if len(running) > 0 {
				sleep(ctx, closeGrace, nil)
			}
			return
		case <-n.wakeUp:
		case <-due:
		}
	}
}

// signal wakes one goroutine. It stays raised until that goroutine looks.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// sleep returns early if the context ends, or the signal, which may be nil, is raised.
func sleep(ctx context.Context, wait time.Duration, wakeUp signal) {
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	case <-wakeUp:
	}
}
