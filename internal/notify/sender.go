package notify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/rolesync/rolesync/internal/recorder"
)

const (
	// Records are held until no more have come for a while, so that an import can be one summary. The wait is
	// shortQuiet for up to fewRecords. For more it is longQuiet, which outlasts the recorder's own wait.
	shortQuiet, longQuiet = 600 * time.Millisecond, 5 * time.Second
	fewRecords            = 10
	busyPoll              = 200 * time.Millisecond
	maxHold               = 15 * time.Minute

	// readPage and maxBatch bound the records that are in memory.
	readPage, maxBatch = 500, 1000
	readTimeout        = 30 * time.Second

	// After a failure, the wait doubles from the first to the second of these.
	minRetry, maxRetry = 500 * time.Millisecond, time.Minute
	retryJitter        = 0.1
	// briefPause is the longest wait after one failure that is not yet reported. Slack asks for such pauses
	// all through a backlog.
	briefPause = 5 * time.Second
	// cursorInterval is how often the cursor is saved in the middle of a backlog.
	cursorInterval = 10 * time.Second
)

// sender serves one receiver.
type sender struct {
	notifier            *Notifier
	saved, reconfigured signal

	// The notifier's lock guards these.
	receiver Receiver
	status   Status
}

func newSender(n *Notifier, receiver Receiver) *sender {
	status := Status{SecretName: receiver.SecretRef.Name, Delivered: receiver.Delivered}
	return &sender{notifier: n, saved: newSignal(), reconfigured: newSignal(), status: status}
}

// configure needs the lock.
func (s *sender) configure(receiver Receiver) (changed bool) {
	old := s.receiver
	if s.receiver = receiver; receiver.Problem != old.Problem {
		s.status.setProblem(receiver.Problem)
	} else if receiver.Format == old.Format && receiver.Destination == old.Destination && slices.Equal(receiver.Causes, old.Causes) {
		return false
	}
	s.reconfigured.raise()
	return true
}

// startAtEnd gives a new receiver its cursor. It needs the lock.
func (s *sender) startAtEnd(stored recorder.Status) {
	if s.status.Delivered == nil && stored.Loaded {
		s.status.Delivered = &stored.Saved
	}
}

func (s *Status) setProblem(problem string) {
	if s.Problem = problem; problem == "" {
		s.FailingSince = time.Time{}
	} else if s.FailingSince.IsZero() {
		s.FailingSince = time.Now()
	}
}

func (s *sender) current() (Receiver, Status) {
	s.notifier.mu.Lock()
	defer s.notifier.mu.Unlock()
	return s.receiver, s.status
}

func (s *sender) setCursor(sequence int64) {
	s.notifier.mu.Lock()
	defer s.notifier.mu.Unlock()
	s.status.Delivered = &sequence
}

// report publishes a failure, or with "" its end. A problem with the Secret comes first.
func (s *sender) report(problem string) {
	s.notifier.mu.Lock()
	changed := s.receiver.Problem == "" && s.status.Problem != problem
	if changed {
		s.status.setProblem(problem)
	}
	s.notifier.mu.Unlock()
	if changed {
		s.notifier.Changed()
	}
}

func (s *sender) run(ctx context.Context) {
	// read runs ahead of the cursor over baselines and checkpoints, which are not worth a write of the status.
	var read int64
	// caughtUp says that no record has waited for the receiver, or for a restart.
	caughtUp := false
	for ctx.Err() == nil {
		stored := s.notifier.History.Status()
		_, status := s.current()
		known := stored.Loaded && status.Delivered != nil
		if known {
			read = max(read, *status.Delivered)
		}
		switch {
		case !known || read == stored.Saved:
			caughtUp = known
			select {
			case <-ctx.Done():
			case <-s.saved:
			}
		case read > stored.Saved:
			// AccessLogs were deleted, and the numbers start again.
			read = stored.Saved
			s.setCursor(read)
			s.notifier.Changed()
		default:
			read, caughtUp = s.sendBatch(ctx, read, s.awaitQuiet(ctx, read), caughtUp), false
		}
	}
}

