// Package recorder writes one connection's history into AccessLogs. It follows what the connection's view
// sees, gives each change its cause, and saves the records in the background, so that nothing waits for it.
//
//	recorder.go  the settings, and what the controllers ask
//	observe.go   turns what the view sees into records
//	sent.go      finds the write that explains a change
//	infer.go     finds the cause of a change that was made while nothing was recording
//	authors.go   asks the backend who made a hand edit
//	save.go      when and how records are saved
//	store.go     the AccessLogs at the API server
package recorder

import (
	"context"
	"slices"
	"sync"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// View is the part of an org.View that a Recorder calls.
type View interface {
	Busy() bool
	ObserveNow()
	ListEdits(ctx context.Context, since time.Time) ([]backend.Edit, error)
}

// Options are what a Recorder is built from.
type Options struct {
	Connection plan.ConnectionKey
	Index      *plan.Index
	Writer     client.Writer
	// Reader must not be a cache.
	Reader client.Reader
	// BlockedOrEditedAtStart is the result of BlockedOrEditedBindings at start-up. By the first listing, reconciles may
	// have overwritten the statuses that it is read from.
	BlockedOrEditedAtStart map[plan.ObjectKey]bool
	// Changed is called when records have been saved, and when Status changes. It must not block.
	Changed func()
}

// Settings are those that can change.
type Settings struct {
	// Namespace is where the AccessLogs are kept.
	Namespace string
	// Retention is zero to keep none.
	Retention time.Duration
}

// Status is how saving goes.
type Status struct {
	// Problem is why the last attempt failed, or "". FailingSince is when the failures began.
	Problem      string
	FailingSince time.Time
	// Loaded says that the stored history has been read. Only then is Saved known: the sequence number of
	// the last stored record.
	Loaded bool
	Saved  int64
}

// Recorder is one connection's. It implements org.Observer, and is safe for concurrent use.
type Recorder struct {
	Options
	wakeUp chan struct{}

	mu       sync.Mutex
	settings Settings
	status   Status
	// queue has what is yet to be saved. Only the goroutine that saves removes from it.
	queue []item
	// urgent says that the queue has something which does not wait for more to come.
	urgent       bool
	lastQueuedAt time.Time
	// nextCopy is the copy of the whole state that the next observation is to take.
	nextCopy copyPurpose
	sent     sentWrites
	// oldMembersUntil is until when each role may get its old members back.
	oldMembersUntil map[string]time.Time
	watch           watch
	// segments are the stored AccessLogs without their records.
	segments []v1.AccessLog
}

// item is a record, or a copy of the whole state.
type item struct {
	record history.Record
	// object is the one that the record is attributed to.
	object plan.ObjectKey
	// seenSince is when a hand edit can have been made at the earliest.
	seenSince time.Time
	state     *stateCopy
}

// New returns a Recorder that collects records, and saves them once it runs.
func New(options Options, settings Settings) *Recorder {
	return &Recorder{
		Options: options, settings: settings, wakeUp: make(chan struct{}, 1), nextCopy: toCompare, sent: sentWrites{},
		oldMembersUntil: map[string]time.Time{},
	}
}

func (r *Recorder) wake() {
	select {
	case r.wakeUp <- struct{}{}:
	default:
	}
}

// Configure applies new settings.
func (r *Recorder) Configure(settings Settings) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if settings != r.settings {
		r.settings, r.urgent = settings, true
		r.wake()
	}
}

// Status says how saving goes.
func (r *Recorder) Status() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}

// HasUnsavedChange reports whether a change that the object caused has yet to be saved. If a deleted object went before that,
// a crash would leave nothing to tell the cause by. It is false while saving fails, so that no deletion hangs.
func (r *Recorder) HasUnsavedChange(object plan.ObjectKey) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status.Problem == "" && slices.ContainsFunc(r.queue, func(queued item) bool { return queued.object == object })
}

// Notice adds a record that is only for notifications.
func (r *Recorder) Notice(message string, about plan.Attribution) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.add(item{record: history.Record{Time: now(), Type: history.Notice, Message: message, Why: whyOf(about)}})
}

// After returns the stored records that follow a sequence number, without baselines. Beyond the limit, it reads
// no further AccessLog. through is the number of the last record that it has read.
func (r *Recorder) After(ctx context.Context, sequence int64, limit int) (records []history.Record, through int64, _ error) {
	r.mu.Lock()
	segments := r.segments
	r.mu.Unlock()
	through = sequence
	for _, segment := range segments {
		if segment.Spec.LastSequence <= sequence || len(records) >= limit {
			continue
		}
		log, err := read(ctx, r.Reader, segment)
		if err != nil {
			return nil, sequence, err
		}
		through = segment.Spec.LastSequence
		for _, record := range log {
			if through = max(through, record.Sequence); record.Sequence > sequence && record.Baseline == nil {
				records = append(records, record)
			}
		}
	}
	return records, through, nil
}

// now is to the millisecond, which keeps records short.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

func whyOf(a plan.Attribution) history.Why {
	why := history.Why{Cause: a.Cause, Group: a.Group, Reason: a.Reason, Author: a.Author}
	if a.Parent.Kind != "" {
		why.Object = a.Parent.String()
	} else if a.Object.Kind != "" {
		why.Object = a.Object.String()
	}
	if why.Author == "" {
		why.Author = history.UnknownAuthor
	}
	return why
}
