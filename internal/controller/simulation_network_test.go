package controller

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// fault is what happens to one request.
type fault string

const (
	noFault     fault = ""
	throttled   fault = "429"
	serverError fault = "500"
	timeOut     fault = "time-out"
	slow        fault = "slow"
	// staleRead is an answer that arrives long after it was true.
	staleRead   fault = "stale read"
	lostAnswer  fault = "lost answer"
	ignored     fault = "ignored"
	crashBefore fault = "crash before"
	crashAfter  fault = "crash after"
	// shiftedPage removes an early user between two pages of a listing.
	shiftedPage fault = "shifted page"
)

const (
	latency = 20 * time.Millisecond
	delay   = 2 * time.Second
)

// faults are those of the next requests, in order.
type faults []fault

func (f *faults) next() fault {
	if len(*f) == 0 {
		return noFault
	}
	first := (*f)[0]
	*f = (*f)[1:]
	return first
}

// wiredDriver is a real driver whose requests go to the sandbox in memory.
type wiredDriver struct {
	backend.Driver
	run *run
}

func (d wiredDriver) Connect(config backend.Config) (backend.Client, error) {
	config.Network = d.run
	client, err := d.Driver.Connect(config)
	return &recordingClient{Client: client, run: d.run, namespace: d.run.namespaceOf(config)}, err
}

// RoundTrip implements http.RoundTripper.
func (r *run) RoundTrip(request *http.Request) (*http.Response, error) {
	w, ctx := r.world, request.Context()
	w.mu.Lock()
	queue := &w.writeFaults
	if request.Method == http.MethodGet {
		queue = &w.readFaults
	}
	failure := queue.next()
	w.mu.Unlock()

	wait := latency
	switch failure {
	case slow:
		wait = delay
	case timeOut:
		wait = time.Hour
	case crashBefore:
		r.crash()
	default:
	}
	if !elapse(ctx, wait) {
		return nil, ctx.Err()
	}

	answer := httptest.NewRecorder()
	switch failure {
	case throttled:
		sandbox.Throttle("1")(answer, request)
	case serverError:
		answer.WriteHeader(http.StatusInternalServerError)
	default:
		r.serve(answer, request, failure)
	}
	if failure == crashAfter {
		r.crash()
	}
	if failure == lostAnswer || r.ctx.Err() != nil || failure == staleRead && !elapse(ctx, delay) {
		return nil, errors.New("the answer is lost")
	}
	response := answer.Result()
	response.Request = request
	return response, nil
}

// serve has the model judge whatever the request changes.
func (r *run) serve(answer http.ResponseWriter, request *http.Request, failure fault) {
	w := r.world
	w.mu.Lock()
	defer w.mu.Unlock()
	if r.ctx.Err() != nil {
		return
	}
	request = request.Clone(request.Context())
	if request.Body == nil {
		request.Body = http.NoBody
	}
	// Small pages, so that a small organization has several.
	query := request.URL.Query()
	for _, size := range []string{"page_size", "limit"} {
		if query.Has("page") && query.Has(size) {
			query.Set(size, "6")
			request.URL.RawQuery = query.Encode()
		}
	}
	if failure == shiftedPage {
		w.shiftDue = true
	}
	if w.shiftDue && query.Get("page") == "2" && len(w.extras) > 0 {
		w.server.RemoveUser(w.extras[0])
		w.shiftDue, w.extras = false, slices.Delete(w.extras, 0, 1)
		w.noteBackend()
	}
	if failure == ignored {
		defer w.server.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})()
	}

	_, writes := w.server.Traffic().Counts()
	w.server.ServeHTTP(answer, request)
	if _, now := w.server.Traffic().Counts(); now > writes {
		w.writes++
		w.tracef("operator sends %s %s (%s)", request.Method, request.URL.Path, failure)
		w.checkWrite(request.URL.Path)
	}
}
