package recorder

import (
	"context"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/history"
)

const (
	// gatherTime lets the records of one listing, or of one prune, share a write.
	gatherTime = 50 * time.Millisecond
	// Records of new access wait until the connection has been quiet for quietTime, or there are batchSize of
	// them, or maxWait has passed. So an import adds few writes.
	quietTime = time.Second
	batchSize = 500
	maxWait   = 5 * time.Minute

	// After a failure, the wait doubles from the first to the second of these.
	minRetry, maxRetry = 200 * time.Millisecond, 30 * time.Second
	saveTimeout        = 30 * time.Second
	// stopTimeout is how long a manager that is stopping tries to save the last records.
	stopTimeout = 2 * time.Second

	// A new baseline is taken this many times in one retention, since only a baseline lets older records go.
	baselinesPerRetention = 4
	minBaselineAge        = time.Minute
	// maxReplayed bounds the records that a restart or a question about the past has to replay.
	maxReplayed = 100_000
)

// saver is the state of the goroutine that saves.
type saver struct {
	*Recorder
	view View
	// store is nil until it has been loaded, and again after a failure.
	store *store
	// prepared are the records of the first preparedItems of the queue. They keep their numbers through a retry.
	prepared      []history.Record
	preparedItems int
	// numbered is the last sequence number given out.
	numbered  int64
	namespace string
	// lastSavedAt leaves out notices, so that they do not put off a checkpoint.
	lastSavedAt   time.Time
	askForEditsAt time.Time
}

// Run saves records until the context ends. It then records that nothing more is seen.
func (r *Recorder) Run(ctx context.Context, view View) {
	s := &saver{Recorder: r, view: view, lastSavedAt: time.Now()}
	for retry := minRetry; ctx.Err() == nil; {
		if err := s.attempt(ctx, saveTimeout); err != nil {
			sleep(ctx, retry, nil)
			retry = min(2*retry, maxRetry)
			continue
		}
		retry = minRetry
		s.awaitWork(ctx)
	}
	r.mu.Lock()
	if r.watch.noGapOpen {
		r.startGap(time.Now(), "the manager was stopped, or the connection deleted")
	}
	r.mu.Unlock()
	s.askForEditsAt = time.Now().Add(editsRetry)
	_ = s.attempt(context.WithoutCancel(ctx), stopTimeout) // The next start finds what is missing.
}

func sleep(ctx context.Context, wait time.Duration, wakeUp <-chan struct{}) {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	case <-wakeUp:
	}
}

// awaitWork returns when there are records to save, or it is time to look after the stored ones.
func (s *saver) awaitWork(ctx context.Context) {
	for began := time.Now(); ctx.Err() == nil; {
		busy := s.view.Busy()
		s.mu.Lock()
		queued, urgent, quietFor := len(s.queue), s.urgent, time.Since(s.lastQueuedAt)
		upkeepAt := began.Add(min(max(s.settings.Retention/baselinesPerRetention, minBaselineAge), time.Hour))
		waited := queued > 0 && time.Since(s.queue[0].record.Time) >= maxWait
		s.mu.Unlock()
		switch {
		case urgent:
			sleep(ctx, gatherTime, nil)
			return
		case queued >= batchSize, waited, queued > 0 && !busy && quietFor >= quietTime, queued == 0 && !time.Now().Before(upkeepAt):
			return
		case queued > 0 && quietFor < quietTime:
			sleep(ctx, quietTime-quietFor, s.wakeUp)
		case queued > 0:
			sleep(ctx, quietTime, s.wakeUp)
		default:
			sleep(ctx, time.Until(upkeepAt), s.wakeUp)
		}
	}
}

// attempt saves once, and publishes how that went.
func (s *saver) attempt(ctx context.Context, timeout time.Duration) error {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	err := s.save(limited)

	s.mu.Lock()
	before := s.status
	if s.store != nil {
		s.segments, s.status.Loaded, s.status.Saved = s.store.segments, true, s.store.last()
	}
	if err == nil {
		s.status.Problem, s.status.FailingSince = "", time.Time{}
	} else if s.store = nil; ctx.Err() == nil {
		if s.status.Problem = err.Error(); s.status.FailingSince.IsZero() {
			s.status.FailingSince = time.Now()
		}
	}
	changed, wantsCopy := s.status != before, s.nextCopy != noCopy && s.hasRoom()
	s.mu.Unlock()
	if changed {
		s.Changed()
	}
	if wantsCopy {
		s.view.ObserveNow()
	}
	return err
}