// awaitQuiet waits until records have stopped coming, and returns the number of the last one.
func (s *sender) awaitQuiet(ctx context.Context, read int64) (last int64) {
	began := time.Now()
	for quietSince := began; ; {
		if saved := s.notifier.History.Status().Saved; saved != last || s.notifier.Busy() {
			last, quietSince = saved, time.Now()
		}
		quiet := shortQuiet
		if last-read > fewRecords {
			quiet = longQuiet
		}
		if time.Since(quietSince) >= quiet || time.Since(began) >= maxHold || ctx.Err() != nil {
			return last
		}
		sleep(ctx, busyPoll, nil)
	}
}

// sendBatch sends the records that follow read, up to last or as many as a batch takes. It returns how far it got.
func (s *sender) sendBatch(ctx context.Context, read, last int64, singleBurst bool) int64 {
	var b *batch
	if !s.retry(ctx, func(receiver Receiver) (err error) {
		b, err = s.readBatch(ctx, receiver, read, last, singleBurst)
		return err
	}) {
		return read
	}
	savedAt := time.Now()
	for _, m := range b.messages() {
		if m.first().Sequence-1 > read {
			s.setCursor(m.first().Sequence - 1)
		}
		if time.Since(savedAt) >= cursorInterval {
			savedAt = time.Now()
			s.notifier.Changed()
		}
		if !s.retry(ctx, func(receiver Receiver) error { return s.send(ctx, receiver, m) }) {
			return read
		}
	}
	if b.advancesCursor {
		s.setCursor(b.through)
		s.notifier.Changed()
	}
	return b.through
}

func (s *sender) readBatch(ctx context.Context, receiver Receiver, read, last int64, singleBurst bool) (*batch, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	b := newBatch(read, singleBurst)
	for b.through < last && b.kept < maxBatch {
		records, through, err := s.notifier.History.After(ctx, b.through, readPage)
		if err != nil {
			return nil, fmt.Errorf("%w; check the manager's RBAC", err)
		}
		for _, record := range records {
			if record.Sequence <= last {
				b.add(record, receiver.wants(record.Cause))
			}
		}
		if through == b.through {
			through = last // The AccessLogs are gone.
		}
		b.through = min(through, last)
	}
	return b, nil
}

func (s *sender) send(ctx context.Context, receiver Receiver, m *message) error {
	if !receiver.wants(m.first().Cause) {
		return nil
	}
	request, err := encode(receiver.Format, s.notifier.Connection, m)
	if err == nil {
		err = receiver.Destination.post(ctx, s.notifier.Network, request)
	}
	if err != nil {
		return fmt.Errorf("record %d and those after it are waiting: %w", m.first().Sequence, err)
	}
	return nil
}

// retry calls attempt with the settings of the moment until it succeeds. It returns false if the context ends first.
func (s *sender) retry(ctx context.Context, attempt func(Receiver) error) bool {
	for backoff := minRetry; ctx.Err() == nil; backoff = min(2*backoff, maxRetry) {
		select {
		case <-s.reconfigured: // Clear the signal; the settings are read below.
		default:
		}
		receiver, _ := s.current()
		if receiver.Problem != "" {
			sleep(ctx, maxRetry, s.reconfigured)
			continue
		}
		err := attempt(receiver)
		if err == nil {
			s.report("")
			return true
		}
		pause := wait.Jitter(backoff, retryJitter)
		if refusal, is := errors.AsType[*refusalError](err); is {
			pause = max(pause, refusal.retryAfter)
		}
		if (backoff > minRetry || pause > briefPause) && ctx.Err() == nil {
			s.report(err.Error())
		}
		sleep(ctx, pause, s.reconfigured)
	}
	return false
}
