package controller

import (
	"cmp"
	"context"
	"os"
	"sync"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	eventutil "k8s.io/client-go/tools/record/util"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	reportingController = "rolesync"
	// The API server's limits.
	maxEventNote     = 1024
	maxEventInstance = 128

	eventWriters    = 32
	maxQueuedEvents = 10_000
	eventTimeout    = 30 * time.Second
	// eventGrace is how long a manager that is stopping goes on with the queued Events.
	eventGrace = 2 * time.Second
	// eventLinger is how long it waits for a last Event from a job that was under way.
	eventLinger = 100 * time.Millisecond
)

// eventRetries wait about two minutes in all, which outlasts a restart of the API server.
var eventRetries = wait.Backoff{Duration: time.Second, Factor: 2, Jitter: 0.25, Steps: 8}

type event struct {
	severity, reason, action, note string
}

// events writes Events in the background, one for each call. client-go's recorder is not used: it
// folds two changes of one object into one Event, and keeps a copy of each for up to twelve
// minutes, which in an import takes more memory than the objects themselves.
type events struct {
	writer   client.Writer
	instance string
	queue    chan *eventsv1.Event
	// count keeps names apart where the clock is coarse.
	count atomic.Int64
}

func newEvents(writer client.Writer) *events {
	host, _ := os.Hostname()
	return &events{
		writer: writer, instance: plan.Clip(reportingController+"-"+host, maxEventInstance),
		queue: make(chan *eventsv1.Event, maxQueuedEvents),
	}
}

// record never waits, so that no revocation is held up by its own record.
func (e *events) record(about eventSubject, what event) {
	now := metav1.NowMicro()
	made := &eventsv1.Event{
		ObjectMeta: metav1.ObjectMeta{
			Name:      eventutil.GenerateEventName(about.key.Name, now.UnixNano()+e.count.Add(1)),
			Namespace: cmp.Or(about.key.Namespace, metav1.NamespaceDefault),
		},
		EventTime: now, ReportingController: reportingController, ReportingInstance: e.instance,
		Type: what.severity, Reason: what.reason, Action: what.action, Note: plan.Clip(what.note, maxEventNote),
		Regarding: corev1.ObjectReference{
			APIVersion: v1.GroupVersion.String(), Kind: about.key.Kind, Namespace: about.key.Namespace, Name: about.key.Name, UID: about.uid,
		},
	}
	select {
	case e.queue <- made:
	default:
		logLost(made, apierrors.NewTooManyRequests("too many Events are waiting for the API server", 0))
	}
}

// Start implements manager.Runnable.
func (e *events) Start(running context.Context) error {
	ctx, cancel := context.WithCancel(context.WithoutCancel(running))
	defer cancel()
	defer context.AfterFunc(running, func() { time.AfterFunc(eventGrace, cancel) })()

	var writers sync.WaitGroup
	for range eventWriters {
		writers.Go(func() {
			for next := e.next(running); next != nil; next = e.next(running) {
				if err := e.write(ctx, next); err != nil {
					logLost(next, err)
				}
			}
		})
	}
	writers.Wait()
	return nil
}

// next returns nil once the manager is stopping and the queue stays empty.
func (e *events) next(running context.Context) *eventsv1.Event {
	select {
	case next := <-e.queue:
		return next
	case <-running.Done():
	}
	select {
	case next := <-e.queue:
		return next
	case <-time.After(eventLinger):
		return nil
	}
}

// write sends the same name each time, so a lost answer makes no second Event.
func (e *events) write(ctx context.Context, made *eventsv1.Event) error {
	var failure error
	err := wait.ExponentialBackoffWithContext(ctx, eventRetries, func(ctx context.Context) (bool, error) {
		ctx, cancel := context.WithTimeout(ctx, eventTimeout)
		defer cancel()
		failure = client.IgnoreAlreadyExists(e.writer.Create(ctx, made.DeepCopy()))
		if apierrors.HasStatusCause(failure, corev1.NamespaceTerminatingCause) || apierrors.IsNotFound(failure) {
			failure = nil // A namespace that is going takes no Events.
		}
		return failure == nil || apierrors.IsForbidden(failure) || apierrors.IsInvalid(failure), nil
	})
	return cmp.Or(failure, err)
}

func logLost(lost *eventsv1.Event, err error) {
	log.Log.Error(err, "an Event was not written",
		"kind", lost.Regarding.Kind, "namespace", lost.Regarding.Namespace, "name", lost.Regarding.Name, "reason", lost.Reason, "note", lost.Note)
}