func (s *saver) save(ctx context.Context) error {
	s.mu.Lock()
	settings := s.settings
	if s.urgent = false; settings.Retention == 0 || s.namespace != "" && settings.Namespace != s.namespace {
		s.queue, s.nextCopy, s.prepared, s.preparedItems, s.numbered = nil, toCompare, nil, 0, 0
	}
	queued := len(s.queue)
	s.mu.Unlock()
	if s.store == nil || s.namespace != settings.Namespace {
		s.namespace = settings.Namespace
		loaded := &store{Options: s.Options, namespace: settings.Namespace}
		if err := loaded.load(ctx); err != nil {
			return err
		}
		if taken, err := loaded.hasOtherRecord(ctx, s.prepared); err != nil {
			return err
		} else if taken {
			s.prepared, s.preparedItems, s.numbered = nil, 0, 0
		}
		s.store, s.numbered = loaded, max(s.numbered, loaded.last())
	}
	if settings.Retention == 0 {
		return s.store.deleteFirst(ctx, len(s.store.segments))
	}
	// Records that come meanwhile wait for the next attempt, or an import would be saved a few at a time.
	for left := queued; left > 0; {
		if s.preparedItems == 0 {
			if err := s.prepare(ctx); err != nil {
				return err
			}
		}
		left -= s.preparedItems
		if err := s.savePrepared(ctx); err != nil {
			return err
		}
	}
	return s.upkeep(ctx, settings.Retention)
}

func (s *saver) savePrepared(ctx context.Context) error {
	if err := s.store.append(ctx, s.prepared); err != nil {
		return err
	}
	if slices.ContainsFunc(s.prepared, history.Record.ShowsWatching) {
		s.lastSavedAt = time.Now()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue, s.prepared, s.preparedItems = slices.Clone(s.queue[s.preparedItems:]), nil, 0
	return nil
}

// prepare numbers the records at the front of the queue, or those that a copy of the state there gives.
func (s *saver) prepare(ctx context.Context) (err error) {
	s.mu.Lock()
	queue := s.queue
	s.mu.Unlock()
	var records []history.Record
	items, since := 0, time.Now()
	if len(queue) > 0 && queue[0].state != nil {
		if records, since, err = s.recordsOf(ctx, queue[0].state); err != nil {
			return err
		}
		items = 1
	} else {
		for ; items < len(queue) && queue[items].state == nil; items++ {
			if records = append(records, queue[items].record); !queue[items].seenSince.IsZero() && queue[items].seenSince.Before(since) {
				since = queue[items].seenSince
			}
		}
	}
	s.addAuthors(ctx, records, since)
	for i := range records {
		s.numbered++
		records[i].Sequence = s.numbered
	}
	s.prepared, s.preparedItems = records, items
	return nil
}

// recordsOf returns a baseline, or else the changes since the last recorded state and the time of that state.
func (s *saver) recordsOf(ctx context.Context, copied *stateCopy) (records []history.Record, since time.Time, _ error) {
	if copied.purpose == asBaseline {
		return copied.Baseline(copied.at), copied.at, nil
	}
	log, err := s.store.sinceLastBaseline(ctx)
	if err != nil {
		return nil, since, err
	}
	past, known := log.Latest()
	gaps := log.Gaps(past.LastRecordAt)
	if open := len(gaps) > 0 && gaps[len(gaps)-1].Until.IsZero(); known && !open {
		records = []history.Record{{Time: past.LastRecordAt, Type: history.GapStarted, Message: "the manager stopped without warning, or could not save its records"}}
	}
	if !known || log[len(log)-1].Sequence != s.store.last() || past.Organization != copied.Organization {
		return append(records, copied.Baseline(copied.at)...), copied.at, nil
	}
	if changes := past.ChangesTo(copied.State, copied.severalRoles); len(changes) > 0 {
		inference := s.newInference(copied, past)
		for _, change := range changes {
			change.Time, change.Why = copied.at, whyOf(inference.attribute(change))
			change.Inferred = true
			records = append(records, change)
		}
	}
	return append(records, history.Record{Time: copied.at, Type: history.GapEnded}), past.LastRecordAt, nil
}

// upkeep asks for a baseline or a checkpoint if one is due, and deletes what is older than the retention.
func (s *saver) upkeep(ctx context.Context, retention time.Duration) error {
	segments, due := s.store.segments, true
	if i := s.store.lastBaseline(); i >= 0 {
		baseline := segments[i].Spec
		after := s.store.last() + 1 - baseline.FirstSequence - int64(baseline.BaselineRecords)
		due = !history.Complete(segments[i:]) || after > maxReplayed ||
			after > 0 && time.Since(baseline.From.Time) >= max(retention/baselinesPerRetention, minBaselineAge)
	}
	s.mu.Lock()
	switch idle := s.watch.noGapOpen && s.nextCopy == noCopy && !slices.ContainsFunc(s.queue, func(queued item) bool { return queued.state != nil }); {
	case idle && due:
		s.nextCopy = asBaseline
	case idle && len(s.queue) == 0 && time.Since(s.lastSavedAt) >= history.CheckpointEvery-time.Hour:
		s.add(item{record: history.Record{Time: now(), Type: history.Checkpoint}})
	}
	s.mu.Unlock()
	return s.store.deleteFirst(ctx, max(history.LastBaseline(segments, time.Now().Add(-retention)), 0))
}
