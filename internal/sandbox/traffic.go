package sandbox

import (
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// maxRecorded bounds the record of a sandbox that is left running; the counts go on.
const maxRecorded = 100_000

// Request is one call to a vendor route.
type Request struct {
	Method string
	Path   string
	Query  url.Values
	// Write is true for a call that would change the organization; a login is not one.
	Write bool
}

// Fault is injected into the requests that it matches. Delay and Hold come first, then one of the outcomes.
type Fault struct {
	// Match chooses the requests; nil matches all.
	Match func(Request) bool
	// Times is how many it affects; zero means until it is lifted.
	Times int

	// Delay makes the request slow.
	Delay time.Duration
	// Hold keeps the request from being handled until the channel is closed.
	Hold <-chan struct{}

	// Answer replies in the sandbox's place; see Status and Throttle.
	Answer http.HandlerFunc
	// LoseAnswer carries the request out and then breaks the connection.
	LoseAnswer bool
	// HoldAnswer carries the request out and keeps the answer back until the channel is closed.
	HoldAnswer <-chan struct{}
	// Ignore answers a write as if it had worked, and changes nothing.
	Ignore bool
}

// Writes matches every write.
func Writes(request Request) bool { return request.Write }

// Status is an Answer with that status and body.
func Status(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// Throttle is an Answer of 429 with that Retry-After header.
func Throttle(retryAfter string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", retryAfter)
		w.WriteHeader(http.StatusTooManyRequests)
	}
}

// Traffic records requests and applies faults to them. The zero value is ready.
type Traffic struct {
	mu       sync.Mutex
	recorded []Request
	requests int
	writes   int
	faults   []*Fault
}

// Inject adds a fault and returns the function that lifts it. The newest matching fault applies.
func (t *Traffic) Inject(fault Fault) (lift func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.faults = append(t.faults, &fault)
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.faults = slices.DeleteFunc(t.faults, func(other *Fault) bool { return other == &fault })
	}
}

// Requests returns the requests since the last Reset that match, or all of them for nil, in the
// order in which they arrived.
func (t *Traffic) Requests(match func(Request) bool) []Request {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(t.recorded), func(r Request) bool { return match != nil && !match(r) })
}

// Counts returns how many requests arrived since the last Reset, and how many were writes.
func (t *Traffic) Counts() (requests, writes int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.requests, t.writes
}

// Reset forgets the requests so far and leaves the faults.
func (t *Traffic) Reset() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.recorded, t.requests, t.writes = nil, 0, 0
}

type ignoredKey struct{}

// Ignored tells a vendor's handler to answer this write as usual but leave the state alone.
func Ignored(r *http.Request) bool {
	return r.Context().Value(ignoredKey{}) != nil
}

type substitutedKey struct{}

// WatchAnswer is for a handler that wraps a sandbox and passes on the returned request. After the
// sandbox has served it, substituted tells whether a fault answered in the sandbox's place.
func WatchAnswer(r *http.Request) (watched *http.Request, substituted func() bool) {
	flag := new(atomic.Bool)
	return r.WithContext(context.WithValue(r.Context(), substitutedKey{}, flag)), flag.Load
}

// Serve records the request and hands it to routes, unless a fault says otherwise.
func (t *Traffic) Serve(w http.ResponseWriter, r *http.Request, write bool, routes http.Handler) {
	fault := t.record(Request{Method: r.Method, Path: r.URL.Path, Query: r.URL.Query(), Write: write})
	if fault.Delay > 0 {
		select {
		case <-time.After(fault.Delay):
		case <-r.Context().Done():
			return
		}
	}
	if !released(r.Context(), fault.Hold) {
		return
	}

	switch {
	case fault.Answer != nil:
		if substituted, watched := r.Context().Value(substitutedKey{}).(*atomic.Bool); watched {
			substituted.Store(true)
		}
		fault.Answer(w, r)
	case fault.LoseAnswer:
		routes.ServeHTTP(httptest.NewRecorder(), r)
		panic(http.ErrAbortHandler)
	case fault.HoldAnswer != nil:
		answer := httptest.NewRecorder()
		routes.ServeHTTP(answer, r)
		if released(r.Context(), fault.HoldAnswer) {
			maps.Copy(w.Header(), answer.Header())
			w.WriteHeader(answer.Code)
			_, _ = answer.Body.WriteTo(w)
		}
	case fault.Ignore:
		routes.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), ignoredKey{}, true)))
	default:
		routes.ServeHTTP(w, r)
	}
}

// record notes the request and returns the fault for it, which is zero if there is none.
func (t *Traffic) record(request Request) Fault {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.requests++
	if request.Write {
		t.writes++
	}
	if len(t.recorded) < maxRecorded {
		t.recorded = append(t.recorded, request)
	}
	for i, fault := range slices.Backward(t.faults) {
		if fault.Match != nil && !fault.Match(request) {
			continue
		}
		if fault.Times--; fault.Times == 0 {
			t.faults = slices.Delete(t.faults, i, i+1)
		}
		return *fault
	}
	return Fault{}
}

func released(ctx context.Context, gate <-chan struct{}) bool {
	if gate == nil {
		return true
	}
	select {
	case <-gate:
		return true
	case <-ctx.Done():
		return false
	}
}
