package notify_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cloudevents/sdk-go/v2/event"
	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/notify"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/recorder"
)

// hook is reached only through a world's own network.
const hook = "http://127.0.0.1:1/hook"

var connection = plan.ConnectionKey{Namespace: "web", Name: "default"}

// delivery is one request that reached a receiver.
type delivery struct {
	url    string
	header http.Header
	body   []byte
	at     time.Time
	status int
}

// eventData has the fields of a record and of a summary.
type eventData struct {
	history.Record
	Text                        string
	Truncated                   bool
	Count                       int
	CountByType                 map[history.Type]int
	First                       []string
	FirstSequence, LastSequence int64
}

// event reads the request as the SDK's own receiver does.
func (d delivery) event(g Gomega) (*event.Event, eventData) {
	read, err := cehttp.NewEventFromHTTPRequest(&http.Request{Header: d.header, Body: io.NopCloser(bytes.NewReader(d.body))})
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(read.Validate()).To(Succeed())
	var data eventData
	g.Expect(json.Unmarshal(read.Data(), &data)).To(Succeed())
	return read, data
}

// world is a notifier with a history in memory. It is also the network, unless a test uses a real one.
type world struct {
	*WithT
	index    *plan.Index
	network  http.RoundTripper
	notifier *notify.Notifier
	stop     func()
	busy     atomic.Bool
	changes  atomic.Int32

	mu         sync.Mutex
	records    []history.Record
	deliveries []delivery
	answer     http.HandlerFunc
}

func newWorld(t *testing.T) *world {
	w := &world{WithT: NewWithT(t), index: plan.NewIndex(nil), stop: func() {}}
	w.network = w
	t.Cleanup(func() { w.stop() })
	return w
}

// inBubble runs a test on a clock of its own.
func inBubble(t *testing.T, test func(*world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(newWorld(t)) })
}

// pass moves the bubble's clock on.
func (*world) pass(duration time.Duration) {
	<-time.After(duration)
	synctest.Wait()
}

// start replaces the notifier, as a restart of the manager does.
func (w *world) start(receivers ...notify.Receiver) {
	w.stop()
	w.notifier = notify.New(notify.Options{
		Connection: connection, Index: w.index, History: w, Busy: w.busy.Load, Changed: func() { w.changes.Add(1) }, Network: w.network,
	})
	w.notifier.Configure(receivers)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { w.notifier.Run(ctx) })
	w.stop = func() { cancel(); running.Wait() }
}

// restart starts the only receiver again from its cursor.
func (w *world) restart(receiver notify.Receiver) {
	receiver.Delivered = w.status().Delivered
	w.start(receiver)
}

func (w *world) status() notify.Status { return w.notifier.Status()[0] }

func (w *world) destination(data map[string][]byte) notify.Destination {
	destination, err := notify.ReadDestination(data, func(string) error { return nil })
	w.Expect(err).NotTo(HaveOccurred())
	return destination
}

func (w *world) receiver(url string, causes ...v1.Cause) notify.Receiver {
	return notify.Receiver{
		Notification: v1.Notification{SecretRef: v1.LocalSecretReference{Name: url}, Format: v1.NotificationCloudEvents, Causes: causes},
		Destination:  w.destination(map[string][]byte{"url": []byte(url)}),
	}
}

func grant(person string, cause v1.Cause) history.Record {
	return history.Record{
		Type: history.RolesChanged, Person: &history.Person{ID: "7", Username: person}, After: []string{"viewer"}, Why: history.Why{Cause: cause},
	}
}

func grants(number int) (records []history.Record) {
	for i := range number {
		records = append(records, grant(fmt.Sprint("user-", i), v1.CauseApplied))
	}
	return records
}

func (w *world) save(records ...history.Record) {
	w.mu.Lock()
	for _, record := range records {
		record.Sequence, record.Time = int64(len(w.records)+1), time.Now().UTC()
		w.records = append(w.records, record)
	}
	w.mu.Unlock()
	if w.notifier != nil {
		w.notifier.HistoryChanged()
	}
}

func (w *world) stored() []history.Record {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.records
}

func (w *world) Status() recorder.Status {
	return recorder.Status{Loaded: true, Saved: int64(len(w.stored()))}
}

func (w *world) After(_ context.Context, sequence int64, limit int) ([]history.Record, int64, error) {
	page := w.stored()[sequence:]
	page = page[:min(len(page), limit)]
	return page, sequence + int64(len(page)), nil
}

func (w *world) Notice(message string, about plan.Attribution) {
	object := about.Object
	if about.Parent.Kind != "" {
		object = about.Parent
	}
	w.save(history.Record{Type: history.Notice, Message: message, Why: history.Why{Cause: about.Cause, Object: object.String()}})
}

func (w *world) NoticesSince(_ context.Context, since time.Time) ([]history.Record, error) {
	return slices.DeleteFunc(slices.Clone(w.stored()), func(r history.Record) bool { return r.Type != history.Notice || r.Time.Before(since) }), nil
}

// answerWith takes nil for 200.
func (w *world) answerWith(answer http.HandlerFunc) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.answer = answer
}

func httpStatus(status int) http.HandlerFunc {
	return func(out http.ResponseWriter, _ *http.Request) { out.WriteHeader(status) }
}

func (w *world) RoundTrip(request *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(request.Body)
	w.mu.Lock()
	answer := w.answer
	w.mu.Unlock()
	out := httptest.NewRecorder()
	if answer != nil {
		answer(out, request)
	}
	if err != nil || request.Context().Err() != nil {
		return nil, request.Context().Err()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.deliveries = append(w.deliveries, delivery{url: request.URL.String(), header: request.Header, body: body, at: time.Now(), status: out.Code})
	return out.Result(), nil
}

func (w *world) attempts() []delivery {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.deliveries
}

// accepted describes the events that were answered with 200.
func (w *world) accepted() (texts []string) {
	for _, d := range w.attempts() {
		if _, data := d.event(w); d.status == http.StatusOK && data.Count > 0 {
			texts = append(texts, fmt.Sprint(data.Count, " ", data.Cause))
		} else if d.status == http.StatusOK {
			texts = append(texts, data.Text)
		}
	}
	return texts
}

func described(records ...history.Record) (texts []string) {
	for _, record := range records {
		texts = append(texts, record.Describe())
	}
	return texts
}
